package submit

import (
	"context"
	"time"

	"mayfly/session/internal/disk"
)

// How long a submission waits for another of the same owner.
const (
	ownerLockWait       = 2 * time.Minute
	urgentOwnerLockWait = 2 * time.Second
)

// ownerLock keeps one owner's submissions apart, across processes, from signing
// until the service has the request. Otherwise two could use the same nonce or coin.
// Such a clash only makes one of them fail, so after a bounded wait the submission
// goes ahead without the lock.
//
// It is a prompt.Lock, so it is released while the user is being prompted.
type ownerLock struct {
	ctx   context.Context
	locks disk.Locks
	name  string
	wait  time.Duration

	// unlock is nil while the lock is not held.
	unlock func()
	closed bool
}

func (s *Submission) newOwnerLock(ctx context.Context) *ownerLock {
	wait := ownerLockWait
	if s.isUrgent() {
		wait = urgentOwnerLockWait
	}
	return &ownerLock{ctx: ctx, locks: s.Account.Registry.Locks, name: "owner-" + s.Account.OwnerID(), wait: wait}
}

// Take waits for the lock, unless it is held already or has been closed.
func (l *ownerLock) Take() {
	if l.closed || l.unlock != nil {
		return
	}
	l.unlock, _ = l.locks.Take(l.ctx, l.name, l.wait)
}

// Release releases the lock, if it is held.
func (l *ownerLock) Release() {
	if l.unlock != nil {
		l.unlock()
		l.unlock = nil
	}
}

// Close releases the lock for good.
func (l *ownerLock) Close() {
	l.Release()
	l.closed = true
}
