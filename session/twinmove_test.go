package session_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

// The account "a" holds the twins' key set, and its endpoint turns out to serve another place.
func TestRevokeAllRevokesTheKeysThatATwinLeavesBehind(t *testing.T) {
	for _, editURL := range []bool{false, true} {
		t.Run(fmt.Sprint("URL edited ", editURL), func(t *testing.T) {
			withTwins(t, true, func(t *testing.T, w *twins, _ session.Session) {
				w.List("twin")
				if editURL {
					edit(t, w.Rig, "a", func(a *session.Account) { a.URL = "http://127.0.0.1:10" })
				}
				w.faults["a"] = func(_ context.Context, l *session.Listing) error {
					time.Sleep(100 * time.Millisecond) // The twin is waiting for this listing by now.
					*l = session.Listing{Place: "two"}
					return nil
				}
				w.wantOneRevocation(t, w.Do(w.PlanRevokeAll(w.Ctx, session.Everything{})))
			})
		})
	}
}

// The twin stops waiting and claims the key set before "a" turns out to have other keys.
func TestRevokeAllDoesNotPassOverTheNewKeysOfASlowTwin(t *testing.T) {
	withTwins(t, true, func(t *testing.T, w *twins, _ session.Session) {
		w.List("twin")
		edit(t, w.Rig, "a", func(a *session.Account) { a.URL = "http://127.0.0.1:10" })
		w.faults["a"] = func(ctx context.Context, l *session.Listing) error {
			time.Sleep(2 * time.Second)
			*l = session.Listing{Place: "two", Sessions: []session.Session{{Key: pretend.Key(7), State: session.Active}}}
			return ctx.Err()
		}
		if report := w.Do(w.PlanRevokeAll(w.Ctx, session.Everything{})); report.Finished() {
			t.Errorf("%s is still live: %+v", pretend.Key(7), report)
		}
	})
}

func TestAWatchOnlyTwinThatCannotLogInIsKnownByItsEndpoint(t *testing.T) {
	for _, sameEndpoint := range []bool{true, false} {
		withTwins(t, false, func(t *testing.T, w *twins, _ session.Session) {
			if sameEndpoint {
				_, signing := w.List("a")
				edit(t, w.Rig, "twin", func(a *session.Account) {
					a.Network = signing.Network
					a.URL = signing.URL
				})
			}
			w.faults["twin"] = func(context.Context, *session.Listing) error { return session.ErrWatchOnly }

			report := w.Do(w.PlanRevokeAll(w.Ctx, session.Everything{}))
			if len(report.Dead) != 1 || report.Finished() != sameEndpoint {
				t.Errorf("same endpoint %v: %+v", sameEndpoint, report)
			}
		})
	}
}

func TestNoTwinIsSaidToBeUsedWhenBothAreDown(t *testing.T) {
	withTwins(t, true, func(t *testing.T, w *twins, _ session.Session) {
		w.List("twin")
		w.faults["a"] = down
		w.faults["twin"] = down
		w.OnSubmit = func(pretend.Order) (session.Outcome, error) { return session.Outcome{}, errLost }
		report := w.Do(w.PlanRevokeAll(w.Ctx, session.Everything{}))
		if report.Finished() || strings.Contains(strings.Join(report.Notes, " "), "another account with the same keys") {
			t.Errorf("%+v", report)
		}
	})
}

func TestOneListingJoinsTwinsAfterAnAccountWasEdited(t *testing.T) {
	withTwins(t, true, func(t *testing.T, w *twins, key session.Session) {
		edit(t, w.Rig, "a", func(a *session.Account) {
			a.Network = "renamed"
			a.URL = "http://127.0.0.1:10"
		})
		// The twin's listing ends after "a" has taken its records back, and before it has
		// listed again.
		delays := map[string]time.Duration{"a": 100 * time.Millisecond, "twin": 150 * time.Millisecond}
		for name, delay := range delays {
			w.faults[name] = func(context.Context, *session.Listing) error {
				time.Sleep(delay)
				return nil
			}
		}
		if err := w.Refresh(w.Ctx); err != nil {
			t.Fatal(err)
		}
		if rows := w.Snapshot().Sessions; len(rows) != 1 || rows[0].ID != key.ID || rows[0].State != session.Active {
			t.Errorf("%+v", rows)
		}
	})
}
