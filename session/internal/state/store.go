package state

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"mayfly/internal/bounded"
	"mayfly/session/internal/disk"
	"mayfly/session/provider"
)

// sizeLimit has room for 10,000 sessions several times over.
const sizeLimit bounded.Limit = 128

// Store keeps the state in step with its file, which other processes share.
// When the file fails it carries on in memory, so that a full disk, a damaged
// file or a stuck lock stops no listing and no revocation.
type Store struct {
	Path  string
	Locks disk.Locks
	// Scratch says to read the file once, if it can be, and to write only to memory.
	Scratch bool
	limit   bounded.Limit // zero: sizeLimit

	makeQueue sync.Once
	queue     chan struct{}

	mu      sync.Mutex
	state   *State
	stamp   fileStamp                  // of the file that state came from
	heights map[string]provider.Height // seen since the last write
	// unreadable stops every write; unwritable is the last write's failure.
	unreadable, unwritable error
	closed                 bool
}

// fileStamp differs between any two versions of the file that Mayfly wrote.
type fileStamp struct {
	size, modified int64
	head           [48]byte
}

// sync loads the file if it has changed.
func (s *Store) sync() {
	if s.Scratch && s.state != nil {
		return
	}
	stamp, raw, err := s.readChanged()
	if s.state == nil {
		s.state, s.heights = blank(), map[string]provider.Height{}
	}
	if err == nil && stamp == s.stamp {
		return
	}
	s.stamp, s.unreadable = stamp, nil
	loaded := blank()
	if err == nil && raw != nil {
		loaded, err = decode(raw)
	}
	if errors.Is(err, bounded.ErrRefused) {
		err = fmt.Errorf("%w; restore a backup, or %s", err, startOver)
	}
	if err != nil {
		s.unreadable = fmt.Errorf("%s was left untouched: %w", s.Path, err)
		return
	}
	s.state = loaded
}

func (s *Store) most() bounded.Limit { return cmp.Or(s.limit, sizeLimit) }

func (s *Store) open() (*os.File, error) {
	if err := s.most().Check(s.Path); err != nil {
		return nil, err
	}
	// Every look at the state comes here, and the flag spares Go four system calls.
	return os.OpenFile(s.Path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}

// readChanged returns no content for a file that is absent or as it was.
func (s *Store) readChanged() (stamp fileStamp, raw []byte, err error) {
	failed := fileStamp{size: -1}
	f, err := s.open()
	if errors.Is(err, fs.ErrNotExist) {
		return fileStamp{}, nil, nil
	}
	if err != nil {
		return failed, nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err == nil {
		err = s.most().Admit(info.Size()) // it may have been replaced since
	}
	if err != nil {
		return failed, nil, err
	}
	stamp = fileStamp{size: info.Size(), modified: info.ModTime().UnixNano()}
	_, _ = f.ReadAt(stamp.head[:], 0) // a short file has a short head
	if stamp == s.stamp {
		return stamp, nil, nil
	}
	raw = make([]byte, stamp.size)
	if _, err := io.ReadFull(f, raw); err != nil {
		return failed, nil, err
	}
	return stamp, raw, nil
}

// View returns what look makes of the current state, which it must neither keep nor change.
func View[T any](s *Store, look func(*State) T) T {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sync()
	return look(s.state)
}

// Faults says why the file cannot be read, and why the last write failed.
func (s *Store) Faults() (unreadable, unwritable error) {
	faults := View(s, func(*State) [2]error { return [2]error{s.unreadable, s.unwritable} })
	return faults[0], faults[1]
}

// Commit changes the state on disk, or not at all. An edit that fails must have changed nothing.
func (s *Store) Commit(edit func(*State) error) error { return s.write(edit, true, disk.WriteWait) }

// Note changes the state, on disk if it can; Faults tells of a failure. It does
// not wait long for a process that is stuck with the lock.
func (s *Store) Note(edit func(*State)) {
	wait := 3 * time.Second
	if _, err := s.Faults(); errors.Is(err, disk.ErrBusy) {
		wait /= 30
	}
	_ = s.write(func(st *State) error { edit(st); return nil }, false, wait)
}

// lock has this process's writers queue, since the file's lock can only be polled.
func (s *Store) lock(wait time.Duration) (unlock func(), err error) {
	s.makeQueue.Do(func() { s.queue = make(chan struct{}, 1) })
	deadline := time.Now().Add(wait)
	select {
	case s.queue <- struct{}{}:
	case <-time.After(wait):
		return nil, disk.ErrBusy
	}
	release, err := s.Locks.Take(context.Background(), "state", time.Until(deadline))
	if err != nil {
		<-s.queue
		return nil, err
	}
	return func() { release(); <-s.queue }, nil
}

func (s *Store) write(edit func(*State) error, durable bool, wait time.Duration) error {
	var err error
	if !s.Scratch {
		var unlock func()
		if unlock, err = s.lock(wait); err == nil {
			defer unlock()
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errors.New("mayfly is shutting down")
	}
	s.sync()
	if durable && s.unreadable != nil {
		return s.unreadable
	}
	var before []byte
	if durable && s.unwritable != nil {
		before, _ = json.Marshal(s.state) // the file lacks what was only noted
	}
	s.state.Seq++
	for chain := range s.heights {
		s.state.Heights[chain] = s.seen(chain)
	}
	if failure := edit(s.state); failure != nil {
		s.state.Seq--
		return failure
	}
	if s.unreadable != nil || s.Scratch {
		return s.unreadable
	}
	if err == nil {
		err = s.save()
	}
	if s.unwritable = nil; err != nil {
		s.unwritable = fmt.Errorf("cannot write %s: %w; free some space or mend its permissions", s.Path, err)
		if errors.Is(err, bounded.ErrRefused) {
			s.unwritable = fmt.Errorf("cannot write %s: it would pass the limit of %s; %s", s.Path, s.most(), startOver)
		}
		if !durable {
			return s.unwritable
		}
		if s.state, err = decode(before); err != nil {
			s.state, s.stamp = blank(), fileStamp{}
		}
	}
	return s.unwritable
}

func (s *Store) save() error {
	var out bytes.Buffer
	out.Grow(int(max(s.stamp.size, 0)) + bytes.MinRead)
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // an envelope keeps its bytes
	if err := encoder.Encode(s.state); err != nil {
		return err
	}
	if err := s.most().Admit(int64(out.Len())); err != nil {
		return err
	}
	if err := disk.Replace(s.Path, out.Bytes()); err != nil {
		return err
	}
	info, err := os.Stat(s.Path)
	if err != nil {
		return err
	}
	s.stamp = fileStamp{size: info.Size(), modified: info.ModTime().UnixNano()}
	copy(s.stamp.head[:], out.Bytes())
	return nil
}

func (s *Store) seen(chain string) provider.Height {
	if h, ok := s.heights[chain]; ok && !h.Behind(s.state.Heights[chain]) {
		return h
	}
	return s.state.Heights[chain]
}

// Seen implements provider.Heights'.
func (s *Store) Seen(chain string) provider.Height {
	return View(s, func(*State) provider.Height { return s.seen(chain) })
}

// See implements provider.Heights'. The height reaches the disk with the next write.
func (s *Store) See(chain string, h provider.Height) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sync(); !h.Behind(s.seen(chain)) {
		s.heights[chain] = h
	}
}

// Close waits for a write that is under way, and allows no more.
func (s *Store) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
}
