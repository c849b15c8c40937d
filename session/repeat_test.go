package session_test

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

func TestAPaymentIsNotSignedAgainWhileTheFirstCouldLand(t *testing.T) {
	for name, spoil := range map[string]func(*capable, *conformance.Rig){
		"cancelled": func(_ *capable, r *conformance.Rig) { _, _ = r.Try(r.PlanCancel(r.Ctx, "a", false)) },
		"outdated":  func(service *capable, _ *conformance.Rig) { service.outdated = true },
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
				r.Grant("a", session.Values{"label": "rent"})
				runUnsent(service, r)(planRent(r))
				spoil(service, r)
				_, err := planRent(r)
				wantError(t, err, "could still land and pay")
			})
		})
	}
}

func TestAPaymentByLabelIsNotRepeatedAfterARotation(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		payRentUnconfirmed(t, service, r)
		r.Do(r.PlanRotate(r.Ctx, "rent", ""))
		r.Do(planRent(r))
		wantPayments(t, service, 1)
	})
}

func TestAnOldPaymentThatShowsOnlyAfterTheReviewIsAnnounced(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		payRentUnconfirmed(t, service.capable, r)
		time.Sleep(month)
		service.answer = func(request) (session.Outcome, error) { return session.Outcome{}, errLost }
		payment := reviewed(t)(planRent(r))
		service.answer = nil
		_, err := payment.Run(r.Ctx, nil)
		wantError(t, err, "nothing was paid now")
		wantPayments(t, service.capable, 1)
	})
}

func TestAPaymentThatCannotBeJournalledIsNotSent(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		r.Grant("a", session.Values{"label": "rent"})
		payment := reviewed(t)(planRent(r))
		write(t, r.Options.Home.StateFile(), "{")
		_, err := payment.Run(r.Ctx, nil)
		wantError(t, err, "nothing was sent", "damaged")
		wantPayments(t, service, 0)
	})
}

func TestAPaymentMustBePositive(t *testing.T) {
	simulated(t, func(t *testing.T, _ *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		for _, amount := range []int64{0, -1} {
			_, err := r.PlanSpend(r.Ctx, key.ID, session.Payment{Amount: decimal.NewFromInt(amount), Asset: "usdc", To: pretend.Key(9)})
			wantError(t, err, "more than zero")
		}
	})
}

func TestARetryThatBecameOutdatedDuringItsReviewIsNotSent(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		runUnsent(service, r)(r.PlanExtend(r.Ctx, key.ID, "2h"))
		retry := reviewed(t)(r.PlanExtend(r.Ctx, key.ID, "2h"))
		service.outdated = true
		service.loseRequest = func(request) bool {
			t.Error("it was sent")
			return true
		}
		_, err := retry.Run(r.Ctx, nil)
		wantError(t, err, "will not send it")
	})
}

func TestOnlyOneOfTwoSimultaneousRetriesReportsThePayment(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		payRentUnconfirmed(t, service, r)
		first := reviewed(t)(planRent(r))
		second := reviewed(t)(planRent(r.Reopen()))
		var secondErr error
		first.Announce = func(session.Report, error) { _, secondErr = second.Run(r.Ctx, nil) }
		r.Do(first, nil)
		if !errors.Is(secondErr, session.ErrTaken) {
			t.Errorf("the second gave %v", secondErr)
		}
	})
}

func TestAnUnreportedGrantIsNotHandedOutOnceItsKeyIsUnwanted(t *testing.T) {
	for name, end := range map[string]func(*capable, *conformance.Rig, *session.Session){
		"revoked elsewhere": func(service *capable, _ *conformance.Rig, key *session.Session) { service.Drop(key.Key) },
		"ordered revoked":   func(_ *capable, r *conformance.Rig, key *session.Session) { withLockedKeyring(r).Revoke(key.ID) },
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
				first := runUnreported(r)(r.PlanGrant(r.Ctx, "a", nil)).Session
				end(service, r, first)
				if r.Grant("a", nil).ID == first.ID {
					t.Error("the same key was reported as granted")
				}
			})
		})
	}
}

func TestAGrantThatLandedLateDoesNotPassForANewOne(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		late := runUnsent(service, r)(r.PlanGrant(r.Ctx, "a", nil)).Session
		time.Sleep(40 * time.Minute)
		runUnreported(r)(r.PlanResend(r.Ctx, "a"))
		if key := r.Grant("a", nil); key.ID == late.ID {
			t.Errorf("a grant for an hour gave a key with %s left", time.Until(key.ExpiresAt))
		}
	})
}

func TestTheSameGrantOnAnotherAccountIsNoRetry(t *testing.T) {
	first := pretend.New("a")
	second := pretend.New("b")
	r := conformance.NewRig(t, first.Fixture(), second.Fixture())
	runUnreported(r)(r.PlanGrant(r.Ctx, "a", nil))
	key := r.Grant("b", nil)
	if len(second.Live()) != 1 {
		t.Errorf("it reported %+v", key)
	}
}

func TestARotationByIDIsResumedAtAnyAge(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		old := r.Grant("a", session.Values{"ttl": "90d"})
		runUnsent(service, r)(r.PlanRotate(r.Ctx, old.ID, ""))
		successor := r.Do(r.PlanResend(r.Ctx, "a")).Session
		time.Sleep(month)
		r.Do(r.PlanRotate(r.Ctx, old.ID, ""))
		if !slices.Equal(service.Live(), []string{successor.Key}) {
			t.Errorf("live: %v, want only %s", service.Live(), successor.Key)
		}
	})
}

func TestAnUnsentGrantIsNotResentIfItWouldNowEvictAKey(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		other := r.Grant("a", session.Values{"label": "Chess"})
		runUnsent(service.capable, r)(r.PlanGrant(r.Ctx, "a", nil))
		service.editGrant = func(plan *session.Plan) { plan.Displaces = []string{other.ID} }

		_, err := r.PlanGrant(r.Ctx, "a", nil)
		wantError(t, err, "would now end", "Chess")
		_, err = r.PlanResend(r.Ctx, "a")
		wantError(t, err, "would now end", "Chess")
	})
}

func TestAKeyThatWasFundedAgainIsSweptAgain(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		key := r.Grant("a", nil)
		runUnreported(r)(r.PlanSweep(r.Ctx, key.ID))
		r.Do(r.PlanSweep(r.Ctx, key.ID))
		wantLanded(t, service.capable, session.ActSweep, 1)

		runUnreported(r)(r.PlanSweep(r.Ctx, key.ID))
		service.Add(session.Session{Key: key.Key, Funds: "1 ETH"})
		r.Do(r.PlanSweep(r.Ctx, key.ID))
		wantLanded(t, service.capable, session.ActSweep, 3)
	})
}

func TestACancelledPaymentThatTheServiceHoldsIsNotTakenUpAgain(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		r.Grant("a", session.Values{"label": "rent"})
		service.answer = always(session.Outcome{Status: session.Held})
		_, _ = r.Try(planRent(r))
		_, _ = r.Try(r.PlanCancel(r.Ctx, "a", false))
		_, err := planRent(r)
		wantError(t, err, "could still land and pay")
	})
}

func TestAFundedGrantStaysUnsettledPastItsExpiry(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		// Embedding the interface hides Observe, so only listings tell what became of a request.
		r = withProvider(r, func(p session.Provider) session.Provider { return struct{ session.Provider }{p} })
		funded := session.Values{"fund": "1"}
		runUnsent(service, r)(r.PlanGrant(r.Ctx, "a", funded))
		time.Sleep(2 * time.Hour)
		_, err := r.PlanGrant(r.Ctx, "a", funded)
		wantError(t, err, "could still land and pay")
	})
}

// twoStepSpender is a service on which a payment needs an approval first.
type twoStepSpender struct {
	*capableClient
	// betweenSteps runs before the payment itself is signed, and may fail it.
	betweenSteps func(context.Context) error
}

func (c twoStepSpender) PlanSpend(context.Context, session.Session, session.Payment) (session.Plan, error) {
	plan := c.plan(request{Action: "approve"})
	signPayment := c.plan(request{Action: session.ActSpend}).Steps[0]
	plan.Steps = append(plan.Steps, func(ctx context.Context) (session.Envelope, error) {
		if err := c.betweenSteps(ctx); err != nil {
			return nil, err
		}
		return signPayment(ctx)
	})
	return plan, nil
}

func TestAPaymentThatStoppedAfterItsApprovalIsNotReportedAsMade(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		ctx, interrupt := context.WithCancel(r.Ctx)
		defer interrupt()
		interruptFirstRun := func(running context.Context) error {
			interrupt()
			return running.Err()
		}
		r = withProvider(r, func(p session.Provider) session.Provider {
			return twoStepSpender{capableClient: p.(*capableClient), betweenSteps: interruptFirstRun}
		})
		r.Grant("a", session.Values{"label": "rent"})
		_, _ = reviewed(t)(planRent(r)).Run(ctx, nil)
		wantPayments(t, service, 0)
		r.Do(planRent(r))
		wantPayments(t, service, 1)
	})
}

func TestAListingDoesNotAbandonAGrantThatIsBetweenItsSteps(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		service.editGrant = func(plan *session.Plan) {
			signGrant := plan.Steps[0]
			prepare := func(context.Context) (session.Envelope, error) { return json.Marshal(request{Action: "prepare"}) }
			listAndSign := func(ctx context.Context) (session.Envelope, error) {
				r.Reopen().List("a")
				return signGrant(ctx)
			}
			plan.Steps = []session.Step{prepare, listAndSign}
		}
		key := r.Grant("a", nil)
		wantState(t, r, key.Key, session.Active)
	})
}

func TestAPaymentIsNotAskedOfAWalletWhileAnotherRunWaitsWithIt(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		r.Options.Protocols[0].OutsideSigner = "any wallet"
		r.Options.CheckSigner = func(context.Context, string, string) error { return nil }
		r.Grant("a", session.Values{"label": "rent"})
		var secondErr error
		service.answer = func(request) (session.Outcome, error) {
			service.answer = nil
			other := r.Reopen()
			// The first run has signed with the stored key, so no wallet has to be there.
			edit(t, other, "a", func(a *session.Account) {
				a.OwnerKey = ""
				a.Signer = "http://127.0.0.1:9"
			})
			_, secondErr = planRent(other)
			return session.Outcome{}, nil
		}
		r.Do(planRent(r))
		wantError(t, secondErr, "another run waits for your wallet")
	})
}
