package provider

import "time"

// FirstDeadline is when the key next loses a power: its Deadline, or the expiry
// of a permission that it still has, if that is sooner.
func (s *Session) FirstDeadline(now time.Time) time.Time {
	first := s.Deadline()
	for _, p := range s.Permissions {
		stillHeld := s.State.Live() && p.ExpiresAt.After(now)
		if stillHeld && (first.IsZero() || p.ExpiresAt.Before(first)) {
			first = p.ExpiresAt
		}
	}
	return first
}
