package provider

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// A key needs attention with less time left than NearExpiry, or with a larger share
// of an allowance used than NearCap.
const (
	NearExpiry = 10 * time.Minute
	NearCap    = 0.8
)

// Overdue reports whether a key that never expires has outlived our reminder.
func (s *Session) Overdue(now time.Time) bool {
	return s.State.Live() && s.ExpiresAt.IsZero() && !s.RemindAt.IsZero() && s.RemindAt.Before(s.ServiceTime(now))
}

// NotRevoked reports whether a revocation of the key was ordered, and nothing signed is
// on its way to carry that out. Only the user can finish or withdraw such an order.
func (s *Session) NotRevoked() bool {
	return s.RevokeRequested && !s.Revoking
}

// Usage returns the used share of the key's fullest allowance, or zero if it has none.
func (s *Session) Usage() float64 {
	if a, ok := s.Fullest(); ok && a.Used.IsPositive() {
		return a.Share()
	}
	return 0
}

// Urgent reports whether a key is live and needs attention now.
func (s *Session) Urgent(now time.Time) bool {
	if !s.State.Live() {
		return false
	}
	irregular := s.State == Lingering || s.State == Unknown || s.State == Pending
	rootSession := s.Root && !s.Permanent
	return s.New || s.RevokeRequested || irregular || rootSession || s.EndsWithin(NearExpiry, now) || s.Usage() >= NearCap
}

// urgencyClass is the first criterion of ByUrgency.
type urgencyClass int

const (
	urgentKey urgencyClass = iota
	ordinaryKey
	longLivedKey
	deadKey
)

// rank is a session's place in ByUrgency.
type rank struct {
	class urgencyClass
	// order sorts within a class, lowest first.
	order   int64
	session *Session
}

func rankOf(s *Session, now time.Time) rank {
	if !s.State.Live() {
		return rank{class: deadKey, order: -s.CreatedAt.Unix(), session: s}
	}
	r := rank{class: ordinaryKey, order: math.MaxInt64, session: s}
	if deadline := s.FirstDeadline(now); !deadline.IsZero() {
		r.order = deadline.Unix()
	}
	if s.Permanent {
		r.class = longLivedKey
	} else if s.Urgent(now) {
		r.class = urgentKey
	}
	return r
}

// ByUrgency returns the urgent keys, then the other sessions, then the long-lived
// keys, each sorted by deadline. The dead keys come last, the newest first.
func ByUrgency(sessions []Session, now time.Time) []Session {
	ranks := make([]rank, len(sessions))
	for i := range sessions {
		ranks[i] = rankOf(&sessions[i], now)
	}
	slices.SortFunc(ranks, func(a, b rank) int {
		return cmp.Or(cmp.Compare(a.class, b.class), cmp.Compare(a.order, b.order), cmp.Compare(a.session.ID, b.session.ID))
	})
	sorted := make([]Session, len(ranks))
	for i, r := range ranks {
		sorted[i] = *r.session
	}
	return sorted
}
