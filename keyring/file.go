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
	// stagingName is the folder where a file is written before it is moved into place.
	stagingName = ".new"
	// lockTimeout is generous: the lock is never held across a prompt.
	lockTimeout = 30 * time.Second
	lockRetry   = 10 * time.Millisecond

	// fileLimit bounds the header and each item, in MiB.
	fileLimit bounded.Limit = 1
)

// fileStore is a folder of encrypted items. The library only encrypts them. The
// passphrase, the locking and the atomic writes are handled here.
type fileStore struct {
	dir           string
	askPassphrase func(context.Context, Prompt) (string, error)
	throwaway     bool

	// password decrypts the items for as long as the folder's header equals unlockedHeader.
	password       string
	unlockedHeader header
}

// openLibrary opens the library's file backend on a folder, with the current password.
func (s *fileStore) openLibrary(dir string) (vault, error) {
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

// decrypt reads an item from a folder that has been unlocked.
func (s *fileStore) decrypt(name string) (data []byte, err error) {
	// The JWE decoder panics on some malformed headers.
	defer func() {
		if recover() != nil {
			data = nil
			err = errDamaged
		}
	}()
	folder, err := s.openLibrary(s.dir)
	if err != nil {
		return nil, err
	}
	item, err := folder.Get(name)
	if err == nil {
		return item.Data, nil
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return nil, err
	}
	if errors.Is(err, lib.ErrKeyNotFound) {
		return nil, ErrNotFound
	}
	// The passphrase is known to be right, so the fault is in the file.
	return nil, errDamaged
}

func (s *fileStore) set(ctx context.Context, name string, data []byte) error {
	if err := s.unlock(ctx); err != nil {
		return err
	}
	release, err := s.lockFolder(ctx)
	if err != nil {
		return err
	}
	defer release()
	return s.writeAtomically(name, func(stagingDir string) error { return s.encryptInto(stagingDir, name, data) })
}

// encryptInto writes an item to a folder. It fails if get would refuse the file as too large.
func (s *fileStore) encryptInto(dir, name string, data []byte) error {
	folder, err := s.openLibrary(dir)
	if err != nil {
		return err
	}
	if err := folder.Set(lib.Item{Key: name, Data: data}); err != nil {
		return err
	}
	if err := fileLimit.Check(filepath.Join(dir, name)); err != nil {
		return fmt.Errorf("the secret was not stored: %w; check the URL of the service that issued it", err)
	}
	return nil
}

func (s *fileStore) remove(ctx context.Context, name string) error {
	path := filepath.Join(s.dir, name)
	// Looking first saves creating and locking the folder for an item that is not there.
	if _, err := os.Lstat(path); err != nil {
		return ignoreNotExist(err)
	}
	release, err := s.lockFolder(ctx)
	if err != nil {
		return ignoreNotExist(err)
	}
	defer release()
	return ignoreNotExist(os.Remove(path))
}

func (s *fileStore) names(context.Context) ([]string, error) {
	entries, err := os.ReadDir(s.dir)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names, ignoreNotExist(err)
}

func ignoreNotExist(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// lockFolder gets the folder ready for a change, and keeps other processes from changing
// it until release is called.
func (s *fileStore) lockFolder(ctx context.Context) (release func(), err error) {
	if err := makePrivateDir(s.dir); err != nil {
		return nil, err
	}
	waitCtx, cancel := context.WithTimeout(ctx, lockTimeout)
	defer cancel()
	lock := flock.New(filepath.Join(s.dir, lockName), flock.SetPermissions(0o600))
	if _, err := lock.TryLockContext(waitCtx, lockRetry); err != nil {
		timedOut := waitCtx.Err() != nil && ctx.Err() == nil
		if timedOut {
			return nil, errors.New("another mayfly process is holding its lock; stop that process and try again")
		}
		return nil, err
	}
	return func() { _ = lock.Close() }, nil
}

// makePrivateDir creates a folder that only its owner can use, or restricts an existing one.
func makePrivateDir(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	info, err := os.Stat(dir)
	if err != nil {
		return err
	}
	mode := info.Mode().Perm()
	if runtime.GOOS == "windows" || mode&0o077 == 0 {
		return nil
	}
	if err := os.Chmod(dir, mode&0o700); err != nil {
		return fmt.Errorf("other users can access its folder, and the permissions could not be changed: %w", err)
	}
	return nil
}

// writeAtomically has write create the named file in a staging folder, and moves it into
// place once it is on the disk, so that a crash leaves all of it or none. The caller must
// hold the folder's lock.
func (s *fileStore) writeAtomically(name string, write func(stagingDir string) error) error {
	stagingDir := filepath.Join(s.dir, stagingName)
	if err := os.MkdirAll(stagingDir, 0o700); err != nil {
		return err
	}
	defer os.RemoveAll(stagingDir)
	if err := write(stagingDir); err != nil {
		return err
	}
	staged := filepath.Join(stagingDir, name)
	if err := syncToDisk(staged, os.O_RDWR); err != nil {
		return err
	}
	if err := os.Rename(staged, filepath.Join(s.dir, name)); err != nil {
		return err
	}
	_ = syncToDisk(s.dir, os.O_RDONLY) // Not every system can sync a folder.
	return nil
}

func syncToDisk(path string, openFlag int) error {
	f, err := os.OpenFile(path, openFlag, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
