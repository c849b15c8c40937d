// Package show words keys, accounts, reports and history in the same way for the
// dashboard and the command line. It returns plain text, and leaves colour to them.
package show

import (
	"fmt"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/text"
	"mayfly/session"
)

// Countdown says, in a few characters, how long a key has left with all its permissions.
func Countdown(s *session.Session, now time.Time) string {
	const century = 100 * 365 * 24 * time.Hour
	deadline := s.FirstDeadline(now)
	left := deadline.Sub(s.ServiceTime(now))
	// A reminder is Mayfly's own, and does not end the key.
	neverExpires := s.ExpiresAt.IsZero() && deadline.Equal(s.RemindAt)
	switch {
	case s.State == session.Revoked:
		return "-"
	case s.Overdue(now):
		return "overdue"
	case neverExpires:
		return "never"
	case left <= 0:
		return inLargestUnit(left) + " ago"
	case left < time.Hour:
		minutes := left / time.Minute
		seconds := left % time.Minute / time.Second
		return fmt.Sprintf("%dm %02ds", minutes, seconds)
	case left > century:
		return "100y+"
	}
	return text.Span(left)
}

// inLargestUnit spells the size of a duration in one unit: "3h" for 3h 20m.
func inLargestUnit(d time.Duration) string {
	largest, _, _ := strings.Cut(text.Span(d), " ")
	return largest
}

// Age says how old a reading is.
func Age(at, now time.Time) string {
	if at.IsZero() {
		return "never"
	}
	return inLargestUnit(max(now.Sub(at), 0)) + " ago"
}

// Usage gives the figures of the most used allowance. For a key that has none, it
// describes the limit in words.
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

// Percent says how much of an allowance is used. It rounds down, so that 100% means that nothing is left.
func Percent(a session.Allowance) string {
	if !a.Limit.IsPositive() {
		return "none allowed"
	}
	whole, _ := a.Used.Mul(decimal.NewFromInt(100)).QuoRem(a.Limit, 0)
	return whole.String() + "%"
}

// Flags returns the short notes that a table shows beside a key.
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
	if s.State.Live() {
		for _, warning := range s.Warnings {
			summary, _, _ := strings.Cut(warning, ":") // See Session.Warnings for the format.
			flags = append(flags, summary)
		}
	}
	if s.Funds != "" && !s.State.Live() {
		flags = append(flags, "holds "+s.Funds)
	}
	return flags
}

// WarningsBeforeUse returns the warnings to give before a key is handed to a program. There are
// some only if the key can still act although the user meant to end it.
func WarningsBeforeUse(s *session.Session) []string {
	if !s.State.Live() {
		return nil
	}
	if s.Revoking {
		return append([]string{"A revocation is under way"}, s.Alerts...)
	}
	return s.Alerts
}
