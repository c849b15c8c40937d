package injective_test

import (
	"maps"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

var (
	capped  = session.Values{"allow": "inj=1.5 usdc=100", "fee-allowance": "0.01"}
	trading = session.Values{"permission": "trade"}
)

func serve(t *testing.T, o injectivesim.Options) (*injectivesim.Service, fixture.Fixture) {
	t.Helper()
	chain, err := injectivesim.Start(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(chain.Close)
	return chain, chain.Fixtures()[0]
}

func subject(terms session.Values) conformance.Subject {
	return conformance.Subject{
		Start: func(t *testing.T) fixture.Fixture {
			_, f := serve(t, injectivesim.Options{})
			return f
		},
		Terms: func(int) session.Values { return terms },
	}
}

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, terms := range map[string]session.Values{"capped": capped, "trading": trading} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			conformance.Run(t, subject(terms))
		})
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	// The suite holds back the first transaction of an extension to two days. That is the
	// owner's only if the key's fee allowance does not expire before then.
	terms := maps.Clone(capped)
	terms["ttl"] = "3d"
	conformance.Faults(t, subject(terms))
}
