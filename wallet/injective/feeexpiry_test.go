package injective_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
)

var feesForAnHour = session.Values{"allow": "usdc=100", "fee-allowance": "0.01", "ttl": "1h"}

// simulateRig runs a subtest with a Manager, on a simulated clock.
func simulateRig(t *testing.T, name string, test func(*rig)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		quick.Simulated(t, func(t *testing.T) {
			r := &rig{t: t}
			r.chain, r.f = serve(t, injectivesim.Options{})
			r.relay = conformance.Relay(t, &r.f)
			r.Rig = conformance.NewRig(t, r.f)
			r.Ctx = t.Context()
			test(r)
		})
	})
}

func (r *rig) hasFeeAllowance(key session.Session) bool {
	return slices.Contains(r.chain.KeyTerms()[key.Key].Permissions, injectivesim.FeeAllowance)
}

func (r *rig) grantFeesAgain(key session.Session) session.Session {
	return r.Grant(account, session.Values{"key": key.Key, "fee-allowance": "0.02", "ttl": "1d"})
}

func (r *rig) extend(key session.Session, ttl string) session.Report {
	return r.Do(r.PlanExtend(r.Ctx, key.ID, ttl))
}

func TestARenewedFeeAllowanceOutlivesTheOldExpiry(t *testing.T) {
	for name, renew := range map[string]func(*rig, session.Session) session.Session{
		"extended": func(r *rig, key session.Session) session.Session {
			return *r.extend(key, "1d").Session
		},
		"extended twice": func(r *rig, key session.Session) session.Session {
			r.extend(key, "2h")
			return *r.extend(key, "1d").Session
		},
		"shortened first": func(r *rig, key session.Session) session.Session {
			r.extend(key, "10m")
			return *r.extend(key, "1d").Session
		},
		"granted again": (*rig).grantFeesAgain,
		"revoked, and granted again": func(r *rig, key session.Session) session.Session {
			r.Revoke(key.ID)
			return r.grantFeesAgain(key)
		},
		"used up, and granted again": func(r *rig, key session.Session) session.Session {
			r.chain.Drop(key.Key, "")
			r.List(account)
			r.List(account)
			return r.grantFeesAgain(key)
		},
		"rotated": func(r *rig, key session.Session) session.Session {
			return *r.Do(r.PlanRotate(r.Ctx, key.ID, "1d")).Session
		},
	} {
		simulateRig(t, name, func(r *rig) {
			first := r.Grant(account, session.Values{"allow": "usdc=100", "fee-allowance": "0.01", "fund": "1", "ttl": "1h"})
			key := renew(r, first)
			time.Sleep(23 * time.Hour)
			if !r.hasFeeAllowance(key) {
				r.t.Error("the fee allowance is gone")
			}
			time.Sleep(2 * time.Hour)
			if live := r.f.Live(); len(live) > 0 {
				r.t.Errorf("%v outlives its expiry", live)
			}
		})
	}
}

func TestAFeeAllowanceThatCannotBeRenewedShowsItsRealEnd(t *testing.T) {
	for name, renew := range map[string]func(*rig, session.Session) session.Report{
		"extended": func(r *rig, key session.Session) session.Report { return r.extend(key, "1d") },
		"granted again": func(r *rig, key session.Session) session.Report {
			return r.Do(r.PlanGrant(r.Ctx, account, session.Values{"key": key.Key, "fee-allowance": "0.02", "ttl": "1d"}))
		},
	} {
		simulateRig(t, name, func(r *rig) {
			key := r.Grant(account, session.Values{"key": r.address(1), "allow": "usdc=100", "fee-allowance": "0.01", "ttl": "1h"})
			report := renew(r, key)
			if notes := strings.Join(report.Notes, " "); !strings.Contains(notes, "Fee allowance ends early") {
				r.t.Errorf("the notes are %q", notes)
			}
			if fees := r.Show(key.ID).Permissions[1]; fees.Name != "pay-fees" || !fees.ExpiresAt.Equal(key.ExpiresAt) {
				r.t.Errorf("it shows %+v, want the first expiry", fees)
			}

			time.Sleep(2 * time.Hour)
			r.grantFeesAgain(key)
			time.Sleep(23 * time.Hour)
			if !r.hasFeeAllowance(key) {
				r.t.Error("following the advice did not last")
			}
		})
	}
}

func TestAnExtensionIsRepeatedIfTheKeysTransactionIsHeldUp(t *testing.T) {
	simulateRig(t, "and arrives late", func(r *rig) {
		key := r.Grant(account, feesForAnHour)
		r.relay.SetRule(conformance.Hold)
		if _, err := r.Try(r.PlanExtend(r.Ctx, key.ID, "1d")); err == nil {
			r.t.Fatal("it was not held up")
		}
		r.relay.SetRule(nil)
		r.relay.Deliver(0)
		if shown := r.Show(key.ID); !shown.ExpiresAt.Equal(key.ExpiresAt) {
			r.t.Errorf("the key's transaction moved the expiry to %s", shown.ExpiresAt)
		}

		r.extend(key, "1d")
		time.Sleep(2 * time.Hour)
		if !r.hasFeeAllowance(key) {
			r.t.Error("the fee allowance is gone")
		}
	})
}

func TestTheStandInDeletesAnAllowanceAtAnEarlierOnesExpiry(t *testing.T) {
	simulateRig(t, "replaced by another app", func(r *rig) {
		key := r.Grant(account, feesForAnHour)
		r.chain.Plant(record{Key: key.Key, Listed: someFees})
		time.Sleep(2 * time.Hour)
		if r.hasFeeAllowance(key) {
			r.t.Error("the allowance survived")
		}
	})
}
