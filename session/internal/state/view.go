package state

import (
	"fmt"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/internal/journal"
	"mayfly/session/provider"
)

// ViewOptions says how to present an account's rows.
type ViewOptions struct {
	// AccountName becomes each session's Account.
	AccountName string
	// ReadError is why the account cannot be read now. Its live keys are then shown
	// as unknown.
	ReadError string
	// Advice holds the next steps that ReadError and the account's latest listing mention.
	Advice advice.Steps
	// Former says that the account is no longer configured. Normally only the
	// service can mark a key as expired. A former account is never read, so its
	// keys expire once every known clock has passed their expiry.
	Former bool
	// Linger is how long past its expiry the service may still accept a key.
	Linger time.Duration
	// Includes is the protocol's rule on permissions.
	Includes Includes
	// IsLockHeld reports whether a command still holds a temporary key's Row.Lease.
	IsLockHeld func(name string) bool
	// IncludeDismissed also returns the rows that the user has dismissed.
	IncludeDismissed bool
}

// Sessions returns the rows of some records as the user should see them.
func (st *State) Sessions(recordsKey string, options ViewOptions, now time.Time) []provider.Session {
	sessions := make([]provider.Session, 0, len(st.Records(recordsKey).Rows))
	st.eachSession(recordsKey, options, now, func(s *provider.Session, row *Row) {
		addWarnings(s, row, options, now)
		sessions = append(sessions, *s)
	})
	return sessions
}

// eachSession visits the rows of some records, each with the session that shows it. The
// session is valid only during the visit.
func (st *State) eachSession(recordsKey string, options ViewOptions, now time.Time, visit func(*provider.Session, *Row)) {
	records := st.Records(recordsKey)
	operations := st.operationsByTarget()
	s := new(provider.Session)
	for _, row := range records.Rows {
		if row.Dismissed && options.Former && !options.IncludeDismissed {
			continue
		}
		*s = row.Session
		s.Account = options.AccountName
		s.Advice = options.Advice
		s.ClockOffset = records.ClockOffset
		s.Label = row.DisplayLabel()
		s.Local = st.SessionItem(row.Key) != ""
		showOperations(s, operations[row.ID])
		if options.ReadError != "" {
			showUnreadable(s, operations[row.ID], options, now, st.earliestTime(now))
		}
		visit(s, row)
	}
}

func showOperations(s *provider.Session, operations []*journal.Operation) {
	for _, op := range operations {
		s.Underway = string(op.Action) + ": " + op.Stage()
		s.Advice.Add(op.Advice...)
		if op.Action == provider.ActRevoke && op.IsOpen() && !op.Cancelled {
			s.Revoking = true
		}
		if op.NewKey && op.Cancelled && op.IsOpen() && s.State == provider.Pending {
			s.Abandoned = true
		}
	}
}

// earliestTime returns the present by the slowest clock that is known: this machine's,
// or any service's. A former account's own offset is out of date if this machine's
// clock has changed since, and then only the other accounts show that.
func (st *State) earliestTime(now time.Time) time.Time {
	var offset time.Duration
	for _, records := range st.Accounts {
		offset = min(offset, records.ClockOffset)
	}
	return now.Add(offset)
}

// showUnreadable withdraws the last known state of a key whose account cannot be read.
func showUnreadable(s *provider.Session, operations []*journal.Operation, options ViewOptions, now, earliestNow time.Time) {
	knownFromJournal := s.State == provider.Pending && s.Underway != ""
	if !s.State.Live() || knownFromJournal {
		return
	}
	surelyEnded := s.ExpiresAt.Add(options.Linger + maxReadLag)
	longExpired := !s.ExpiresAt.IsZero() && earliestNow.After(surelyEnded)
	mayBeExtended := slices.ContainsFunc(operations, (*journal.Operation).AddsAccess)
	switch {
	case options.Former && longExpired && !mayBeExtended:
		s.Reason = "past its expiry by this machine's clock; its account is no longer read"
		s.State = provider.Expired
	case s.ReadAt.IsZero():
		s.Reason = "the account cannot be read: " + options.ReadError
		s.State = provider.Unknown
	default:
		age := text.Span(now.Sub(s.ReadAt))
		s.Reason = fmt.Sprintf("%s when last read, %s ago; the account cannot be read now: %s", s.State, age, options.ReadError)
		s.State = provider.Unknown
	}
}

// addWarnings adds Mayfly's own warnings to the service's. It leaves the row's
// slice, which the session shares, unchanged.
func addWarnings(s *provider.Session, row *Row, options ViewOptions, now time.Time) {
	var alerts []string
	unfinished, found := row.unfinishedRevocation(s, options)
	s.RevokeRequested = found
	if found {
		s.PermissionsToRevoke = row.permissionsToRevoke(s, options.Includes, now)
	}
	if s.NotRevoked() {
		explanation := row.explainOpenOrder(unfinished, s, options.Includes, now)
		alerts = append(alerts, "Not revoked: "+s.Advice.Text(explanation))
	}
	if s.Returned {
		alerts = append(alerts, s.Advice.Sprintf("Came back: it was reported dead or cancelled, and can act again. If you did not renew it, %s",
			advice.Run(advice.Revoke, s.ID)))
	}
	s.Alerts = alerts
	if len(alerts) > 0 {
		s.Warnings = slices.Concat(alerts, s.Warnings)
	}
	if s.Overdue(now) {
		s.Warnings = append(slices.Clip(s.Warnings), "Overdue: its reminder has passed, and it works until it is revoked")
	}
}
