package nitronode

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// rounds is how often a revocation is signed for a key whose version keeps
// moving under it.
const rounds = 3

func (p *accountProvider) PlanRevoke(ctx context.Context, r provider.Revoke) (provider.Plan, error) {
	if p.account.WatchOnly() {
		return provider.Plan{}, fmt.Errorf("a Nitronode key cannot revoke itself, and %w", provider.ErrWatchOnly)
	}
	plan := provider.Plan{Fee: "none", Free: true}
	job := &revoker{accountProvider: p, signed: map[slot]uint64{}}
	var states []state
	var at peer // as the listing found it
	if err := p.link.Use(ctx, func(n *node) error { at = n.peer; return nil }); err != nil {
		return provider.Plan{}, err
	}
	for _, t := range r.Targets {
		if t.Irrevocable != "" {
			plan.Skipped = append(plan.Skipped, provider.Skip{ID: t.ID, Reason: t.Irrevocable})
			continue
		}
		job.targets = append(job.targets, t)
		for _, s := range statesOf(t.Session) {
			states = append(states, at.revocation(s))
		}
	}
	if job.targets != nil {
		plan.Payload, plan.Prompts, plan.Steps = readable(states), len(states), slices.Repeat([]provider.Step{job.step}, rounds)
		plan.Notes = []string{"A revocation holds on this node only: the channel contract checks signatures alone, and another node would take the grant."}
	}
	return yellow.CancelFirst(ctx, p, job.targets, plan)
}

// revoker signs revocations, and signs again where another version came first.
type revoker struct {
	*accountProvider
	targets []provider.Target
	signed  map[slot]uint64 // the last version that we signed
	round   int
	clashes uint64 // the provider's count when we last signed
	// halted is why a wallet signed only some. Those are sent, and it asks no more.
	halted error
}

func (r *revoker) step(ctx context.Context) (provider.Envelope, error) {
	clashes := r.accountProvider.clashes.Load()
	if r.halted != nil || r.round > 0 && clashes == r.clashes {
		return nil, r.halted
	}
	r.round, r.clashes = r.round+1, clashes
	snap, err := r.read(ctx, nil)
	if err != nil {
		return nil, err
	}
	e := envelope{Node: snap.address, Again: r.round < rounds}
	var due []state
	live := byKey(snap.live)
	for _, t := range r.targets {
		// An unsent extension has the next version too. With the one after that
		// signed as well, the key ends whichever arrives first.
		current := live[t.Key]
		for _, raw := range t.Extensions {
			extension, _ := parseEnvelope(raw) // a damaged one cannot be sent
			current = append(current, slices.DeleteFunc(extension.States, func(s state) bool {
				return !slices.ContainsFunc(live[t.Key], func(stored state) bool { return stored.slot() == s.slot() && stored.Version+1 == s.Version })
			})...)
		}
		for _, s := range current {
			if next := snap.revocation(s); next.Version > r.signed[s.slot()] {
				due, r.signed[s.slot()] = append(due, next), next.Version
			}
		}
	}
	if due == nil {
		return nil, nil
	}
	if e.States, r.halted = r.sign(ctx, due, snap.release); len(e.States) == 0 {
		return nil, r.halted
	}
	return json.Marshal(e)
}

// sign returns the states that were signed before any error. It adds a key's own
// signature where the node may need it and we can.
func (r *revoker) sign(ctx context.Context, states []state, node release) ([]state, error) {
	owner, err := wallet.OwnerSigner(ctx, r.account, r.env)
	if err != nil {
		return nil, err
	}
	for i, s := range states {
		var key *wallet.Local
		if !since14.MatchString(node.name) && !node.unpaged && r.env.Holds(s.Key.Hex()) {
			// A secret that cannot be read must not hold up the others. If the
			// node needs it, its refusal says so.
			if secret, err := r.env.Secret(ctx, s.Key.Hex()); err == nil {
				key, _ = wallet.NewLocal(secret)
			}
		}
		if err := states[i].sign(ctx, owner, key); err != nil {
			return states[:i], err
		}
	}
	return states, nil
}
