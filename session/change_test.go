package session_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
)

func answer(status session.Status, detail string) func(pretend.Order) (session.Outcome, error) {
	return func(pretend.Order) (session.Outcome, error) {
		return session.Outcome{Status: status, Detail: detail}, nil
	}
}

func TestTheSecretAndTheIntentAreOnDiskBeforeAnythingIsSent(t *testing.T) {
	service, r := start(t)
	witness := r.Reopen()
	var witnessed string
	service.OnSubmit = func(o pretend.Order) (session.Outcome, error) {
		s := wantState(t, witness, o.Grant.Key, session.Pending)
		if _, _, err := witness.Export(witness.Ctx, s.ID); err == nil && witness.Snapshot().Accounts[0].Stuck == 1 {
			witnessed = s.Key
		}
		return session.Outcome{}, nil
	}
	if s := r.Grant("a", nil); witnessed != s.Key {
		t.Error("another process did not find the secret and the operation when the grant was sent")
	}
}

func TestAHeldGrantIsPendingAndIsNotMadeTwice(t *testing.T) {
	service, r := start(t)
	service.OnSubmit = answer(session.Held, "waits for approval 42")
	report, err := r.Try(r.PlanGrant(r.Ctx, "a", nil))
	if !errors.Is(err, session.ErrUnsettled) || report.Session.State != session.Pending || !strings.Contains(report.Session.Underway, "42") {
		t.Fatalf("%+v, %v", report.Session, err)
	}
	if revoked := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); len(revoked.Dead) > 0 || revoked.Finished() {
		t.Errorf("a grant that may yet be approved was called dead: %+v", revoked)
	}
	if _, err := r.Try(r.PlanForget(r.Ctx, report.Session.ID)); err == nil {
		t.Error("the secret of a pending grant was forgotten")
	}

	service, r = start(t)
	service.OnSubmit = answer(session.Held, "waits")
	report, _ = r.Try(r.PlanGrant(r.Ctx, "a", nil))
	service.OnSubmit = nil
	r = r.Reopen()
	if again := r.Grant("a", nil); again.ID != report.Session.ID || len(service.Live()) != 1 {
		t.Fatalf("the retry made %s beside %s", again.ID, report.Session.ID)
	}
	r.Grant("a", nil)
	if len(service.Live()) != 2 {
		t.Error("once its result has been seen, the same terms should make another key")
	}
}

func TestAGrantThatDiesBeforeItIsAnnouncedIsNotMadeTwice(t *testing.T) {
	service, r := start(t)
	after := session.HomeAt(t.TempDir())
	change, err := r.PlanGrant(r.Ctx, "a", nil)
	if err != nil {
		t.Fatal(err)
	}
	change.Announce = func(session.Report, error) { err = os.CopyFS(after.StateDir, os.DirFS(r.Options.Home.StateDir)) }
	first := r.Do(change, nil).Session
	r.Options.Home = after
	if again := r.Reopen().Grant("a", nil); err != nil || again.ID != first.ID || len(service.Live()) != 1 {
		t.Errorf("live: %v; %v", service.Live(), err)
	}
}

func TestARefusedGrantIsDeadAndInTheHistory(t *testing.T) {
	service, r := start(t)
	service.OnSubmit = answer(session.Refused, "no room")
	report, err := r.Try(r.PlanGrant(r.Ctx, "a", nil))
	wantError(t, err, "no room")
	if errors.Is(err, session.ErrUnsettled) || report.Session != nil {
		t.Errorf("%+v, %v", report.Session, err)
	}
	rows, standing := r.List("a")
	history, _ := r.History()
	if rows[0].State != session.Revoked || standing.Stuck != 0 || len(history) != 1 || history[0].Failure != "no room" {
		t.Errorf("%+v\n%+v", rows, history)
	}
}

func TestTheServicesWordAloneProvesNothing(t *testing.T) {
	t.Parallel()
	quick.Simulated(t, func(t *testing.T) {
		service, r := start(t)
		s := r.Grant("a", nil)
		service.OnSubmit = answer(session.Done, "")
		if report := r.Revoke(s.ID); len(report.Alive) != 1 || len(report.Dead) != 0 {
			t.Errorf("a revocation that changed nothing: %+v", report)
		}
		if history, _ := r.History(); history[0].What != "revoke" || history[0].Failure == "" {
			t.Errorf("history: %+v", history)
		}
		report, err := r.Try(r.PlanRotate(r.Ctx, s.ID, ""))
		if !errors.Is(err, session.ErrUnsettled) || report.Session.State != session.Unknown {
			t.Errorf("a grant that is not listed: %+v, %v", report.Session, err)
		}
		wantState(t, r, s.Key, session.Active)
	})
}

func TestARevocationThatCannotBeReadBackIsUnchecked(t *testing.T) {
	t.Parallel()
	service, r := start(t)
	s := r.Grant("a", nil)
	change, err := r.PlanRevoke(r.Ctx, []string{s.ID}, nil)
	service.OnList = func(context.Context, *session.Listing) error { return errors.New("down") }
	if report := r.Do(change, err); len(report.Unchecked) != 1 || len(report.Dead) != 0 {
		t.Errorf("%+v", report)
	}
	if _, err := change.Run(r.Ctx, nil); err == nil {
		t.Error("a change ran twice")
	}
}

func TestANamedRevocationKeepsItsTargets(t *testing.T) {
	service, r := start(t)
	r.Grant("a", session.Values{"label": "Chess"})
	change, err := r.PlanRevoke(r.Ctx, []string{"Chess"}, nil)
	late := r.Grant("a", session.Values{"label": "Chess"})
	r.Do(change, err)
	if !slices.Equal(service.Live(), []string{late.Key}) {
		t.Errorf("live: %v", service.Live())
	}
}

func TestRevokeAllTakesRootsFirstAndChasesNewKeys(t *testing.T) {
	service, r := start(t)
	service.Add(session.Session{Key: pretend.Key(1)}, session.Session{Key: pretend.Key(2), Root: true},
		session.Session{Key: pretend.Key(3), Permanent: true}, session.Session{Key: pretend.Key(4), Permanent: true, Own: true})
	var order []string
	service.OnSubmit = func(o pretend.Order) (session.Outcome, error) {
		order = append(order, o.Revoke...)
		if len(order) == 2 {
			service.Add(session.Session{Key: pretend.Key(5)})
		}
		return session.Outcome{}, nil
	}
	report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))
	if !slices.Equal(order, []string{pretend.Key(2), pretend.Key(1), pretend.Key(5)}) {
		t.Errorf("order: %v", order)
	}
	if len(report.Dead) != 3 || len(report.Alive) != 1 || report.Alive[0].Key != pretend.Key(3) {
		t.Errorf("%+v", report)
	}
	if report := r.Revoke(pretend.Key(3), pretend.Key(4)); len(report.Dead) != 1 || !slices.Equal(service.Live(), []string{pretend.Key(4)}) {
		t.Errorf("by name: %+v", report)
	}
}

func TestRevokeAllGivesUpOnKeysThatKeepComing(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	n := 0
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
		n++
		service.Add(session.Session{Key: pretend.Key(n)})
		return session.Outcome{}, nil
	}
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); len(report.Alive) != 1 || len(report.Dead) != n {
		t.Errorf("%+v", report)
	}
}

func TestAHangingAccountHoldsNoOtherUp(t *testing.T) {
	t.Parallel()
	quick, slow := pretend.New("quick"), pretend.New("slow")
	r := conformance.NewRig(t, slow.Fixture(), quick.Fixture())
	quick.Fill(1)
	slow.Fill(1)
	// The slow one answers only once the quick one's key has been revoked.
	revoked := make(chan struct{})
	quick.OnSubmit = func(pretend.Order) (session.Outcome, error) { close(revoked); return session.Outcome{}, nil }
	slow.OnList = func(context.Context, *session.Listing) error { <-revoked; return nil }
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); len(report.Dead) != 2 || !report.Finished() {
		t.Errorf("%+v", report)
	}
}

func TestRevokeAllRetriesAnAccountThatWasDownAtTheReview(t *testing.T) {
	down, up := pretend.New("down"), pretend.New("up")
	r := conformance.NewRig(t, down.Fixture(), up.Fixture())
	down.Fill(1)
	up.Fill(1)
	down.OnList = func(context.Context, *session.Listing) error { return errors.New("down") }
	change, err := r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true})
	down.OnList = nil
	if report := r.Do(change, err); len(report.Dead) != 2 || !report.Finished() {
		t.Errorf("%+v", report)
	}
}

func TestAGapLeavesRevokeAllUnfinished(t *testing.T) {
	service, r := start(t)
	service.OnList = func(_ context.Context, l *session.Listing) error { l.Gap = "pruned"; return nil }
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); report.Finished() || report.Unchecked[0].Reason != "pruned" {
		t.Errorf("%+v", report)
	}
}

func TestReadOnlySubmitsNothing(t *testing.T) {
	service, r := start(t)
	service.OnSubmit = answer(session.Held, "waits")
	_, _ = r.Try(r.PlanGrant(r.Ctx, "a", nil))
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
		t.Error("something was submitted")
		return session.Outcome{}, nil
	}
	r.Options.ReadOnly = true
	r = r.Reopen()
	if _, err := r.Try(r.PlanRevokeAll(r.Ctx, session.Everything{})); !errors.Is(err, session.ErrReadOnly) {
		t.Error(err)
	}
}

func TestForgetDropsOnlyOurCopy(t *testing.T) {
	service, r := start(t)
	s := r.Grant("a", nil)
	change, err := r.PlanForget(r.Ctx, s.ID)
	r.Do(change, err)
	if !slices.ContainsFunc(change.Review.Sections[0].Lines, func(l session.Line) bool { return l.Warning && strings.HasPrefix(l.Value, "Still live") }) {
		t.Errorf("no warning in %+v", change.Review)
	}
	if _, _, err := r.Reopen().Export(r.Ctx, s.ID); !errors.Is(err, session.ErrNoSecret) || len(service.Live()) != 1 {
		t.Errorf("export: %v; live: %v", err, service.Live())
	}
}

func TestTheOwnerCannotBeGrantedAsASessionKey(t *testing.T) {
	_, r := startCapable(t)
	owner := r.Snapshot().Accounts[0].Owner
	_, err := r.PlanGrant(r.Ctx, "a", session.Values{"key": strings.ToLower(owner)})
	wantError(t, err, "that is the owner itself")
}
