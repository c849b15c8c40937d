// Package termguard stops Bubble Tea from asking the terminal for its background
// colour before main, which costs five seconds where nothing answers and discards
// what was typed ahead. Mayfly uses the terminal's own palette and has no use
// for the answer.
//
// Bubble Tea does not ask a dumb terminal. This package is initialised first for
// the reason that package busguard gives, so it may import nothing but syscall.
package termguard

import "syscall"

var originalTerm, wasSet = syscall.Getenv("TERM")

func init() { _ = syscall.Setenv("TERM", "dumb") }

// Restore puts TERM back. Call it once Bubble Tea is initialised.
func Restore() {
	if wasSet {
		_ = syscall.Setenv("TERM", originalTerm)
	} else {
		_ = syscall.Unsetenv("TERM")
	}
}
