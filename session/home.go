package session

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/gofrs/flock"
)

// Home says where Mayfly's files are.
type Home struct {
	ConfigDir, StateDir string
}

// HomeAt keeps every file in one folder.
func HomeAt(dir string) Home { return Home{ConfigDir: dir, StateDir: dir} }

// FindHome returns MAYFLY_HOME, or else the platform's usual folders.
func FindHome() (Home, error) {
	if dir := os.Getenv("MAYFLY_HOME"); dir != "" {
		return HomeAt(dir), nil
	}
	config, err := os.UserConfigDir()
	state := config
	switch {
	case err != nil, runtime.GOOS == "darwin":
	case runtime.GOOS == "windows":
		state, err = os.UserCacheDir() // LocalAppData, which does not roam
	case filepath.IsAbs(os.Getenv("XDG_STATE_HOME")):
		state = os.Getenv("XDG_STATE_HOME")
	default:
		state, err = os.UserHomeDir()
		state = filepath.Join(state, ".local", "state")
	}
	if err != nil {
		return Home{}, fmt.Errorf("cannot find your home folder (%w); set MAYFLY_HOME", err)
	}
	return Home{ConfigDir: filepath.Join(config, "mayfly"), StateDir: filepath.Join(state, "mayfly")}, nil
}

// ConfigFile is the path of config.toml.
func (h Home) ConfigFile() string { return filepath.Join(h.ConfigDir, "config.toml") }

// StateFile is the path of state.json.
func (h Home) StateFile() string { return filepath.Join(h.StateDir, "state.json") }

func (h Home) keyringDir() string { return filepath.Join(h.StateDir, "keyring") }

var errBusy = errors.New("another mayfly holds the lock; let it finish or end it")

const (
	lockPoll = 10 * time.Millisecond
	// fileLockWait is far longer than any write of a file takes.
	fileLockWait = 15 * time.Second
)

// lock takes a named lock that all processes share, waiting at most wait. The
// system releases it if the process dies.
func (h Home) lock(ctx context.Context, name string, wait time.Duration) (unlock func(), err error) {
	if err := os.MkdirAll(filepath.Dir(h.lockFile(name)), 0o700); err != nil {
		return nil, err
	}
	l := flock.New(h.lockFile(name))
	held, err := l.TryLock()
	if !held && err == nil && wait > 0 {
		waiting, cancel := context.WithTimeout(ctx, wait)
		defer cancel()
		if held, err = l.TryLockContext(waiting, lockPoll); waiting.Err() != nil {
			err = ctx.Err()
		}
	}
	switch {
	case held:
		return func() { _ = l.Unlock() }, nil
	case err == nil:
		err = errBusy
	}
	return nil, err
}

func (h Home) lockFile(name string) string { return filepath.Join(h.StateDir, "locks", name) }

// replaceFile leaves either the old content or the new, whenever it is cut off.
// The caller holds the file's lock.
func replaceFile(path string, content []byte) error {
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
