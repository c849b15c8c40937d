package clearnode

import (
	"crypto/rand"
	"crypto/sha256"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/wallet/internal/yellow"
)

// placeholderLifetime leaves a person time to sign in an outside wallet.
const placeholderLifetime = 5 * time.Minute

// placeholderPolicy returns a policy that registers an address which has no private key.
// The address is the hash of the policy's own random scope. Any listing can verify that,
// so placeholders are hidden on proof, and a real key cannot hide by imitating their name.
func placeholderPolicy(owner, application string, clock yellow.Clock) policy {
	scope := rand.Text()
	return policy{
		Wallet:      owner,
		Key:         placeholderAddress(scope),
		Application: application,
		Allowances:  []assetAmount{},
		Scope:       scope,
		ExpiresAt:   clock.Expiry(placeholderLifetime).Unix(),
	}
}

func placeholderAddress(scope string) string {
	hash := sha256.Sum256([]byte(scope))
	return common.BytesToAddress(hash[:]).Hex()
}

// isPlaceholder reports whether a record was made by placeholderPolicy.
func (r record) isPlaceholder() bool {
	shortLived := r.ExpiresAt.Sub(r.CreatedAt) < 2*placeholderLifetime
	return shortLived && r.Key == placeholderAddress(r.Scope)
}
