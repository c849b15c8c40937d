// Package simulation holds one test: random days in an owner's life, on every
// protocol, through the real Manager, judged by the stand-in's own records.
//
// Each run has a clock of its own (testing/synctest) and a network in memory, so
// that hours and time-outs cost nothing. See docs/architecture.md.
package simulation
