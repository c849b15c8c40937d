package sui

import (
	"encoding/json"
	"errors"

	"mayfly/session/provider"
)

// envelope is a signed transaction, together with what is needed to find out later
// whether it ran. It is stored in the journal, so its JSON must stay compatible.
type envelope struct {
	Chain     string `json:"chain"`
	Tx        []byte `json:"tx"`
	Signature []byte `json:"signature"`
	// Coins pay for the gas. If there are none, the address balance does.
	Coins []objectRef `json:"coins,omitempty"`
	// SignedAt is the newest checkpoint at the time of signing.
	SignedAt uint64 `json:"signed_at"`
	// LastEpoch is the last epoch in which the transaction can run.
	LastEpoch uint64 `json:"last_epoch"`
	// Aborts is stored because a batch may call another protocol's contract.
	Aborts Aborts `json:"aborts,omitempty"`
	// Premises are the preconditions of the transaction's calls.
	Premises []Premise `json:"premises,omitempty"`
}

func newEnvelope(quote Quote, signature []byte) envelope {
	return envelope{
		Chain:     quote.Chain.id,
		Tx:        quote.bytes(),
		Signature: signature,
		Coins:     quote.gas.coins,
		SignedAt:  *quote.Chain.tip.SequenceNumber,
		LastEpoch: quote.gas.lastEpoch(),
		Aborts:    quote.draft.aborts(),
		Premises:  quote.draft.premises(),
	}
}

func decodeEnvelope(raw provider.Envelope) (envelope, error) {
	var signed envelope
	if err := json.Unmarshal(raw, &signed); err != nil || len(signed.Tx) == 0 {
		return envelope{}, errors.New("the saved copy of this signed Sui transaction is damaged")
	}
	return signed, nil
}
