package session

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/lookup"
	"mayfly/session/internal/report"
	"mayfly/session/internal/revoke"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
)

// resending is the resend of one operation.
type resending struct {
	operation
	// targets are the operation's keys at the time of the review.
	targets []string
	// nothingToSend says that the operation has already gone through.
	nothingToSend bool
}

// PlanResend plans sending an unsettled operation again, with a higher fee where fees
// compete. name is the operation's id, or an account's name for its oldest one.
func (m *Manager) PlanResend(ctx context.Context, name string) (*Change, error) {
	m.followFiles()
	if err := m.checkHasSomethingSigned(name); err != nil {
		return nil, err
	}
	a, candidates, err := m.findOperations(ctx, name)
	if err != nil {
		return nil, err
	}
	first := slices.IndexFunc(candidates, func(op *journal.Operation) bool {
		return op.AllowedContact(journal.OwningCaller, a.ServiceNow()) != journal.Observe
	})
	if first < 0 || a.Err != nil {
		return nil, advice.Errorf("cannot resend %s: %s", a.Title(candidates[0]), a.Advice(candidates[0]))
	}
	op := candidates[first]
	submission, err := planResubmission(ctx, a, op)
	if err != nil {
		return nil, err
	}

	r := &resending{targets: op.Targets}
	r.operation = operation{Submission: submission, title: "Resend " + a.Title(op), confirmed: r.isConfirmed}
	if key, found := m.accounts.Session(op.Target()); found && len(op.Targets) == 1 {
		r.key = &key
	}
	r.nothingToSend = r.hasNothingToSend() || hasEnded(op)

	draft, _ := r.draftReview()
	c := m.newOperationChange(ActResend, &r.operation, draft, r.sendAndConfirm, r.summarize)
	c.Idle = r.nothingToSend
	c.requireSigner(a)
	return c, nil
}

// checkHasSomethingSigned fails if a name means a key whose revocation was ordered and
// never signed, and says how to finish that.
func (m *Manager) checkHasSomethingSigned(name string) error {
	key, isMarked, _ := m.unsignedRevocation(name) // An ambiguous name fails as no operation's.
	if !isMarked {
		return nil
	}
	revoke := state.RevokeStep(key.ID, key.PermissionsToRevoke)
	return Invalid("", "there is nothing to resend for %s; to finish its revocation, %s", key.Title(), revoke)
}

func hasEnded(op *journal.Operation) bool {
	return !op.IsOpen() && !op.HasMoreSteps
}

// planResubmission returns a submission that signs an operation again with a higher
// fee, where the provider can, and otherwise one that sends the same bytes.
func planResubmission(ctx context.Context, a *account.Account, op *journal.Operation) (*submit.Submission, error) {
	submission := submit.Resume(a, op)
	if err := checkSafeToResend(ctx, submission); err != nil {
		return nil, err
	}
	if err := a.Recheck(ctx, op); account.IsOutdated(err) {
		return nil, advice.Errorf("cannot resend %s: %w; repeat the original command to sign a new one, or %s",
			a.Title(op), err, advice.Run(advice.Cancel, op.ID))
	}
	resender, canRaiseFee := a.Provider.(Resender)
	// A watch-only account cannot sign again, but it can deliver bytes that never arrived.
	sameBytesOnly := a.WatchOnly() && op.Status == Unsent
	if !canRaiseFee || !op.IsOpen() || sameBytesOnly {
		return submission, nil
	}
	plan, err := resender.PlanResend(ctx, op.Envelope)
	if err != nil {
		return nil, a.RedactErr(err)
	}
	submission.Plan = plan
	submission.Resumed = false
	return submission, nil
}

func (r *resending) isConfirmed(op *journal.Operation) bool {
	key, _ := r.Account.Registry.Session(op.Target())
	return !op.AddsAccess() || isListed(key)
}

// summarize is the last step. It says what state each of the operation's keys is in now.
func (r *resending) summarize(_ context.Context, run *execution) error {
	registry := r.Account.Registry
	result := &run.report
	result.Summary = "The " + r.Op.Noun() + " went through"
	if r.nothingToSend {
		result.Summary = "Nothing was sent: " + r.Account.Title(r.Op) + " had gone through"
	}
	result.Notes = nil
	for _, id := range r.targets {
		key, _ := registry.Session(id)
		result.Notes = append(result.Notes, fmt.Sprintf("%s is %s.", key.Title(), key.State))
		if !key.State.Live() {
			run.endedKeys = append(run.endedKeys, id)
		}
		if r.Op.Action == ActGrant && r.key != nil {
			result.Session = &key
		}
		if reason := r.whyNotRevoked(&key); reason.Text != "" {
			result.Alive = append(result.Alive, report.VerdictOn(&key, result.Advice.Text(reason)))
		}
	}
	if oldKey, found := registry.Session(r.Op.Replaces); found && oldKey.State.Live() {
		note := result.Advice.Sprintf("The key that it replaces is still live. To finish the rotation, %s.", advice.Run(advice.Rotate, oldKey.ID))
		result.Notes = append(result.Notes, note)
	}
	return nil
}

// whyNotRevoked says why a key still has what the operation was to revoke. It is empty
// if the key does not, or if the operation is no revocation.
func (r *resending) whyNotRevoked(key *Session) advice.Message {
	if r.Op.Action != ActRevoke {
		return advice.Message{}
	}
	if !state.IsRevoked(key, r.Op.Permissions, r.Account.Registry.Now()) {
		reason := cmp.Or(r.Op.FailureFor(key.Key), key.Reason, state.StillListed)
		return advice.Message{Text: reason, Steps: slices.Concat(r.Op.Advice, key.Advice)}
	}
	return revoke.PowerKept(r.Account, key, r.Op.Permissions)
}

// findOperations returns the operations that a name means, after reading their
// account. The name is an operation's id, or an account's name for all of its own.
func (m *Manager) findOperations(ctx context.Context, name string) (*account.Account, []*journal.Operation, error) {
	a, err := m.accounts.Named(name)
	if err != nil {
		accounts := account.OnePerKeySet(m.accounts.Visible())
		i := slices.IndexFunc(accounts, func(a *account.Account) bool { return len(operationsNamed(a, name)) > 0 })
		if i < 0 {
			return nil, nil, Invalid("", "%s is neither an account nor the id of an unsettled operation; "+
				"to see those, %s; if it has ended since, %s", input.Quoted(name), advice.Run(advice.ShowUnsettled), advice.Run(advice.History))
		}
		a = accounts[i]
	}

	hadAny := len(operationsNamed(a, name)) > 0
	_ = a.Refresh(ctx, account.Urgent) // If the fault matters, planning meets it too.
	operations := operationsNamed(a, name)
	switch {
	case len(operations) > 0:
		return a.WithSigner(), operations, nil
	case hadAny:
		return nil, nil, advice.Errorf("nothing was sent, because the operation has just ended; to see how it ended, %s", advice.Run(advice.History))
	}
	return nil, nil, fmt.Errorf("%s has no unsettled operation", a.Name)
}

// operationsNamed returns an account's unsettled operations that fit a name. If there
// are none, it returns those that went through without the user being told.
func operationsNamed(a *account.Account, name string) []*journal.Operation {
	keySet := a.KeySet()
	fits := func(op *journal.Operation) bool {
		named := op.ID == lookup.Normalize(name) || strings.EqualFold(a.Name, name)
		return named && op.KeySet == keySet
	}
	if unsettled := lists.Filter(a.UnsettledOperations(), fits); len(unsettled) > 0 {
		return unsettled
	}
	return lists.Filter(state.View(a.Registry.Store, (*state.State).AwaitingReport), fits)
}
