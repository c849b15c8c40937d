// Package disk lets several processes share files: it has named locks, and
// atomic replacement of a file.
package disk

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// ErrBusy means that a lock could not be taken in time.
var ErrBusy = errors.New("another mayfly holds the lock; let it finish or end it")

// WriteWait is how long to wait for a file's lock. It is far longer than any write takes.
const WriteWait = 15 * time.Second

// Locks is a folder of locks. The system releases those of a process that dies.
type Locks string

// Take takes a lock, waiting for at most wait. It returns ErrBusy if that is not enough.
func (l Locks) Take(ctx context.Context, name string, wait time.Duration) (unlock func(), err error) {
	if err := os.MkdirAll(string(l), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(string(l), name))
	held, err := lock.TryLock()
	if !held && err == nil && wait > 0 {
		waiting, cancel := context.WithTimeout(ctx, wait)
		defer cancel()
		held, err = lock.TryLockContext(waiting, 10*time.Millisecond)
		if waiting.Err() != nil {
			err = ctx.Err() // It is nil if only the wait ran out.
		}
	}
	if held {
		return func() { _ = lock.Unlock() }, nil
	}
	return nil, cmp.Or(err, ErrBusy)
}

// Held reports whether any process holds a lock. It tests with a shared lock, so
// concurrent callers do not mistake each other for the holder.
func (l Locks) Held(name string) bool {
	lock := flock.New(filepath.Join(string(l), name), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return !free && err == nil
}

// TakeTemporary takes a lock that marks one piece of work as running, for Held to see.
// Its file is removed on release. release may be called even after an error.
func (l Locks) TakeTemporary(ctx context.Context, name string) (release func(), err error) {
	// Held takes the lock for a moment, which this wait outlasts.
	const wait = 200 * time.Millisecond
	unlock, err := l.Take(ctx, name, wait)
	if err != nil {
		return func() {}, err
	}
	return func() {
		unlock()
		_ = os.Remove(filepath.Join(string(l), name)) // A file that stays is not a held lock.
	}, nil
}

// Replace writes a file atomically: a crash leaves either the old content or the new.
// The caller must hold the file's lock.
func Replace(path string, content []byte) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target // A symbolic link, such as one into a dotfiles folder, stays a link.
	}
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	err = errors.Join(err, f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
		return err
	}
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync() // Not every system can sync a folder.
		_ = d.Close()
	}
	return nil
}
