package state

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/bounded"
	"mayfly/session/internal/disk"
	"mayfly/session/provider"
)

const (
	// updateLockWait is how long Update waits for the file's lock.
	updateLockWait = 3 * time.Second
	// stuckLockWait replaces it after that wait has run out once.
	stuckLockWait = 100 * time.Millisecond
)

// Store keeps a State in step with its file, which other processes share. When the
// file fails it carries on in memory, so that a full disk, a damaged file or a stuck
// lock stops no listing and no revocation. It is safe for concurrent use.
type Store struct {
	file  file
	locks disk.Locks
	// inMemory says that the file is read once and never written.
	inMemory bool
	// writerSlot queues this process's writers, since the file lock can only be polled.
	writerSlot chan struct{}

	mu    sync.Mutex
	state *State
	// stamp identifies the version of the file that state came from.
	stamp  fileStamp
	loaded bool
	// unsavedHeights reach the file with the next write.
	unsavedHeights map[string]provider.Height
	// readErr is why the file cannot be read. It stops every write.
	readErr error
	// writeErr is why the latest write failed.
	writeErr error
	closed   bool
}

// NewStore returns a Store for the file at path. It reads nothing yet.
func NewStore(path string, locks disk.Locks) *Store {
	return &Store{
		file:           file{path: path, limit: sizeLimit},
		locks:          locks,
		writerSlot:     make(chan struct{}, 1),
		state:          newState(),
		unsavedHeights: map[string]provider.Height{},
	}
}

// InMemoryCopy returns a Store that starts from the same file and never writes to it.
func (s *Store) InMemoryCopy() *Store {
	copied := NewStore(s.file.path, s.locks)
	copied.inMemory = true
	return copied
}

// InMemory reports whether the Store came from InMemoryCopy.
func (s *Store) InMemory() bool {
	return s.inMemory
}

// View returns what read makes of the current state. read must not change the
// state, keep pointers into it, or call the Store.
func View[T any](s *Store, read func(*State) T) T {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.loadIfChanged()
	return read(s.state)
}

// ReadError says why the file cannot be read. It is nil if it can.
func (s *Store) ReadError() error {
	return View(s, func(*State) error { return s.readErr })
}

// WriteError says why the latest write failed. It is nil if it worked.
func (s *Store) WriteError() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.writeErr
}

// Commit changes the state on disk, or not at all. An edit that returns an error
// must have changed nothing.
func (s *Store) Commit(edit func(*State) error) error {
	unlock, lockErr := s.lockForWriting(disk.WriteWait)
	defer unlock()
	if s.closed {
		return errors.New("mayfly is shutting down")
	}
	if s.readErr != nil {
		return s.readErr
	}

	// After a failed write the file lacks some updates, so it cannot undo this edit.
	var backup []byte
	if s.writeErr != nil {
		backup, _ = json.Marshal(s.state) // The state holds only plain data.
	}
	if err := s.apply(edit); err != nil {
		return err
	}
	if err := s.save(lockErr); err != nil {
		s.rollBack(backup)
		return err
	}
	return nil
}

// Update changes the state in memory, and on disk if it can. WriteError tells of a
// failure. It does not wait long for another process that is stuck with the lock.
func (s *Store) Update(edit func(*State)) {
	wait := updateLockWait
	if errors.Is(s.WriteError(), disk.ErrBusy) {
		wait = stuckLockWait
	}
	unlock, lockErr := s.lockForWriting(wait)
	defer unlock()
	if s.closed {
		return
	}
	_ = s.apply(func(st *State) error {
		edit(st)
		return nil
	})
	if s.readErr == nil {
		_ = s.save(lockErr)
	}
}

// Close waits for a write that is under way, and allows no more.
func (s *Store) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
}

// lockForWriting takes the file lock and then s.mu, and brings the state up to
// date. It returns with s.mu held even if the file lock could not be had.
func (s *Store) lockForWriting(wait time.Duration) (unlock func(), fileLockErr error) {
	unlockFile, fileLockErr := s.lockFile(wait)
	s.mu.Lock()
	s.loadIfChanged()
	return func() {
		s.mu.Unlock()
		if unlockFile != nil {
			unlockFile()
		}
	}, fileLockErr
}

func (s *Store) lockFile(wait time.Duration) (unlock func(), err error) {
	if s.inMemory {
		return nil, nil
	}
	deadline := time.Now().Add(wait)
	select {
	case s.writerSlot <- struct{}{}:
	case <-time.After(wait):
		return nil, disk.ErrBusy
	}
	release, err := s.locks.Take(context.Background(), "state", time.Until(deadline))
	if err != nil {
		<-s.writerSlot
		return nil, err
	}
	return func() {
		release()
		<-s.writerSlot
	}, nil
}

// loadIfChanged reads the file again if it has changed. If it is unreadable, the
// state in memory stays as it was.
func (s *Store) loadIfChanged() {
	if s.inMemory && s.loaded {
		return
	}
	s.loaded = true
	loaded, stamp, err := s.file.readIfChanged(s.stamp)
	if loaded == nil && err == nil {
		return
	}
	s.stamp = stamp
	s.readErr = err
	if err != nil {
		return
	}
	loaded.generation = s.state.generation
	otherFile := s.state.FileID != "" && loaded.FileID != s.state.FileID
	if otherFile || loaded.Seq < s.state.Seq {
		loaded.generation++
	}
	s.state = loaded
}

// apply runs an edit under the next sequence number.
func (s *Store) apply(edit func(*State) error) error {
	s.state.Seq++
	if s.state.FileID == "" {
		s.state.FileID = rand.Text()
	}
	for chain := range s.unsavedHeights {
		s.state.Heights[chain] = s.highest(chain)
	}
	err := edit(s.state)
	if err != nil {
		s.state.Seq--
	}
	return err
}

// save writes the state, unless lockErr says that the file lock is not held.
func (s *Store) save(lockErr error) error {
	if s.inMemory {
		return nil
	}
	err := lockErr
	if err == nil {
		var stamp fileStamp
		stamp, err = s.file.write(s.state, s.stamp)
		if err == nil {
			s.stamp = stamp
		}
	}
	switch {
	case err == nil:
		s.writeErr = nil
	case errors.Is(err, bounded.ErrRefused):
		s.writeErr = advice.Errorf("cannot write %s: it would exceed the limit of %s; %s", s.file.path, s.file.limit, startOverAdvice)
	default:
		s.writeErr = fmt.Errorf("cannot write %s: %w; free some space or fix its permissions", s.file.path, err)
	}
	return s.writeErr
}

// rollBack undoes an edit that could not be saved. Without a backup, the file is
// read again at the next use.
func (s *Store) rollBack(backup []byte) {
	restored, err := decode(backup)
	if err != nil {
		restored = newState()
		s.stamp = fileStamp{}
	}
	restored.generation = s.state.generation
	s.state = restored
}

// HighestSeen returns the highest block or checkpoint that has been seen on a chain.
func (s *Store) HighestSeen(chain string) provider.Height {
	return View(s, func(*State) provider.Height { return s.highest(chain) })
}

// RecordHeight notes a height on a chain. It reaches the file with the next write.
func (s *Store) RecordHeight(chain string, height provider.Height) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.loadIfChanged()
	if !height.Behind(s.highest(chain)) {
		s.unsavedHeights[chain] = height
	}
}

func (s *Store) highest(chain string) provider.Height {
	saved := s.state.Heights[chain]
	unsaved, ok := s.unsavedHeights[chain]
	if ok && !unsaved.Behind(saved) {
		return unsaved
	}
	return saved
}
