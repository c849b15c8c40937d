package keyring

import (
	"context"
	"os"
	"runtime"
	"slices"

	lib "github.com/99designs/keyring"

	"mayfly/internal/busguard"
)

const (
	secretService = string(lib.SecretServiceBackend)
	keychain      = string(lib.KeychainBackend)
	wincred       = string(lib.WinCredBackend)
	kwallet       = string(lib.KWalletBackend)
	pass          = string(lib.PassBackend)
	file          = string(lib.FileBackend)
)

// The library has been initialised before this runs, with or without a bus.
func init() { busguard.Restore() }

// Backends lists the names that New accepts in this build, whether or not the
// service behind each is running. The kernel's keyctl is left out on purpose:
// it forgets everything at a reboot.
func Backends() []string {
	var names []string
	for _, name := range []string{secretService, keychain, wincred, kwallet, pass, file} {
		usesBus := runtime.GOOS == "linux" && (name == secretService || name == kwallet)
		if usesBus || libraryOffers(name) {
			names = append(names, name)
		}
	}
	return names
}

// libraryOffers reports whether the library has a backend. It drops the two
// D-Bus ones when it finds no bus.
func libraryOffers(name string) bool {
	return slices.Contains(lib.AvailableBackends(), lib.BackendType(name))
}

// Detect names the best backend here, or "file" when there is no usable OS
// keyring. It opens no dialog, starts no daemon and writes nothing. It never
// picks pass, whose store may be pushed to other machines.
func Detect(ctx context.Context) string {
	for _, name := range []string{keychain, wincred} {
		// Neither is unlocked by an SSH login.
		if libraryOffers(name) && !overSSH() {
			return name
		}
	}
	return detectOnBus(ctx)
}

func overSSH() bool { return os.Getenv("SSH_CONNECTION") != "" || os.Getenv("SSH_TTY") != "" }
