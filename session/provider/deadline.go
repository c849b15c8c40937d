package provider

import "time"

// ServiceTime converts a time on this machine's clock to the service's clock. A
// session's creation, expiry and reminder are all in the service's time, so compare
// them with ServiceTime(time.Now()). The methods that take now convert it themselves.
func (s *Session) ServiceTime(local time.Time) time.Time {
	return local.Add(s.ClockOffset)
}

// FirstDeadline is when the key next loses a power: its Deadline, or the expiry
// of a permission that it still has, if that is sooner.
func (s *Session) FirstDeadline(now time.Time) time.Time {
	now = s.ServiceTime(now)
	first := s.Deadline()
	for _, p := range s.Permissions {
		stillHeld := s.State.Live() && p.ExpiresAt.After(now)
		if stillHeld && (first.IsZero() || p.ExpiresAt.Before(first)) {
			first = p.ExpiresAt
		}
	}
	return first
}

// EndsWithin reports whether less than a duration is left until FirstDeadline.
func (s *Session) EndsWithin(d time.Duration, now time.Time) bool {
	deadline := s.FirstDeadline(now)
	return !deadline.IsZero() && deadline.Sub(s.ServiceTime(now)) < d
}
