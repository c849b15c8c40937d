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
func (p *client) PlanExtend(ctx context.Context, s provider.Session, ttl time.Duration) (plan provider.Plan, err error) {
	e := envelope{Action: provider.ActExtend, Signer: p.account.Owner, Key: s.Key}
	if e.Expires, err = p.expiryIn(ctx, ttl); err != nil {
		return plan, err
	}
	var reviewed []record
	plan, err = p.planOne(ctx, e, func(ctx context.Context) (draft, error) {
		l, err := p.read(ctx, reading{keys: []string{s.Key}})
		if err != nil {
			return draft{}, err
		}
		records := inOrder(l.records[s.Key])
		switch {
		case !l.whole(s.Key):
			return draft{}, fmt.Errorf("the key's fee allowance cannot be read: %w", l.noFees)
		case reviewed != nil && !slices.EqualFunc(records, reviewed, noWider):
			return draft{}, errors.New("the key's grants were changed or revoked after the review, so nothing was signed")
		case len(records) == 0:
			return draft{}, errors.New("the chain keeps nothing of a key that has ended; 'mayfly rotate' grants a new one on the same terms")
		case slices.ContainsFunc(records, func(r record) bool { return r.form == formOther }):
			return draft{}, errBespoke
		case reviewed == nil:
			reviewed = records
		default: // it is about to be signed
			for _, r := range records {
				if first := p.firstCapOf(s.Key, r, s); first != nil {
					p.noteCap(s.Key, firstCap{r.handle, first, e.Expires})
				}
			}
		}
		return draft{messages: granting(pair{e.Signer, s.Key}, records, e.Expires, true)}, nil
	})
	plan.Powers = powersOf(reviewed)
	plan.Warnings, _ = warningsOn(reviewed)
	if slices.ContainsFunc(reviewed, func(r record) bool { return len(r.left) > 0 }) {
		plan.Effects = []string{"Each cap is set to what is left of it at signing. What the key spends from then until the block is not counted."}
	}
	return plan, err
}

// noWider reports whether now is the reviewed record, less what has been spent.
func noWider(now, reviewed record) bool {
	return now.handle == reviewed.handle && now.form == reviewed.form && now.boundless == reviewed.boundless &&
		now.left.within(reviewed.left) && slices.Equal(now.receivers, reviewed.receivers)
}
