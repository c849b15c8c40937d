package memwal_test

import (
	"fmt"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
)

// subject with migrated set has an emptied first-generation account too.
func subject(options suisim.Options, migrated bool) conformance.Subject {
	return conformance.Subject{
		Start: func(t *testing.T) fixture.Fixture {
			sim := start(t, options)
			if migrated {
				conformance.NewRig(t, sim.Fixtures()[1]).Revoke(delegate(t, sim, suisim.Delegate{Legacy: true}))
			}
			return sim.Fixtures()[1]
		},
		Terms:        func(int) session.Values { return nil },
		CannotCancel: options.AddressBalance,
	}
}

func TestConformance(t *testing.T) {
	for _, options := range []suisim.Options{{}, {AddressBalance: true, OwnerKind: keyring.P256}} {
		for _, migrated := range []bool{false, true} {
			t.Run(fmt.Sprintf("address balance %v, both generations %v", options.AddressBalance, migrated), func(t *testing.T) {
				t.Parallel()
				conformance.Run(t, subject(options, migrated))
			})
		}
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	conformance.Faults(t, subject(suisim.Options{AddressBalance: true}, false))
}
