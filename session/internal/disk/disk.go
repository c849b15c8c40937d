// Package disk lets several processes share files: named locks, and a way to
// replace a file whole.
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

// ErrBusy means that a lock was not had in time.
var ErrBusy = errors.New("another mayfly holds the lock; let it finish or end it")

// WriteWait is far longer than any write of a file takes.
const WriteWait = 15 * time.Second

// Locks is a folder of locks. The system releases those of a process that dies.
type Locks string

// Take waits at most wait for a lock.
func (l Locks) Take(ctx context.Context, name string, wait time.Duration) (unlock func(), err error) {
	if err := os.MkdirAll(string(l), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(string(l), name))
	held, err := lock.TryLock()
	if !held && err == nil && wait > 0 {
		waiting, cancel := context.WithTimeout(ctx, wait)
		defer cancel()
		if held, err = lock.TryLockContext(waiting, 10*time.Millisecond); waiting.Err() != nil {
			err = ctx.Err()
		}
	}
	if held {
		return func() { _ = lock.Unlock() }, nil
	}
	return nil, cmp.Or(err, ErrBusy)
}

// Held reports whether someone has a lock. Two who ask do not see each other.
func (l Locks) Held(name string) bool {
	lock := flock.New(filepath.Join(string(l), name), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return !free && err == nil
}

// Discard removes the file of a lock that has served its purpose.
func (l Locks) Discard(name string) { _ = os.Remove(filepath.Join(string(l), name)) }

// Replace leaves either the old content or the new, whenever it is cut off.
// The caller holds the file's lock.
func Replace(path string, content []byte) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target // a link into someone's dotfiles stays a link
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
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
		return err
	}
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync() // not every system can sync a folder
		_ = d.Close()
	}
	return nil
}
