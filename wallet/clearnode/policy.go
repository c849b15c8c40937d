package clearnode

import (
	"context"
	"strconv"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// challengeLifetime is how long the node keeps a challenge.
const challengeLifetime = 5 * time.Minute

// policy is what the wallet signs to log in or to grant. Unless Key is active already,
// the node registers it, and evicts the key that held Application.
type policy struct {
	Wallet      string        `json:"address"`
	Key         string        `json:"session_key"`
	Application string        `json:"application"`
	Allowances  []assetAmount `json:"allowances"`
	Scope       string        `json:"scope"`
	ExpiresAt   int64         `json:"expires_at"`
}

// policyMaker returns a policy whose lifetime starts now, by the node's clock.
type policyMaker func(yellow.Clock) policy

// assetAmount is an amount in whole units. It is a string because its text is signed.
type assetAmount struct {
	Asset  string `json:"asset"`
	Amount string `json:"amount"`
}

// typedData returns the EIP-712 message for a policy and a challenge. Its domain is
// only the application's name, so the signature is not tied to a node or a chain.
func (p policy) typedData(challenge string) apitypes.TypedData {
	allowances := []any{}
	for _, allowance := range p.Allowances {
		allowances = append(allowances, apitypes.TypedDataMessage{"asset": allowance.Asset, "amount": allowance.Amount})
	}
	return apitypes.TypedData{
		Types: apitypes.Types{
			"EIP712Domain": {{Name: "name", Type: "string"}},
			"Policy": {
				{Name: "challenge", Type: "string"},
				{Name: "scope", Type: "string"},
				{Name: "wallet", Type: "address"},
				{Name: "session_key", Type: "address"},
				{Name: "expires_at", Type: "uint64"},
				{Name: "allowances", Type: "Allowance[]"},
			},
			"Allowance": {{Name: "asset", Type: "string"}, {Name: "amount", Type: "string"}},
		},
		PrimaryType: "Policy",
		Domain:      apitypes.TypedDataDomain{Name: p.Application},
		Message: apitypes.TypedDataMessage{
			"challenge":   challenge,
			"scope":       p.Scope,
			"wallet":      p.Wallet,
			"session_key": p.Key,
			"expires_at":  strconv.FormatInt(p.ExpiresAt, 10),
			"allowances":  allowances,
		},
	}
}

// requestChallenge sends a policy to the node, and returns the challenge to sign with
// it. The challenge can be used once, on any connection, within challengeLifetime.
func (n *node) requestChallenge(ctx context.Context, terms policy) (string, error) {
	if terms.Allowances == nil {
		terms.Allowances = []assetAmount{} // The node expects [], not null.
	}
	var result struct {
		Challenge string `json:"challenge_message"`
	}
	if err := n.call(ctx, methodAuthRequest, terms, &result); err != nil {
		return "", err
	}
	if result.Challenge == "" {
		return "", yellow.BadReply(n.url, "no challenge to sign")
	}
	return result.Challenge, nil
}

// signedChallenge is the wallet's signature of a policy and its challenge. Sending it
// logs the connection in and registers Key.
type signedChallenge struct {
	Key string `json:"key"`
	// Application is empty in an envelope that an earlier release wrote.
	Application string        `json:"application,omitempty"`
	Challenge   string        `json:"challenge"`
	Signature   hexutil.Bytes `json:"signature"`
}

func (p policy) sign(ctx context.Context, owner wallet.Signer, challenge string) (signedChallenge, error) {
	signature, err := owner.SignTyped(ctx, p.typedData(challenge))
	if err != nil {
		return signedChallenge{}, err
	}
	return signedChallenge{Key: p.Key, Application: p.Application, Challenge: challenge, Signature: signature}, nil
}
