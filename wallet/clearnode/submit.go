package clearnode

import (
	"context"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

const (
	// inFlightTime is how long the node may still be working on a request after we have
	// lost the connection that carried it.
	inFlightTime = 2 * time.Second
	// maxPipelined is how many revocations are sent before any reply is awaited.
	maxPipelined = 10
)

const revocationTooOld = "the signed revocation is too old for the node to accept; revoke again"

func done() provider.Outcome { return provider.Outcome{Status: provider.Done} }

func refused(cause string) provider.Outcome {
	return provider.Outcome{Status: provider.Refused, Detail: cause}
}

// Submit implements provider.Provider.
func (p *accountProvider) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := parseEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	switch {
	case e.Transfer != nil:
		return p.submitTransfer(ctx, e)
	case e.Eviction != nil:
		outcome, err := p.submitEviction(ctx, e)
		return e.Eviction.confine(outcome), e.mentionRootKey(err)
	case len(e.Grants) == 0:
		return p.submitRevocations(ctx, e)
	case provider.Unasked(ctx):
		// What remains begins by registering a key.
		return provider.Outcome{}, yellow.ErrUnasked
	case e.isCancellation():
		return p.submitCancellation(ctx, e)
	default:
		return p.submitGrant(ctx, e, e.Grants[0])
	}
}

// submitGrant sends one of an envelope's grants. It is safe to repeat, because the node
// accepts a challenge only once.
func (p *accountProvider) submitGrant(ctx context.Context, e envelope, grant signedChallenge) (provider.Outcome, error) {
	err := p.link.Use(ctx, func(n *node) error {
		if err := e.checkNode(n.nodeInfo); err != nil {
			return err
		}
		return p.sendChallenge(ctx, n, grant)
	})
	switch {
	case err == nil:
		return done(), nil
	case yellow.RefusedWith(err, refusalAddressEnded) && e.isCancellation():
		// The node refuses the address already, which is all that a decoy is for.
		return done(), nil
	case yellow.RefusedWith(err, refusalAddressEnded, refusalAddressInUse):
		return refused(err.Error() + "; this address cannot be used again, so grant a new key"), nil
	case yellow.RefusedWith(err, refusalBadAllowance, refusalPastExpiry, refusalDistantExpiry, refusalBadSignature):
		return refused(err.Error()), nil
	case yellow.RefusedWith(err, refusalBadChallenge, refusalLostRace):
		return p.resolveUsedChallenge(ctx, e, grant, err)
	default:
		return provider.Outcome{}, err
	}
}

// resolveUsedChallenge finds the outcome of a grant whose challenge the node no longer
// accepts. An earlier attempt may have used it, so the list of keys decides. That attempt
// may still be in flight, so a key that is missing is looked for once more after a pause.
func (p *accountProvider) resolveUsedChallenge(
	ctx context.Context, e envelope, grant signedChallenge, refusal error,
) (provider.Outcome, error) {
	listed, err := p.isGrantListed(ctx, e, grant)
	if err == nil && !listed {
		if err := wire.Pause(ctx, inFlightTime); err != nil {
			return provider.Outcome{}, err
		}
		listed, err = p.isGrantListed(ctx, e, grant)
	}
	if err != nil {
		return provider.Outcome{}, err
	}
	if listed {
		return done(), nil
	}
	return refused(refusal.Error() + "; the key is not active and the signed grant is no longer valid, so grant again"), nil
}

// isGrantListed reports whether the node lists the key of one of an envelope's grants.
// The same address under another application does not count: that came from another
// grant, and this one's challenge is still unused. A grant that names no application
// matches any but a decoy's.
func (p *accountProvider) isGrantListed(ctx context.Context, e envelope, grant signedChallenge) (bool, error) {
	records, info, err := p.readRecords(ctx)
	if err != nil {
		return false, err
	}
	if err := e.checkNode(info); err != nil {
		return false, err
	}
	return slices.ContainsFunc(records, func(r record) bool {
		if grant.Application == "" {
			return r.Key == grant.Key && !r.isDecoy()
		}
		return r.Key == grant.Key && r.Application == grant.Application
	}), nil
}

// submitRevocations sends an envelope's revocations. The node also refuses to revoke
// a key that has ended already, so a refusal is a failure only if the key is still listed.
func (p *accountProvider) submitRevocations(ctx context.Context, e envelope) (provider.Outcome, error) {
	refusals, err := p.sendRevocations(ctx, e)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome := done()
	if len(refusals) == 0 {
		return outcome, nil
	}

	records, _, err := p.readRecords(ctx)
	if err != nil {
		return provider.Outcome{}, err
	}
	for _, r := range records {
		if refusal := refusals[r.Key]; refusal != nil {
			failure := outcome.Advice.Text(explainRefusedRevocation(refusal, r))
			outcome.Receipts = append(outcome.Receipts, provider.Receipt{Key: r.address(), Failure: failure})
		}
	}
	allFailed := len(outcome.Receipts) == len(e.Revocations)
	if allFailed {
		outcome.Status = provider.Refused
		outcome.Detail = outcome.Receipts[0].Failure
	}
	return outcome, nil
}

// sendRevocations sends revocations in batches, and returns the node's refusals by the
// spelling of their key. After an error it carries on for as long as it makes progress.
func (p *accountProvider) sendRevocations(ctx context.Context, e envelope) (map[string]error, error) {
	refusals := map[string]error{}
	remaining := e.Revocations
	for len(remaining) > 0 {
		countBefore := len(remaining)
		err := p.withLogin(ctx, func(n *node) error {
			if err := e.checkNode(n.nodeInfo); err != nil {
				return err
			}
			batch := remaining[:min(len(remaining), maxPipelined)]
			answered, err := n.revokeBatch(ctx, batch, refusals)
			remaining = remaining[answered:]
			return err
		})
		if err != nil && len(remaining) == countBefore {
			return nil, err
		}
	}
	return refusals, nil
}

// revokeBatch pipelines revocations, which the node runs in order. It adds the node's
// refusals to the map. On any other error, it returns how many were answered before that.
func (n *node) revokeBatch(ctx context.Context, batch []revocation, refusals map[string]error) (answered int, err error) {
	awaits := make([]socket.Await, len(batch))
	for i, r := range batch {
		awaits[i] = n.conn.Send(ctx, r.Request.ID, r.Request.frame())
	}
	// Every reply is awaited, even after an error. A retry has the same request id, so it
	// would otherwise receive the reply to this attempt.
	results := make([]error, len(batch))
	for i, r := range batch {
		results[i] = n.receive(r.Request, awaits[i], &struct{}{})
	}

	for i, result := range results {
		if yellow.IsRefusal(result) {
			refusals[batch[i].Key] = result
		} else if result != nil {
			return i, result
		}
	}
	return len(batch), nil
}

// explainRefusedRevocation says why the node refused to revoke r's key, and what to do about it.
func explainRefusedRevocation(refusal error, r record) advice.Message {
	switch {
	case yellow.RefusedWith(refusal, refusalStaleRequest):
		return advice.Message{Text: revocationTooOld}
	case yellow.RefusedWith(refusal, refusalBadSignature):
		// The node looks a signer up as a session key first. If another wallet has registered
		// the owner's address as one, the owner's signature counts as that wallet's. An
		// eviction still works: a grant deletes the key that has the same application name.
		return advice.Sprintf("%s; another wallet may have registered your address as its session key; "+
			"you can still end this key by granting a new one with %s",
			refusal, advice.FlagWith(provider.TermApp, text.Quote(r.Application)))
	}
	return advice.Message{Text: refusal.Error()}
}
