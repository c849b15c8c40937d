package sui_test

import (
	"errors"
	"strings"
	"testing"

	"mayfly/internal/sandbox/suisim"
	"mayfly/session/provider"
	"mayfly/wallet/dubhe"
	"mayfly/wallet/memwal"
	"mayfly/wallet/sui"
)

func TestAPlanIsFreeOnlyIfItSpendsNoGas(t *testing.T) {
	d := newHarness(t, onMemWal, suisim.Options{})
	_, first := d.planGrant(nil)
	s := d.grant(nil)
	_, second := d.planGrant(nil)
	for name, plan := range map[string]provider.Plan{"first grant": first, "second grant": second, "freeze": d.planFreeze(true)} {
		if plan.Free {
			t.Errorf("the %s is called free, and costs %s", name, plan.Fee)
		}
	}

	owner := sui.MustAddress(d.Account.Owner)
	before := d.sim.Balance(owner)
	revoke := d.planRevoke(s)
	d.run(revoke)
	if spent := before - d.sim.Balance(owner); revoke.Free != (spent <= 0) {
		t.Errorf("a revocation with Free = %t cost %s", revoke.Free, spent)
	}
	if !d.planRevoke(s).Free || !d.planFreeze(false).Free {
		t.Error("a plan with nothing to send is not called free")
	}
}

func TestAnUnfreezeRevivesOnlyTheReviewedKeys(t *testing.T) {
	d := newHarness(t, onMemWal, suisim.Options{})
	d.grant(nil)
	d.run(d.planFreeze(true))
	reviewed := d.planFreeze(false)

	d.run(d.planFreeze(false))
	d.grant(nil)
	d.run(d.planFreeze(true))
	_, err := reviewed.Steps[0](t.Context())
	wantError(t, err, "changed since the review")
}

func TestOnlyForeignTextIsAFormatError(t *testing.T) {
	secret := "suiprivkey1qznp7ths2u5kga85pf7srxns4kmqp4qw6yhlge360wp9zdg5rejdqle3ssv"
	for _, protocol := range []provider.Protocol{dubhe.Protocol(), memwal.Protocol()} {
		for _, parse := range []func(string) (string, error){protocol.Identity.ParseOwner, protocol.Identity.ParseKey} {
			for typed, want := range map[string]bool{"hello": true, "0x" + strings.Repeat("ab", 20): true, secret: false} {
				_, err := parse(typed)
				if _, got := errors.AsType[*provider.FormatError](err); err == nil || got != want {
					t.Errorf("%s, %.10s: got %#v; want a FormatError: %t", protocol.Name, typed, err, want)
				}
			}
		}
	}
}
