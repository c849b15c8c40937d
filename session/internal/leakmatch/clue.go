// Package leakmatch finds out which public addresses belong to the secrets in a
// leak. It knows no accounts, and sends nothing anywhere.
//
// A Search yields clues: values that could be keys. The Matcher derives each clue's
// address under every protocol's scheme, on all cores and likeliest first, and
// indexes the results, so that a caller can ask about any address while the search
// is still running.
package leakmatch

import (
	"context"
	"fmt"

	"mayfly/keyring"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// Odds says how likely a Clue is to be a key. Lower is likelier.
type Odds uint8

const (
	// OddsGood is for a value that is labelled or encoded as a key.
	OddsGood Odds = iota
	// OddsFair is for a value that has a key's size.
	OddsFair
	// OddsPoor is for a value that is labelled as something else, or touches other data.
	OddsPoor
	// OddsLong is for a stretch of longer data.
	OddsLong
)

// Candidates returns every key, on the given curves, that some input could hold.
// It may be called concurrently.
type Candidates func(id provider.Identity, kinds []keyring.Kind) []keyring.Secret

// Clue is something in a leak that could be a key. One of its functions is set.
type Clue struct {
	// File is safe to print.
	File string
	Line int
	Odds Odds
	// Bytes returns a raw key, which may be on any curve.
	Bytes func() [32]byte
	// Keys returns the keys of a recovery phrase.
	Keys Candidates
	// Unlock opens a keystore. It may prompt, so it is called last.
	Unlock func(context.Context) (Candidates, error)
}

// Search goes through a leak and calls found for one clue at a time. It returns soon
// after ctx ends. Its result has a verdict for each part that it could not read,
// with that part's name as the Account.
type Search func(ctx context.Context, found func(Clue)) []report.Verdict

// candidate is a Clue that is ready to be tried. It has either bytes or keys.
type candidate struct {
	bytes [32]byte
	keys  Candidates
	// file is empty for keys that the caller gave directly.
	file string
	line int32
	odds Odds
}

// location returns FILE:LINE, or the file alone if there is no line.
func (c *candidate) location() string {
	if c.line == 0 {
		return c.file
	}
	return fmt.Sprintf("%s:%d", c.file, c.line)
}
