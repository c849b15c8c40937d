package session_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

// These run on a simulated clock, which moves only when everything waits.

// withKeystore has an account's owner key come from a prompt that nobody answers
// until answered is closed.
func withKeystore(t *testing.T, r *conformance.Rig, account string, answered <-chan struct{}) *conformance.Rig {
	t.Helper()
	owner, _ := r.OwnerSecret(r.Ctx, account)
	r.Options.OpenKeystore = func(ctx context.Context, _ string, _ session.Identity) (keyring.Secret, error) {
		if err := prompt.Allowed(ctx); err != nil {
			return keyring.Secret{}, err
		}
		select {
		case <-answered:
			return owner, nil
		case <-time.After(time.Hour):
			return keyring.Secret{}, errors.New("nobody answered")
		}
	}
	r = r.Reopen()
	edit(t, r, account, func(a *session.Account) { a.OwnerKey, a.Keystore = "", r.Options.Home.ConfigFile() })
	return r
}

func TestAPromptInAnotherProcessDelaysNoRevocation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, r := start(t)
		s := r.Grant("a", nil)
		answered, granted := make(chan struct{}), make(chan error)
		other := withKeystore(t, r.Reopen(), "a", answered)
		answeredAtOnce := make(chan struct{})
		close(answeredAtOnce)
		r = withKeystore(t, r.Reopen(), "a", answeredAtOnce)
		go func() {
			_, err := other.Try(other.PlanGrant(other.Ctx, "a", nil))
			granted <- err
		}()
		synctest.Wait()
		began := time.Now()
		r.Revoke(s.ID)
		if len(service.Live()) > 0 || time.Since(began) > 0 {
			t.Errorf("after %s, %v are live", time.Since(began), service.Live())
		}
		close(answered)
		if err := <-granted; err != nil {
			t.Error(err)
		}
	})
}

func TestAStuckSubmissionDelaysARevocationOnlyBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, r := start(t)
		s, other, revoked := r.Grant("a", nil), r.Reopen(), make(chan struct{})
		service.OnSubmit = func(o pretend.Order) (session.Outcome, error) {
			if o.Grant != nil {
				<-revoked
			}
			return session.Outcome{}, nil
		}
		go func() { _, _ = other.Try(other.PlanGrant(other.Ctx, "a", nil)) }()
		synctest.Wait()
		began := time.Now()
		if report := r.Revoke(s.ID); !report.Finished() || time.Since(began) > 3*time.Second {
			t.Errorf("after %s: %+v", time.Since(began), report)
		}
		close(revoked)
		synctest.Wait()
	})
}

func TestOneAccountsPromptDelaysNoOthersRevocation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		locked, open := pretend.New("locked"), pretend.New("open")
		f := locked.Fixture()
		var env session.Env
		opener := f.Protocol.Open
		f.Protocol.Open = func(a session.Account, e session.Env) (session.Provider, error) { env = e; return opener(a, e) }
		answered := make(chan struct{})
		r := withKeystore(t, conformance.NewRig(t, f, open.Fixture()), "locked", answered)
		locked.Fill(1)
		open.Fill(1)
		locked.OnList = func(ctx context.Context, _ *session.Listing) error { _, err := env.Owner(ctx); return err } // a login
		open.OnSubmit = func(pretend.Order) (session.Outcome, error) { close(answered); return session.Outcome{}, nil }
		began := time.Now()
		if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); len(report.Dead) != 2 || time.Since(began) > time.Second {
			t.Errorf("after %s: %+v", time.Since(began), report)
		}
	})
}

func TestWhatWasApprovedAfterRevokeAllIsNotSent(t *testing.T) {
	for _, order := range []string{"grant", "rotate"} {
		synctest.Test(t, func(t *testing.T) {
			service, r := start(t)
			s, answered := r.Grant("a", nil), make(chan struct{})
			r.Revoke(s.ID)
			r = withKeystore(t, r, "a", answered)
			failure := make(chan error)
			go func() {
				change, err := r.PlanGrant(r.Ctx, "a", nil)
				if order == "rotate" {
					change, err = r.PlanRotate(r.Ctx, s.ID, "1h")
				}
				_, err = r.Try(change, err)
				failure <- err
			}()
			synctest.Wait()
			other := r.Reopen()
			report := other.Do(other.PlanRevokeAll(other.Ctx, session.Everything{}))
			close(answered)
			if err := <-failure; err == nil || !report.Finished() || len(service.Live()) > 0 {
				t.Errorf("%s: %v; live: %v", order, err, service.Live())
			}
			r.Grant("a", nil)
		})
	}
}
