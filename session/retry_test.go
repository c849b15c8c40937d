package session_test

import (
	"errors"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

const month = 30 * 24 * time.Hour

// simulated runs a test on a capable service and a simulated clock, on which
// time.Sleep costs nothing.
func simulated(t *testing.T, test func(t *testing.T, service *capable, r *conformance.Rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		service, r := startCapable(t)
		test(t, service, r)
	})
}

// runUnreported runs a change whose result never reaches the user.
func runUnreported(r *conformance.Rig) func(*session.Change, error) session.Report {
	return func(change *session.Change, err error) session.Report {
		if err == nil {
			change.Deliver = func(session.Report, error) error { return os.ErrClosed }
		}
		return r.Do(change, err)
	}
}

func planRent(r *conformance.Rig) (*session.Change, error) {
	return r.PlanSpend(r.Ctx, "rent", session.Payment{Amount: decimal.NewFromInt(30), Asset: "usdc", To: pretend.Key(9)})
}

// payRentUnconfirmed makes a payment that goes through, and whose reply is lost.
func payRentUnconfirmed(t *testing.T, service *capable, r *conformance.Rig) {
	t.Helper()
	r.Grant("a", session.Values{"label": "rent", "ttl": "90d"})
	service.loseReply = anyRequest
	if _, err := r.Try(planRent(r)); !errors.Is(err, session.ErrUnsettled) {
		t.Fatal(err)
	}
	service.loseReply = nil
}

func wantPayments(t *testing.T, service *capable, want int) {
	t.Helper()
	if got := service.count(session.ActSpend); got != want {
		t.Fatalf("%d payments were made, want %d", got, want)
	}
}

func TestARecentPaymentIsReportedAndNotRepeated(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		payRentUnconfirmed(t, service, r)
		time.Sleep(14 * time.Minute)
		r.Do(planRent(r))
		wantPayments(t, service, 1)
		r.Do(planRent(r))
		wantPayments(t, service, 2)
	})
}

func TestAnOldUnreportedPaymentIsAnnouncedOnce(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		payRentUnconfirmed(t, service, r)
		time.Sleep(month) // Nothing looks in between, so its outcome is learnt only now.

		if _, err := planRent(r); err != nil { // A dry run tells nobody.
			t.Fatal(err)
		}
		_, err := r.Try(planRent(r))
		wantError(t, err, "nothing was paid now")
		if !errors.Is(err, session.ErrIncomplete) {
			t.Errorf("it does not count as incomplete: %v", err)
		}
		wantPayments(t, service, 1)
		r.Do(planRent(r))
		wantPayments(t, service, 2)
	})
}

func TestAnOldUnsentPaymentIsFinishedOnce(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		r.Grant("a", session.Values{"label": "rent", "ttl": "90d"})
		service.loseRequest = anyRequest
		_, _ = r.Try(planRent(r))
		service.loseRequest = nil
		time.Sleep(month)
		r.Do(planRent(r))
		wantPayments(t, service, 1)
		if standing, _ := r.Standing("a"); standing.Stuck != 0 {
			t.Errorf("still unsettled: %+v", standing.Unsettled)
		}
	})
}

func TestCancelAndResendCountAsBeingTold(t *testing.T) {
	for name, tell := range map[string]func(*testing.T, *conformance.Rig){
		"resend": func(_ *testing.T, r *conformance.Rig) { r.Do(r.PlanResend(r.Ctx, "a")) },
		"cancel": func(t *testing.T, r *conformance.Rig) {
			_, err := r.Try(r.PlanCancel(r.Ctx, "a", false))
			wantError(t, err, "too late")
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
				payRentUnconfirmed(t, service, r)
				tell(t, r)
				r.Do(planRent(r))
				wantPayments(t, service, 2)
			})
		})
	}
}

func TestAnOldFundedGrantIsAnnouncedAndAnUnfundedOneIsNot(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		funded := session.Values{"fund": "1", "ttl": "90d"}
		plain := session.Values{"ttl": "90d"}
		runUnreported(r)(r.PlanGrant(r.Ctx, "a", funded))
		first := runUnreported(r)(r.PlanGrant(r.Ctx, "a", plain)).Session
		time.Sleep(16 * time.Minute)

		if r.Grant("a", plain).ID == first.ID {
			t.Error("a grant from before the retry window was reported as new")
		}
		_, err := r.Try(r.PlanGrant(r.Ctx, "a", funded))
		if !errors.Is(err, session.ErrIncomplete) || service.count(session.ActGrant) != 3 {
			t.Errorf("the funded grant gave %v", err)
		}
	})
}

func TestAStaleUnsentGrantIsReplaced(t *testing.T) {
	for _, c := range []struct {
		name    string
		ttl     func() string
		resumed bool
	}{
		{"a duration", func() string { return "30d" }, false},
		{"a date", func() string { return time.Now().Add(month).Format(time.RFC3339) }, true},
	} {
		simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
			terms := session.Values{"ttl": c.ttl()}
			service.loseRequest = anyRequest
			first, _ := r.Try(r.PlanGrant(r.Ctx, "a", terms))
			service.loseRequest = nil
			time.Sleep(20 * 24 * time.Hour)

			key := r.Grant("a", terms)
			if resumed := key.ID == first.Session.ID; resumed != c.resumed {
				t.Errorf("with %s, resumed is %v, and the key ends at %s", c.name, resumed, key.ExpiresAt)
			}
			if _, err := r.Try(r.PlanResend(r.Ctx, "a")); err == nil || len(service.Live()) != 1 {
				t.Errorf("with %s, a resend left %v live: %v", c.name, service.Live(), err)
			}
		})
	}
}

func TestAStaleGrantThatTheServiceHoldsBlocksASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service, r := start(t)
		service.OnSubmit = answer(session.Held, "waits for approval")
		_, _ = r.Try(r.PlanGrant(r.Ctx, "a", session.Values{"ttl": "1d"}))
		service.OnSubmit = nil
		time.Sleep(time.Hour)
		_, err := r.PlanGrant(r.Ctx, "a", session.Values{"ttl": "1d"})
		wantError(t, err, "is still waiting", "mayfly cancel")
	})
}

func TestAnOutdatedExtensionIsSignedAgain(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		service.loseRequest = anyRequest
		_, _ = r.Try(r.PlanExtend(r.Ctx, key.ID, "2h"))
		service.loseRequest = nil
		stale := service.signed

		service.outdated = true
		_, err := r.PlanResend(r.Ctx, "a")
		wantError(t, err, "the key has spent since", "to sign a new one")
		change, err := r.PlanExtend(r.Ctx, key.ID, "2h")
		service.outdated = false
		r.Do(change, err)
		if service.count(session.ActExtend) != 1 || service.hasLanded(request{ID: stale}) {
			t.Errorf("these landed: %+v", service.landed)
		}
	})
}

func TestARequestThatSubmitFindsOutdatedIsCancelled(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		service.outdated = true
		_, err := r.Try(r.PlanExtend(r.Ctx, key.ID, "2h"))
		wantError(t, err, "will not send it", "to sign a new one")
		if standing, _ := r.Standing("a"); standing.Unsettled[0].Sendable {
			t.Error("it can still be resent")
		}
	})
}

// rotateHalfway grants the successor of the key "up", and fails to revoke the old key.
func rotateHalfway(t *testing.T, service *capable, r *conformance.Rig) (old, successor session.Session) {
	t.Helper()
	old = r.Grant("a", session.Values{"label": "up", "ttl": "90d"})
	service.loseRequest = isRevocation
	report := r.Do(r.PlanRotate(r.Ctx, "up", ""))
	service.loseRequest = nil
	if report.Finished() {
		t.Fatalf("%+v", report)
	}
	return old, *report.Session
}

func TestRotatingAgainSoonFinishesTheRotation(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		_, successor := rotateHalfway(t, service, r)
		r.Do(r.PlanRotate(r.Ctx, "up", ""))
		if !slices.Equal(service.Live(), []string{successor.Key}) {
			t.Errorf("live: %v", service.Live())
		}
	})
}

func TestRotatingALabelLaterReplacesItsPresentKey(t *testing.T) {
	for name, meanwhile := range map[string]func(*testing.T, *conformance.Rig){
		"finished by resend": func(_ *testing.T, r *conformance.Rig) { r.Do(r.PlanResend(r.Ctx, "a")) },
		"finished by a listing": func(_ *testing.T, r *conformance.Rig) {
			r.List("a")
			time.Sleep(month)
		},
		"never finished": func(_ *testing.T, r *conformance.Rig) {
			r.Do(r.PlanCancel(r.Ctx, "a", true))
			time.Sleep(month)
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
				old, successor := rotateHalfway(t, service, r)
				meanwhile(t, r)
				third := r.Do(r.PlanRotate(r.Ctx, "up", "")).Session
				if third.Key == old.Key || third.Key == successor.Key || !slices.Equal(service.Live(), []string{third.Key}) {
					t.Errorf("after %s and %s, it reported %s; live: %v", old.Key, successor.Key, third.Key, service.Live())
				}
			})
		})
	}
}

func TestARevocationThatOnlyAWalletKnowsIsSignedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dropped := session.Outcome{Status: session.Waiting, Unseen: true}
		service, r := startObserving(t, dropped)
		key := r.Grant("a", nil)
		service.OnSubmit = func(pretend.Order) (session.Outcome, error) { return dropped, nil }
		began := time.Now()
		if report := r.Revoke(key.ID); report.Finished() || time.Since(began) > 3*time.Minute {
			t.Fatalf("after %s: %+v", time.Since(began), report)
		}

		service.OnSubmit = nil
		change, err := r.PlanRevoke(r.Ctx, []string{key.ID}, nil)
		if err != nil || change.Review.Payload == "" {
			t.Fatalf("nothing new is to be signed: %+v, %v", change.Review, err)
		}
		r.Do(change, nil)
		if _, standing := r.List("a"); len(service.Live()) > 0 || standing.Stuck > 0 {
			t.Errorf("live: %v; unsettled: %+v", service.Live(), standing.Unsettled)
		}
	})
}

func TestAFailedPaymentDoesNotReadAsSent(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		r.Grant("a", session.Values{"label": "rent"})
		service.loseRequest = anyRequest
		_, _ = r.Try(planRent(r))
		r.Do(r.PlanCancel(r.Ctx, "a", true))
		history, _ := r.History()
		if history[0].Failure == "" || history[0].Detail != "30 usdc to 0x0000…0009" {
			t.Errorf("%+v", history[0])
		}
	})
}

func TestAListingDoesNotResendAnOutdatedRevocation(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		service.loseRequest = anyRequest
		r.Revoke(key.ID)

		service.outdated = true
		service.loseRequest = func(request) bool {
			t.Error("it was sent")
			return true
		}
		rows, _ := r.List("a")
		if len(rows[0].Warnings) != 1 || !rows[0].RevokeRequested {
			t.Errorf("the row does not say how to finish: %+v", rows[0])
		}

		service.outdated = false
		service.loseRequest = nil
		if report := r.Revoke(key.ID); !report.Finished() {
			t.Errorf("%+v", report)
		}
	})
}

// Address poisoning makes pairs of addresses whose shortened forms are the same.
func TestAPaymentToALookalikeAddressIsNoRetry(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		r.Grant("a", session.Values{"label": "rent"})
		genuine := pretend.Key(9)
		lookalike := genuine[:10] + "f" + genuine[11:]
		for _, payee := range []string{lookalike, genuine} {
			runUnreported(r)(r.PlanSpend(r.Ctx, "rent", session.Payment{Amount: decimal.NewFromInt(30), Asset: "usdc", To: payee}))
		}
		wantPayments(t, service, 2)
	})
}

func TestAPaymentThatTheServiceNoLongerRemembersIsAnnouncedOnce(t *testing.T) {
	funded := session.Values{"fund": "1", "ttl": "1h"}
	commands := map[session.Action]func(*conformance.Rig) (*session.Change, error){
		session.ActSpend: planRent,
		session.ActGrant: func(r *conformance.Rig) (*session.Change, error) { return r.PlanGrant(r.Ctx, "a", funded) },
	}
	for action, plan := range commands {
		simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
			r.Grant("a", session.Values{"label": "rent", "ttl": "90d"})
			service.loseReply = anyRequest
			if _, err := r.Try(plan(r)); !errors.Is(err, session.ErrUnsettled) {
				t.Fatal(err)
			}
			service.loseReply = nil
			service.historyPruned = true
			time.Sleep(month)

			before := service.count(action)
			if _, err := r.Try(plan(r)); !errors.Is(err, session.ErrIncomplete) || service.count(action) != before {
				t.Fatalf("the repeated %s gave %v", action, err)
			}
			r.Do(plan(r))
			if service.count(action) != before+1 {
				t.Errorf("the %s after the announcement was not a new one", action)
			}
		})
	}
}

func TestRotatingASharedLabelDoesNotFinishAnotherKeysRotation(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		dead := r.Grant("a", session.Values{"label": "up"})
		r.Revoke(dead.ID)
		r.Grant("a", session.Values{"label": "up"})
		service.loseRequest = anyRequest
		_, _ = r.Try(r.PlanRotate(r.Ctx, dead.ID, ""))
		service.loseRequest = nil

		if report, err := r.Try(r.PlanRotate(r.Ctx, "up", "")); err == nil {
			t.Errorf("the label's live key was left alone: %s", report.Summary)
		}
	})
}

func TestAnAbandonedGrantDoesNotMakeItsLabelAmbiguous(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		terms := session.Values{"label": "up", "ttl": "90d"}
		service.loseRequest = anyRequest
		abandoned, _ := r.Try(r.PlanGrant(r.Ctx, "a", terms))
		service.loseRequest = nil
		time.Sleep(time.Hour)

		key := r.Grant("a", terms)
		if got := r.Show("up"); got.ID != key.ID {
			t.Errorf("the label means %+v", got)
		}
		// The abandoned grant could still land, so revoking the label is not the end of it.
		if report := r.Revoke("up"); len(report.Dead) != 1 || report.Finished() {
			t.Errorf("%+v", report)
		}
		if got := r.Show(abandoned.Session.ID); !got.RevokeRequested {
			t.Errorf("the order is not on the abandoned key: %+v", got)
		}
	})
}
