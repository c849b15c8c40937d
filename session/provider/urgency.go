package provider

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// The points at which a key wants attention.
const (
	NearExpiry = 10 * time.Minute
	NearCap    = 0.8
)

// Overdue reports whether a key that never expires has outlived our reminder.
func (s *Session) Overdue(now time.Time) bool {
	return s.State.Live() && s.ExpiresAt.IsZero() && !s.RemindAt.IsZero() && s.RemindAt.Before(now)
}

// Usage is the share of its fullest allowance that is gone; zero if it has none.
func (s *Session) Usage() float64 {
	if a, ok := s.Fullest(); ok && a.Used.IsPositive() {
		return a.Share()
	}
	return 0
}

// Urgent reports whether a live key wants a look now.
func (s *Session) Urgent(now time.Time) bool {
	deadline := s.FirstDeadline(now)
	return s.State.Live() && (s.New || s.State == Lingering || s.State == Unknown || s.State == Pending ||
		s.Root && !s.Permanent || !deadline.IsZero() && deadline.Sub(now) < NearExpiry || s.Usage() >= NearCap)
}

// ByUrgency returns the urgent keys, the other sessions, the standing
// credentials and the dead, each by deadline.
func ByUrgency(sessions []Session, now time.Time) []Session {
	type ranked struct {
		class    int
		deadline int64
		*Session
	}
	ranks := make([]ranked, len(sessions))
	for i := range sessions {
		s := &sessions[i]
		r := ranked{class: 1, deadline: math.MaxInt64, Session: s}
		if d := s.FirstDeadline(now); !d.IsZero() {
			r.deadline = d.Unix()
		}
		switch {
		case !s.State.Live():
			r.class, r.deadline = 3, -s.CreatedAt.Unix() // the latest first
		case s.Permanent:
			r.class = 2
		case s.Urgent(now):
			r.class = 0
		}
		ranks[i] = r
	}
	slices.SortFunc(ranks, func(a, b ranked) int {
		return cmp.Or(cmp.Compare(a.class, b.class), cmp.Compare(a.deadline, b.deadline), cmp.Compare(a.ID, b.ID))
	})
	sorted := make([]Session, len(ranks))
	for i, r := range ranks {
		sorted[i] = *r.Session
	}
	return sorted
}
