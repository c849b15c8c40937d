package board

import "time"

// Readings tells how far this run has got with reading each account from its service.
// A Board alone cannot tell, since its rows may be those that an earlier run stored.
type Readings interface {
	// HasRead reports whether this run has finished a listing of the account, even a failed one.
	HasRead(account string) bool
	// ReadingSince returns when the listing that is in progress began, if there is one.
	ReadingSince(account string) (began time.Time, reading bool)
}
