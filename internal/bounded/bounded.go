// Package bounded reads Mayfly's own files, which something else may have made
// huge, or replaced with a device or a pipe that never ends.
package bounded

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// ErrRefused is wrapped by the error for a file that is too large or is not a regular file.
// That error's message gives only the reason: the caller adds the file's name and the next step.
var ErrRefused = errors.New("the file is refused")

// refusedError is the reason for an ErrRefused.
type refusedError string

func (r refusedError) Error() string { return string(r) }
func (refusedError) Unwrap() error   { return ErrRefused }

// Limit is the most that a file may hold, in whole mebibytes.
type Limit int64

func (l Limit) String() string { return fmt.Sprintf("%d MiB", l) }

// Bytes is the limit in bytes.
func (l Limit) Bytes() int64 { return int64(l) << 20 }

// CheckSize refuses a size past the limit.
func (l Limit) CheckSize(size int64) error {
	if size > l.Bytes() {
		return refusedError("it is larger than the limit of " + l.String())
	}
	return nil
}

// Check refuses all but a regular file within the limit. It does not open the
// file, which for a pipe would wait for a writer.
func (l Limit) Check(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return refusedError("it is a folder, a device or a pipe, not a regular file")
	}
	return l.CheckSize(info.Size())
}

// Read returns a file that passes Check, and stops at the limit if it has grown since.
func (l Limit) Read(path string) ([]byte, error) {
	if err := l.Check(path); err != nil {
		return nil, err
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, l.Bytes()+1))
	if err != nil {
		return nil, err
	}
	if err := l.CheckSize(int64(len(raw))); err != nil {
		return nil, err
	}
	return raw, nil
}
