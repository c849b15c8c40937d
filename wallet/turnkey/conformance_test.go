package turnkey_test

import (
	"fmt"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/internal/testkit/conformance"
	"mayfly/session"
)

func subject(route string, options turnkeysim.Options) conformance.Subject {
	return conformance.Subject{
		CannotCancel: true,
		Start:        func(t *testing.T) fixture.Fixture { return start(t, options).Fixtures()[0] },
		Terms:        func(n int) session.Values { return session.Values{"route": route, "label": fmt.Sprint("key ", n)} },
	}
}

func TestConformance(t *testing.T) {
	for name, s := range map[string]conformance.Subject{
		"api-key":    subject("api-key", turnkeysim.Options{}),
		"login":      subject("login", turnkeysim.Options{}),
		"read-write": subject("read-write", turnkeysim.Options{}),
		"polled":     subject("api-key", turnkeysim.Options{Async: true}),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			conformance.Run(t, s)
		})
	}
}

func TestFaults(t *testing.T) {
	t.Parallel()
	conformance.Faults(t, subject("api-key", turnkeysim.Options{}))
}
