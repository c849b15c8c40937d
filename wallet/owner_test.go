package wallet_test

import (
	"context"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// storedKey is an Env that has only an owner's key.
type storedKey struct {
	provider.Env
	secret keyring.Secret
}

func (e storedKey) Owner(context.Context) (keyring.Secret, error) { return e.secret, nil }

func TestAStoredKeySignsOnlyForItsOwnAccount(t *testing.T) {
	env := storedKey{secret: testSecret(t)}
	if _, err := wallet.OwnerSigner(t.Context(), provider.Account{Owner: testAddress}, env); err != nil {
		t.Errorf("for its own account: %v", err)
	}
	_, err := wallet.OwnerSigner(t.Context(), provider.Account{Owner: common.Address{1}.Hex()}, env)
	if err == nil || !strings.Contains(err.Error(), "belongs to "+testAddress) {
		t.Errorf("for another account: %v", err)
	}
}
