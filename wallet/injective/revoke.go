package injective

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// perTransaction keeps even a guess at the gas well inside a block.
const perTransaction = 250

func (r recordID) appoints() bool { return r.power().reach == appoints }

// batchOf is the next transaction's worth. Powers to appoint go alone, so that no
// other record's vanishing can keep them alive.
func batchOf(queue []recordID) []recordID {
	batch := queue[:min(len(queue), perTransaction)]
	if rest := slices.IndexFunc(batch, func(r recordID) bool { return !r.appoints() }); rest > 0 {
		return batch[:rest]
	}
	return batch
}

func (p *client) PlanRevoke(ctx context.Context, r provider.Revoke) (provider.Plan, error) {
	if p.account.WatchOnly() {
		return provider.Plan{}, fmt.Errorf("an Injective key cannot revoke itself, and %w", provider.ErrWatchOnly)
	}
	var plan provider.Plan
	job := &revoker{client: p, only: r.Permissions, outdated: true}
	for _, t := range r.Targets {
		removals := job.removals(t.Key, refOf(t.Session).Handles)
		if removals == nil {
			plan.Skipped = append(plan.Skipped, provider.Skip{ID: t.ID, Reason: cmp.Or(t.Irrevocable, "no record of it is known that Mayfly could revoke; list it again")})
			continue
		}
		job.keys = append(job.keys, t.Key)
		job.queue = append(job.queue, removals...)
	}
	if job.queue == nil {
		plan.Fee = "none"
		plan.Free = true
		return plan, nil
	}
	job.sort()
	job.price = p.gasPrice(ctx)
	var gas uint64
	for rest := job.queue; len(rest) > 0; rest = rest[len(batchOf(rest)):] {
		plan.Prompts++
		gas += guessGas(len(batchOf(rest)))
	}
	plan.Fee = "about " + feeFor(gas, job.price).String()
	plan.Payload = readable(job.messages(job.queue))
	plan.Effects = []string{fmt.Sprintf("Removes %s in %s.", text.Count(len(job.queue), "record"), text.Count(plan.Prompts, "transaction"))}
	plan.Steps = slices.Repeat([]provider.Step{job.step}, plan.Prompts)
	if job.queue[0].appoints() {
		plan.Effects = append(plan.Effects, "The power to grant goes first and alone; the records are then listed again.")
		plan.Notes = append(plan.Notes, "Keys that a root key granted outlive it: look at 'mayfly list', or run 'mayfly revoke --all'.")
	}
	if slices.ContainsFunc(job.queue, func(r recordID) bool { return r.power().reach == trades }) {
		plan.Notes = append(plan.Notes, "Orders and positions that a key opened stay open.")
	}
	return plan, nil
}

// revoker signs one transaction a step, until its keys have no records left.
type revoker struct {
	*client
	keys  []string
	only  []string // names of powers; empty for all
	price decimal.Decimal
	owner signer
	queue []recordID
	// outdated says that the queue may not be what the chain holds.
	outdated bool
}

func (r *revoker) removals(key string, handles []handle) (list []recordID) {
	for _, h := range handles {
		if h != (handle{}) && (len(r.only) == 0 || slices.Contains(r.only, h.power().name)) {
			list = append(list, recordID{key, h})
		}
	}
	return list
}

func (r *revoker) sort() {
	first := slices.DeleteFunc(slices.Clone(r.queue), func(x recordID) bool { return !x.appoints() })
	r.queue = slices.Concat(first, slices.DeleteFunc(r.queue, recordID.appoints))
}

func (r *revoker) messages(removals []recordID) (list []message) {
	for _, x := range removals {
		list = append(list, x.revocation(pair{r.account.Owner, x.key}))
	}
	return list
}

// relist renews the queue. If the node cannot list, the records that were known are tried.
func (r *revoker) relist(ctx context.Context) {
	r.outdated = false
	l, err := r.read(ctx, reading{keys: r.keys, brief: true})
	if err != nil {
		return
	}
	r.queue = slices.DeleteFunc(r.queue, func(x recordID) bool { return !x.Fees || l.whole(x.key) })
	for _, key := range r.keys {
		var handles []handle
		for _, record := range l.records[key] {
			handles = append(handles, record.handle)
		}
		r.queue = append(r.queue, r.removals(key, handles)...)
	}
	r.sort()
}

func (r *revoker) step(ctx context.Context) (_ provider.Envelope, err error) {
	if r.owner.Signer == nil {
		owner, err := r.openOwner(ctx)
		if err != nil {
			return nil, err
		}
		r.owner = owner
	}
	// One record that the chain will not revoke would fail the rest with it.
	for relisted := false; ; {
		if r.outdated {
			r.relist(ctx)
			relisted = true
		}
		batch := batchOf(r.queue)
		if len(batch) == 0 {
			return nil, nil
		}
		t, at, err := r.quote(ctx, draft{signer: r.account.Owner, messages: r.messages(batch), price: r.price, urgent: true})
		switch failed, rejected := errors.AsType[*rejection](err); {
		case rejected && !relisted:
			r.outdated = true
		case rejected:
			r.queue = slices.Delete(r.queue, failed.index, failed.index+1)
		case err != nil:
			return nil, err
		default:
			r.queue, r.outdated = r.queue[len(batch):], batch[0].appoints()
			return r.owner.seal(ctx, t, at, envelope{Action: provider.ActRevoke, Signer: r.account.Owner})
		}
	}
}
