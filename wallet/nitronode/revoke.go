package nitronode

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"mayfly/session"
	"mayfly/wallet"
)

// rounds is how often a revocation is signed for a key whose version keeps
// moving under it.
const rounds = 3

func (p *provider) PlanRevoke(_ context.Context, r session.Revoke) (session.Plan, error) {
	if p.account.WatchOnly() {
		return session.Plan{}, fmt.Errorf("a Nitronode key cannot revoke itself, and %w", session.ErrWatchOnly)
	}
	plan := session.Plan{Fee: "none"}
	job := &revoker{provider: p, signed: map[slot]uint64{}}
	var states []state
	for _, t := range r.Targets {
		if t.Irrevocable != "" {
			plan.Skipped = append(plan.Skipped, session.Skip{ID: t.ID, Reason: t.Irrevocable})
			continue
		}
		job.targets = append(job.targets, t)
		for _, s := range statesOf(t.Session) {
			states = append(states, s.revocation())
		}
	}
	if job.targets != nil {
		plan.Payload, plan.Steps = readable(states), slices.Repeat([]session.Step{job.step}, rounds)
		plan.Notes = []string{"The node enforces a revocation; the channel contract checks signatures alone."}
	}
	return plan, nil
}

// revoker signs revocations, and signs again where another version came first.
type revoker struct {
	*provider
	targets []session.Target
	signed  map[slot]uint64 // the last version that we signed
	round   int
	clashes uint64 // the provider's count when we last signed
}

func (r *revoker) step(ctx context.Context) (session.Envelope, error) {
	clashes := r.provider.clashes.Load()
	if r.round > 0 && clashes == r.clashes {
		return nil, nil
	}
	r.round, r.clashes = r.round+1, clashes
	var wanted []slot
	for _, t := range r.targets {
		for _, granted := range r.unsettled(t) {
			wanted = append(wanted, granted.slot())
		}
	}
	snap, err := r.read(ctx, wanted)
	if err != nil {
		return nil, err
	}
	e := envelope{Again: r.round < rounds}
	var due []state
	live := byKey(snap.live)
	for _, t := range r.targets {
		current := live[t.Key]
		// A signed grant cannot be withdrawn, so an unsettled one goes first and
		// cannot land after its revocation.
		for _, granted := range r.unsettled(t) {
			stored := func(s state) bool { return s.slot() == granted.slot() }
			if !slices.ContainsFunc(current, stored) && !slices.ContainsFunc(snap.dead, stored) {
				e.Grants, current = append(e.Grants, granted), append(current, granted)
			}
		}
		for _, s := range current {
			if next := s.revocation(); next.Version > r.signed[s.slot()] {
				due, r.signed[s.slot()] = append(due, next), next.Version
			}
		}
	}
	if due == nil {
		return nil, nil
	}
	if e.States, err = r.sign(ctx, due, snap.release); err != nil {
		return nil, err
	}
	return json.Marshal(e)
}

func (r *revoker) unsettled(t session.Target) []state {
	e, err := parseEnvelope(t.Grant)
	if err != nil || r.round > 1 {
		return nil
	}
	return e.States
}

// sign adds a key's own signature where the node may need it and we can.
func (r *revoker) sign(ctx context.Context, states []state, node release) ([]state, error) {
	owner, err := wallet.OwnerSigner(ctx, r.account, r.env)
	if err != nil {
		return nil, err
	}
	for i, s := range states {
		var key *wallet.Local
		if !since14.MatchString(node.name) && r.env.Holds(s.Key.Hex()) {
			// A secret that cannot be read must not hold up the others. If the
			// node needs it, its refusal says so.
			if secret, err := r.env.Secret(ctx, s.Key.Hex()); err == nil {
				key, _ = wallet.NewLocal(secret)
			}
		}
		if err := states[i].sign(ctx, owner, key); err != nil {
			return nil, err
		}
	}
	return states, nil
}
