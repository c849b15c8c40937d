package clearnode_test

import (
	"fmt"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

var subject = conformance.Subject{
	Start: func(t *testing.T) fixture.Fixture {
		_, f := serve(t)
		return f
	},
	Terms: func(n int) session.Values { return session.Values{"app": fmt.Sprint("game ", n), "allow": "usdc=100"} },
}

func TestConformance(t *testing.T) { conformance.Run(t, subject) }

func TestFaults(t *testing.T) {
	t.Parallel()
	conformance.Faults(t, subject)
}
