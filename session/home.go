package session

import (
	"cmp"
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
	configDir, configErr := os.UserConfigDir()
	stateDir, stateErr := userStateDir()
	if err := cmp.Or(configErr, stateErr); err != nil {
		return Home{}, fmt.Errorf("cannot find your home folder (%w); set MAYFLY_HOME", err)
	}
	return Home{ConfigDir: filepath.Join(configDir, "mayfly"), StateDir: filepath.Join(stateDir, "mayfly")}, nil
}

// userStateDir returns the platform's folder for data that belongs to this machine.
func userStateDir() (string, error) {
	switch runtime.GOOS {
	case "darwin":
		return os.UserConfigDir()
	case "windows":
		return os.UserCacheDir() // This is LocalAppData, which does not roam.
	}
	if dir := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "state"), err
}

// ConfigFile is the path of config.toml.
func (h Home) ConfigFile() string { return filepath.Join(h.ConfigDir, "config.toml") }

// StateFile is the path of state.json.
func (h Home) StateFile() string { return filepath.Join(h.StateDir, "state.json") }

func (h Home) keyringDir() string { return filepath.Join(h.StateDir, "keyring") }
