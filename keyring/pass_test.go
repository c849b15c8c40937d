//go:build !windows

package keyring

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

func run(t *testing.T, name string, args ...string) {
	t.Helper()
	if out, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", name, err, out)
	}
}

// socketDir is like t.TempDir, but short enough for a socket's path.
func socketDir(t *testing.T) string {
	dir := must(os.MkdirTemp("", "mayfly"))
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func TestPassThatIsNotInstalled(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	wantError(t, must(New(Options{Backend: pass})).Check(t.Context()), "pass keyring", "installed")
}

func TestRealPass(t *testing.T) {
	if _, err := exec.LookPath("pass"); err != nil {
		t.Skip("pass is not installed")
	}
	passwords := t.TempDir()
	t.Setenv("PASSWORD_STORE_DIR", passwords)
	t.Setenv("GNUPGHOME", socketDir(t))
	t.Cleanup(func() { run(t, "gpgconf", "--kill", "gpg-agent") }) // this GNUPGHOME's only
	released := 0
	r := must(New(Options{Backend: pass, Terminal: func(run func()) {
		released++
		run()
	}}))
	wantError(t, r.Check(t.Context()), "'pass init'")

	run(t, "gpg", "--batch", "--passphrase", "", "--quick-generate-key", "mayfly-test", "future-default")
	run(t, "pass", "init", "mayfly-test")
	s := must(Generate(P256))
	released = 0
	put(t, r, s)
	if _, err := os.Stat(filepath.Join(passwords, service, s.Name()+".gpg")); err != nil || released != 1 {
		t.Errorf("%v; the terminal was released %d times", err, released)
	}
	if err := r.Remove(t.Context(), s.Name()); err != nil {
		t.Fatal(err)
	}
	roundTrip(t, r)
}
