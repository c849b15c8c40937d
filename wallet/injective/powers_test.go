package injective

import (
	"maps"
	"slices"
	"testing"
)

func TestIncludes(t *testing.T) {
	for _, c := range []struct {
		held, wanted string
		want         bool
	}{
		{"place-and-cancel-any-orders", "place-derivative-orders", true},
		{"place-and-cancel-any-orders", "cancel-binary-options-orders", true},
		{"place-and-cancel-any-orders", "send-coins", false},
		{"place-spot-orders", "place-and-cancel-any-orders", false},
		{"place-spot-orders", "cancel-spot-orders", false},
		{"grant-keys", "act-as-owner", true},
		{"grant-keys", "/new.v1.MsgNew", true},
		{"act-as-owner", "pay-fees", true},
		{"grant-fee-allowances", "pay-fees", true},
		{"grant-fee-allowances", "send-coins", false},
		{"send-coins-to-many", "send-coins", true},
		{"send-from-subaccounts", "withdraw-to-wallet", true},
		{"withdraw-to-wallet", "send-from-subaccounts", false},
		{"/new.v1.MsgNew", "vote", false},
		{"donate-coins", "/cosmos.distribution.v1beta1.MsgFundCommunityPool", true},
	} {
		if got := Protocol().Includes(c.held, c.wanted); got != c.want {
			t.Errorf("Includes(%s, %s) = %v", c.held, c.wanted, got)
		}
	}
}

func TestNoNameOrMessageTypeIsInTwoPowers(t *testing.T) {
	seen := map[string]bool{}
	for _, p := range powers {
		for _, word := range append([]string{p.name}, p.types...) {
			if seen[word] {
				t.Errorf("%s appears twice", word)
			}
			seen[word] = true
		}
	}
}

func TestInclusionsNameRealPowers(t *testing.T) {
	named := slices.Collect(maps.Keys(inclusions))
	for _, included := range inclusions {
		named = append(named, included...)
	}
	for _, name := range named {
		if got, err := new(client).PermissionNames([]string{name}); err != nil || !slices.Equal(got, []string{name}) {
			t.Errorf("%s is read as %v, %v", name, got, err)
		}
	}
}
