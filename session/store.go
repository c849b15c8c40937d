package session

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
)

// store keeps the state in step with its file, which other processes share.
// When the file fails it carries on in memory, so that a full disk or a damaged
// file stops no listing and no revocation.
type store struct {
	home Home

	mu    sync.Mutex
	state *state
	stamp fileStamp // of the file that state came from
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
func (s *store) sync() {
	stamp, raw, err := s.readChanged()
	if s.state == nil {
		s.state = newState()
	}
	if err == nil && stamp == s.stamp {
		return
	}
	s.stamp, s.unreadable = stamp, nil
	loaded := newState()
	if err == nil && raw != nil {
		err = decodeState(raw, loaded)
	}
	if err != nil {
		s.unreadable = fmt.Errorf("%s was left untouched: %w", s.home.StateFile(), err)
		return
	}
	s.state = loaded
}

// readChanged returns no content for a file that is absent or as it was.
func (s *store) readChanged() (stamp fileStamp, raw []byte, err error) {
	failed := fileStamp{size: -1}
	f, err := os.Open(s.home.StateFile())
	if errors.Is(err, fs.ErrNotExist) {
		return fileStamp{}, nil, nil
	}
	if err != nil {
		return failed, nil, err
	}
	defer f.Close()
	info, err := f.Stat()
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

func decodeState(raw []byte, st *state) error {
	st.Version = 0
	err := json.Unmarshal(raw, st)
	if st.Version > stateVersion {
		return errors.New("a newer Mayfly wrote it; upgrade this one")
	}
	whole := err == nil && st.Version == stateVersion && st.Held != nil && st.Books != nil && !slices.Contains(st.Journal, nil)
	for _, b := range st.Books {
		whole = whole && b != nil && !slices.Contains(b.Rows, nil)
	}
	if !whole {
		return errors.New("it is damaged; restore a backup, or move it away and run 'mayfly keyring rescan'")
	}
	return nil
}

// view calls look with the current state, which it must neither keep nor change.
func (s *store) view(look func(*state)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sync()
	look(s.state)
}

// commit changes the state on disk, or not at all.
func (s *store) commit(edit func(*state)) error { return s.write(edit, true) }

// note changes the state, on disk if it can.
func (s *store) note(edit func(*state)) { _ = s.write(edit, false) } // faults reports the failure

func (s *store) write(edit func(*state), durable bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errors.New("mayfly is shutting down")
	}
	unlock, err := s.home.lock(context.Background(), "state", fileLockWait)
	if err == nil {
		defer unlock()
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
	edit(s.state)
	if s.unreadable != nil {
		return s.unreadable
	}
	if err == nil {
		err = s.save()
	}
	if s.unwritable = nil; err != nil {
		s.unwritable = fmt.Errorf("cannot write %s: %w; free some space or mend its permissions", s.home.StateFile(), err)
		if durable {
			s.rollBack(before)
		}
	}
	return s.unwritable
}

func (s *store) rollBack(before []byte) {
	s.state = newState()
	if decodeState(before, s.state) != nil {
		s.state, s.stamp = newState(), fileStamp{}
	}
}

func (s *store) save() error {
	var out bytes.Buffer
	out.Grow(int(max(s.stamp.size, 0)) + bytes.MinRead)
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // an envelope keeps its bytes
	if err := encoder.Encode(s.state); err != nil {
		return err
	}
	if err := replaceFile(s.home.StateFile(), out.Bytes()); err != nil {
		return err
	}
	info, err := os.Stat(s.home.StateFile())
	if err != nil {
		return err
	}
	s.stamp = fileStamp{size: info.Size(), modified: info.ModTime().UnixNano()}
	copy(s.stamp.head[:], out.Bytes())
	return nil
}

// close waits for a write that is under way, and allows no more.
func (s *store) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
}

func (s *store) faults() (unreadable, unwritable error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sync()
	return s.unreadable, s.unwritable
}
