package session

import (
	"context"
	"fmt"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/lookup"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
)

// PlanCancel plans the end of an unsettled operation, which is named as for
// PlanResend. Mayfly never sends it again and, where the service allows, makes it
// unable to land. With force it is only removed from the journal, on the user's word
// that it cannot land.
//
// name may also be a key whose revocation was ordered and never signed. That order is
// then withdrawn, and the key is kept.
func (m *Manager) PlanCancel(ctx context.Context, name string, force bool) (*Change, error) {
	m.followFiles()
	key, isMarked, err := m.unsignedRevocation(name)
	if err != nil {
		return nil, err
	}
	if isMarked {
		return m.planKeepKey(key)
	}
	a, candidates, err := m.findOperations(ctx, name)
	if err != nil {
		return nil, err
	}
	op := candidates[0]
	if hasEnded(op) {
		return m.planTooLate(a, op), nil
	}
	if len(candidates) > 1 {
		return nil, ambiguousOperation(a, candidates)
	}

	title := a.Title(op)
	section := a.NewSection()
	section.Add("Stage", op.Stage())
	draft := report.NewDraft(section)

	// Mayfly never signs anything to stop a request that protects the owner.
	if force || op.RemovesAccess() || op.Action == ActCancel {
		section.Warn("Not stopped: Mayfly stops sending and tracking it, but whoever has the signed request, such as a wallet with its dialog open, can still send it.")
		abandon := func(_ context.Context, run *execution) error {
			run.report.Summary = "Stopped tracking " + title
			return m.store.Commit(func(st *state.State) error {
				st.AbandonOperation(op.ID, "no longer tracked, at your request; its outcome is unknown")
				return nil
			})
		}
		return m.newChange(ActCancel, "Stop tracking "+title, draft, abandon), nil
	}

	cancellation := submit.NewCancellation(ctx, a, op)
	cancellation.Describe(draft, section)
	cancel := func(ctx context.Context, run *execution) error {
		if err := cancellation.Run(ctx, run.progress); err != nil {
			return err
		}
		run.report.Summary = "Cancelled " + title + "; it can no longer land"
		return nil
	}
	return m.newChange(ActCancel, "Cancel "+title, draft, cancel), nil
}

// unsignedRevocation finds the key that a name means, if it is no account's name and
// the key has an unfinished revocation with nothing signed. It fails if the name fits
// such a key and other live ones too, since withdrawing the wrong order leaves a key live.
func (m *Manager) unsignedRevocation(name string) (key Session, found bool, err error) {
	if m.hasAccount(name) {
		return key, false, nil
	}
	matches := lookup.Matches(name, m.accounts.Visible())
	marked := lists.Filter(matches, func(match Session) bool { return match.NotRevoked() })
	if len(marked) == 0 {
		return key, false, nil
	}
	if len(account.Live(matches)) == 1 {
		return marked[0], true, nil
	}
	var lines strings.Builder
	for _, match := range marked {
		fmt.Fprintf(&lines, "\n  %s  %s  %s  %s", match.ID, match.Account, text.Short(match.Key), match.Label)
	}
	return key, false, Invalid("", "%s is ambiguous; to keep a key that is marked Not revoked, use its id:%s", input.Quoted(name), lines.String())
}

// planKeepKey plans withdrawing the order to revoke a key. Nothing is signed.
func (m *Manager) planKeepKey(key Session) (*Change, error) {
	a, err := m.accounts.Named(key.Account)
	if err != nil {
		return nil, err
	}
	section := a.NewSection()
	section.AddKey("Key", &key)
	section.Warn("Stays live: the key keeps its access, and Mayfly stops reminding you to revoke it.")
	withdraw := func(_ context.Context, run *execution) error {
		_, err := m.editRow(key.ID, (*state.Row).WithdrawRevocation)
		run.report.Summary = "Kept " + key.Title() + "; it is no longer marked for revocation"
		return err
	}
	return m.newChange(ActCancel, "Cancel the revocation of "+key.Title(), report.NewDraft(section), withdraw), nil
}

// planTooLate returns a change that only reports that an operation has gone through.
// It is a change and not an error, because running it counts as telling the user.
func (m *Manager) planTooLate(a *account.Account, op *journal.Operation) *Change {
	title := a.Title(op)
	section := a.NewSection()
	section.Warn("Too late: " + title + " has gone through.")
	tooLate := func(context.Context, *execution) error { return &submit.TooLateError{Op: op, Title: title} }
	c := m.newChange(ActCancel, "Cancel "+title, report.NewDraft(section), tooLate)
	c.Idle = true
	return c
}

func ambiguousOperation(a *account.Account, operations []*journal.Operation) error {
	var lines strings.Builder
	for _, op := range operations {
		fmt.Fprintf(&lines, "\n  %s  %s", op.ID, a.Title(op))
	}
	return Invalid("", "%s has several unsettled operations; use one of these ids:%s", a.Name, lines.String())
}
