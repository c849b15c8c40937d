package session_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"mayfly/internal/show"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

// withWrongClock reopens a rig whose local clock is ahead of the service's.
func withWrongClock(service *capable, r *conformance.Rig, ahead time.Duration) *conformance.Rig {
	service.OnList = func(_ context.Context, l *session.Listing) error {
		l.ClockOffset = -ahead
		return nil
	}
	return later(r, ahead)
}

func TestValidityFollowsTheServicesClock(t *testing.T) {
	for _, ahead := range []time.Duration{2 * time.Hour, -2 * time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			service, r := startCapable(t)
			r = withWrongClock(service, r, ahead)
			key := r.Grant("a", session.Values{"permission": "read write"})

			localNow := r.Options.Now()
			if left := show.Countdown(&key, localNow); left != "1h" || key.Urgent(localNow) {
				t.Errorf("%s ahead: the row shows %s", ahead, left)
			}
			for within, passes := range map[time.Duration]bool{50 * time.Minute: true, 70 * time.Minute: false} {
				answer, err := r.Check(r.Ctx, key, session.Limits{Permissions: []string{"write"}, ExpiresWithin: within})
				if err != nil || (len(answer.No) == 0) != passes {
					t.Errorf("%s ahead, within %s: %+v, %v", ahead, within, answer, err)
				}
			}
			report := r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
			if !report.Finished() || service.count(session.ActRevoke) != 1 {
				t.Errorf("%s ahead: the partial revocation gave %+v", ahead, report)
			}
		})
	}
}

func TestADateIsReadByTheServicesClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, r := startCapable(t)
		r = withWrongClock(service, r, 72*time.Hour)
		for _, days := range []int{1, 2} {
			date := time.Now().AddDate(0, 0, days)
			key := r.Grant("a", session.Values{"ttl": date.Format(time.RFC3339)})
			extended := r.Do(r.PlanExtend(r.Ctx, key.ID, date.Add(time.Hour).Format(time.RFC3339))).Session
			if !key.ExpiresAt.Equal(date) || !extended.ExpiresAt.Equal(date.Add(time.Hour)) {
				t.Errorf("for %s it ends at %s, and extended by an hour at %s", date, key.ExpiresAt, extended.ExpiresAt)
			}
		}
	})
}

func TestAFastClockDoesNotExpireAnUnsentGrant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, r := startCapable(t)
		r = withWrongClock(service, r, 2*time.Hour)
		service.loseRequest = anyRequest
		_, _ = r.Try(r.PlanGrant(r.Ctx, "a", nil))
		service.loseRequest = nil
		r.Do(r.PlanResend(r.Ctx, "a"))
		if len(service.Live()) != 1 {
			t.Errorf("live: %v", service.Live())
		}
	})
}

func TestAFastClockDoesNotExpireTheKeysOfARemovedAccount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		removed, kept := pretend.New("a"), pretend.New("b")
		r := conformance.NewRig(t, removed.Fixture(), kept.Fixture())
		r.Grant("a", session.Values{"ttl": "1h"})
		if err := r.RemoveAccount("a"); err != nil {
			t.Fatal(err)
		}
		kept.OnList = func(_ context.Context, l *session.Listing) error {
			l.ClockOffset = -2 * time.Hour
			return nil
		}
		r = later(r, 2*time.Hour)
		if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); len(report.Unchecked) != 1 {
			t.Errorf("%+v", report)
		}
	})
}
