package nitronode_test

import (
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func subject(terms session.Values) conformance.Subject {
	return conformance.Subject{
		Start: func(t *testing.T) fixture.Fixture {
			_, f := serve(t, current)
			return f
		},
		Terms: func(int) session.Values { return terms },
	}
}

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, terms := range map[string]session.Values{"channel": usdc, "app": {"app": "chess"}, "both": both} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			conformance.Run(t, subject(terms))
		})
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	conformance.Faults(t, subject(usdc))
}
