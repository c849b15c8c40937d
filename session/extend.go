package session

import (
	"context"
	"errors"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lookup"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
)

// PlanExtend plans moving a key's expiry to ttl from now. Where keys never expire,
// it moves the key's reminder.
func (m *Manager) PlanExtend(ctx context.Context, name, ttl string) (*Change, error) {
	a, key, err := m.findFor(ctx, ActExtend, name)
	if err != nil {
		return nil, err
	}
	lifetime, err := parseLifetime(a, ttl)
	if err != nil {
		return nil, err
	}
	extender, ok := a.Provider.(Extender)
	if !ok {
		return m.planReminder(a, key, lifetime), nil
	}

	op := submit.NewOperation(a, ActExtend, "expiry moved to "+text.Span(lifetime)+" from now", key.ID)
	op.Lifetime = lifetime
	address := lookup.Normalize(key.Key)
	op.CommandDigests = []string{state.Digest(address, key.Slot, ttl), state.Digest(address, key.Slot, lifetime.String())}
	extended := func(op *journal.Operation) bool { return m.showsExtension(key, op) }
	submission, err := submit.ResumeOrPlan(ctx, a, submit.Command{
		Op:         op,
		StillHolds: extended,
		Plan:       func() (Plan, error) { return askForExtensionPlan(ctx, a, extender, key, lifetime) },
	})
	if err != nil {
		return nil, err
	}
	// Another run may revoke the key while the review or a prompt is open.
	submission.Commit = func(_ context.Context, addToJournal func(*state.State) error) error {
		return m.store.Commit(func(st *state.State) error {
			if err := checkNotRevokedSince(st, a, &key); err != nil {
				return err
			}
			if err := addToJournal(st); err != nil {
				return err
			}
			// The extension is a later order than any unfinished revocation of the key.
			_, row := st.Row(key.ID)
			row.KeepKey()
			return nil
		})
	}

	o := &operation{Submission: submission, title: "Extend " + key.Title(), key: &key, confirmed: extended}
	draft, _ := o.draftReview()
	c := m.newOperationChange(ActExtend, o, draft, o.refreshBeforeSigning, o.sendAndConfirm, o.summarize)
	c.requireSigner(a)
	return c, nil
}

func askForExtensionPlan(ctx context.Context, a *account.Account, extender Extender, key Session, lifetime time.Duration) (Plan, error) {
	if err := refuseWhileRevoking(a, key.Key); err != nil {
		return Plan{}, err
	}
	if err := refuseUnwantedPowers(a, ActExtend, &key); err != nil {
		return Plan{}, err
	}
	if key.State == Pending {
		return Plan{}, advice.Errorf("cannot extend %s: its grant is not confirmed yet; to see how to finish that, %s",
			key.Title(), advice.Run(advice.ShowUnsettled))
	}
	plan, err := extender.PlanExtend(ctx, key, lifetime)
	shortens := key.State.Live() && !plan.ExpiresAt.IsZero() && plan.ExpiresAt.Before(key.ExpiresAt)
	if shortens {
		plan.Warnings = append(plan.Warnings, "Shortens its life: it was to expire at "+text.Moment(key.ExpiresAt, a.ServiceNow()))
	}
	return plan, err
}

// refuseUnwantedPowers keeps an extension or rotation from renewing a power whose
// revocation was ordered and is not finished.
func refuseUnwantedPowers(a *account.Account, action Action, key *Session) error {
	now := a.Registry.Now()
	unwanted := a.Registry.Row(key.ID).RequestedPermissions()
	remaining := state.NamesGiving(key, unwanted, a.Service.Includes, now)
	if len(remaining) == 0 && !state.IsRevoked(key, unwanted, now) {
		remaining = unwanted // The service has not confirmed what the key holds.
	}
	if len(remaining) == 0 {
		return nil
	}
	return advice.Errorf("cannot %s %s: that would renew permissions that you asked to revoke; to revoke them first, %s; to keep them, %s",
		action, key.Title(), state.RevokeStep(key.ID, remaining), advice.Run(advice.Cancel, key.ID))
}

// showsExtension reports whether a key's row shows the effect of an extension.
// reviewed is the key as it was when the extension was planned.
func (m *Manager) showsExtension(reviewed Session, op *journal.Operation) bool {
	current, _ := m.accounts.Session(reviewed.ID)
	if current.State != Active {
		return false
	}
	if op.Expires.IsZero() || !current.ExpiresAt.Equal(reviewed.ExpiresAt) {
		return true
	}
	// The expiry has not changed since the review, so it must be the operation's
	// already. Some services count the lifetime from when the request lands.
	const rounding = 2 * time.Second
	laterThanPlanned := current.ExpiresAt.Sub(op.Expires)
	longestDelay := m.accounts.Now().Sub(op.SignedAt)
	return -rounding < laterThanPlanned && laterThanPlanned < longestDelay+rounding
}

// checkNotRevokedSince fails if a key has lost any access since it was reviewed, or
// is about to. Renewing it would bring that access back.
func checkNotRevokedSince(st *state.State, a *account.Account, reviewed *Session) error {
	for _, current := range a.SessionsIn(st) {
		if current.ID == reviewed.ID && !hasLostAccess(reviewed, &current) {
			return nil
		}
	}
	return errors.New("the key, or one of its permissions, was revoked after the review")
}

func hasLostAccess(before, after *Session) bool {
	if after.Revoking || after.State == Revoked {
		return true
	}
	for _, held := range before.Permissions {
		kept := slices.ContainsFunc(after.Permissions, func(p Permission) bool { return p.Name == held.Name })
		if !kept {
			return true
		}
	}
	return false
}

// planReminder plans moving the reminder of a key that never expires. Nothing is signed.
func (m *Manager) planReminder(a *account.Account, key Session, lifetime time.Duration) *Change {
	now := a.ServiceNow()
	remindAt := now.UTC().Add(lifetime).Truncate(time.Second)
	section := a.NewSection()
	section.AddKey("Key", &key)
	section.Add("Reminder", text.Moment(remindAt, now))
	section.Add("Effects", "Nothing is signed: the key has no expiry, and works until it is revoked.")

	moveReminder := func(_ context.Context, run *execution) error {
		moved, err := m.editRow(key.ID, func(row *state.Row) {
			row.RemindAt = remindAt
			row.Requested.TTL = lifetime
		})
		run.report = Report{Summary: "Reminder moved", Session: &moved}
		return err
	}
	return m.newChange(ActExtend, "Move the reminder of "+key.Title(), report.NewDraft(section), moveReminder)
}
