package filecoin_test

import (
	"testing"
	"time"

	"mayfly/internal/sandbox/evm"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func subject(o evm.Options) conformance.Subject {
	return conformance.Subject{
		Start: func(t *testing.T) fixture.Fixture {
			chain := must(evm.Start(o))
			t.Cleanup(chain.Close)
			return chain.Fixtures()[0]
		},
		Terms: func(n int) session.Values { return session.Values{"permission": []string{"upload", "full"}[n%2]} },
	}
}

func TestConformance(t *testing.T) {
	for name, o := range map[string]evm.Options{
		"default":     {},
		"bare node":   {NoExplorer: true, NoMulticall: true, MaxRange: 2},
		"slow blocks": {BlockInterval: 200 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) { conformance.Run(t, subject(o)) })
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	conformance.Faults(t, subject(evm.Options{}))
}
