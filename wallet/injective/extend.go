package injective

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/session/provider"
)

// PlanExtend implements provider.Extender. It grants each record again, with what
// is left of its cap.
func (p *client) PlanExtend(ctx context.Context, s provider.Session, ttl time.Duration) (provider.Plan, error) {
	expires, err := p.expiryIn(ctx, ttl)
	if err != nil {
		return provider.Plan{}, err
	}
	e := envelope{Action: provider.ActExtend, Signer: p.account.Owner, Key: s.Key, Expires: expires}
	var reviewed []record
	plan, err := p.planOne(ctx, e, func(ctx context.Context) (draft, error) {
		records, err := p.extensibleRecords(ctx, s.Key, reviewed)
		if err != nil {
			return draft{}, err
		}
		if reviewed == nil {
			reviewed = records
		} else { // it is about to be signed
			p.carryOverCaps(s, records, expires)
		}
		return draft{messages: renewing(pair{e.Signer, s.Key}, records, expires), perishable: anyCapped(records)}, nil
	})
	if err != nil {
		return provider.Plan{}, err
	}
	plan.Powers = powersOf(reviewed)
	plan.Warnings, _ = warningsOn(reviewed)
	if anyCapped(reviewed) {
		plan.Effects = []string{"Each cap is set to what is left of it at signing. If the key spends after that, this is not sent; only what it spends between sending and the block is not counted."}
	}
	return plan, nil
}

// extensibleRecords reads a key's records. Once there are reviewed ones, it fails
// unless only spending has changed them.
func (p *client) extensibleRecords(ctx context.Context, key string, reviewed []record) ([]record, error) {
	l, err := p.read(ctx, reading{keys: []string{key}})
	if err != nil {
		return nil, err
	}
	records := inOrder(l.records[key])
	switch {
	case !l.whole(key):
		return nil, fmt.Errorf("the key's fee allowance cannot be read: %w", l.noFees)
	case reviewed != nil && !slices.EqualFunc(records, reviewed, noWider):
		return nil, provider.NotSent("the key's grants were changed or revoked after the review, so nothing was signed")
	case len(records) == 0:
		return nil, errors.New("the chain keeps nothing of a key that has ended; 'mayfly rotate' grants a new one on the same terms")
	case slices.ContainsFunc(records, func(r record) bool { return r.form == formOther }):
		return nil, errBespoke
	}
	return records, nil
}

// carryOverCaps notes each cap's first amount under the new expiry, so that usage still shows.
func (p *client) carryOverCaps(s provider.Session, records []record, expires time.Time) {
	for _, r := range records {
		if first := p.firstCapOf(s.Key, r, s); first != nil {
			p.noteCap(s.Key, firstCap{r.handle, first, expires})
		}
	}
}

func anyCapped(records []record) bool {
	return slices.ContainsFunc(records, func(r record) bool { return len(r.left) > 0 })
}

// renewing writes records again with a new expiry. A capped send is revoked first: if
// the key has used it up by then, that fails the whole transaction, and nothing is refilled.
func renewing(p pair, records []record, until time.Time) []message {
	var guards []message
	for _, r := range records {
		if r.form == formSend {
			guards = append(guards, r.revocation(p))
		}
	}
	return append(guards, granting(p, records, until, true)...)
}

// noWider reports whether r is the same record as limit, with no more left of its cap.
func noWider(r, limit record) bool {
	return r.handle == limit.handle && r.form == limit.form && r.boundless == limit.boundless &&
		r.left.within(limit.left) && slices.Equal(r.receivers, limit.receivers)
}
