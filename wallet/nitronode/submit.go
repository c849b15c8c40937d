package nitronode

import (
	"context"
	"errors"
	"strings"

	"mayfly/internal/advice"
	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// The node has no error codes, so its errors are recognised by how their text begins.
// These are all the texts that this package acts on.
const (
	// refusalInvalidState begins every rejection of a state. Any other error reply is
	// a fault of the node's, and says nothing about the state.
	refusalInvalidState    = "invalid_session_key_state: "
	refusalVersionConflict = refusalInvalidState + "expected version"
	refusalPastExpiry      = refusalInvalidState + "expires_at must be in the future"
	refusalNoKeySignature  = refusalInvalidState + "session_key_sig is required"
	refusalTooManyKeys     = refusalInvalidState + "user has reached"
)

// maxPipelined is how many revocations are sent before any reply is awaited. It is well
// within the node's burst limit, even if they all arrive at once.
const maxPipelined = 10

// Submit implements provider.Provider.
func (p *accountProvider) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := parseEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	if len(e.Decoys) > 0 && provider.Unasked(ctx) {
		return provider.Outcome{}, yellow.ErrUnasked
	}
	// If a decoy is rejected, its revocation is too, and that is reported below.
	for _, decoy := range e.Decoys {
		if _, err := p.storeStates(ctx, e, []state{decoy}); err != nil {
			return provider.Outcome{}, err
		}
	}
	rejections, err := p.storeStates(ctx, e, e.States)
	if err != nil {
		return provider.Outcome{}, err
	}

	var failures []provider.Receipt
	var steps advice.Steps
	for i, rejection := range rejections {
		if rejection == nil {
			continue
		}
		if e.WillRetry && yellow.RefusedWith(rejection, refusalVersionConflict) {
			p.conflicts.Add(1)
			continue
		}
		rejected := e.States[i]
		cause := steps.Text(explainRejection(rejection, rejected.Kind))
		failures = append(failures, rejected.failure(cause))
	}
	outcome := e.finalOutcome(failures)
	outcome.Advice = steps
	return outcome, nil
}

// storeStates sends states in order. For each it returns nil if it took effect, or else
// the node's rejection. After any other error it carries on for as long as it makes progress.
func (p *accountProvider) storeStates(ctx context.Context, e envelope, states []state) ([]error, error) {
	var rejections []error
	for len(rejections) < len(states) {
		answeredBefore := len(rejections)
		err := p.withNodeOf(ctx, e, func(n *node) error {
			batch := nextBatch(states[len(rejections):])
			answered, err := n.storeBatch(ctx, p.account.Owner, batch)
			rejections = append(rejections, answered...)
			return err
		})
		if err != nil && len(rejections) == answeredBefore {
			return nil, err
		}
	}
	return rejections, nil
}

// nextBatch returns as many of the first states as can be sent without waiting for each
// other's replies. Those are revocations of different slots, whose order does not matter.
func nextBatch(states []state) []state {
	if !states[0].isRevocation() {
		return states[:1]
	}
	inBatch := map[slot]bool{}
	for i, s := range states {
		if i == maxPipelined || !s.isRevocation() || inBatch[s.slot()] {
			return states[:i]
		}
		inBatch[s.slot()] = true
	}
	return states
}

// storeBatch pipelines a batch, and returns nil or a rejection for each state. After any
// other error, it returns those of the states before it.
func (n *node) storeBatch(ctx context.Context, owner string, batch []state) ([]error, error) {
	awaits := make([]awaitReply, len(batch))
	for i, s := range batch {
		awaits[i] = n.send(ctx, s.Kind.submitMethod(), s.submitParams())
	}

	var rejections []error
	for i, s := range batch {
		result := awaits[i](&struct{}{})
		rejected := yellow.RefusedWith(result, refusalInvalidState)
		if result != nil && !rejected {
			return rejections, result
		}
		if rejected {
			inEffect, err := n.isInEffect(ctx, owner, s)
			if err != nil {
				return rejections, err
			}
			if inEffect {
				result = nil
			}
		}
		rejections = append(rejections, result)
	}
	return rejections, nil
}

// isInEffect reports whether a state that the node has just rejected has nothing left to
// do: an earlier attempt stored it, or it revokes a key that has ended. Every rejection is
// checked in this way, since a state that was stored can become invalid afterwards.
func (n *node) isInEffect(ctx context.Context, owner string, rejected state) (bool, error) {
	stored, err := n.readSlot(ctx, owner, rejected.slot())
	if yellow.IsRefusal(err) {
		// The refusal is not wrapped, or callers would take it for a rejection of the state.
		return false, errors.New("cannot read the key back: " + err.Error())
	}
	if err != nil || !stored.exists() {
		return false, err
	}
	// Version 1 must have been stored for the slot to exist, whatever has followed it.
	alreadyStored := rejected.Version == 1 || stored.UserSig == rejected.UserSig
	alreadyEnded := rejected.isRevocation() && n.hasEnded(stored)
	return alreadyStored || alreadyEnded, nil
}

// explainRejection says why the node rejected a state, and what to do about it.
func explainRejection(rejection error, k kind) advice.Message {
	nodeText, _ := errors.AsType[yellow.Refusal](rejection) // Every rejection is a Refusal.
	cause := "the node refused the " + k.String() + ": " + strings.TrimPrefix(string(nodeText), refusalInvalidState)
	switch {
	case yellow.RefusedWith(rejection, refusalPastExpiry):
		return advice.Message{Text: "the signed revocation is too old for the node to accept; revoke again"}
	case yellow.RefusedWith(rejection, refusalVersionConflict):
		return advice.Sprintf("%s; something else changed the key in the meantime, so try again", cause)
	case yellow.RefusedWith(rejection, refusalNoKeySignature):
		return advice.Sprintf("%s; a node older than v1.4 needs the key's own secret; to add it, %s", cause, advice.Run(advice.Import))
	case yellow.RefusedWith(rejection, refusalTooManyKeys):
		return advice.Sprintf("%s; revoke a key first", cause)
	}
	return advice.Message{Text: cause}
}
