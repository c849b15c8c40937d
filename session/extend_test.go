package session_test

import (
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func TestAnExtensionDoesNotRestoreWhatWasRevokedDuringItsReview(t *testing.T) {
	for name, revoke := range map[string]func(*capable, *conformance.Rig, session.Session){
		"the key, elsewhere": func(service *capable, _ *conformance.Rig, key session.Session) {
			service.Drop(key.Key)
		},
		"a permission": func(_ *capable, r *conformance.Rig, key session.Session) {
			r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
		},
		"the key, by a request that has not arrived": func(service *capable, r *conformance.Rig, key session.Session) {
			service.loseRequest = isRevocation
			r.Revoke(key.ID)
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
				key := r.Grant("a", session.Values{"permission": "read write"})
				extension := reviewed(t)(r.PlanExtend(r.Ctx, key.ID, "2h"))
				revoke(service, r, key)
				_, err := extension.Run(r.Ctx, nil)
				wantError(t, err, "revoked after the review")
				wantLanded(t, service, session.ActExtend, 0)
			})
		})
	}
}

func TestAnExtensionThatWaitedThroughAnOrderToRevokeIsNotSent(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		extension := reviewed(t)(r.PlanExtend(r.Ctx, key.ID, "2h"))
		err := runWithInterruption(r, extension, func() { withLockedKeyring(r).Revoke(key.ID) })
		wantError(t, err, "another run revoked")
		wantLanded(t, service, session.ActExtend, 0)
	})
}

func TestOnlyAKeyWhoseTermsAreKnownIsExtended(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		revoked := r.Grant("a", nil)
		r.Revoke(revoked.ID)
		_, err := r.PlanExtend(r.Ctx, revoked.ID, "2h")
		wantError(t, err, "it is revoked")

		pending := r.Grant("a", nil)
		runUnsent(service, r)(r.PlanExtend(r.Ctx, pending.ID, "2h"))
		service.Drop(pending.Key)
		_, err = r.PlanExtend(r.Ctx, pending.ID, "3h")
		wantError(t, err, "its grant is not confirmed yet")

		unreadable := r.Grant("a", nil)
		service.OnList = down
		_, err = r.PlanExtend(r.Ctx, unreadable.ID, "2h")
		wantError(t, err, "cannot be read")
	})
}

func TestAnExtensionThatNoListingShowsIsNotConfirmed(t *testing.T) {
	for name, keyEnds := range map[string]bool{"the expiry stays": false, "the key is listed as revoked": true} {
		t.Run(name, func(t *testing.T) {
			withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
				key := r.Grant("a", nil)
				service.answer = func(request) (session.Outcome, error) {
					if keyEnds {
						service.Add(session.Session{Key: key.Key, State: session.Revoked})
					}
					return session.Outcome{Status: session.Done}, nil
				}
				_, err := r.Try(r.PlanExtend(r.Ctx, key.ID, "2h"))
				wantError(t, err, "does not show it yet")
			})
		})
	}
}
