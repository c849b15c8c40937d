package sui

import (
	"context"
	"slices"

	"mayfly/session/provider"
)

// Revoker is a provider whose revocations can share a transaction with those of the
// owner's other Sui accounts. See Client.PlanBatch.
type Revoker interface {
	// Revocation reads the current state of the chain, and returns the calls that r
	// needs. It runs in a Round.
	Revocation(ctx context.Context, r provider.Revoke) (Revocation, error)
}

// SelfRevoker is a Revoker whose session keys can revoke themselves.
type SelfRevoker interface {
	// PlanSelfRevoke is used when the owner cannot sign or pay; cause says why. ok is
	// false if the keyring has the secret of none of the targets.
	PlanSelfRevoke(ctx context.Context, r provider.Revoke, cause error) (plan provider.Plan, ok bool)
}

// Revocation is one account's part of a revoking transaction.
type Revocation struct {
	// Plan holds the texts for the review. It has no steps.
	provider.Plan
	// Groups holds the calls, in order. Calls that depend on each other share a group.
	Groups [][]Removal

	lastErr error // the most recent failure that left something out
}

// Removal is a call that revokes the session with that ID. A Removal without an ID is
// a call that the rest of its group must not run without, such as freezing an account
// again after unfreezing it.
type Removal struct {
	ID   string
	Call Call
}

// Skip records that a target is not revoked, and why.
func (r *Revocation) Skip(id, reason string) {
	r.Skipped = append(r.Skipped, provider.Skip{ID: id, Reason: reason})
}

// Fail skips the targets that cannot be revoked because of err. If the transaction
// ends up with no calls at all, planning fails with that error.
func (r *Revocation) Fail(err error, targets ...provider.Target) {
	r.lastErr = err
	for _, target := range targets {
		r.Skip(target.ID, r.Advice.Message(err))
	}
}

// SkipAbsent skips a target that the chain does not list.
func (r *Revocation) SkipAbsent(t provider.Target) {
	if t.Grant != nil {
		r.Skip(t.ID, "its grant is not on chain yet; revoke it again in a minute")
	} else {
		r.Skip(t.ID, "it is already gone from the chain")
	}
}

// merge appends another account's part.
func (r *Revocation) merge(other Revocation) {
	r.Plan = Join(r.Plan, other.Plan)
	r.Groups = append(r.Groups, other.Groups...)
	if other.lastErr != nil {
		r.lastErr = other.lastErr
	}
}

// calls returns the calls of all the groups, in order.
func (r *Revocation) calls() []Call {
	var calls []Call
	for _, removal := range slices.Concat(r.Groups...) {
		calls = append(calls, removal.Call)
	}
	return calls
}

// dropFailedCall removes the call that failed in simulation, or its whole group if the
// group depends on it. It reports false if the failure does not identify a call.
func (r *Revocation) dropFailedCall(failure *executionError) bool {
	groupIndex, callIndex, found := r.findCall(failure.command)
	if !found {
		return false
	}
	group := r.Groups[groupIndex]
	r.lastErr = failure
	r.Advice.Add(failure.NextSteps()...)
	if id := group[callIndex].ID; id != "" {
		r.Skip(id, failure.message)
		r.Groups[groupIndex] = slices.Delete(group, callIndex, callIndex+1)
		return true
	}

	r.Warnings = append(r.Warnings, "Some changes skipped: "+failure.message)
	for _, removal := range group {
		if removal.ID != "" {
			r.Skip(removal.ID, failure.message)
		}
	}
	r.Groups[groupIndex] = nil
	return true
}

// findCall converts the index of a command in the transaction to a position in Groups.
func (r *Revocation) findCall(command int) (groupIndex, callIndex int, found bool) {
	if command < 0 {
		return 0, 0, false
	}
	for i, group := range r.Groups {
		if command < len(group) {
			return i, command, true
		}
		command -= len(group)
	}
	return 0, 0, false
}

// Join returns a plan that carries out a and then b. Neither may be a grant, since the
// fields that describe a new key are dropped.
func Join(a, b provider.Plan) provider.Plan {
	return provider.Plan{
		Fee:      joinNonEmpty(a.Fee, b.Fee, "; "),
		Free:     costsNothing(a) && costsNothing(b),
		Payload:  joinNonEmpty(a.Payload, b.Payload, "\n\n"),
		Prompts:  a.Prompts + b.Prompts,
		Effects:  slices.Concat(a.Effects, b.Effects),
		Warnings: slices.Concat(a.Warnings, b.Warnings),
		Notes:    slices.Concat(a.Notes, b.Notes),
		Skipped:  slices.Concat(a.Skipped, b.Skipped),
		Steps:    slices.Concat(a.Steps, b.Steps),
		Advice:   slices.Concat(a.Advice, b.Advice),
	}
}

func joinNonEmpty(a, b, separator string) string {
	if a == "" || b == "" {
		return a + b
	}
	return a + separator + b
}

// costsNothing is Plan.Free, but is also true of a partial plan that sends nothing.
func costsNothing(plan provider.Plan) bool { return plan.Free || len(plan.Steps) == 0 }
