package session_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func TestAPowerIsLackedOnlyIfNothingIncludesIt(t *testing.T) {
	simulated(t, func(t *testing.T, _ *capable, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"permission": "read write all"})
		lacksWrite := func() bool {
			answer, err := r.Check(r.Ctx, r.Show(key.ID), session.Limits{Permissions: []string{"write"}})
			if err != nil {
				t.Fatal(err)
			}
			return len(answer.No) > 0
		}

		change, err := r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"})
		report := r.Do(change, err)
		advice := "'mayfly revoke " + key.ID + " --permission all'"
		if !strings.Contains(fmt.Sprint(change.Review), advice) {
			t.Errorf("the review does not warn: %+v", change.Review)
		}
		if len(report.Alive) != 1 || !strings.Contains(report.Alive[0].Reason, advice) || lacksWrite() {
			t.Errorf("with a permission that includes it: %+v", report)
		}
		if again := r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"})); again.Finished() {
			t.Errorf("the same command again: %+v", again)
		}
		if report := r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"all"})); !report.Finished() || !lacksWrite() {
			t.Errorf("after following the advice: %+v", report)
		}
	})
}

func TestARotationUsesTheKeysLatestTerms(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"permission": "read write"})
		r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
		r.Do(r.PlanExtend(r.Ctx, key.ID, "5h"))
		// Like a chain, this service goes on listing a revoked key, without its terms.
		service.OnList = func(_ context.Context, l *session.Listing) error {
			if !slices.Contains(service.Live(), key.Key) {
				l.Sessions = append(l.Sessions, session.Session{Key: key.Key, State: session.Revoked})
			}
			return nil
		}
		r.Revoke(key.ID)

		successor := r.Do(r.PlanRotate(r.Ctx, key.ID, "")).Session
		if !slices.Equal(successor.Terms.Permissions, []string{"read"}) || time.Until(successor.ExpiresAt) != 5*time.Hour {
			t.Errorf("it has %v for %s", successor.Terms.Permissions, time.Until(successor.ExpiresAt))
		}
	})
}

func TestALabelWithNoLiveKeyMeansItsNewest(t *testing.T) {
	simulated(t, func(t *testing.T, _ *capable, r *conformance.Rig) {
		r.Grant("a", session.Values{"label": "Chess"})
		newest := r.Do(r.PlanRotate(r.Ctx, "Chess", "")).Session
		r.Revoke("Chess")
		if got := r.Show("Chess"); got.ID != newest.ID {
			t.Errorf("it means %s, want %s", got.ID, newest.ID)
		}
	})
}

func TestAPowerThatWasOrderedRevokedIsNotRenewed(t *testing.T) {
	for _, held := range []string{"read write", "write all"} {
		simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
			key := r.Grant("a", session.Values{"permission": held})
			if !strings.Contains(held, "all") {
				service.OnList = func(context.Context, *session.Listing) error { return errLost }
			}
			if report := r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"})); report.Finished() {
				t.Fatalf("with %s: %+v", held, report)
			}
			service.OnList = nil
			if !strings.Contains(held, "all") {
				service.Add(key) // Whatever was sent, the key has the permission still.
			}

			_, rotateErr := r.PlanRotate(r.Ctx, key.ID, "")
			_, extendErr := r.PlanExtend(r.Ctx, key.ID, "5h")
			for _, err := range []error{rotateErr, extendErr} {
				if err == nil || !strings.Contains(err.Error(), "you asked to revoke") {
					t.Errorf("with %s: %v", held, err)
				}
			}
			r.Do(r.PlanCancel(r.Ctx, key.ID, false))
			r.Do(r.PlanExtend(r.Ctx, key.ID, "5h"))
		})
	}
}
