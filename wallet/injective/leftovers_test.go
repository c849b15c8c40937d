package injective_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
	"mayfly/session/provider"
)

func (d *direct) leftovers() ([]provider.Leftover, error) {
	return d.provider.(provider.LeftoverReader).Leftovers(d.Context())
}

func (d *direct) planReset(payer provider.Provider) (session.Plan, error) {
	return d.provider.(provider.RewardResetter).PlanResetRewards(d.Context(), payer)
}

// wantRewardsToOwner checks both the provider's answer and the doctor's.
func (d *direct) wantRewardsToOwner(want bool) {
	d.Helper()
	got, err := d.provider.(provider.RewardResetter).RewardsGoToOwner(d.Context())
	d.check(err)
	advisesReset := slices.ContainsFunc(d.provider.(provider.Diagnoser).Diagnose(d.Context()), func(f provider.Finding) bool {
		return f.Failed() && f.Next == advice.Run(advice.ResetRewards, account)
	})
	if got != want || advisesReset == want {
		d.Errorf("the rewards go to the owner: %t, want %t; the doctor advises a reset: %t", got, want, advisesReset)
	}
}

func TestLeftovers(t *testing.T) {
	simulate(t, "none, then both kinds", injectivesim.Options{}, func(d *direct) {
		if found, err := d.leftovers(); len(found) > 0 || err != nil {
			d.Fatalf("a clean account has %v, %v", found, err)
		}
		d.chain.RedirectRewards(d.key)
		for _, validator := range []string{"injvaloper1a", "injvaloper1b"} {
			d.chain.Unbond(injectivesim.Unbonding{Validator: validator, Amount: oneINJ, Completes: time.Now().Add(time.Hour)})
		}
		found, err := d.leftovers()
		if err != nil || len(found) != 2 {
			d.Fatalf("%v, %v", found, err)
		}
		if !found[0].Resettable || !strings.Contains(found[0].Description, "reward withdrawal address is "+d.key) {
			d.Errorf("%+v", found[0])
		}
		if found[1].Resettable || !strings.Contains(found[1].Description, "2 inj of your stake is unbonding from 2 validators") {
			d.Errorf("%+v", found[1])
		}
	})
	simulate(t, "one query fails", injectivesim.Options{}, func(d *direct) {
		d.chain.RedirectRewards(d.key)
		d.useRelay().SetRule(func(request *relay.Request) relay.Fault {
			if strings.Contains(request.Path, "/staking/") {
				return relay.HTML
			}
			return relay.None
		})
		found, err := d.leftovers()
		wantError(d.T, err, "the unbondings cannot be read")
		if len(found) != 1 {
			d.Errorf("found %v", found)
		}
	})
}

func TestResettingRewards(t *testing.T) {
	for name, walletChain := range map[string]string{"with a local key": "", "with a wallet": sepolia} {
		simulate(t, name, injectivesim.Options{}, func(d *direct) {
			d.useWallet(walletChain)
			d.chain.RedirectRewards(d.key)
			d.wantRewardsToOwner(false)
			d.run(d.must(d.planReset(nil)))
			d.wantRewardsToOwner(true)
			if again := d.must(d.planReset(nil)); len(again.Steps) > 0 {
				d.Error("a second reset has steps")
			}
		})
	}
	simulate(t, "with no INJ", injectivesim.Options{}, func(d *direct) {
		d.chain.RedirectRewards(d.key)
		d.loseAllINJ()
		_, err := d.planReset(nil)
		wantFeePayerAdvice(d.T, err)
		d.run(d.must(d.planReset(d.friend().provider)))
		d.wantRewardsToOwner(true)
	})
	simulate(t, "on a node with no index", injectivesim.Options{NoIndex: true}, func(d *direct) {
		d.chain.RedirectRewards(d.key)
		waiting, err := d.provider.Submit(d.Context(), d.sign(d.must(d.planReset(nil))))
		d.check(err)
		d.chain.Skip(20)
		d.submit(waiting.Envelope, session.Done)
	})
}
