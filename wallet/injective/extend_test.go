package injective_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
	"mayfly/session/provider"
)

var (
	onlyACap = session.Values{"allow": "usdc=100", "fund": "1"}
	onlyFees = session.Values{"permission": "send-coins", "fee-allowance": "0.01"}
)

func (d *direct) recheck(e session.Envelope) error {
	return d.provider.(provider.Rechecker).Recheck(d.Context(), e)
}

func isOutdated(err error) bool {
	_, outdated := errors.AsType[*provider.OutdatedError](err)
	return outdated
}

func TestAnOutdatedExtensionIsNotSent(t *testing.T) {
	for name, c := range map[string]struct {
		terms     session.Values
		meanwhile func(*direct)
	}{
		"part of the cap is spent": {onlyACap, func(d *direct) { d.spend("1") }},
		"all of the cap is spent":  {onlyACap, func(d *direct) { d.spend("100") }},
		"one of two coins is gone": {session.Values{"allow": "inj=1 usdc=5", "fund": "1"}, func(d *direct) { d.spend("5") }},
		"fees are paid":            {onlyFees, func(d *direct) { d.spend("1") }},
		"a permission is gone":     {onlyFees, func(d *direct) { d.chain.Drop(d.key, sendType) }},
		"a cap is imposed":         {onlyFees, func(d *direct) { d.chain.Plant(record{Key: d.key, Type: sendType, Listed: halfLeft}) }},
		"receivers are imposed": {session.Values{"allow": "inj=0.5"}, func(d *direct) {
			narrow := strings.Replace(halfLeft, "[]}", `["`+d.key+`"]}`, 1)
			d.chain.Plant(record{Key: d.key, Type: sendType, Listed: narrow})
		}},
	} {
		simulate(t, name, injectivesim.Options{}, func(d *direct) {
			d.run(d.planGrant(c.terms))
			extension := d.sign(d.planExtend(day))
			d.check(d.recheck(extension))
			c.meanwhile(d)
			before := d.chain.Transactions()

			d.reopen()
			if err := d.recheck(extension); !isOutdated(err) {
				d.Errorf("Recheck gives %v", err)
			}
			if _, err := d.provider.Submit(d.Context(), extension); !isOutdated(err) || d.chain.Transactions() != before {
				d.Errorf("Submit gives %v, after %d transactions", err, d.chain.Transactions()-before)
			}
		})
	}
}

func TestAnOutdatedExtensionIsReplacedByANewOne(t *testing.T) {
	simulate(t, "capped", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(onlyACap))
		outdated := d.sign(d.planExtend(day))
		d.spend("70")
		renewed := d.sign(d.planExtend(day + time.Hour))
		d.submit(renewed, session.Done)
		d.submit(outdated, session.Refused)
		if allowance := d.row().Allowances[0]; allowance.Limit.Sub(allowance.Used).IntPart() != 30 {
			d.Errorf("the cap is %+v", allowance)
		}

		d.spend("1")
		if err := d.recheck(renewed); err != nil {
			d.Errorf("an extension that has landed gives %v", err)
		}
	})
}

func TestAnExtensionIsNotSentWhileItCannotBeChecked(t *testing.T) {
	simulate(t, "no fee allowances", injectivesim.Options{}, func(d *direct) {
		faulty := d.useRelay()
		d.run(d.planGrant(onlyFees))
		extension := d.sign(d.planExtend(day))
		before := d.chain.Transactions()
		faulty.SetRule(func(request *relay.Request) relay.Fault {
			if strings.Contains(request.Path, "/feegrant/") {
				return relay.HTML
			}
			return relay.None
		})
		if _, err := d.provider.Submit(d.Context(), extension); err == nil || isOutdated(err) || d.chain.Transactions() != before {
			d.Errorf("Submit gives %v, and the chain has %d transactions", err, d.chain.Transactions())
		}
	})
	simulate(t, "a stale node", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(onlyACap))
		extension := d.sign(d.planExtend(day))
		d.chain.Replica()(true)
		time.Sleep(5 * time.Minute)
		wantError(d.T, d.recheck(extension), "newest block is")
	})
}

func TestADelayedExtensionRefillsNothing(t *testing.T) {
	for name, meanwhile := range map[string]func(*direct){
		"once the cap is used up": func(d *direct) { d.spend("100") },
		"after a minute":          func(d *direct) { d.spend("99"); time.Sleep(time.Minute) },
	} {
		simulate(t, name, injectivesim.Options{}, func(d *direct) {
			faulty := d.useRelay()
			d.run(d.planGrant(session.Values{"allow": "usdc=100", "permission": "vote", "fund": "1"}))
			extension := d.sign(d.planExtend(day))
			faulty.SetRule(conformance.Hold)
			if _, err := d.provider.Submit(d.Context(), extension); err == nil {
				d.Fatal("it was not held up")
			}
			faulty.SetRule(nil)
			meanwhile(d)

			faulty.Deliver(0)
			d.submit(extension, session.Refused)
			for _, allowance := range d.row().Allowances {
				if allowance.Limit.Sub(allowance.Used).IntPart() > 1 {
					d.Errorf("the cap is %+v", allowance)
				}
			}
		})
	}
}
