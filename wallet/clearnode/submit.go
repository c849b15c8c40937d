package clearnode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// envelope holds one operation, except that revocations may follow the grants
// of their keys.
type envelope struct {
	// Node is the one reviewed; no signature names it.
	Node        common.Address `json:"node,omitzero"`
	Grants      []proof        `json:"grants,omitempty"`
	Revocations []revocation   `json:"revocations,omitempty"`
	Transfer    *transfer      `json:"transfer,omitempty"`
	// Evicts marks the grant as one that is made to end keys; see evict.go.
	Evicts *eviction `json:"evicts,omitempty"`
	// Lapses is when the node stops taking its grant, by the node's clock.
	Lapses time.Time `json:"lapses,omitzero"`
}

// inFlight is how long we allow for a request that the node may be handling on
// a connection that we have lost.
const inFlight = 2 * time.Second

func openEnvelope(raw provider.Envelope) (e envelope, err error) {
	if json.Unmarshal(raw, &e) != nil || (e.Evicts != nil || e.Transfer == nil && len(e.Revocations) == 0) && len(e.Grants) != 1 {
		return e, errors.New("the saved operation is not a Clearnode's")
	}
	return e, nil
}

// check refuses a node that the envelope was not signed for.
func (e envelope) check(at peer) error {
	if e.Node != (common.Address{}) && e.Node != at.broker {
		return yellow.ErrSignedElsewhere
	}
	return nil
}

func (p *accountProvider) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := openEnvelope(raw)
	switch {
	case err != nil:
		return provider.Outcome{}, err
	case e.Transfer != nil:
		return p.submitTransfer(ctx, e)
	case e.Evicts != nil:
		outcome, err := p.submitEviction(ctx, e)
		return outcome, e.doubt(err)
	case len(e.Grants) > 0 && provider.Unasked(ctx):
		return provider.Outcome{}, yellow.ErrUnasked
	}
	for _, grant := range e.Grants {
		if outcome, err := p.submitGrant(ctx, e, grant); err != nil || len(e.Revocations) == 0 || outcome.Status == provider.Refused && !e.Lapses.IsZero() {
			return outcome, err
		}
	}
	return p.submitRevocations(ctx, e)
}

// Observe implements provider.Observer.
func (p *accountProvider) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := openEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	// The clock first: only a reading that begins after the deadline is final.
	about, err := p.peer(ctx)
	if err = cmp.Or(err, e.check(about)); err != nil {
		return provider.Outcome{}, e.doubt(err)
	}
	now, outcome := about.clock.Now(), provider.Outcome{Status: provider.Unsent}
	switch {
	case e.Transfer != nil:
		// Its minute is only the node's usual setting.
		e.Lapses = e.Transfer.SignedAt.Add(5 * requestLife)
		err = p.use(ctx, func(n *node) error {
			id, err := n.findPayment(ctx, p.account.Owner, *e.Transfer)
			if id != 0 {
				outcome = paid(id)
			}
			return cmp.Or(e.check(n.peer), err)
		})
	case len(e.Revocations) > 0, e.Evicts != nil:
		return outcome, nil // the listing is the judge
	default:
		if e.Lapses.IsZero() { // an earlier release did not note it
			e.Lapses = now.Add(challengeLife)
			outcome.Envelope, _ = json.Marshal(e) // it was just read from JSON
		}
		var listed bool
		if listed, err = p.lists(ctx, e, e.Grants[0]); listed {
			outcome.Status = provider.Done
		}
	}
	switch {
	case err != nil:
		return provider.Outcome{}, err
	case outcome.Status == provider.Done:
	case now.After(e.Lapses):
		return refused("the node shows no trace of it, and its signature has lapsed"), nil
	default:
		outcome.Detail = "the node shows no trace of it, and could take it until " + e.Lapses.UTC().Format("15:04:05 UTC")
	}
	return outcome, nil
}

// lists reports whether the node shows a grant. Its address under another application
// is not that, and leaves its challenge unspent. A proof without one fits any but a decoy.
func (p *accountProvider) lists(ctx context.Context, e envelope, grant proof) (bool, error) {
	records, from, err := p.records(ctx)
	return slices.ContainsFunc(records, func(r record) bool {
		return r.Key == grant.Key && (r.Application == grant.Application || grant.Application == "" && !r.decoy())
	}), cmp.Or(err, e.check(from))
}

func refused(cause string) provider.Outcome {
	return provider.Outcome{Status: provider.Refused, Detail: cause}
}

// readable spells a request for --dry-run.
func readable(method string, params any) string {
	body, _ := json.MarshalIndent(params, "", "  ") // our own plain types
	return method + " " + string(body)
}
