package sui

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/session/provider"
)

// Revoker is a provider that can share a transaction.
type Revoker interface {
	// Revocation reads the chain afresh and returns the calls that r needs. It
	// runs in a Round.
	Revocation(ctx context.Context, r provider.Revoke) (Revocation, error)
}

// SelfRevoker is a Revoker whose keys can end themselves when the owner cannot
// sign or pay, for the given cause. ok is false if it holds no target's secret.
type SelfRevoker interface {
	PlanSelfRevoke(ctx context.Context, r provider.Revoke, cause error) (plan provider.Plan, ok bool)
}

// Revocation is one account's part of a transaction.
type Revocation struct {
	// Plan holds what the review must tell; it has no steps.
	provider.Plan
	Groups [][]Removal

	trouble error // the last cause for leaving something out
}

// Removal is a call that ends the session ID. With no ID it is a call that the
// rest of its group must not run without, such as freezing an account again.
type Removal struct {
	ID   string
	Call Call
}

// Skip leaves a target alone.
func (r *Revocation) Skip(id, reason string) {
	r.Skipped = append(r.Skipped, provider.Skip{ID: id, Reason: reason})
}

// Fail leaves out targets that err keeps from being revoked.
func (r *Revocation) Fail(err error, targets ...provider.Target) {
	r.trouble = err
	for _, t := range targets {
		r.Skip(t.ID, err.Error())
	}
}

// SkipAbsent leaves alone a target that the chain does not list.
func (r *Revocation) SkipAbsent(t provider.Target) {
	if t.Grant != nil {
		r.Skip(t.ID, "its grant has not landed yet; revoke it again in a minute")
	} else {
		r.Skip(t.ID, "it is already gone from the chain")
	}
}

// PlanBatch implements provider.Batcher, for providers that are Revokers.
func (c *Client) PlanBatch(ctx context.Context, shares []provider.Share) (provider.Plan, error) {
	if c.WatchOnly() {
		return withoutOwner(ctx, shares, provider.ErrWatchOnly)
	}
	b, err := despiteClashes(ctx, func(ctx context.Context) (batch, error) { return c.quoteBatch(ctx, shares, nil) })
	if errors.Is(err, ErrNoGas) {
		return withoutOwner(ctx, shares, err)
	}
	if err != nil || b.quote.draft.empty() {
		return provider.Plan{Fee: "none", Free: true, Skipped: b.Skipped}, err
	}
	plan, reviewed := b.Plan, slices.Clone(shares)
	for i, s := range reviewed {
		reviewed[i].Revoke.Targets = slices.DeleteFunc(slices.Clone(s.Revoke.Targets), func(t provider.Target) bool {
			return slices.ContainsFunc(plan.Skipped, func(skip provider.Skip) bool { return skip.ID == t.ID })
		})
	}
	plan.Fee = b.quote.Fee()
	plan.Free = b.quote.Free()
	plan.Payload = b.quote.Payload()
	plan.Prompts = 1
	plan.Steps = []provider.Step{c.step(c.openOwner, b.quote.Limit(), func(ctx context.Context) (Quote, error) {
		now, err := c.quoteBatch(ctx, reviewed, &b.quote)
		return now.quote, err
	})}
	return plan, nil
}

// batch is the revocations of several accounts, less what would sink the rest.
type batch struct {
	Revocation
	quote Quote
}

// quoteBatch reads the chain afresh, also after a review, whose quote it is then
// given. It fails only if trouble leaves nothing to send.
func (c *Client) quoteBatch(ctx context.Context, shares []provider.Share, reviewed *Quote) (batch, error) {
	ctx, round := Begin(ctx)
	defer round.End()
	Ahead(ctx, func(ctx context.Context) { _, _ = c.Chain(ctx) })
	Ahead(ctx, func(ctx context.Context) { _, _ = c.purse(ctx, c.Owner) })
	quote := c.quoteOnce
	if reviewed != nil {
		Ahead(ctx, func(ctx context.Context) { _, _ = c.simulate(ctx, *reviewed) })
		quote = func(ctx context.Context, d Draft) (Quote, error) { return c.requote(ctx, d, *reviewed) }
	}
	var b batch
	for _, s := range shares {
		part, err := s.Provider.(Revoker).Revocation(ctx, s.Revoke)
		if err != nil {
			part = failAll(s.Revoke, err)
		}
		b.Revocation = Revocation{Join(b.Plan, part.Plan), append(b.Groups, part.Groups...), cmp.Or(part.trouble, b.trouble)}
	}
	for {
		d := Draft{Sender: c.Owner, urgent: true}
		for _, removal := range slices.Concat(b.Groups...) {
			d.Calls = append(d.Calls, removal.Call)
		}
		if d.empty() {
			return b, b.trouble
		}
		var err error
		b.quote, err = quote(ctx, d)
		if f, aborted := errors.AsType[*failure](err); !aborted || !b.drop(f) {
			return b, err
		}
	}
}

// drop takes out the call that failed, and reports whether f names one.
func (b *batch) drop(f *failure) bool {
	i := f.command
	for g, group := range b.Groups {
		if i < 0 || i >= len(group) {
			i -= len(group)
			continue
		}
		from, to := i, i+1
		if group[i].ID == "" {
			from, to = 0, len(group)
			b.Warnings = append(b.Warnings, "Partly left out: "+f.sentence)
		}
		for _, removal := range group[from:to] {
			if removal.ID != "" {
				b.Skip(removal.ID, f.sentence)
			}
		}
		b.Groups[g], b.trouble = slices.Delete(group, from, to), f
		return true
	}
	return false
}

// withoutOwner lets every key that can end itself do so.
func withoutOwner(ctx context.Context, shares []provider.Share, cause error) (provider.Plan, error) {
	var plan provider.Plan
	able := false
	for _, s := range shares {
		part := failAll(s.Revoke, cause).Plan
		if self, is := s.Provider.(SelfRevoker); is {
			if own, ok := self.PlanSelfRevoke(ctx, s.Revoke, cause); ok {
				part, able = own, true
			}
		}
		plan = Join(plan, part)
	}
	if !able {
		return provider.Plan{}, cause
	}
	return plan, nil
}

func failAll(r provider.Revoke, cause error) (part Revocation) {
	part.Fail(cause, r.Targets...)
	if r.Freeze {
		part.Warnings = []string{fmt.Sprintf("Not frozen: %s", cause)}
	}
	return part
}

// Join puts two plans that grant nothing one after the other.
func Join(a, b provider.Plan) provider.Plan {
	both := func(x, y, between string) string {
		return strings.Join(slices.DeleteFunc([]string{x, y}, func(s string) bool { return s == "" }), between)
	}
	return provider.Plan{
		Fee: both(a.Fee, b.Fee, "; "), Free: costsNothing(a) && costsNothing(b),
		Payload: both(a.Payload, b.Payload, "\n\n"), Prompts: a.Prompts + b.Prompts,
		Effects: slices.Concat(a.Effects, b.Effects), Warnings: slices.Concat(a.Warnings, b.Warnings),
		Notes: slices.Concat(a.Notes, b.Notes), Skipped: slices.Concat(a.Skipped, b.Skipped), Steps: slices.Concat(a.Steps, b.Steps),
	}
}

// costsNothing is Plan.Free, but also true of a part of a plan that sends nothing.
func costsNothing(plan provider.Plan) bool { return plan.Free || len(plan.Steps) == 0 }
