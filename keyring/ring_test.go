package keyring

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	lib "github.com/99designs/keyring"
)

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got %v, want an error with %q", err, part)
		}
	}
}

func put(t *testing.T, r *Ring, secrets ...Secret) {
	t.Helper()
	for _, s := range secrets {
		if err := r.Put(t.Context(), s); err != nil {
			t.Fatal(err)
		}
	}
}

// wantHeld checks that r holds these secrets and no others.
func wantHeld(t *testing.T, r *Ring, secrets ...Secret) {
	t.Helper()
	for _, s := range secrets {
		if got, err := r.Get(t.Context(), s.Name()); err != nil || !got.Equal(s) {
			t.Fatalf("%s does not read back: %v", s.Name(), err)
		}
	}
	if got, err := r.Names(t.Context()); err != nil || !slices.Equal(got, namesOf(secrets)) {
		t.Fatalf("names %v, %v; want %v", got, err, namesOf(secrets))
	}
}

func namesOf(secrets []Secret) []string {
	var names []string
	for _, s := range secrets {
		names = append(names, s.Name())
	}
	slices.Sort(names)
	return names
}

func oneOfEach() []Secret {
	all := []Secret{must(NewSecret(Token, []byte("header.\"payload\"\n.signature")))}
	for _, kind := range curves {
		all = append(all, must(Generate(kind)))
	}
	return all
}

// roundTrip is what every backend must do. It starts and ends with r empty.
func roundTrip(t *testing.T, r *Ring) {
	t.Helper()
	all := oneOfEach()
	wantHeld(t, r)
	put(t, r, all...)
	put(t, r, all[0])
	if err := r.Check(t.Context()); err != nil {
		t.Fatal(err)
	}
	wantHeld(t, r, all...)
	for _, s := range append(all, all[0]) {
		if err := r.Remove(t.Context(), s.Name()); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := r.Get(t.Context(), all[0].Name()); !errors.Is(err, ErrNotFound) {
		t.Fatalf("after removal: %v", err)
	}
	wantHeld(t, r)
}

// faultyVault is an OS keyring in memory, with the faults of the real ones.
type faultyVault struct {
	lib.ArrayKeyring
	dropsWrites, keepsItems, deniesReads bool
	before                               func()
	writes                               int
}

func (q *faultyVault) Get(name string) (lib.Item, error) {
	if q.deniesReads {
		return lib.Item{}, lib.ErrKeyNotFound
	}
	return q.ArrayKeyring.Get(name)
}

func (q *faultyVault) Set(item lib.Item) error {
	q.writes++
	if q.dropsWrites {
		return nil
	}
	return q.ArrayKeyring.Set(item)
}

func (q *faultyVault) Remove(name string) error {
	if _, err := q.ArrayKeyring.Get(name); err != nil || q.keepsItems {
		return err
	}
	return q.ArrayKeyring.Remove(name)
}

func (q *faultyVault) ring(backend string) *Ring {
	r := must(New(Options{Backend: file, Dir: "unused"}))
	r.backend = backend
	r.store = &osStore{backend: backend, library: func(lib.Config) (vault, error) {
		if q.before != nil {
			q.before()
		}
		return q, nil
	}}
	return r
}

func TestNewChecksItsOptions(t *testing.T) {
	for _, name := range []string{"", "keyctl", "hunter2"} {
		_, err := New(Options{Backend: name, Dir: "d"})
		wantError(t, err, "choose one of", "file")
		if strings.Contains(err.Error(), "hunter2") {
			t.Errorf("the error repeats its input: %v", err)
		}
	}
	_, err := New(Options{Backend: file})
	wantError(t, err, "needs a folder")
	for _, name := range Backends() {
		if r := must(New(Options{Backend: " " + strings.ToUpper(name), Dir: "d"})); r.Backend() != name {
			t.Errorf("backend %q, want %q", r.Backend(), name)
		}
	}
}

func TestOnlyOurNamesAreUsed(t *testing.T) {
	q := &faultyVault{}
	_ = q.Set(lib.Item{Key: "browser password"})
	r := q.ring(keychain)
	roundTrip(t, r)
	for _, name := range []string{"", "browser password", "../config.toml", strings.ToUpper(must(Generate(P256)).Name())} {
		if _, err := r.Get(t.Context(), name); !errors.Is(err, errName) {
			t.Errorf("Get(%q): %v", name, err)
		}
		if err := r.Remove(t.Context(), name); !errors.Is(err, errName) {
			t.Errorf("Remove(%q): %v", name, err)
		}
	}
	wantError(t, r.Put(t.Context(), Secret{}), "no secret")
}

func TestWritesAndRemovalsAreVerified(t *testing.T) {
	q, s := &faultyVault{dropsWrites: true}, must(Generate(P256))
	r := q.ring(keychain)
	wantError(t, r.Put(t.Context(), s), "keychain keyring", "could not be read back")
	wantError(t, r.Check(t.Context()), "could not be read back")

	*q = faultyVault{keepsItems: true}
	put(t, r, s, s)
	wantError(t, r.Remove(t.Context(), s.Name()), "still there")

	q.deniesReads = true
	_, err := r.Get(t.Context(), s.Name())
	wantError(t, err, "denied access")
	wantError(t, r.Put(t.Context(), s), "denied access")
	if errors.Is(err, ErrNotFound) || q.writes != 1 {
		t.Errorf("a denied read counted as a missing item: %v, %d writes", err, q.writes)
	}
}

func TestWindowsSizeLimit(t *testing.T) {
	r := (&faultyVault{}).ring(wincred)
	put(t, r, must(NewSecret(Token, make([]byte, wincredLimit))))
	wantError(t, r.Put(t.Context(), must(NewSecret(Token, make([]byte, wincredLimit+1)))), "at most 2560 bytes")
}

func TestAnUnansweredDialogTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dialogs, answer := make(chan struct{}, 2), make(chan struct{})
		dialogs <- struct{}{}
		dialogs <- struct{}{}
		q, s := &faultyVault{}, must(Generate(Ed25519))
		q.before = func() {
			select {
			case <-dialogs:
				<-answer
			default:
			}
		}
		r := q.ring(keychain)
		wantError(t, r.Put(t.Context(), s), "did not answer in time")

		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			synctest.Wait()
			cancel()
		}()
		if err := r.Remove(ctx, s.Name()); !errors.Is(err, context.Canceled) {
			t.Fatalf("a cancelled call: %v", err)
		}

		put(t, r, s)
		close(answer) // too late: the removal must not happen now
		synctest.Wait()
		wantHeld(t, r, s)
	})
}

func TestAPanicInTheBindingsIsAnError(t *testing.T) {
	q := &faultyVault{before: func() { panic("interface conversion") }}
	r := q.ring(keychain)
	wantError(t, r.Check(t.Context()), "dismissed")
	q.before = nil
	roundTrip(t, r)
}
