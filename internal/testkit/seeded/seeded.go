// Package seeded runs property tests on the same inputs every time, so that a
// failure belongs to a change and not to luck. To try others, pass -rapid.seed.
package seeded

import (
	"errors"
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// Flags are parsed later, so one on the command line still wins.
func init() {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
}

// Check is rapid.Check with a fixed seed.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	rapid.Check(t, property)
}
