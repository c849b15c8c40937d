package injective_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"mayfly/internal/advice"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/session/provider"
)

var oneINJ = decimal.New(1, 18)

// friend returns another owner's account on the same chain, with 1 INJ.
func (d *direct) friend() *direct {
	friend := *d
	var err error
	friend.f.OwnerKey, err = keyring.Generate(keyring.Secp256k1)
	d.check(err)
	friend.f.Account.Name = "friend"
	friend.f.Account.Owner, err = d.f.Protocol.Identity.OwnerOf(friend.f.OwnerKey)
	d.check(err)
	friend.reopen()
	d.chain.SetINJ(friend.f.Account.Owner, oneINJ)
	return &friend
}

// useWallet moves the owner's key to an outside wallet on a network, unless that is empty.
func (d *direct) useWallet(chainID string) {
	if chainID == "" {
		return
	}
	d.f.Account.Signer = serveWallet(d.T, d.f.OwnerKey, chainID, nil).url
	d.f.Account.OwnerKey = ""
	d.reopen()
}

func (d *direct) loseAllINJ() { d.chain.SetINJ(d.f.Account.Owner, decimal.Zero) }

func (d *direct) planSponsoredRevoke(payer provider.Provider) (session.Plan, error) {
	revoke := session.Revoke{Targets: []session.Target{{Session: d.row()}}}
	return d.provider.(provider.SponsoredRevoker).PlanSponsoredRevoke(d.Context(), revoke, payer)
}

func wantFeePayerAdvice(t *testing.T, err error) {
	t.Helper()
	if !slices.Contains(advice.Of(err), advice.Run(advice.UseFeePayer)) {
		t.Errorf("no fee payer is suggested by: %v", err)
	}
}

func TestAnotherAccountPaysForARevocation(t *testing.T) {
	for name, wallets := range map[string]struct{ owner, payer string }{
		"two local keys":        {},
		"the owner in a wallet": {owner: evmTestnet},
		"the payer in a wallet": {payer: evmTestnet},
		"both in wallets":       {owner: sepolia, payer: sepolia},
	} {
		simulate(t, name, injectivesim.Options{}, func(d *direct) {
			d.run(d.planGrant(capped))
			d.loseAllINJ()
			payer := d.friend()
			d.useWallet(wallets.owner)
			payer.useWallet(wallets.payer)

			plan := d.must(d.planSponsoredRevoke(payer.provider))
			if !strings.Contains(plan.Fee, "paid by friend") {
				d.Errorf("the fee is %q", plan.Fee)
			}
			d.run(plan)
			paid := d.chain.Balance(payer.f.Account.Owner, "inj").LessThan(oneINJ)
			if !paid || len(d.f.Live()) > 0 || len(payer.list().Sessions) > 0 {
				d.Errorf("paid: %t; live: %v; the payer has granted %v", paid, d.f.Live(), payer.list().Sessions)
			}
		})
	}
}

func TestThePayersOwnTransactionsDoNotAffectARevocation(t *testing.T) {
	simulate(t, "before and after it lands", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(capped))
		d.loseAllINJ()
		payer := d.friend()
		signed := d.sign(d.must(d.planSponsoredRevoke(payer.provider)))
		for range 3 {
			payer.run(payer.planGrant(trading))
		}
		if out, err := d.provider.(session.Observer).Observe(d.Context(), signed); err != nil || out.Status != session.Unsent {
			d.Fatalf("Observe = %+v, %v", out, err)
		}
		d.submit(signed, session.Done)
		payer.run(payer.planGrant(trading))
		d.submit(signed, session.Done)
		if live := d.f.Live(); len(live) > 0 {
			d.Errorf("live: %v", live)
		}
	})
}

func TestAnOwnerWithNoINJIsToldOfFeePayers(t *testing.T) {
	simulate(t, "before signing", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(capped))
		d.loseAllINJ()
		plan := d.must(d.planSponsoredRevoke(nil))
		if !strings.Contains(strings.Join(plan.Warnings, " "), advice.Run(advice.UseFeePayer).String()) {
			d.Errorf("the review warns only %q", plan.Warnings)
		}
		_, err := plan.Steps[0](d.Context())
		wantFeePayerAdvice(d.T, err)
	})
	simulate(t, "emptied after signing", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(capped))
		signed := d.sign(d.must(d.planSponsoredRevoke(nil)))
		d.loseAllINJ()
		_, err := d.provider.Submit(d.Context(), signed)
		wantFeePayerAdvice(d.T, err)
	})
}

func TestAPayerThatCannotPayIsNamed(t *testing.T) {
	simulate(t, "itself, empty or watch-only", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(capped))
		_, err := d.planSponsoredRevoke(d.provider)
		wantError(d.T, err, "has the same owner")

		payer := d.friend()
		payer.loseAllINJ()
		_, err = d.must(d.planSponsoredRevoke(payer.provider)).Steps[0](d.Context())
		wantError(d.T, err, "the fee payer, friend, cannot pay: the account "+payer.f.Account.Owner+" has 0 inj")

		payer.f.Account.OwnerKey = ""
		payer.reopen()
		_, err = d.planSponsoredRevoke(payer.provider)
		wantError(d.T, err, "friend is watch-only")
	})
}
