package keyring

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/gofrs/flock"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
)

// scriptedUser gives its answers in turn, then gives up as a script does.
type scriptedUser struct {
	answers []string
	asked   []Prompt
}

func (u *scriptedUser) ring(dir string) *Ring {
	return must(New(Options{Backend: file, Dir: dir, Throwaway: true, Passphrase: func(_ context.Context, p Prompt) (string, error) {
		u.asked = append(u.asked, p)
		if len(u.asked) > len(u.answers) {
			return "", ErrPassphrase
		}
		return u.answers[len(u.asked)-1], nil
	}}))
}

func fileRing(dir string, answers ...string) *Ring {
	return (&scriptedUser{answers: answers}).ring(dir)
}

func TestFileRoundTrip(t *testing.T) {
	dir, user := filepath.Join(t.TempDir(), "new", "keyring"), &scriptedUser{answers: []string{"a"}}
	r, s := user.ring(dir), must(Generate(P256))
	wantHeld(t, r)
	_, err := r.Get(t.Context(), s.Name())
	if err := errors.Join(r.Remove(t.Context(), s.Name()), err); !errors.Is(err, ErrNotFound) {
		t.Fatal(err)
	}
	if _, err := os.Stat(dir); err == nil || len(user.asked) > 0 {
		t.Fatal("looking made a folder or asked for a passphrase")
	}
	roundTrip(t, r)
	if !slices.Equal(user.asked, []Prompt{{Create: true}}) {
		t.Errorf("asked %+v", user.asked)
	}
}

// The folder in testdata was written by the first release, at the full cost.
// Never regenerate it: it stands for the folders that users have.
func TestOpensAFolderFromTheFirstRelease(t *testing.T) {
	wantHeld(t, fileRing(filepath.Join("testdata", "v1"), "mayfly fixture café"), fixtureSecrets()...)
}

func fixtureSecrets() []Secret {
	all := []Secret{must(NewSecret(Token, []byte("a fixture token")))}
	for _, kind := range curves {
		all = append(all, must(NewSecret(kind, bytes.Repeat([]byte{1}, keySize))))
	}
	return all
}

func TestFilesArePrivate(t *testing.T) {
	dir, s := t.TempDir(), must(Generate(Ed25519))
	if err := os.Chmod(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	put(t, fileRing(dir, "a"), s)
	var names []string
	for _, entry := range must(os.ReadDir(dir)) {
		names = append(names, entry.Name())
		raw := must(os.ReadFile(filepath.Join(dir, entry.Name())))
		if bytes.Contains(raw, s.Reveal()) || strings.Contains(string(raw), base64.StdEncoding.EncodeToString(s.Reveal())) {
			t.Errorf("%s holds the secret in the clear", entry.Name())
		}
	}
	if want := []string{lockName, headerName, s.Name()}; !slices.Equal(names, want) {
		t.Errorf("the folder holds %v, want %v", names, want)
	}
	for _, name := range append(names, ".") {
		if mode := must(os.Stat(filepath.Join(dir, name))).Mode(); runtime.GOOS != "windows" && mode&0o077 != 0 {
			t.Errorf("%s has mode %s", name, mode)
		}
	}
}

func TestPassphrase(t *testing.T) {
	dir, old, fresh := t.TempDir(), must(Generate(P256)), must(Generate(P256))
	wantError(t, fileRing(dir, "").Put(t.Context(), old), "cannot be empty")
	wantError(t, must(New(Options{Backend: file, Dir: dir})).Put(t.Context(), old), "MAYFLY_PASSPHRASE")
	put(t, fileRing(dir, "", "caf\u00e9"), old)

	user := &scriptedUser{answers: []string{"cafe", "", "CAFÉ", "cafe\u0301"}}
	r := user.ring(dir)
	if err := r.Put(t.Context(), fresh); !errors.Is(err, ErrPassphrase) {
		t.Fatalf("three wrong passphrases: %v", err)
	}
	wantHeld(t, r, old)
	if want := []Prompt{{}, {Retry: true}, {Retry: true}, {}}; !slices.Equal(user.asked, want) {
		t.Errorf("asked %+v, want %+v", user.asked, want)
	}
	if _, err := fileRing(dir, "wrong").Get(t.Context(), old.Name()); !errors.Is(err, ErrPassphrase) {
		t.Errorf("a script's wrong passphrase: %v", err)
	}
}

func TestOneRefusalAnswersAllWhoWaited(t *testing.T) {
	dir, s := t.TempDir(), must(Generate(P256))
	put(t, fileRing(dir, "a"), s)
	synctest.Test(t, func(t *testing.T) {
		declined, asked := errors.New("declined"), 0
		r := must(New(Options{Backend: file, Dir: dir, Passphrase: func(context.Context, Prompt) (string, error) {
			asked++
			if asked > 1 {
				return "a", nil
			}
			synctest.Wait() // until the others queue
			return "", declined
		}}))
		var callers sync.WaitGroup
		for range 5 {
			callers.Go(func() {
				if _, err := r.Get(t.Context(), s.Name()); !errors.Is(err, declined) {
					t.Errorf("got %v", err)
				}
			})
		}
		callers.Wait()
		wantHeld(t, r, s)
	})
}

func TestADamagedItemIsNamedAndRepaired(t *testing.T) {
	dir, s, other := t.TempDir(), must(Generate(P256)), must(Generate(P256))
	r, path := fileRing(dir, "a"), filepath.Join(dir, s.Name())
	put(t, r, s, other)
	whole := must(os.ReadFile(path))
	for _, content := range [][]byte{nil, whole[:len(whole)/2], whole[:len(whole)-4], []byte("e30.e30.e30.e30.e30"), must(os.ReadFile(filepath.Join(dir, other.Name())))} {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := r.Get(t.Context(), s.Name())
		wantError(t, err, s.Name(), "damaged")
		put(t, r, s)
		wantHeld(t, r, s, other)
	}
}

func TestABadHeaderIsNeverReplaced(t *testing.T) {
	dir, s := t.TempDir(), must(Generate(P256))
	put(t, fileRing(dir, "a"), s)
	path := filepath.Join(dir, headerName)
	good := string(must(os.ReadFile(path)))
	for content, want := range map[string]string{
		"":                 "damaged",
		good[:len(good)/2]: "damaged",
		strings.Replace(good, `"version": 1`, `"version": 2`, 1):                "newer Mayfly",
		strings.Replace(good, `"memory_kib": 8`, `"memory_kib": 4000000000`, 1): "damaged",
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		wantError(t, fileRing(dir, "a").Check(t.Context()), headerName, want)
		if string(must(os.ReadFile(path))) != content {
			t.Error("the header was rewritten")
		}
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	wantError(t, fileRing(dir, "a").Check(t.Context()), "is missing")
}

func TestAFolderReplacedMeanwhileIsUnlockedAgain(t *testing.T) {
	dir, all := t.TempDir(), oneOfEach()
	running := fileRing(dir, "old", "new")
	put(t, running, all[0])
	if err := os.RemoveAll(dir); err != nil {
		t.Fatal(err)
	}
	put(t, fileRing(dir, "new"), all[1])
	put(t, running, all[2])
	wantHeld(t, fileRing(dir, "new"), all[1:3]...)
}

// Rings share nothing but the folder, so each stands for a process.
func TestManyCreateAndWriteAtOnce(t *testing.T) {
	dir, shared := t.TempDir(), must(Generate(P256))
	all := []Secret{shared}
	var writers sync.WaitGroup
	for range 4 {
		r := fileRing(dir, "a")
		for range 2 {
			s := must(Generate(Ed25519))
			all = append(all, s)
			writers.Go(func() {
				if err := errors.Join(r.Put(t.Context(), shared), r.Put(t.Context(), s)); err != nil {
					t.Error(err)
				}
			})
		}
	}
	writers.Wait()
	wantHeld(t, fileRing(dir, "a"), all...)
}

func TestTheLoserOfARaceToCreateNeedsTheWinnersPassphrase(t *testing.T) {
	dir, all := t.TempDir(), oneOfEach()
	loser := must(New(Options{Backend: file, Dir: dir, Throwaway: true, Passphrase: func(_ context.Context, p Prompt) (string, error) {
		if p.Create {
			put(t, fileRing(dir, "winner"), all[0])
			return "loser", nil
		}
		return "winner", nil
	}}))
	put(t, loser, all[1])
	wantHeld(t, fileRing(dir, "winner"), all[:2]...)
}

func TestALockThatIsNeverReleased(t *testing.T) {
	dir := t.TempDir()
	lock := flock.New(filepath.Join(dir, lockName))
	if err := lock.Lock(); err != nil {
		t.Fatal(err)
	}
	defer lock.Close()
	synctest.Test(t, func(t *testing.T) {
		wantError(t, fileRing(dir, "a").Check(t.Context()), "another mayfly process is holding its lock")
	})
}

func TestHeadersRoundTrip(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		h := newHeader(false)
		h.Passes = rapid.Uint32Range(1, maxPasses).Draw(t, "passes")
		h.MemoryKiB = rapid.Uint32Range(1, maxMemoryKiB).Draw(t, "memory")
		h.Check = rapid.StringMatching(`[0-9a-f]{64}`).Draw(t, "check")
		raw := must(json.Marshal(h))
		if got, err := parseHeader(raw); err != nil || got != h {
			t.Fatalf("read back as %+v, %v", got, err)
		}
		if _, err := parseHeader(raw[:rapid.IntRange(0, len(raw)-1).Draw(t, "cut")]); err == nil {
			t.Fatal("a header cut short was accepted")
		}
	})
}

func FuzzParseHeader(f *testing.F) {
	f.Add(must(os.ReadFile(filepath.Join("testdata", "v1", headerName))))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if h, err := parseHeader(raw); err == nil && (h.Passes < 1 || h.Threads < 1 || h.MemoryKiB > maxMemoryKiB) {
			t.Errorf("accepted %+v, on which Argon2 would panic or exhaust memory", h)
		}
	})
}
