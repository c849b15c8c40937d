package sui_test

import (
	"errors"
	"testing"
	"time"

	"mayfly/internal/sandbox/suisim"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
)

// With no gas coin to lose, a transaction can land whatever has run since it was signed.
var withoutCoins = suisim.Options{AddressBalance: true}

func (d *harness) wantOutdated(e provider.Envelope, want bool) {
	d.t.Helper()
	// As a later process would: with nothing but the envelope.
	err := openHarness(d.t, d.sim, d.Fixture).Provider.(provider.Rechecker).Recheck(d.t.Context(), e)
	_, outdated := errors.AsType[*provider.OutdatedError](err)
	if outdated != want || !outdated && err != nil {
		d.t.Errorf("Recheck gave %v; want it outdated: %t", err, want)
	}
}

func TestALateDubheRequestUndoesNothing(t *testing.T) {
	type (
		request func(*harness, provider.Session) provider.Plan
		event   func(*harness, provider.Session)
	)
	extend := func(d *harness, s provider.Session) provider.Plan {
		return must(d.Provider.(provider.Extender).PlanExtend(d.t.Context(), s, 5*time.Hour))
	}
	grantAnother := func(d *harness, _ provider.Session) provider.Plan {
		_, plan := d.planGrant(nil)
		return plan
	}
	grantAgain := func(d *harness, s provider.Session) provider.Plan {
		_, plan := d.planGrant(provider.Values{"key": s.Key})
		return plan
	}
	written := func(d *harness, s provider.Session) { must(0, d.sim.RecordWrites(s.Key, 3)) }
	revoked := func(d *harness, s provider.Session) { d.run(d.planRevoke(s)) }
	replaced := func(d *harness, _ provider.Session) {
		must(d.sim.Activate(d.sim.Dapp(), sui.MustAddress("0xb0b"), time.Hour))
	}
	for name, c := range map[string]struct {
		request   request
		meanwhile event
		outdated  bool
	}{
		"an extension after writes":               {extend, written, false},
		"an extension after a revocation":         {extend, revoked, true},
		"an extension after a replacement":        {extend, replaced, true},
		"a grant after a revocation":              {grantAnother, revoked, false},
		"a grant after a replacement":             {grantAnother, replaced, true},
		"a repeated grant after a revocation":     {grantAgain, revoked, true},
		"a revocation after writes":               {(*harness).planRevoke, written, false},
		"a revocation after another":              {(*harness).planRevoke, revoked, false},
		"a revocation after the key was replaced": {(*harness).planRevoke, replaced, true},
	} {
		t.Run(name, func(t *testing.T) {
			d := newHarness(t, onDubhe, withoutCoins)
			s := d.grant(nil)
			late := d.sign(c.request(d, s))
			c.meanwhile(d, s)
			d.wantOutdated(late, c.outdated)
		})
	}
}

func TestARequestThatRanIsNotOutdatedByItsOwnEffect(t *testing.T) {
	d := newHarness(t, onDubhe, withoutCoins)
	d.grant(nil)
	_, plan := d.planGrant(nil)
	grant := d.sign(plan)
	d.submit(grant, provider.Done)
	d.wantOutdated(grant, false)
}

func TestALateUnfreezeUndoesNoLaterFreeze(t *testing.T) {
	d := newHarness(t, onMemWal, withoutCoins)
	d.grant(nil)
	d.run(d.planFreeze(true))
	late := d.sign(d.planFreeze(false))
	d.wantOutdated(late, false)

	d.run(d.planFreeze(false))
	d.run(d.planFreeze(true))
	d.wantOutdated(late, true)
}

func TestAnUnreadObjectOutdatesNothing(t *testing.T) {
	d := newHarness(t, onDubhe, withoutCoins)
	revocation := d.sign(d.planRevoke(d.grant(nil)))
	b := benchOn(t, d.sim)
	b.replaceInReplies("Objects", `"multiGetObjects":.*`, `"multiGetObjects":[null]}}`)
	wantError(t, b.Recheck(b.ctx, revocation), "left the object")
}
