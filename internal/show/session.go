// Package show words sessions, reports and history the same way for the
// dashboard and the command line. It adds no colour and does no wrapping.
package show

import (
	"fmt"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/text"
	"mayfly/session"
)

// Countdown says in a few cells how long a key has left with all its permissions.
func Countdown(s *session.Session, now time.Time) string {
	deadline := s.FirstDeadline(now)
	left := deadline.Sub(s.ServiceTime(now))
	switch {
	case s.State == session.Revoked:
		return "-"
	case s.Overdue(now):
		return "overdue"
	case s.ExpiresAt.IsZero() && deadline.Equal(s.RemindAt):
		return "never"
	case left <= 0:
		return largest(text.Span(left)) + " ago"
	case left < time.Hour:
		left = left.Truncate(time.Second)
		return fmt.Sprintf("%dm %02ds", left/time.Minute, left%time.Minute/time.Second)
	case left > 100*365*24*time.Hour:
		return "100y+"
	}
	return text.Span(left)
}

func largest(span string) string {
	first, _, _ := strings.Cut(span, " ")
	return first
}

// Age says how old a reading is.
func Age(at, now time.Time) string {
	if at.IsZero() {
		return "never"
	}
	return largest(text.Span(max(now.Sub(at), 0))) + " ago"
}

// Usage gives the figures of the fullest allowance, or what stands in their place.
func Usage(s *session.Session) string {
	a, ok := s.Fullest()
	if !ok {
		return s.Cap
	}
	figures := fmt.Sprintf("%s/%s %s", a.Used, a.Limit, a.Asset)
	if a.Remainder {
		figures = Figures(a)
	}
	if more := len(s.Allowances) - 1; more > 0 {
		figures += fmt.Sprintf(" +%d", more)
	}
	return figures
}

// Figures spells out how much of an allowance is used or, where only that is known, left.
func Figures(a session.Allowance) string {
	if a.Remainder {
		return fmt.Sprintf("%s %s left", a.Limit, a.Asset)
	}
	return fmt.Sprintf("%s of %s %s used", a.Used, a.Limit, a.Asset)
}

// Percent rounds down, so that 100% means that all is gone.
func Percent(a session.Allowance) string {
	if !a.Limit.IsPositive() {
		return "none allowed"
	}
	whole, _ := a.Used.Mul(decimal.NewFromInt(100)).QuoRem(a.Limit, 0)
	return whole.String() + "%"
}

// Flags lists in a word or three each what a row should not hide.
func Flags(s *session.Session) []string {
	var flags []string
	if s.Underway != "" {
		action, _, _ := strings.Cut(s.Underway, ":")
		flags = append(flags, action+" under way")
	}
	if s.New {
		flags = append(flags, "NEW")
	}
	if !s.FirstDeadline(time.Now()).Equal(s.Deadline()) {
		flags = append(flags, "some permissions last longer")
	}
	if s.Own {
		flags = append(flags, "Mayfly's own")
	}
	for _, w := range s.Warnings {
		if gist, _, _ := strings.Cut(w, ":"); s.State.Live() {
			flags = append(flags, gist)
		}
	}
	if s.Funds != "" && !s.State.Live() {
		flags = append(flags, "holds "+s.Funds)
	}
	return flags
}

// BeforeUse lists what to know before handing a key to a program: that it was meant to be dead.
func BeforeUse(s *session.Session) []string {
	if !s.State.Live() {
		return nil
	}
	if s.Revoking {
		return append([]string{"A revocation is under way"}, s.Alerts...)
	}
	return s.Alerts
}

// Facts lists all that is known of a session, the weightiest first. bar draws an
// allowance, and may be nil.
func Facts(s *session.Session, a *session.Standing, now time.Time, bar func(session.Allowance) string) []session.Line {
	serviceNow := s.ServiceTime(now)
	var lines []session.Line
	add := func(name, value string) {
		if value != "" {
			lines = append(lines, session.Line{Name: name, Value: value, Warning: name == "Warning"})
		}
	}
	add("Key", s.Key)
	if s.State != session.Active {
		add("State", strings.TrimSuffix(string(s.State)+": "+s.Reason, ": "))
	}
	add("Under way", s.Underway)
	if s.New && !s.Returned { // A key that came back has its own warning.
		add("Warning", "New: this key was not granted here. If it is not yours, revoke it.")
	}
	for _, w := range s.Warnings {
		if s.State.Live() {
			add("Warning", w)
		}
	}
	for _, al := range s.Allowances {
		figures := Figures(al) + " (" + Percent(al) + ")"
		if al.Remainder {
			figures = Figures(al) + "; how much it began with is not known"
		} else if bar != nil {
			figures = bar(al) + " " + figures
		}
		add("Allowance", figures)
	}
	add("Allowance", s.Cap)
	switch {
	case !s.State.Live() && s.State != session.Expired:
	case !s.ExpiresAt.IsZero():
		add("Expires", text.Moment(s.ExpiresAt, serviceNow))
	default:
		add("Expires", "never: it works until it is revoked")
		if !s.RemindAt.IsZero() {
			add("Reminder", text.Moment(s.RemindAt, serviceNow))
		}
	}
	var permissions []string
	for _, p := range s.Permissions {
		permissions = append(permissions, permission(p, s, serviceNow))
	}
	add("Permissions", strings.Join(permissions, ", "))
	add("Funds", s.Funds)
	if s.State.Live() {
		add("Revoking", s.Irrevocable)
	}
	for _, d := range s.Details {
		add(d.Name, d.Value)
	}
	switch {
	case s.Local:
		add("Secret", "in your keyring")
	case a.StateErr != nil:
		add("Secret", "not known while state.json cannot be read")
	case !s.Own:
		add("Secret", "not on this machine")
	}
	add("Account", fmt.Sprintf("%s, on %s", a.Name, a.Where()))
	add("Owner", a.Owner)
	if !s.CreatedAt.IsZero() {
		add("Granted", text.Moment(s.CreatedAt, serviceNow))
	}
	add("Explorer", s.Link)
	add("Confirmed", Age(s.ReadAt, now))
	return lines
}

func permission(p session.Permission, s *session.Session, now time.Time) string {
	name := p.Name
	if p.Destructive {
		name += " (destroys data)"
	}
	switch {
	case p.ExpiresAt.IsZero() || p.ExpiresAt.Equal(s.ExpiresAt):
		return name
	case p.ExpiresAt.After(now):
		return name + " (for " + text.Span(p.ExpiresAt.Sub(now)) + ")"
	}
	return name + " (ended)"
}
