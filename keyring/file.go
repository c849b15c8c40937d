package keyring

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	lib "github.com/99designs/keyring"
	"github.com/gofrs/flock"

	"mayfly/internal/bounded"
)

const (
	lockName = ".lock"
	// stageName is the folder where a file is written before it is moved in.
	stageName = ".new"
	// lockTimeout is generous: the lock is never held across a prompt.
	lockTimeout = 30 * time.Second
	lockRetry   = 10 * time.Millisecond

	// fileLimit is for the header and for each item.
	fileLimit bounded.Limit = 1
)

// fileStore is a folder of encrypted items. The library encrypts them; the
// passphrase, locking and durable writes are ours.
type fileStore struct {
	dir       string
	ask       func(context.Context, Prompt) (string, error)
	throwaway bool

	// password opens the items for as long as the folder's header is unlocked.
	password string
	unlocked header
}

func (s *fileStore) library(dir string) (vault, error) {
	return lib.Open(lib.Config{
		AllowedBackends:  []lib.BackendType{lib.FileBackend},
		FileDir:          dir,
		FilePasswordFunc: lib.FixedStringPrompt(s.password),
	})
}

func (s *fileStore) get(ctx context.Context, name string) ([]byte, error) {
	// The library would read a file of any size.
	path := filepath.Join(s.dir, name)
	switch err := fileLimit.Check(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, ErrNotFound
	case errors.Is(err, bounded.ErrRefused):
		return nil, fmt.Errorf("%s was left untouched: %w; restore it from a backup, or move it away and import the key again", path, err)
	case err != nil:
		return nil, err
	}
	if err := s.unlock(ctx); err != nil {
		return nil, err
	}
	return s.decrypt(name)
}

func (s *fileStore) decrypt(name string) (data []byte, err error) {
	// The JWE decoder panics on some malformed headers.
	defer func() {
		if recover() != nil {
			data, err = nil, errDamaged
		}
	}()
	v, err := s.library(s.dir)
	if err != nil {
		return nil, err
	}
	item, err := v.Get(name)
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable || err == nil {
		return item.Data, err
	}
	if errors.Is(err, lib.ErrKeyNotFound) {
		return nil, ErrNotFound
	}
	// The passphrase is known to be right, so the fault is the file's.
	return nil, errDamaged
}

func (s *fileStore) set(ctx context.Context, name string, data []byte) error {
	if err := s.unlock(ctx); err != nil {
		return err
	}
	return s.change(ctx, func() error {
		return s.install(name, func(stage string) error {
			v, err := s.library(stage)
			if err != nil {
				return err
			}
			if err := v.Set(lib.Item{Key: name, Data: data}); err != nil {
				return err
			}
			if err := fileLimit.Check(filepath.Join(stage, name)); err != nil {
				return fmt.Errorf("the secret was not stored: %w; check the URL of the service that issued it", err)
			}
			return nil
		})
	})
}

func (s *fileStore) remove(ctx context.Context, name string) error {
	path := filepath.Join(s.dir, name)
	_, err := os.Lstat(path)
	if err == nil {
		err = s.change(ctx, func() error { return os.Remove(path) })
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (s *fileStore) names(context.Context) ([]string, error) {
	entries, err := os.ReadDir(s.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var names []string
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names, err
}

// change runs edit in a private folder that no other process is changing.
func (s *fileStore) change(ctx context.Context, edit func() error) error {
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	if info, err := os.Stat(s.dir); err != nil {
		return err
	} else if runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
		if err := os.Chmod(s.dir, info.Mode().Perm()&0o700); err != nil {
			return fmt.Errorf("its folder is open to other users and could not be closed: %w", err)
		}
	}
	wait, cancel := context.WithTimeout(ctx, lockTimeout)
	defer cancel()
	lock := flock.New(filepath.Join(s.dir, lockName), flock.SetPermissions(0o600))
	if _, err := lock.TryLockContext(wait, lockRetry); err != nil {
		if ctx.Err() == nil && wait.Err() != nil {
			return errors.New("another mayfly is stuck changing it; end that one and try again")
		}
		return err
	}
	defer lock.Close()
	return edit()
}

// install has write make the named file in a folder aside, and moves it in once
// it is on the disk, so that a crash leaves all of it or none. Call it in change.
func (s *fileStore) install(name string, write func(stage string) error) error {
	stage := filepath.Join(s.dir, stageName)
	if err := os.MkdirAll(stage, 0o700); err != nil {
		return err
	}
	defer os.RemoveAll(stage)
	if err := write(stage); err != nil {
		return err
	}
	if err := flush(filepath.Join(stage, name), os.O_RDWR); err != nil {
		return err
	}
	if err := os.Rename(filepath.Join(stage, name), filepath.Join(s.dir, name)); err != nil {
		return err
	}
	_ = flush(s.dir, os.O_RDONLY) // not every system can sync a folder
	return nil
}

func flush(path string, mode int) error {
	f, err := os.OpenFile(path, mode, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
