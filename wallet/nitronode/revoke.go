package nitronode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/prompt"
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

	plan.Steps = p.revocationSteps(targets)
	plan.Payload = formatPayload(revocations)
	plan.Prompts = len(revocations)
	plan.Notes = []string{"The revocation applies to this node only: the channel contract checks only signatures, and another node would still accept the grant."}
	return yellow.CancelPendingGrantsFirst(ctx, p, targets, plan)
}

// revocationSteps signs all the revocations together if the owner's key is here. An outside
// wallet is asked about one key at a time, so that no revocation waits for the prompts of
// other keys, and a prompt that fails costs only its own key.
func (p *accountProvider) revocationSteps(targets []provider.Target) []provider.Step {
	if p.account.Signer == "" {
		r := &revoker{provider: p, targets: targets, signedVersion: map[slot]uint64{}}
		r.openOwner = func(ctx context.Context) (wallet.Signer, error) { return wallet.OwnerSigner(ctx, p.account, p.env) }
		return slices.Repeat([]provider.Step{r.attempt}, maxRevokeAttempts)
	}

	owner := &yellow.PlanOwner{Account: p.account, Env: p.env}
	var steps []provider.Step
	for _, target := range targets {
		r := &revoker{provider: p, targets: []provider.Target{target}, signedVersion: map[slot]uint64{}}
		r.openOwner = owner.Open
		r.oneOfSeveral = len(targets) > 1
		steps = append(steps, slices.Repeat([]provider.Step{r.attempt}, maxRevokeAttempts)...)
		steps = append(steps, r.reportFailure)
	}
	return steps
}

// revoker holds what the attempts to revoke some keys share.
type revoker struct {
	provider  *accountProvider
	openOwner func(context.Context) (wallet.Signer, error)
	targets   []provider.Target
	// oneOfSeveral says that the plan has other revokers.
	oneOfSeveral bool
	// signedVersion is the highest version that an attempt has taken up in each slot.
	signedVersion map[slot]uint64
	attempts      int
	// conflictsSeen is the provider's count of conflicts when the last attempt began.
	conflictsSeen uint64
	// signErr is why the wallet signed only some of a key's revocations. Those are still
	// sent, and the wallet is not asked again.
	signErr error
}

// reportFailure is the step that follows the attempts on one key. It signs nothing.
func (r *revoker) reportFailure(context.Context) (provider.Envelope, error) {
	return nil, yellow.FailKey(r.targets[0].Key, r.signErr)
}

// attempt is the step that reads the targets' current versions and signs the next ones.
func (r *revoker) attempt(ctx context.Context) (provider.Envelope, error) {
	if r.signErr != nil {
		return nil, nil //nolint:nilerr // reportFailure returns it.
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
	owner, err := r.openOwner(ctx)
	if err != nil {
		return nil, err
	}
	signed, err := r.sign(ctx, owner, unsigned, current)
	if err != nil && r.provider.account.Signer == "" {
		return nil, err
	}
	r.signErr = err
	if len(signed) == 0 {
		return nil, nil
	}
	willRetry := r.attempts < maxRevokeAttempts && r.signErr == nil
	return json.Marshal(envelope{Node: current.address, States: signed, WillRetry: willRetry, OneOfSeveral: r.oneOfSeveral})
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

// sign signs revocations in order, and goes on after one that the wallet does not sign.
// It returns those that were signed, together with the first error.
func (r *revoker) sign(ctx context.Context, owner wallet.Signer, revocations []state, current snapshot) ([]state, error) {
	ctx = prompt.Titled(ctx, "Revoke a key")
	if current.release.legacy {
		// Such a node refuses a revocation that has waited long for the wallet.
		turn, endTurn, err := wallet.TakeTurn(ctx, owner)
		if err != nil {
			return nil, err
		}
		defer endTurn()
		ctx = turn
	}

	var signed []state
	var firstErr error
	for _, s := range revocations {
		current.restartLifetime(&s)
		err := s.sign(prompt.WithFacts(ctx, s.describeRevocation()), owner, r.optionalKeySigner(ctx, s, current.release))
		if err == nil {
			signed = append(signed, s)
			continue
		}
		firstErr = cmp.Or(firstErr, err)
		if ctx.Err() != nil || errors.Is(err, wallet.ErrContractWallet) {
			break
		}
	}
	return signed, firstErr
}

// optionalKeySigner returns the key's own signer if the node may need it and it can be had.
func (r *revoker) optionalKeySigner(ctx context.Context, s state, nodeRelease release) *wallet.Local {
	p := r.provider
	if !nodeRelease.mayNeedKeyToRevoke() || !p.env.Holds(s.Key.Hex()) {
		return nil
	}
	// An unreadable secret must not hold up the other keys. If the node does need this
	// signature, its refusal says so.
	key, _ := p.unlockKey(ctx, s.Key.Hex())
	return key
}

// describeRevocation tells the user what their signature of a revocation achieves.
func (s state) describeRevocation() string {
	power := "to sign for app sessions"
	if s.Kind == channelKind {
		power = "to move your assets"
	}
	return "This signature revokes the key's power " + power + " on this node. It grants nothing, moves no funds and costs nothing."
}
