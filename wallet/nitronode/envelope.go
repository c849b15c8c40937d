package nitronode

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// envelope is a signed operation, as the journal stores it. It is safe to send twice,
// because the node stores each version only once.
type envelope struct {
	// Node is the address of the node that the review was for. A state names no node.
	Node   string  `json:"node,omitempty"`
	States []state `json:"states"`
	// Decoys are sent first, only so that States can revoke them; see cancel.go.
	Decoys []state `json:"grants,omitempty"`
	// WillRetry says that a version conflict is not a failure, because a later step of the
	// plan signs the revocation again.
	WillRetry bool `json:"again,omitempty"`
	// OneOfSeveral says that other steps of the plan revoke other keys. A rejection must
	// not stop those, so it fails only its own key.
	OneOfSeveral bool `json:"one_of_several,omitempty"`
}

func parseEnvelope(raw provider.Envelope) (envelope, error) {
	var e envelope
	err := json.Unmarshal(raw, &e)
	damaged := func(s state) bool { return s.ExpiresAt == nil || !slices.Contains(kinds, s.Kind) }
	if err != nil || len(e.States) == 0 || slices.ContainsFunc(slices.Concat(e.Decoys, e.States), damaged) {
		return envelope{}, errors.New("the saved operation is not a Nitronode's")
	}
	return e, nil
}

// withNodeOf runs work on the connection, unless that leads to a different node than the
// envelope was signed for. It may run work more than once.
func (p *accountProvider) withNodeOf(ctx context.Context, e envelope, work func(*node) error) error {
	return p.link.Use(ctx, func(n *node) error {
		if e.Node != "" && e.Node != n.address {
			return yellow.ErrSignedElsewhere
		}
		return work(n)
	})
}

// finalOutcome returns the outcome of an envelope that is over, given a receipt for each
// state that failed. It is Refused only if all did: a key with one of its two kinds is live.
func (e envelope) finalOutcome(failures []provider.Receipt) provider.Outcome {
	if len(failures) == len(e.States) && !e.OneOfSeveral {
		return provider.Outcome{Status: provider.Refused, Detail: failures[0].Failure, Receipts: failures}
	}
	return provider.Outcome{Status: provider.Done, Receipts: failures}
}

func (s state) failure(cause string) provider.Receipt {
	return provider.Receipt{Key: s.Key.Hex(), Failure: cause}
}
