package nitronode

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// envelope holds signed states. None can be stored twice, as each names its version.
type envelope struct {
	// Node is the address of the one reviewed; a state itself names none.
	Node   string  `json:"node,omitempty"`
	States []state `json:"states"`
	// Grants are sent first, only so that States can revoke them.
	Grants []state `json:"grants,omitempty"`
	// Again says that a later step makes up for a clash of versions.
	Again bool `json:"again,omitempty"`
}

func parseEnvelope(raw provider.Envelope) (envelope, error) {
	var e envelope
	broken := func(s state) bool { return s.ExpiresAt == nil || !slices.Contains(kinds, s.Kind) }
	if json.Unmarshal(raw, &e) != nil || len(e.States) == 0 || slices.ContainsFunc(slices.Concat(e.Grants, e.States), broken) {
		return envelope{}, errors.New("the saved operation is not a Nitronode's")
	}
	return e, nil
}

// invalid opens every verdict on a state. Any other error is the node's trouble.
const invalid = "invalid_session_key_state: "

// Submit is Refused only if no state was stored: a key that got one of its two
// kinds is live.
func (p *accountProvider) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := parseEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	if len(e.Grants) > 0 && provider.Unasked(ctx) {
		return provider.Outcome{}, yellow.ErrUnasked
	}
	for _, s := range e.Grants {
		if _, err := p.store(ctx, e, []state{s}); err != nil {
			return provider.Outcome{}, err
		}
	}
	outcome := provider.Outcome{Status: provider.Done}
	verdicts, err := p.store(ctx, e, e.States)
	if err != nil {
		return provider.Outcome{}, err
	}
	for i, s := range e.States {
		switch err := verdicts[i]; {
		case err == nil:
		case e.Again && clashed(err):
			p.clashes.Add(1)
		default:
			outcome.Receipts = append(outcome.Receipts, provider.Receipt{Key: s.Key.Hex(), Failure: explain(err, s)})
		}
	}
	if len(outcome.Receipts) == len(e.States) {
		outcome.Status, outcome.Detail = provider.Refused, outcome.Receipts[0].Failure
	}
	return outcome, nil
}

// at runs work on the node that an envelope was signed for.
func (p *accountProvider) at(ctx context.Context, e envelope, work func(*node) error) error {
	return p.link.Use(ctx, func(n *node) error {
		if e.Node != "" && e.Node != n.address {
			return yellow.ErrSignedElsewhere
		}
		return work(n)
	})
}

// Observe implements provider.Observer. A state can land for as long as its
// version is free and its expiry is ahead.
func (p *accountProvider) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := parseEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	var outcome provider.Outcome
	err = p.at(ctx, e, func(n *node) (err error) {
		outcome, err = p.observeAt(ctx, n, e)
		return err
	})
	return outcome, err
}

func (p *accountProvider) observeAt(ctx context.Context, n *node, e envelope) (provider.Outcome, error) {
	// A revocation is judged by the listing.
	if e.States[0].revokes() {
		return provider.Outcome{Status: provider.Unsent}, nil
	}
	outcome := provider.Outcome{Status: provider.Done}
	for _, s := range e.States {
		// Only a reading that begins after the expiry is final. The reply must bear
		// that out, since this machine's clock may have been set since the last one.
		lapsedBefore := n.dead(s)
		stored, err := n.latest(ctx, p.account.Owner, s.slot())
		if err != nil {
			return provider.Outcome{}, err
		}
		lapsed := lapsedBefore && n.dead(s)
		grantedAndRenewed := s.Version == 1 && stored.Version > 1 && !n.dead(stored)
		switch {
		case stored.UserSig == s.UserSig, grantedAndRenewed:
		case stored.isDecoyFor(s) && !n.dead(stored):
			// Calling the grant refused would say that its key cannot act.
			return provider.Outcome{Status: provider.Unsent, Detail: "the short-lived stand-in that takes its place is not revoked yet"}, nil
		case stored.Version >= s.Version:
			outcome.Receipts = append(outcome.Receipts, provider.Receipt{Key: s.Key.Hex(), Failure: "another version of the " + s.Kind.String() + " has taken its place"})
		case lapsed:
			outcome.Receipts = append(outcome.Receipts, provider.Receipt{Key: s.Key.Hex(), Failure: "its lifetime ran out before it was sent"})
		default:
			return provider.Outcome{Status: provider.Unsent, Detail: "signed, but the node does not have it"}, nil
		}
	}
	if len(outcome.Receipts) == len(e.States) {
		outcome.Status = provider.Refused
		outcome.Detail = outcome.Receipts[0].Failure
	}
	return outcome, nil
}

func clashed(err error) bool { return yellow.Refused(err, invalid+"expected version") }

// store sends states in order, and returns for each nil or the node's verdict.
func (p *accountProvider) store(ctx context.Context, e envelope, states []state) (verdicts []error, _ error) {
	for len(verdicts) < len(states) {
		before := len(verdicts)
		err := p.at(ctx, e, func(n *node) error {
			batch := together(states[len(verdicts):])
			replies := make([]sent, len(batch))
			for i, s := range batch {
				replies[i] = n.start(ctx, s.method(), s.submission())
			}
			for i, s := range batch {
				verdict := p.stored(ctx, n, s, replies[i](&struct{}{}))
				if verdict != nil && !yellow.Refused(verdict, invalid) {
					return verdict
				}
				verdicts = append(verdicts, verdict)
			}
			return nil
		})
		if err != nil && len(verdicts) == before {
			return nil, err
		}
	}
	return verdicts, nil
}

// mostTogether is well inside the node's burst, should they all arrive at once.
const mostTogether = 10

// together returns the first states, as many as need not wait for each other's
// reply: revocations of different slots, whose order does not matter.
func together(states []state) []state {
	for i := 1; i < len(states); i++ {
		s := states[i]
		if i == mostTogether || !states[0].revokes() || !s.revokes() || slices.ContainsFunc(states[:i], func(o state) bool { return o.slot() == s.slot() }) {
			return states[:i]
		}
	}
	return states
}

// stored succeeds if s is stored, by this attempt or an earlier one, or if the
// key that it would revoke is dead. Any refusal is checked against the record,
// since a state that was stored can since have become invalid.
func (p *accountProvider) stored(ctx context.Context, n *node, s state, verdict error) error {
	if !yellow.Refused(verdict, invalid) {
		return verdict
	}
	stored, err := n.latest(ctx, p.account.Owner, s.slot())
	switch {
	case yellow.Refused(err):
		return errors.New("cannot read the key back: " + err.Error())
	case err != nil:
		return err
	case stored.Version == 0:
		return verdict
	case s.Version == 1, stored.UserSig == s.UserSig, s.revokes() && n.dead(stored):
		return nil
	}
	return verdict
}

func explain(refusal error, s state) string {
	nodeText, _ := errors.AsType[yellow.Refusal](refusal) // every verdict of store is one
	cause := "the node refused the " + s.Kind.String() + ": " + strings.TrimPrefix(string(nodeText), invalid)
	switch {
	case yellow.Refused(refusal, invalid+"expires_at must be in the future"):
		return "the signed revocation grew too old to send; revoke again"
	case clashed(refusal):
		return cause + "; something else changed the key meanwhile, so try again"
	case yellow.Refused(refusal, invalid+"session_key_sig is required"):
		return cause + "; a node older than v1.4 needs the key's own secret, which 'mayfly import' can add"
	case yellow.Refused(refusal, invalid+"user has reached"):
		return cause + "; revoke a key first"
	}
	return cause
}
