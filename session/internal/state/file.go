package state

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"mayfly/internal/advice"
	"mayfly/internal/bounded"
	"mayfly/session/internal/disk"
)

// sizeLimit, in MiB, has room for 10,000 sessions several times over.
const sizeLimit bounded.Limit = 128

// file reads and writes state.json.
type file struct {
	path  string
	limit bounded.Limit
}

// fileStamp differs between any two versions of the file that Mayfly wrote, since
// the head includes State.Seq. It is zero for a missing file.
type fileStamp struct {
	size     int64
	modified int64
	head     [48]byte
}

// failedStamp matches no file, so that a failed read is tried again.
var failedStamp = fileStamp{size: -1}

// readIfChanged returns the file's state and its stamp. A missing file is an empty
// state. If the stamp equals known, both the state and the error are nil.
func (f file) readIfChanged(known fileStamp) (*State, fileStamp, error) {
	raw, stamp, err := f.readBytes(known)
	var st *State
	switch {
	case err != nil:
		stamp = failedStamp
	case stamp == known:
		return nil, stamp, nil
	case raw == nil:
		st = newState()
	default:
		st, err = decode(raw)
	}
	if errors.Is(err, bounded.ErrRefused) {
		err = advice.Errorf("%w; restore a backup, or %s", err, startOverAdvice)
	}
	if err != nil {
		return nil, stamp, fmt.Errorf("%s was left untouched: %w", f.path, err)
	}
	return st, stamp, nil
}

// readBytes returns no content for a file that is missing or unchanged.
func (f file) readBytes(known fileStamp) ([]byte, fileStamp, error) {
	opened, err := f.open()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fileStamp{}, nil
	}
	if err != nil {
		return nil, fileStamp{}, err
	}
	defer opened.Close()

	info, err := opened.Stat()
	if err != nil {
		return nil, fileStamp{}, err
	}
	// The file may have been replaced since open checked its size.
	if err := f.limit.CheckSize(info.Size()); err != nil {
		return nil, fileStamp{}, err
	}
	stamp := fileStamp{size: info.Size(), modified: info.ModTime().UnixNano()}
	_, _ = opened.ReadAt(stamp.head[:], 0) // A short file has a short head.
	if stamp == known {
		return nil, stamp, nil
	}
	raw := make([]byte, stamp.size)
	_, err = io.ReadFull(opened, raw)
	return raw, stamp, err
}

func (f file) open() (*os.File, error) {
	if err := f.limit.Check(f.path); err != nil {
		return nil, err
	}
	// Every view of the state opens the file, and O_NONBLOCK saves Go four system calls.
	return os.OpenFile(f.path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}

// write replaces the file and returns its new stamp. previous only sizes the buffer.
func (f file) write(st *State, previous fileStamp) (fileStamp, error) {
	var content bytes.Buffer
	content.Grow(int(max(previous.size, 0)) + bytes.MinRead)
	encoder := json.NewEncoder(&content)
	encoder.SetEscapeHTML(false) // An envelope must keep its exact bytes.
	if err := encoder.Encode(st); err != nil {
		return fileStamp{}, err
	}
	if err := f.limit.CheckSize(int64(content.Len())); err != nil {
		return fileStamp{}, err
	}
	if err := disk.Replace(f.path, content.Bytes()); err != nil {
		return fileStamp{}, err
	}
	info, err := os.Stat(f.path)
	if err != nil {
		return fileStamp{}, err
	}
	stamp := fileStamp{size: info.Size(), modified: info.ModTime().UnixNano()}
	copy(stamp.head[:], content.Bytes())
	return stamp, nil
}
