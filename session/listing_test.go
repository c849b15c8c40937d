package session_test

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

func start(t testing.TB) (*pretend.Service, *conformance.Rig) {
	t.Helper()
	service := pretend.New("a")
	return service, conformance.NewRig(t, service.Fixture())
}

func wantState(t *testing.T, r *conformance.Rig, key string, want session.State) session.Session {
	t.Helper()
	for _, s := range r.Snapshot().Sessions {
		if s.Key == key && s.State == want {
			return s
		} else if s.Key == key {
			t.Fatalf("%s is %s (%s), want %s", key, s.State, s.Reason, want)
		}
	}
	t.Fatalf("%s has no row", key)
	return session.Session{}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("got error %v, want one with %q", err, part)
		}
	}
}

func TestAnUnreadableAccountKeepsItsRows(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	r.List("a")
	service.OnList = func(context.Context, *session.Listing) error { return errors.New("down\x1b[2J") }
	if _, standing := r.List("a"); standing.Complete() || standing.Error != "down" {
		t.Fatalf("standing: %+v", standing)
	}
	if s := wantState(t, r.Reopen(), pretend.Key(0), session.Unknown); !strings.Contains(s.Reason, "active when last read") {
		t.Errorf("reason: %s", s.Reason)
	}
	service.OnList = nil
	r.List("a")
	wantState(t, r, pretend.Key(0), session.Active)
}

func TestOnlyACompleteListingEndsAMissingKey(t *testing.T) {
	service, r := start(t)
	service.Add(session.Session{Key: pretend.Key(1), ExpiresAt: time.Now().Add(time.Hour)}, session.Session{Key: pretend.Key(2), ExpiresAt: time.Now().Add(-time.Hour)})
	r.List("a")
	wantState(t, r, pretend.Key(2), session.Active) // our clock alone ends nothing
	service.Drop(service.Live()...)
	service.OnList = func(_ context.Context, l *session.Listing) error { l.Gap = "pruned"; return nil }
	r.List("a")
	wantState(t, r, pretend.Key(1), session.Unknown)
	wantState(t, r, pretend.Key(2), session.Unknown)
	service.OnList = nil
	r.List("a")
	wantState(t, r, pretend.Key(1), session.Revoked)
	wantState(t, r, pretend.Key(2), session.Expired)
}

func TestASlowListingDoesNotUndoALaterGrant(t *testing.T) {
	service, r := start(t)
	read, release, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	var first atomic.Bool
	service.OnList = func(context.Context, *session.Listing) error {
		if !first.Swap(true) {
			close(read)
			<-release
		}
		return nil
	}
	slow := r.Reopen()
	go func() {
		defer close(done)
		_ = slow.Refresh(slow.Ctx)
	}()
	<-read
	granted := r.Grant("a", nil)
	close(release)
	<-done
	wantState(t, r, granted.Key, session.Active)
}

func TestAKeyFromElsewhereIsFlaggedUntilSeen(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	r.List("a")
	service.Fill(2)
	r.List("a")
	baseline, stranger := wantState(t, r, pretend.Key(0), session.Active), wantState(t, r, pretend.Key(1), session.Active)
	if baseline.New || !stranger.New || r.Snapshot().Sessions[0].ID != stranger.ID {
		t.Fatalf("only the later key should be new, and first: %+v", r.Snapshot().Sessions)
	}
	r.Acknowledge(stranger.ID)
	if r.Reopen().Show(stranger.ID).New {
		t.Error("it is still flagged")
	}
}

func TestRemoteTextIsText(t *testing.T) {
	service, r := start(t)
	const evil = "a\x1b]0;title\x07\u202eb\nc"
	service.Add(session.Session{
		Key: pretend.Key(1), Label: evil, State: "fine", Reason: evil, Cap: evil, Link: evil, Warnings: []string{evil}, ExpiresAt: time.Unix(1<<40, 0),
		Details: []session.Detail{{Name: evil, Value: evil}}, Permissions: []session.Permission{{Name: evil}}, Allowances: []session.Allowance{{Asset: evil}},
	})
	r.List("a")
	s := wantState(t, r.Reopen(), pretend.Key(1), session.Unknown)
	for _, got := range []string{s.Label, s.Reason, s.Cap, s.Link, s.Warnings[0], s.Details[0].Name, s.Details[0].Value, s.Permissions[0].Name, s.Allowances[0].Asset} {
		if got != "ab c" {
			t.Errorf("got %q", got)
		}
	}
	service.Add(session.Session{Key: pretend.Key(2), Allowances: []session.Allowance{{Limit: decimal.New(1, 999_999_999)}}})
	if _, standing := r.List("a"); standing.Complete() {
		t.Error("an amount of a billion digits was taken")
	}
}

func TestListingOpensNoKeyringAndSigningOpensItOnce(t *testing.T) {
	_, r := start(t)
	s := r.Grant("a", nil)
	asked := 0
	r.Options.Keyring.Passphrase = func(context.Context, keyring.Prompt) (string, error) { asked++; return "test", nil }
	r = r.Reopen()
	if rows, _ := r.List("a"); asked != 0 || !rows[0].Local {
		t.Fatalf("asked %d times to list %+v", asked, rows)
	}
	r.Do(r.PlanRotate(r.Ctx, s.ID, ""))
	if asked != 1 {
		t.Errorf("asked %d times", asked)
	}
}

func TestNames(t *testing.T) {
	a, b := pretend.New("a"), pretend.New("b")
	r := conformance.NewRig(t, a.Fixture(), b.Fixture())
	chess := r.Grant("a", session.Values{"label": "Chess"})
	for _, name := range []string{chess.ID, chess.ID[:4], "chess", chess.Key, strings.ToLower(chess.Key), chess.Key[:12]} {
		if got := r.Show(name); got.ID != chess.ID {
			t.Errorf("%s found %s", name, got.ID)
		}
	}
	rotated := r.Do(r.PlanRotate(r.Ctx, "Chess", "")).Session
	if got := r.Show("Chess"); got.ID != rotated.ID {
		t.Errorf("after rotation the label means %s, want %s", got.ID, rotated.ID)
	}
	twin := r.Grant("b", session.Values{"label": "Chess"})
	_, err := r.Find(r.Ctx, "Chess")
	wantError(t, err, "ambiguous", rotated.ID, twin.ID)

	// A key that is dead here may be live on an account that has not shown it yet.
	b.Add(session.Session{Key: chess.Key})
	b.OnList = func(context.Context, *session.Listing) error { return errors.New("down") }
	if _, err := r.Find(r.Ctx, chess.Key); !errors.Is(err, session.ErrIncomplete) {
		t.Errorf("with b down: %v", err)
	}
	b.OnList = nil
	if got := r.Show(chess.Key); got.Account != "b" {
		t.Errorf("the key was found on %s, %s", got.Account, got.State)
	}

	secret := strings.Repeat("ab", 32)
	if _, err := r.Find(r.Ctx, secret); err == nil || strings.Contains(err.Error(), secret[:16]) {
		t.Errorf("a secret as a name: %v", err)
	}
}

func TestUrgency(t *testing.T) {
	now := time.Now()
	in := func(id string, left time.Duration, s session.Session) session.Session {
		s.ID, s.ExpiresAt = id, now.Add(left)
		if s.State == "" {
			s.State = session.Active
		}
		return s
	}
	full := []session.Allowance{{Limit: decimal.NewFromInt(10), Used: decimal.NewFromInt(9)}}
	var order []string
	for _, s := range session.ByUrgency([]session.Session{
		in("dead", time.Minute, session.Session{State: session.Revoked}), {ID: "standing", State: session.Active, Permanent: true},
		{ID: "endless", State: session.Active}, in("calm", time.Hour, session.Session{}), in("root", 9*time.Hour, session.Session{Root: true}),
		in("full", 5*time.Hour, session.Session{Allowances: full}), in("ending", time.Minute, session.Session{}), in("lingering", -time.Hour, session.Session{State: session.Lingering}),
	}, now) {
		order = append(order, s.ID)
	}
	if got := strings.Join(order, " "); got != "lingering ending full root calm endless standing dead" {
		t.Error(got)
	}
}
