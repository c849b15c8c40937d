package ui

import (
	"slices"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

func TestAnotherAccountPaysAndTheRewardsAreReset(t *testing.T) {
	service := pretend.NewSponsoring("a")
	service.Fill(1)
	service.RewardsRedirected = true
	r := conformance.NewRig(t, service.Fixture())
	d := drive(t, r, Options{}).open()
	d.press("F")
	d.see("no account can pay for another")

	key, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := r.SaveAccount(r.Ctx, "", session.Account{Name: "friend", Protocol: "a", Network: "test"}, key); err != nil {
		t.Fatal(err)
	}
	d = drive(t, r, Options{}).open()
	d.press("F")
	d.see(`(?s)Revoke Key 0 \(\w+\); friend pays.*Revoke all keys of a; friend pays`)
	d.press("enter")
	d.see(`Paid by +friend`)
	d.press("y")
	d.see(`(?s)1 key confirmed dead.*Not undone by revoking.*press\s+a\s+and\s+reset`)
	if !slices.Equal(service.Payers(), []string{"friend"}) {
		t.Errorf("the payers were %v", service.Payers())
	}

	d.press("a", "enter")
	d.clickOn("Reset its reward address")
	d.press("enter")
	d.see("Who pays the fee")
	d.press("enter")
	d.see("Review +Reset the reward address of a")
	d.press("y")
	d.see("staking rewards go to the owner")
}
