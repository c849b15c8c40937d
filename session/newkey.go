package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
)

// newKey is the grant of one key, by itself or as the first half of a rotation.
type newKey struct {
	operation
	grant Grant
	// lease, if set, names the lock that this process holds for a temporary key.
	lease string
	// precondition, if set, is checked in the write that first journals the grant.
	precondition func(*state.State) error
}

// planNewKey plans a grant, or resumes the one that an identical command left.
func planNewKey(ctx context.Context, a *account.Account, grant Grant, commandDigests []string) (*newKey, error) {
	grant, err := completeGrant(a, grant)
	if err != nil {
		return nil, err
	}
	op := submit.NewOperation(a, ActGrant, grantSummary(a, grant))
	op.CommandDigests = commandDigests
	op.Lifetime = grant.TTL
	op.Pays = grant.Fund.IsPositive()
	if grant.Replaces != nil {
		op.Replaces = grant.Replaces.ID
	}

	submission, err := submit.ResumeOrPlan(ctx, a, submit.Command{
		Op: op,
		StillHolds: func(earlier *journal.Operation) bool {
			key, found := a.Registry.Session(earlier.Target())
			// key.RevokeRequested would also exclude a temporary key that was merely abandoned.
			orderedRevoked := a.Registry.Row(key.ID).RevokeRequest != nil
			return found && key.State.Live() && !orderedRevoked
		},
		HasWorkLeft: grant.Replaces != nil && grant.Replaces.State.Live(),
		Plan:        func() (Plan, error) { return askForGrantPlan(ctx, a, grant) },
	})
	if err != nil {
		return nil, err
	}
	if err := checkSafeToResend(ctx, submission); err != nil {
		return nil, err
	}
	if !submission.Resumed {
		submission.Keys = []Session{{Key: grant.Key, Label: grant.Label}}
	}

	n := &newKey{grant: grant}
	n.operation = operation{Submission: submission, title: "New key", confirmed: n.isConfirmed}
	return n, nil
}

// completeGrant adds the account's present keys to a grant, and generates its key
// unless the user has named one.
func completeGrant(a *account.Account, grant Grant) (Grant, error) {
	grant.Existing = a.Sessions()
	if grant.Key != "" {
		return grant, nil
	}
	var err error
	grant.Secret, err = keyring.Generate(a.Service.Identity.KeyKind)
	if err != nil {
		return grant, err
	}
	grant.Key, err = a.Service.Identity.KeyOf(grant.Secret)
	return grant, err
}

func grantSummary(a *account.Account, grant Grant) string {
	var parts []string
	if grant.TTL > 0 && !a.Service.Reminders {
		parts = append(parts, "for "+text.Span(grant.TTL))
	}
	if grant.Replaces != nil {
		parts = append(parts, "in place of "+grant.Replaces.ID)
	}
	return strings.Join(parts, " ")
}

func askForGrantPlan(ctx context.Context, a *account.Account, grant Grant) (Plan, error) {
	if err := refuseWhileRevoking(a, grant.Key); err != nil {
		return Plan{}, err
	}
	plan, err := a.Provider.PlanGrant(ctx, grant)
	if err == nil && len(plan.Steps) == 0 {
		return plan, errors.New("the service has nothing to grant on these terms")
	}
	return plan, err
}

// refuseWhileRevoking keeps new access from a key whose revocation could land after it.
func refuseWhileRevoking(a *account.Account, address string) error {
	for _, key := range a.Sessions() {
		if key.Revoking && strings.EqualFold(key.Key, address) {
			return advice.Errorf("the key's revocation is signed but not confirmed; to see how to finish or cancel it, %s", advice.Run(advice.ShowUnsettled))
		}
	}
	return nil
}

// checkSafeToResend refuses to send an earlier run's grant if it would now evict a
// key that its review did not name.
func checkSafeToResend(ctx context.Context, s *submit.Submission) error {
	if !s.Resumed || s.Op.Action != ActGrant || s.Op.Status != Unsent {
		return nil
	}
	a := s.Account
	request := a.Registry.Row(s.Op.Target()).Requested
	request.Key = "" // Any key would evict the same ones.
	trial, err := completeGrant(a, Grant{Request: request})
	if err != nil {
		return err
	}
	plan, _ := a.Provider.PlanGrant(ctx, trial) // The service itself reports any other obstacle.
	for _, id := range plan.Displaces {
		if id == s.Op.Target() || slices.Contains(s.Op.Displaces, id) {
			continue
		}
		evicted, _ := a.Registry.Session(id)
		return advice.Errorf("nothing was sent: %s would now end %s, which its review did not name; %s and grant again",
			a.Title(s.Op), evicted.Title(), advice.Run(advice.Cancel, s.Op.ID))
	}
	return nil
}

// draftReview returns the grant's review, and its only section.
func (n *newKey) draftReview() (*report.Draft, *report.SectionDraft) {
	section := n.Account.NewSection()
	if n.Resumed {
		key := n.currentKey()
		section.AddKey("Key", &key)
		section.Add("State", string(key.State))
	} else {
		n.describeKey(section)
	}
	draft := report.NewDraft(section)
	n.Describe(draft, section)
	if gap := n.Account.Standing().Gap; gap != "" {
		section.Warn("Incomplete listing: " + gap)
	}
	return draft, section
}

func (n *newKey) describeKey(section *report.SectionDraft) {
	if n.Plan.Issued {
		section.Add("Key", "made by the service")
	} else {
		section.Add("Key", n.grant.Key)
	}
	section.AddKind(LineLabel, "Label", n.grant.Label)

	if n.grant.Secret.IsZero() {
		section.Add("Secret", "stays with the key's holder")
	} else {
		backend, _ := n.Account.Registry.Secrets.Backend()
		section.Add("Secret", "new; goes to the "+strings.TrimSpace(backend+" keyring"))
	}

	if n.Plan.ExpiresAt.IsZero() {
		expires := "never: it works until it is revoked"
		if n.hasReminder() {
			expires += "; Mayfly reminds you in " + text.Span(n.grant.TTL)
		}
		section.Add("Expires", expires)
	}
}

// hasReminder reports whether the lifetime is only a reminder, as the key never expires.
func (n *newKey) hasReminder() bool {
	return n.Account.Service.Reminders && n.grant.TTL > 0
}

func (n *newKey) currentKey() Session {
	key, _ := n.Account.Registry.Session(n.Op.Target())
	return key
}

func (n *newKey) isConfirmed(*journal.Operation) bool {
	return !n.Journalled || isListed(n.currentKey())
}

// hasNewSecret reports whether this run must store a secret.
func (n *newKey) hasNewSecret() bool {
	return !n.Resumed && !n.grant.Secret.IsZero()
}

// run is the step that stores the secret, sends the grant and reads it back. It
// returns nil only if the service then lists the key.
func (n *newKey) run(ctx context.Context, run *execution) error {
	if n.hasNewSecret() {
		// This comes before the owner's lock is taken, since the keyring may prompt.
		if err := n.Account.Registry.Secrets.Put(ctx, n.grant.Secret); err != nil {
			return submit.NotSent(err)
		}
		defer n.discardSecretIfUnused(ctx)
	}
	n.Commit = n.commit
	if err := n.sendAndConfirm(ctx, run); err != nil {
		return n.reportFailure(run, err)
	}

	if !n.Journalled {
		return errors.New("nothing was left to grant; look at the account's keys")
	}
	key := n.currentKey()
	if key.State == Revoked {
		return fmt.Errorf("the key does not work: %s", key.Reason)
	}
	if key.State == Expired && n.Resumed {
		return fmt.Errorf("%s was granted by an earlier run, and has expired since; run this again for a new key", key.Title())
	}
	run.report.Summary = "Granted " + key.Title()
	run.report.Session = &key
	return nil
}

// discardSecretIfUnused deletes a secret for which nothing was ever signed.
func (n *newKey) discardSecretIfUnused(ctx context.Context) {
	if !n.Journalled {
		ctx = prompt.Deferred(context.WithoutCancel(ctx))
		_ = n.Account.Registry.Secrets.Remove(ctx, n.grant.Secret.Name()) // An unused secret that stays does no harm.
	}
}

// reportFailure puts the key in the report if it may be live despite the error, and
// returns the error to show.
func (n *newKey) reportFailure(run *execution, err error) error {
	key := n.currentKey()
	unsettled := errors.Is(err, ErrUnsettled)
	mayBeLive := n.Journalled && key.State.Live() && (n.Op.NewKey || unsettled)
	if !mayBeLive || n.IsOldPayment() {
		return err
	}
	run.report.Session = &key
	if unsettled || key.State == Active {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnsettled, err)
}

// commit saves a signed step. The first step is saved in one write with the key's
// row and the name of its keyring item.
func (n *newKey) commit(ctx context.Context, addToJournal func(*state.State) error) error {
	edit := func(st *state.State) error {
		if n.Journalled {
			return addToJournal(st)
		}
		// An edit that fails must change nothing, so every check comes before addRow.
		if err := n.CheckNotOverridden(st); err != nil {
			return err
		}
		if n.precondition != nil {
			if err := n.precondition(st); err != nil {
				return err
			}
		}
		n.addRow(st)
		return addToJournal(st)
	}
	if n.hasNewSecret() {
		return n.Account.Registry.Secrets.Commit(ctx, edit)
	}
	return n.Account.Registry.Store.Commit(edit)
}

// addRow gives the key its row, and makes that the operation's target.
func (n *newKey) addRow(st *state.State) {
	n.Account.ClaimRecords(st)
	records := st.Records(n.Account.KeySetIn(st))
	now := records.ServiceTime(n.Account.Registry.Now()).UTC()
	key := Session{Key: n.grant.Key, Slot: n.Plan.Slot, CreatedAt: now, Terms: n.grant.Request}
	row, added := st.EnsureRow(records, key)
	if added || !row.State.Live() {
		row.ExpiresAt = n.Op.Expires
	}
	row.Here = true
	row.New = false
	row.Returned = false
	row.WithdrawRevocation() // Granting a key again is the later order.
	row.Lease = n.lease
	row.Requested = n.grant.Request
	row.LocalLabel = cmp.Or(text.Clean(n.grant.Label), row.LocalLabel)
	if n.hasReminder() {
		row.RemindAt = now.Add(n.grant.TTL).Truncate(time.Second)
	}
	if !n.grant.Secret.IsZero() {
		st.SetSessionItem(row.Key, n.grant.Secret.Name())
	}
	n.Op.Targets = []string{row.ID}
	n.Op.NewKey = added
}
