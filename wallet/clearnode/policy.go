package clearnode

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"math/big"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// policy is what the wallet signs to log in. The node then registers Key,
// unless it is active already, in place of the application's last key.
type policy struct {
	Wallet      string   `json:"address"`
	Key         string   `json:"session_key"`
	Application string   `json:"application"`
	Allowances  []amount `json:"allowances"`
	Scope       string   `json:"scope"`
	ExpiresAt   int64    `json:"expires_at"`
}

// amount is in whole units, spelt as it is signed.
type amount struct {
	Asset  string `json:"asset"`
	Amount string `json:"amount"`
}

func (p policy) typed(challenge string) apitypes.TypedData {
	allowances := []any{}
	for _, a := range p.Allowances {
		allowances = append(allowances, apitypes.TypedDataMessage{"asset": a.Asset, "amount": a.Amount})
	}
	return apitypes.TypedData{
		Types: apitypes.Types{
			"EIP712Domain": {{Name: "name", Type: "string"}},
			"Policy": {
				{Name: "challenge", Type: "string"}, {Name: "scope", Type: "string"},
				{Name: "wallet", Type: "address"}, {Name: "session_key", Type: "address"},
				{Name: "expires_at", Type: "uint64"}, {Name: "allowances", Type: "Allowance[]"},
			},
			"Allowance": {{Name: "asset", Type: "string"}, {Name: "amount", Type: "string"}},
		},
		PrimaryType: "Policy",
		Domain:      apitypes.TypedDataDomain{Name: p.Application},
		Message: apitypes.TypedDataMessage{
			"challenge": challenge, "scope": p.Scope, "wallet": p.Wallet, "session_key": p.Key,
			"expires_at": big.NewInt(p.ExpiresAt).String(), "allowances": allowances,
		},
	}
}

// challenge asks the node for one. It is good once, for five minutes, on any
// connection.
func (n *node) challenge(ctx context.Context, p policy) (string, error) {
	var reply struct {
		Challenge string `json:"challenge_message"`
	}
	p.Allowances = append([]amount{}, p.Allowances...) // never null
	err := n.call(ctx, "auth_request", p, &reply)
	if err == nil && reply.Challenge == "" {
		err = yellow.Odd(n.url, "no challenge to sign")
	}
	return reply.Challenge, err
}

// proof is a signed challenge.
type proof struct {
	Key string `json:"key"`
	// Application is empty in an earlier release's.
	Application string        `json:"application,omitempty"`
	Challenge   string        `json:"challenge"`
	Signature   hexutil.Bytes `json:"signature"`
}

func (p policy) prove(ctx context.Context, owner wallet.Signer, challenge string) (proof, error) {
	signature, err := owner.SignTyped(ctx, p.typed(challenge))
	return proof{Key: p.Key, Application: p.Application, Challenge: challenge, Signature: signature}, err
}

const (
	loginApplication = "mayfly-login"
	// placeholderLife leaves a person time to sign in an outside wallet.
	placeholderLife = 5 * time.Minute
)

// keylessPolicy registers a placeholder, an address for which no key exists: the
// hash of its own scope. Any listing can check that, so the row is hidden on
// proof, and a real key cannot hide by taking an application's name.
func keylessPolicy(owner, application string, clock yellow.Clock) policy {
	scope := rand.Text()
	return policy{
		Wallet: owner, Key: keyless(scope), Application: application, Allowances: []amount{},
		Scope: scope, ExpiresAt: clock.Expiry(placeholderLife).Unix(),
	}
}

func keyless(scope string) string {
	sum := sha256.Sum256([]byte(scope))
	return common.BytesToAddress(sum[:]).Hex()
}

func (r record) placeholder() bool {
	return r.Key == keyless(r.Scope) && r.ExpiresAt.Sub(r.CreatedAt) < 2*placeholderLife
}
