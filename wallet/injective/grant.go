package injective

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/session/provider"
)

var errBespoke = errors.New("it has a grant whose limits Mayfly cannot repeat; renew it in the app that made it, or grant a new key and revoke this one")

// recordsFor reads a grant's terms.
func recordsFor(r provider.Request) (records []record, err error) {
	types, err := grantableTypes(r.Permissions)
	if err != nil {
		return nil, &provider.InputError{Field: provider.TermPermission, Err: err}
	}
	limit, err := coinsOf(r.Allow)
	switch {
	case err != nil:
		return nil, &provider.InputError{Field: provider.TermAllow, Err: err}
	case limit != nil && slices.Contains(types, typeSend):
		return nil, provider.Invalid(provider.TermPermission, "send-coins has no cap, and would replace --allow; give one or the other")
	case limit != nil:
		records = append(records, sending(limit, nil))
	}
	for _, t := range types {
		records = append(records, generic(t))
	}
	if typed := r.Options[termFees]; typed != "" {
		fees, err := parseINJ(typed)
		if err != nil {
			return nil, &provider.InputError{Field: termFees, Err: err}
		}
		records = append(records, paying(coins{fees}))
	}
	if records == nil {
		return nil, provider.Invalid(provider.TermAllow, "say what the key may do, such as --allow inj=1.5 or --permission trade")
	}
	return records, nil
}

func preview(r provider.Request) (p provider.Preview) {
	records, err := recordsFor(r)
	if bad, ok := errors.AsType[*provider.InputError](err); ok {
		return provider.Preview{Warnings: []string{"Nothing yet: " + bad.Err.Error() + "."}}
	}
	p.Powers = powersOf(records)
	p.Warnings, _ = warningsOn(records)
	return p
}

// expiryIn counts from the chain's clock, by which it is judged.
func (p *client) expiryIn(ctx context.Context, ttl time.Duration) (time.Time, error) {
	at, err := p.head(ctx)
	if err != nil {
		return time.Time{}, err
	}
	return at.clock.Now().Add(ttl).UTC().Truncate(time.Second), at.stale()
}

// granting writes records. A fee allowance cannot be overwritten, so any that the
// key has is revoked first.
func granting(p pair, records []record, until time.Time, hasFees bool) (messages []message) {
	for _, r := range records {
		if r.Fees && hasFees {
			messages = append(messages, p.revokeFees())
		}
		messages = append(messages, r.grant(p, until))
	}
	return messages
}

func paysFees(records []record) bool {
	return slices.ContainsFunc(records, func(r record) bool { return r.Fees })
}

func (p *client) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	if g.Replaces != nil && refOf(*g.Replaces).Bespoke {
		return provider.Plan{}, errBespoke
	}
	records, err := recordsFor(g.Request)
	if err != nil {
		return provider.Plan{}, err
	}
	var fund coin
	if g.Fund.IsPositive() {
		if fund, err = coinOf(inj, g.Fund); err != nil {
			return provider.Plan{}, &provider.InputError{Field: provider.TermFund, Err: err}
		}
	}
	e := envelope{Action: provider.ActGrant, Signer: p.account.Owner, Key: g.Key, Pays: g.Fund.IsPositive()}
	if e.Expires, err = p.expiryIn(ctx, g.TTL); err != nil {
		return provider.Plan{}, err
	}
	plan, err := p.planOne(ctx, e, func(ctx context.Context) (d draft, err error) {
		hasFees := false
		if g.Secret.IsZero() && paysFees(records) { // a key that was not just made
			if _, hasFees, err = p.feesOf(ctx, head{}, g.Key); err != nil {
				return d, err
			}
		}
		if d.messages = granting(pair{e.Signer, g.Key}, records, e.Expires, hasFees); e.Pays {
			d.messages = append(d.messages, send(e.Signer, g.Key, fund))
		}
		return d, nil
	})
	if err != nil {
		return provider.Plan{}, err
	}
	sign := plan.Steps[0]
	plan.Steps[0] = func(ctx context.Context) (provider.Envelope, error) {
		for _, r := range records {
			if r.left != nil {
				p.noteCap(g.Key, firstCap{r.handle, r.left, e.Expires})
			}
		}
		return sign(ctx)
	}
	plan.Powers = powersOf(records)
	plan.Warnings, _ = warningsOn(records)
	if slices.ContainsFunc(g.Allow, func(a provider.Allowance) bool { return a.Asset != inj }) {
		plan.Effects = append(plan.Effects, "Every amount but inj's is in its denomination's smallest unit.")
	}
	if e.Pays {
		plan.Effects = append(plan.Effects, fmt.Sprintf("Sends %s to the key. Revoking does not take that back; 'mayfly sweep' does.", fund))
	} else if !paysFees(records) && !g.Secret.IsZero() {
		plan.Notes = []string{"The key cannot pay for a transaction yet: send it a little INJ, or grant with --" + termFees + "."}
	}
	if slices.ContainsFunc(g.Existing, func(s provider.Session) bool { return s.Key == g.Key && s.State.Live() }) {
		plan.Effects = append(plan.Effects, "The key has grants already. Those for the same messages are replaced, and it keeps the others.")
	}
	return plan, nil
}
