package session

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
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
