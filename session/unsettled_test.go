package session_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
)

var errLost = errors.New("lost")

func lost(pretend.Order) (session.Outcome, error) { return session.Outcome{}, errLost }

// unsent leaves a grant that the service never got, and returns its key and its operation's id.
func unsent(t *testing.T, service *pretend.Service, r *conformance.Rig) (session.Session, string) {
	t.Helper()
	service.OnSubmit = lost
	report, err := r.Try(r.PlanGrant(r.Ctx, "a", nil))
	service.OnSubmit = nil
	if !errors.Is(err, session.ErrUnsettled) {
		t.Fatal(err)
	}
	open := r.Snapshot().Accounts[0].Unsettled
	return *report.Session, open[len(open)-1].ID
}

func later(r *conformance.Rig, d time.Duration) *conformance.Rig {
	r.Options.Now = func() time.Time { return time.Now().Add(d) }
	return r.Reopen()
}

// fixedObserver gives the same answer about every request.
type fixedObserver struct {
	session.Provider
	outcome session.Outcome
}

func (o fixedObserver) Observe(context.Context, session.Envelope) (session.Outcome, error) {
	return o.outcome, nil
}

// startObserving is start for a service that observes every request as outcome.
func startObserving(t *testing.T, outcome session.Outcome) (*pretend.Service, *conformance.Rig) {
	t.Helper()
	service := pretend.New("a")
	f := service.Fixture()
	open := f.Protocol.Open
	f.Protocol.Open = func(a session.Account, env session.Env) (session.Provider, error) {
		p, err := open(a, env)
		return fixedObserver{Provider: p, outcome: outcome}, err
	}
	return service, conformance.NewRig(t, f)
}

func TestAGrantIsNotSentPastItsExpiry(t *testing.T) {
	t.Parallel()
	// This service would take a request at any time, as where a lifetime counts from its arrival.
	service, r := startObserving(t, session.Outcome{Status: session.Unsent})
	s, id := unsent(t, service, r)
	var ahead time.Duration
	r.Options.Now = func() time.Time { return time.Now().Add(ahead) }
	r = r.Reopen()
	resend, err := r.PlanResend(r.Ctx, id)
	ahead = 2 * time.Hour
	if _, err := r.Try(resend, err); err == nil || len(service.Live()) > 0 {
		t.Errorf("live: %v; %v", service.Live(), err)
	}
	if again := r.Grant("a", nil); again.ID == s.ID {
		t.Error("the same command sent it")
	}
}

func TestALaterRunCarriesRevocationsOnPastOneThatFails(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	service.Fill(2)
	service.OnSubmit = lost
	r.Revoke(pretend.Key(0))
	r.Revoke(pretend.Key(1))
	service.OnSubmit = func(o pretend.Order) (session.Outcome, error) {
		if o.Revoke[0] == pretend.Key(0) {
			return lost(o)
		}
		return session.Outcome{}, nil
	}
	for _, looker := range []*bool{&r.Options.DryRun, &r.Options.ReadOnly} {
		*looker = true
		r.Reopen().List("a")
		if len(service.Live()) != 2 {
			t.Fatal("a run that only looks sent a revocation")
		}
		*looker = false
	}
	r.Reopen().List("a")
	if !slices.Equal(service.Live(), []string{pretend.Key(0)}) {
		t.Errorf("live: %v", service.Live())
	}
}

func TestARevocationCancelsAGrantEvenWhileTheServiceIsDown(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	s, id := unsent(t, service, r)
	service.OnList, service.OnSubmit = func(context.Context, *session.Listing) error { return errors.New("down") }, lost
	if report := r.Revoke(s.ID); report.Finished() {
		t.Errorf("%+v", report)
	}
	service.OnList, service.OnSubmit = nil, nil
	_, err := r.PlanResend(r.Ctx, id)
	wantError(t, err, "will not send it")
	if again := r.Grant("a", nil); !slices.Equal(service.Live(), []string{again.Key}) || again.Key == s.Key {
		t.Errorf("the same terms again left %v live", service.Live())
	}
}

func TestAReviewOfAResendDoesNotOutliveACancellation(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	_, id := unsent(t, service, r)
	resend, err := r.PlanResend(r.Ctx, id)
	other := r.Reopen()
	if _, err := other.Try(other.PlanCancel(other.Ctx, id, false)); !errors.Is(err, session.ErrUnsettled) {
		t.Errorf("a service that cannot withdraw it gave %v", err)
	}
	if _, err := r.Try(resend, err); err == nil || len(service.Live()) > 0 {
		t.Errorf("live: %v; %v", service.Live(), err)
	}
	r.Do(r.PlanCancel(r.Ctx, id, true))
	_, id = unsent(t, service, r)
	resend, err = r.PlanResend(r.Ctx, id)
	other.Do(other.PlanCancel(other.Ctx, id, true))
	if _, err := r.Try(resend, err); err == nil || len(service.Live()) > 0 || strings.Contains(err.Error(), "mayfly resend") {
		t.Errorf("struck off, yet %v are live: %v", service.Live(), err)
	}
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); !report.Finished() {
		t.Errorf("once it is struck off: %+v", report)
	}
}

func TestAKeyThatIsBeingRevokedIsNotGrantedAgain(t *testing.T) {
	t.Parallel()
	service := pretend.New("a")
	f := service.Fixture()
	f.Protocol.Terms = append(f.Protocol.Terms, session.Field{Name: session.TermKey})
	r := conformance.NewRig(t, f)
	service.Fill(1)
	service.OnSubmit = lost
	r.Revoke(pretend.Key(0))
	_, err := r.PlanGrant(r.Ctx, "a", session.Values{"key": pretend.Key(0)})
	wantError(t, err, "revocation is signed but not confirmed")
}

func TestAGrantWhoseResultCouldNotBeWrittenIsNotDelivered(t *testing.T) {
	service, r := start(t)
	change, err := r.PlanGrant(r.Ctx, "a", nil)
	change.Deliver = func(session.Report, error) error { return os.ErrClosed }
	if first := r.Do(change, err).Session; r.Grant("a", nil).ID != first.ID || len(service.Live()) != 1 {
		t.Errorf("live: %v", service.Live())
	}
}

func TestARetryOfARefusedGrantIsANewOne(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	s, _ := unsent(t, service, r)
	service.OnSubmit = answer(session.Refused, "no room")
	_, err := r.Try(r.PlanGrant(r.Ctx, "a", nil))
	wantError(t, err, "no room")
	service.OnSubmit = nil
	if r.Grant("a", nil).Key == s.Key {
		t.Error("the refused key was reported as granted")
	}
}

func TestTwoRunsNeverShareAKey(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	service.OnSubmit = lost
	_, _ = r.Try(r.PlanTemporaryGrant(r.Ctx, "a", nil))
	service.OnSubmit = nil
	r.Grant("a", nil)
	if len(service.Live()) != 1 || r.Snapshot().Accounts[0].Stuck != 1 {
		t.Fatal("a grant to keep took up one that was to be taken back")
	}
	other := r.Reopen()
	slower, err := other.PlanTemporaryGrant(other.Ctx, "a", nil)
	r.Do(r.PlanTemporaryGrant(r.Ctx, "a", nil))
	if _, err := other.Try(slower, err); !errors.Is(err, session.ErrTaken) {
		t.Errorf("two runs took up one grant: %v", err)
	}

	var beside *session.Change
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
		service.OnSubmit = nil
		beside, err = other.PlanGrant(other.Ctx, "a", nil)
		return session.Outcome{}, nil
	}
	if s := r.Grant("a", nil); other.Do(beside, err).Session.Key == s.Key || len(service.Live()) != 4 {
		t.Errorf("the same command beside a running one left %v", service.Live())
	}
}

func TestAKeyThatLandsDuringItsRevocationIsTriedAgain(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	s, _ := unsent(t, service, r)
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
		service.OnSubmit = nil
		service.Add(session.Session{Key: s.Key})
		return session.Outcome{Status: session.Refused, Detail: "no such key"}, nil
	}
	r.Revoke(s.ID)
	if len(service.Live()) > 0 {
		t.Error("it was left live")
	}
}

func TestARotationDoesNotOutliveItsOldKey(t *testing.T) {
	t.Parallel()
	for name, meanwhile := range map[string]func(*pretend.Service, *conformance.Rig, session.Session){
		"revoked": func(_ *pretend.Service, r *conformance.Rig, old session.Session) { r.Revoke(old.ID) },
		"rotated": func(_ *pretend.Service, r *conformance.Rig, old session.Session) {
			r.Do(r.PlanRotate(r.Ctx, old.ID, ""))
		},
		"being rotated": func(service *pretend.Service, r *conformance.Rig, old session.Session) {
			service.OnSubmit = answer(session.Held, "waits for approval")
			_, _ = r.Try(r.PlanRotate(r.Ctx, old.ID, ""))
			service.OnSubmit = nil
		},
	} {
		service, r := start(t)
		old := r.Grant("a", nil)
		reviewed, err := r.PlanRotate(r.Ctx, old.ID, "")
		meanwhile(service, r.Reopen(), old)
		before := service.Live()
		_, err = r.Try(reviewed, err)
		if err == nil || !strings.Contains(err.Error(), "after the review") || !slices.Equal(service.Live(), before) {
			t.Errorf("%s: %v; live are %v, and were %v", name, err, service.Live(), before)
		}
	}
}

func TestARevocationThatFailedLaterIsShownOnItsKey(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	key := r.Grant("a", nil)
	service.OnSubmit = answer(session.Held, "waits for approval")
	r.Revoke(key.ID)
	service.OnSubmit = answer(session.Refused, "out of gas")
	if rows, _ := r.List("a"); len(rows[0].Warnings) != 1 || !strings.Contains(rows[0].Warnings[0], "out of gas") {
		t.Errorf("the row is %+v", rows[0])
	}
	service.OnSubmit = nil
	r.Revoke(key.ID)
	if len(r.Show(key.ID).Warnings) > 0 {
		t.Errorf("once dead, it warns of %q", r.Show(key.ID).Warnings)
	}
}

func TestAResendReportsTheKeyOfAGrantAlone(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		service, r := start(t)
		key, id := unsent(t, service, r)
		if got := r.Do(r.PlanResend(r.Ctx, id)).Session; got == nil || got.ID != key.ID || got.State != session.Active {
			t.Fatalf("a grant gave %+v", got)
		}
		service.OnSubmit = lost
		_, _ = r.Try(r.PlanRevoke(r.Ctx, []string{key.ID}, nil))
		service.OnSubmit = nil
		if got := r.Do(r.PlanResend(r.Ctx, "a")).Session; got != nil {
			t.Errorf("a revocation gave %+v", got)
		}
	})
}
