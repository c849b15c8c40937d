//go:build unix

package session_test

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

// outsized are the ways in which a file can be too much to read.
var outsized = map[string]struct {
	make  func(path string) error
	cause string
}{
	"huge": {func(path string) error {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			return err
		}
		return os.Truncate(path, 129<<20)
	}, "larger than the limit of"},
	"pipe":   {func(path string) error { return syscall.Mkfifo(path, 0o600) }, "not a regular file"},
	"device": {func(path string) error { return os.Symlink(os.DevNull, path) }, "not a regular file"},
}

// swap puts something else in a file's place, and checks in the end that it is still there.
func swap(t *testing.T, path string, create func(string) error) {
	t.Helper()
	_ = os.Remove(path)
	if err := create(path); err != nil {
		t.Fatal(err)
	}
	before, _ := os.Stat(path)
	t.Cleanup(func() {
		if after, err := os.Stat(path); err != nil || !os.SameFile(before, after) || before.Size() != after.Size() {
			t.Errorf("%s was replaced", path)
		}
	})
}

func TestAnOutsizedConfigIsRefused(t *testing.T) {
	for name, c := range outsized {
		t.Run(name, func(t *testing.T) {
			_, r := start(t)
			swap(t, r.Options.Home.ConfigFile(), c.make)
			_, err := session.Open(r.Options)
			wantError(t, err, "config.toml", c.cause, "move it away")
			wantError(t, r.RemoveAccount("a"), c.cause)
		})
	}
}

func TestAnEditDoesNotOutgrowTheConfigsLimit(t *testing.T) {
	full := handWritten + strings.Repeat("#", 1<<20-len(handWritten))
	m, home, err := openWith(t, full)
	if err != nil {
		t.Fatal(err)
	}
	_, err = m.SaveAccount(t.Context(), "", session.Account{Name: "third", Protocol: "a", Owner: pretend.Key(1)}, keyring.Secret{})
	wantError(t, err, "limit of 1 MiB")
	if read(t, home.ConfigFile()) != full {
		t.Error("the file was changed")
	}
}

func TestAnOutsizedStateIsLikeADamagedOne(t *testing.T) {
	for name, c := range outsized {
		t.Run(name, func(t *testing.T) {
			service, r := start(t)
			service.Fill(1)
			swap(t, r.Options.Home.StateFile(), c.make)
			r = r.Reopen()
			rows, standing := r.List("a")
			if trouble := standing.Trouble(); len(rows) != 1 || !strings.Contains(trouble, c.cause) || !strings.Contains(trouble, "keyring rescan") {
				t.Fatalf("%d rows, trouble %q", len(rows), trouble)
			}
			_, err := r.Try(r.PlanGrant(r.Ctx, "a", nil))
			wantError(t, err, c.cause)
			r.Revoke(rows[0].ID)
			if len(service.Live()) > 0 {
				t.Errorf("%v are live", service.Live())
			}
		})
	}
}
