package injective

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"mayfly/session/provider"
)

// envelope is a signed transaction as the journal stores it. The transaction can be
// included only while its signer's account is at its sequence and the chain has not
// passed its timeout, so broadcasting it again can never execute it twice.
type envelope struct {
	signedTx
	ChainID       string `json:"chain_id"`
	Signer        string `json:"signer"`
	Sequence      uint64 `json:"sequence"`
	TimeoutHeight uint64 `json:"timeout"`
	FeeGranter    string `json:"fee_granter,omitempty"`
	// FeePayer is another account that pays the fee. Its own sequence plays no part.
	FeePayer string `json:"fee_payer,omitempty"`

	Action provider.Action `json:"action"`
	// ClearsExpiries marks the first step of a fee allowance's renewal. See feeexpiry.go.
	ClearsExpiries bool `json:"clears_expiries,omitempty"`
	// Key and Expires identify the records that a grant or extension creates.
	Key     string    `json:"key,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
	// Pays says that the transaction transfers funds, apart from its fee.
	Pays bool `json:"pays,omitempty"`
	// UnindexedSince is the height at which the sequence was first found used while the
	// node's index had no transaction for it.
	UnindexedSince uint64 `json:"passed,omitempty"`
}

// decodeEnvelope refuses an envelope of another chain, whose sequences say nothing about it.
func (c *client) decodeEnvelope(raw provider.Envelope) (envelope, error) {
	var e envelope
	if json.Unmarshal(raw, &e) != nil || len(e.Raw) == 0 || e.TimeoutHeight == 0 || e.Signer == "" {
		return envelope{}, errors.New("the saved operation is not an Injective transaction")
	}
	if e.ChainID != c.chainID {
		return envelope{}, fmt.Errorf("it was signed for %s, but the account is on %s; change the account back to find out what became of it", e.ChainID, c.chainID)
	}
	return e, nil
}

// canStillLand reports whether a future block could include the transaction, given the
// signer's next sequence at some height.
func (e envelope) canStillLand(nextSequence, height uint64) bool {
	return nextSequence <= e.Sequence && height < e.TimeoutHeight
}

// mayHaveFeePayer reports whether the command that signs such a transaction can have
// another account pay for it.
func (e envelope) mayHaveFeePayer() bool {
	isRevocation := e.Action == provider.ActRevoke && !e.ClearsExpiries
	return isRevocation || e.Action == provider.ActResetRewards
}
