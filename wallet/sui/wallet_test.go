package sui

import (
	"context"
	"encoding/json"
	"strings"
	"testing"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// cannedWallet gives the same answer to every request.
type cannedWallet struct{ Bytes, Signature []byte }

func (w cannedWallet) Ask(context.Context, provider.WalletRequest) (json.RawMessage, error) {
	return json.Marshal(w)
}

func newKey(t *testing.T, kind keyring.Kind) keyring.Secret {
	secret, err := keyring.Generate(kind)
	if err != nil {
		t.Fatal(err)
	}
	return secret
}

func paymentFrom(owner keyring.Secret, amount Mist) Quote {
	sender := AddressOf(owner.Kind(), owner.Public())
	return Quote{draft: Draft{Sender: sender, Send: amount, To: Address{1}}}
}

func TestAWalletMustSignTheReviewedBytesAsTheOwner(t *testing.T) {
	signed := func(by keyring.Secret, tx []byte) []byte {
		signature, err := sign(by, tx)
		if err != nil {
			t.Fatal(err)
		}
		return signature
	}
	for _, kind := range schemes {
		owner := newKey(t, kind)
		q := paymentFrom(owner, 1)
		reviewed := q.bytes()
		other := paymentFrom(owner, 2).bytes()
		for name, c := range map[string]struct {
			wallet  cannedWallet
			refusal string
		}{
			"as asked":                   {cannedWallet{reviewed, signed(owner, reviewed)}, ""},
			"no signature":               {cannedWallet{reviewed, nil}, "no signature"},
			"other bytes":                {cannedWallet{other, signed(owner, other)}, "other bytes"},
			"a signature of other bytes": {cannedWallet{reviewed, signed(owner, other)}, "is not from"},
			"another account":            {cannedWallet{reviewed, signed(newKey(t, kind), reviewed)}, "is not from"},
		} {
			_, err := new(Client).askWallet(t.Context(), c.wallet, provider.WalletRequest{}, q)
			if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("%s, %s: got %v, want %q", kind, name, err, c.refusal)
			}
		}
	}
}

func TestAStoredKeyOfAnotherAddressSignsNothing(t *testing.T) {
	wrong := Signer(func(context.Context) (keyring.Secret, error) { return newKey(t, keyring.Ed25519), nil })
	signQuote, err := wrong.unlock(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if _, err := signQuote(t.Context(), paymentFrom(newKey(t, keyring.Ed25519), 1)); err == nil {
		t.Error("it signed")
	}
}
