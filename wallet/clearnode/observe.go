package clearnode

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"mayfly/session/provider"
)

// transferDeadline is how long a signed transfer is assumed to stay valid. It has a wide
// margin, because requestLifetime is only the node's default setting.
const transferDeadline = 5 * requestLifetime

// Observe implements provider.Observer.
func (p *accountProvider) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := parseEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	// The time is read first. A request's absence is final only if the search for it
	// began after its deadline.
	info, err := p.readNodeInfo(ctx)
	if err == nil {
		err = e.checkNode(info)
	}
	if err != nil {
		return provider.Outcome{}, e.mentionRootKey(err)
	}
	now := info.clock.Now()

	switch {
	case e.Transfer != nil:
		return p.observeTransfer(ctx, e, now)
	case len(e.Revocations) > 0, e.Eviction != nil:
		// The next listing shows whether the keys have ended.
		return provider.Outcome{Status: provider.Unsent}, nil
	default:
		return p.observeGrant(ctx, e, now)
	}
}

func (p *accountProvider) observeTransfer(ctx context.Context, e envelope, now time.Time) (provider.Outcome, error) {
	var transactionID uint64
	err := p.withLogin(ctx, func(n *node) error {
		var err error
		transactionID, err = n.findPayment(ctx, p.account.Owner, *e.Transfer)
		return cmp.Or(e.checkNode(n.nodeInfo), err)
	})
	if err != nil {
		return provider.Outcome{}, err
	}
	if transactionID != notPaid {
		return paid(transactionID), nil
	}
	return notFound(e.Transfer.SignedAt.Add(transferDeadline), now), nil
}

func (p *accountProvider) observeGrant(ctx context.Context, e envelope, now time.Time) (provider.Outcome, error) {
	// An earlier release stored no deadline. Store the latest that it could be.
	var updated provider.Envelope
	if e.Deadline.IsZero() {
		e.Deadline = now.Add(challengeLifetime)
		updated, _ = json.Marshal(e) // It was just read from JSON.
	}

	listed, err := p.isGrantListed(ctx, e, e.Grants[0])
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome := done()
	if !listed {
		outcome = notFound(e.Deadline, now)
	}
	outcome.Envelope = updated
	return outcome, nil
}

// notFound returns the outcome of a request that the node has not carried out, and would
// accept until the deadline.
func notFound(deadline, now time.Time) provider.Outcome {
	if now.After(deadline) {
		return refused("the node has no record of it, and it is now too old to be accepted")
	}
	return provider.Outcome{
		Status: provider.Unsent,
		Detail: "the node has no record of it, but could still accept it until " + deadline.UTC().Format("15:04:05 UTC"),
	}
}
