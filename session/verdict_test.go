package session_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

// omitAllKeys makes a listing incomplete and empty.
func omitAllKeys(_ context.Context, l *session.Listing) error {
	l.Sessions = nil
	l.Gap = "pruned"
	return nil
}

func TestAKeyThatWasDeadIsNotCalledDeadWithoutAFreshListing(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		r.Revoke(key.ID)
		service.Add(session.Session{Key: key.Key})
		service.OnList = down
		if report := r.Revoke(key.ID); len(report.Dead) > 0 || report.Finished() {
			t.Errorf("%+v", report)
		}
	})
}

func TestAKeyThatAnIncompleteListingOmitsIsUnchecked(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		change, err := r.PlanRevoke(r.Ctx, []string{key.ID}, nil)
		service.OnList = omitAllKeys
		if report := r.Do(change, err); len(report.Unchecked) != 1 || len(report.Dead) > 0 {
			t.Errorf("%+v", report)
		}
	})
}

func TestAPermissionIsNotRevokedWhileAnExtensionCouldRestoreIt(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"permission": "read write"})
		runUnsent(service, r)(r.PlanExtend(r.Ctx, key.ID, "2h"))
		report := r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
		if len(report.Alive) != 1 || !strings.Contains(report.Alive[0].Reason, "could still land") {
			t.Errorf("%+v", report)
		}
	})
}

func TestAGapThatOpensDuringRevokeAllLeavesItUnfinished(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		change, err := r.PlanRevokeAll(r.Ctx, session.Everything{})
		service.OnList = func(_ context.Context, l *session.Listing) error {
			l.Sessions = []session.Session{{Key: key.Key, State: session.Revoked}}
			l.Gap = "pruned"
			return nil
		}
		if report := r.Do(change, err); len(report.Dead) != 1 || report.Finished() {
			t.Errorf("%+v", report)
		}
	})
}

func TestALeakIsNotClearedOnAnAccountThatWasNeverListedInFull(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		service.OnList = omitAllKeys
		if report := r.Do(r.PlanRevokeLeaked(r.Ctx, clues(clue(1, 0)))); report.Finished() {
			t.Errorf("%+v", report)
		}
	})
}

func TestRevokeAllSearchesAnAccountThatSeemsEmpty(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		index := &indexed{hidden: pretend.Key(0)}
		service, r := index.start(t)
		service.Fill(1)
		report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))
		if len(service.Live()) > 0 {
			t.Errorf("%v are live: %+v", service.Live(), report)
		}
	})
}

func TestAWaitingPartialRevocationDoesNotStandInForAWholeOne(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"permission": "read write"})
		service.answer = func(sent request) (session.Outcome, error) {
			if isPartial := sent.Put != nil; isPartial {
				return session.Outcome{Status: session.Held}, nil
			}
			return session.Outcome{}, nil
		}
		r.Do(r.PlanRevoke(r.Ctx, []string{key.ID}, []string{"write"}))
		report := r.Revoke(key.ID)
		if len(service.Live()) > 0 {
			t.Errorf("%+v", report)
		}
	})
}

func TestARevocationTellsOfFundsLeftOnTheKey(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", nil)
		change, err := r.PlanRevoke(r.Ctx, []string{key.ID}, nil)
		service.OnList = func(_ context.Context, l *session.Listing) error {
			l.Sessions = []session.Session{{Key: key.Key, State: session.Revoked, Funds: "1 ETH"}}
			return nil
		}
		if report := r.Do(change, err); len(report.Funded) != 1 {
			t.Errorf("%+v", report)
		}
	})
}

func TestARevocationTellsOfTheSameKeyOnAnotherAccount(t *testing.T) {
	first := pretend.New("a")
	second := pretend.New("b")
	r := conformance.NewRig(t, first.Fixture(), second.Fixture())
	first.Fill(1)
	second.Fill(1)
	revoked, _ := r.List("a")
	kept, _ := r.List("b")
	report := r.Revoke(revoked[0].ID)
	if !strings.Contains(fmt.Sprint(report.Notes), "'mayfly revoke "+kept[0].ID+"'") {
		t.Errorf("%+v", report)
	}
}

func TestATwinsSlowNewEndpointIsStillRead(t *testing.T) {
	withTwins(t, false, func(t *testing.T, w *twins, _ session.Session) {
		w.List("twin")
		edit(t, w.Rig, "twin", func(a *session.Account) { a.URL = "http://127.0.0.1:10" })
		w.faults["twin"] = func(ctx context.Context, l *session.Listing) error {
			time.Sleep(10 * time.Second)
			*l = session.Listing{Place: "two", Sessions: []session.Session{{Key: pretend.Key(7), State: session.Active}}}
			return ctx.Err()
		}
		report := w.Do(w.PlanRevokeAll(w.Ctx, session.Everything{}))
		if len(report.Alive) != 1 || report.Alive[0].Key != pretend.Key(7) {
			t.Errorf("%+v", report)
		}
	})
}

func TestATwinVouchesForAMissingKeyOnlyIfItWasReadAndLeadsToTheSameKeys(t *testing.T) {
	for name, doubt := range map[string]func(*testing.T, *twins){
		"both are down": func(_ *testing.T, w *twins) { w.faults["a"] = down },
		"the endpoint is new": func(t *testing.T, w *twins) {
			edit(t, w.Rig, "twin", func(a *session.Account) { a.URL = "http://127.0.0.1:10" })
		},
	} {
		t.Run(name, func(t *testing.T) {
			withTwins(t, false, func(t *testing.T, w *twins, _ session.Session) {
				w.List("twin")
				w.faults["twin"] = down
				doubt(t, w)
				if _, err := w.Find(w.Ctx, "Checkers"); !errors.Is(err, session.ErrIncomplete) {
					t.Errorf("got %v", err)
				}
			})
		})
	}
}

func TestOnlyARecentCompleteListingOutweighsATwinsGap(t *testing.T) {
	for name, weaken := range map[string]func(*twins){
		"it is old": func(*twins) { time.Sleep(2 * time.Minute) },
		"it has a gap": func(w *twins) {
			w.faults["a"] = func(_ context.Context, l *session.Listing) error {
				l.Gap = "pruned"
				return nil
			}
			w.List("a")
		},
	} {
		t.Run(name, func(t *testing.T) {
			withTwins(t, false, func(t *testing.T, w *twins, key session.Session) {
				w.List("twin")
				weaken(w)
				w.faults["twin"] = omitAllKeys
				w.List("twin")
				wantState(t, w.Rig, key.Key, session.Unknown)
			})
		})
	}
}

// notAWallet is a service on which the owner's address is the id of something else.
type notAWallet struct {
	session.Provider
}

func (notAWallet) CheckOwner(context.Context) error {
	return session.Invalid("owner", "that is a contract")
}

func TestAMistypedOwnerDoesNotPassForOneWithNoKeys(t *testing.T) {
	f := pretend.New("a").Fixture()
	f.OwnerKey = keyring.Secret{}
	r := withProvider(conformance.NewRig(t, f), func(p session.Provider) session.Provider { return notAWallet{p} })
	if _, standing := r.List("a"); !strings.Contains(standing.Error, "that is a contract") {
		t.Errorf("%+v", standing)
	}
}

func TestARemovedAccountIsShownWhileItsPaymentCouldLand(t *testing.T) {
	simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
		key := r.Grant("a", session.Values{"label": "rent"})
		runUnsent(service, r)(planRent(r))
		r.Revoke(key.ID)
		if err := r.RemoveAccount("a"); err != nil {
			t.Fatal(err)
		}
		if accounts := r.Snapshot().Accounts; len(accounts) != 1 || accounts[0].Stuck != 1 {
			t.Errorf("%+v", accounts)
		}
	})
}

func TestCheckIsUnsureWithoutEvidence(t *testing.T) {
	for name, doubt := range map[string]func(*capable, *conformance.Rig, session.Session){
		"the listing has a gap": func(service *capable, _ *conformance.Rig, _ session.Session) {
			service.OnList = omitAllKeys
		},
		"the account of a dead key is down": func(service *capable, r *conformance.Rig, key session.Session) {
			r.Revoke(key.ID)
			service.OnList = down
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, func(t *testing.T, service *capable, r *conformance.Rig) {
				key := r.Grant("a", nil)
				doubt(service, r, key)
				answer, err := r.Check(r.Ctx, r.Show(key.ID), session.Limits{})
				if err != nil || len(answer.No) > 0 || len(answer.Unsure) == 0 {
					t.Errorf("%+v, %v", answer, err)
				}
			})
		})
	}
}

func TestAProbeOutweighsTheListing(t *testing.T) {
	withScripted(t, func(t *testing.T, service *scripted, r *conformance.Rig) {
		key := r.Grant("a", nil)
		answer, err := r.Check(r.Ctx, key, session.Limits{Probe: true})
		if err != nil || len(answer.No) == 0 {
			t.Errorf("a listed key that is refused: %+v, %v", answer, err)
		}

		r.Revoke(key.ID)
		service.acceptsProbe = true
		answer, err = r.Check(r.Ctx, r.Show(key.ID), session.Limits{Probe: true})
		if err != nil || len(answer.No) > 0 || len(answer.Unsure) == 0 {
			t.Errorf("a revoked key that is accepted: %+v, %v", answer, err)
		}
	})
}

func TestAnInterruptedListingEndsNoKey(t *testing.T) {
	service, r := start(t)
	key := r.Grant("a", nil)
	ctx, interrupt := context.WithCancel(r.Ctx)
	defer interrupt()
	service.OnList = func(_ context.Context, l *session.Listing) error {
		interrupt()
		l.Sessions = nil
		return nil
	}
	_ = r.Refresh(ctx, "a")
	wantState(t, r, key.Key, session.Active)
}

func TestALeakIsNotClearedByAnIndexWhoseSearchHasAGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		index := &indexed{gap: "pruned"}
		service, r := index.start(t)
		service.Add(keyOf(t, 1))
		r.List("a")
		report := r.Do(r.PlanRevokeLeaked(r.Ctx, clues(clue(1, 0))))
		if len(service.Live()) > 0 || report.Finished() {
			t.Errorf("%v are live: %+v", service.Live(), report)
		}
	})
}

func TestKeysAreNotLeftToATwinThatNowLeadsElsewhere(t *testing.T) {
	withTwins(t, true, func(t *testing.T, w *twins, _ session.Session) {
		w.List("twin")
		// The gap makes the account "a" wait for its twin's listing.
		w.faults["a"] = func(_ context.Context, l *session.Listing) error {
			if len(l.Sessions) > 0 {
				l.Gap = "pruned"
			}
			return nil
		}
		w.faults["twin"] = func(_ context.Context, l *session.Listing) error {
			time.Sleep(100 * time.Millisecond)
			*l = session.Listing{Place: "two"}
			return nil
		}
		w.wantOneRevocation(t, w.Do(w.PlanRevokeAll(w.Ctx, session.Everything{})))
	})
}

func TestAnInterruptedReadOfATwinsNewEndpointIsUnchecked(t *testing.T) {
	withTwins(t, false, func(t *testing.T, w *twins, _ session.Session) {
		w.List("twin")
		edit(t, w.Rig, "twin", func(a *session.Account) { a.URL = "http://127.0.0.1:10" })
		w.faults["twin"] = hanging
		ctx, interrupt := context.WithCancel(w.Ctx)
		time.AfterFunc(time.Minute, interrupt)
		revocation := reviewed(t)(w.PlanRevokeAll(ctx, session.Everything{}))
		report, err := revocation.Run(ctx, nil)
		if err != nil || len(report.Unchecked) != 1 || report.Unchecked[0].Account != "twin" {
			t.Errorf("%+v, %v", report, err)
		}
	})
}
