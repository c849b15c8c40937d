package dubhe_test

import (
	"fmt"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
)

func subject(options suisim.Options) conformance.Subject {
	return conformance.Subject{
		Start: func(t *testing.T) fixture.Fixture {
			sim := start(t, options)
			for n := range 4 {
				sim.AddDapp(fmt.Sprint("Game ", n))
			}
			return sim.Fixtures()[0]
		},
		Terms: func(n int) session.Values { return session.Values{"app": fmt.Sprint("Game ", n)} },
	}
}

func TestConformance(t *testing.T) {
	for name, options := range map[string]suisim.Options{
		"B, coins":                      {},
		"B, address balance, secp256k1": {AddressBalance: true, OwnerKind: keyring.Secp256k1},
		"A, coins, secp256r1":           {DubheA: true, OwnerKind: keyring.P256},
		"A, address balance":            {DubheA: true, AddressBalance: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			conformance.Run(t, subject(options))
		})
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	conformance.Faults(t, subject(suisim.Options{}))
}
