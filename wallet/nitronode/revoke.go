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

// maxRevokeAttempts is how many times a revocation is signed, if each attempt meets
// a version conflict.
const maxRevokeAttempts = 3

// PlanRevoke implements provider.Provider. The plan has a step for each attempt. Those
// after the first do nothing unless there was a version conflict.
func (p *accountProvider) PlanRevoke(ctx context.Context, revoke provider.Revoke) (provider.Plan, error) {
	if p.account.WatchOnly() {
		return provider.Plan{}, fmt.Errorf("a Nitronode key cannot revoke itself, and %w", provider.ErrWatchOnly)
	}
	info, err := p.connectedNode(ctx)
	if err != nil {
		return provider.Plan{}, err
	}

	plan := provider.Plan{Fee: "none", Free: true}
	var targets []provider.Target
	var revocations []state
	for _, target := range revoke.Targets {
		if target.Irrevocable != "" {
			plan.Skipped = append(plan.Skipped, provider.Skip{ID: target.ID, Reason: target.Irrevocable})
			continue
		}
		targets = append(targets, target)
		for _, s := range statesOf(target.Session) {
			revocations = append(revocations, info.revocationOf(s))
		}
	}
	if len(targets) == 0 {
		return plan, nil
	}

	r := &revoker{provider: p, targets: targets, signedVersion: map[slot]uint64{}}
	plan.Steps = slices.Repeat([]provider.Step{r.attempt}, maxRevokeAttempts)
	plan.Payload = formatPayload(revocations)
	plan.Prompts = len(revocations)
	plan.Notes = []string{"The revocation applies to this node only: the channel contract checks only signatures, and another node would still accept the grant."}
	return yellow.CancelPendingGrantsFirst(ctx, p, targets, plan)
}

// revoker holds what the steps of one revocation share.
type revoker struct {
	provider *accountProvider
	targets  []provider.Target
	// signedVersion is the highest version that an attempt has taken up in each slot.
	signedVersion map[slot]uint64
	attempts      int
	// conflictsSeen is the provider's count of conflicts when the last attempt began.
	conflictsSeen uint64
	// signErr is why the wallet signed only some of the revocations. Those are still sent,
	// and the next step returns the error instead of asking the wallet again.
	signErr error
}

// attempt is the step that reads the targets' current versions and signs the next ones.
func (r *revoker) attempt(ctx context.Context) (provider.Envelope, error) {
	if r.signErr != nil {
		return nil, r.signErr
	}
	conflicts := r.provider.conflicts.Load()
	if r.attempts > 0 && conflicts == r.conflictsSeen {
		return nil, nil
	}
	r.attempts++
	r.conflictsSeen = conflicts

	current, err := r.provider.readSnapshot(ctx, nil)
	if err != nil {
		return nil, err
	}
	unsigned := r.takeNewRevocations(current)
	if len(unsigned) == 0 {
		return nil, nil
	}
	signed, err := r.sign(ctx, unsigned, current.release)
	r.signErr = err
	if len(signed) == 0 {
		return nil, err
	}
	return json.Marshal(envelope{Node: current.address, States: signed, WillRetry: r.attempts < maxRevokeAttempts})
}

// takeNewRevocations returns the revocations that the targets need and that no earlier
// attempt has signed, and records their versions.
func (r *revoker) takeNewRevocations(current snapshot) []state {
	var revocations []state
	live := groupByKey(current.live)
	for _, target := range r.targets {
		// An unsent extension has the same version as the revocation, and the first to
		// arrive wins. Revoking the extension as well ends the key in either order.
		stored := live[target.Key]
		for _, s := range slices.Concat(stored, competingExtensions(target, stored)) {
			revocation := current.revocationOf(s)
			if revocation.Version > r.signedVersion[s.slot()] {
				r.signedVersion[s.slot()] = revocation.Version
				revocations = append(revocations, revocation)
			}
		}
	}
	return revocations
}

// competingExtensions returns the states of a key's unsettled extensions that the node
// would still accept, because they directly follow one of the stored states.
func competingExtensions(target provider.Target, stored []state) []state {
	var competing []state
	for _, raw := range target.Extensions {
		extension, err := parseEnvelope(raw)
		if err != nil {
			continue // A damaged envelope cannot be sent.
		}
		for _, next := range extension.States {
			precedesIt := func(s state) bool { return s.slot() == next.slot() && s.Version+1 == next.Version }
			if slices.ContainsFunc(stored, precedesIt) {
				competing = append(competing, next)
			}
		}
	}
	return competing
}

// sign signs revocations in order. After an error it also returns those signed so far.
func (r *revoker) sign(ctx context.Context, revocations []state, nodeRelease release) ([]state, error) {
	p := r.provider
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if err != nil {
		return nil, err
	}
	var signed []state
	for _, s := range revocations {
		var key *wallet.Local
		if nodeRelease.mayNeedKeyToRevoke() && p.env.Holds(s.Key.Hex()) {
			// An unreadable secret must not hold up the other keys. If the node does need
			// this signature, its refusal says so.
			key, _ = p.unlockKey(ctx, s.Key.Hex())
		}
		if err := s.sign(ctx, owner, key); err != nil {
			return signed, err
		}
		signed = append(signed, s)
	}
	return signed, nil
}
