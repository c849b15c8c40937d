package session

import (
	"mayfly/session/internal/account"
	"mayfly/session/internal/leakmatch"
	"mayfly/session/internal/report"
	"mayfly/session/internal/secrets"
	"mayfly/session/internal/submit"
)

// These types are defined, with their fields and methods, in internal packages.
type (
	// Standing is an account's settings and health: when it was last read, why that
	// failed or may lack keys, and its unsettled operations.
	Standing = account.Standing
	// Unsettled describes a signed operation whose outcome is not known.
	Unsettled = account.Unsettled

	// Migration says how many secrets MoveSecrets moved, and how many it left behind.
	Migration = secrets.Migration

	// Review is what the user must see before confirming a Change.
	Review = report.Review
	// Section is the part of a Review about one account.
	Section = report.Section
	// Line is one fact or warning in a Section.
	Line = report.Line
	// LineKind says which fact a Line gives.
	LineKind = report.LineKind
	// Progress is the latest stage of one part of a running Change.
	Progress = report.Progress
	// Report is the result of a Change, as the services confirmed it afterwards.
	Report = report.Report
	// Verdict is a revocation's finding about one key or one account.
	Verdict = report.Verdict

	// Candidates returns every key, on the given curves, that some input could hold.
	Candidates = leakmatch.Candidates
	// Search goes through a Leak, and reports each Clue that it finds.
	Search = leakmatch.Search
	// Clue is something in a Leak that could be a key.
	Clue = leakmatch.Clue
	// Odds says how likely a Clue is to be a key.
	Odds = leakmatch.Odds
)

// The kinds of Line.
const (
	LineOther       = report.LineOther
	LineKey         = report.LineKey
	LineLabel       = report.LineLabel
	LineExpiry      = report.LineExpiry
	LinePermissions = report.LinePermissions
)

// The odds of a Clue, from the likeliest to the least likely.
const (
	OddsGood = leakmatch.OddsGood // It is labelled or encoded as a key.
	OddsFair = leakmatch.OddsFair // It has a key's size.
	OddsPoor = leakmatch.OddsPoor // It is labelled as something else, or touches other data.
	OddsLong = leakmatch.OddsLong // It is a stretch of longer data.
)

var (
	// ErrReadOnly blocks every Change of a Manager that was opened with Options.ReadOnly.
	ErrReadOnly = account.ErrReadOnly
	// ErrIncomplete means that an account which matters was not read in full. It
	// also marks a payment that was not made because an earlier one had to be reported first.
	ErrIncomplete = account.ErrIncomplete
	// ErrUnsettled means that something was or may have been submitted, and that its
	// outcome is not confirmed. Standing.Unsettled lists it until that is known.
	ErrUnsettled = submit.ErrUnsettled
)
