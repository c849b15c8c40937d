package provider

import (
	"context"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/advice"
	"mayfly/keyring"
)

// Extender can move a key's expiry to ttl from now.
type Extender interface {
	PlanExtend(ctx context.Context, s Session, ttl time.Duration) (Plan, error)
}

// PartialRevoker honours Revoke.Permissions.
type PartialRevoker interface {
	// PermissionNames turns what a user typed, presets included, into the
	// names that Session.Permissions uses.
	PermissionNames(typed []string) ([]string, error)
}

// Spender can pay with a session key. It must let the service judge the key,
// even a dead one, so that a refusal is the service's own.
type Spender interface {
	PlanSpend(ctx context.Context, s Session, p Payment) (Plan, error)
}

// Payment is a transfer in whole units. To is as the user typed it.
type Payment struct {
	Amount decimal.Decimal
	Asset  string
	To     string
}

// Sweeper serves a protocol whose keys can hold coins of their own. Its List
// sets Session.Funds for the keys that Env holds, dead ones too.
type Sweeper interface {
	// Funds reads the key's balance, in the format of Session.Funds.
	Funds(ctx context.Context, s Session) (string, error)
	// PlanSweep returns the balance to the owner, signed by the key.
	PlanSweep(ctx context.Context, s Session) (Plan, error)
}

// Settler can settle the usage that counts against a key's allowance.
type Settler interface {
	PlanSettle(ctx context.Context, s Session) (Plan, error)
}

// Freezer can suspend all of an account's keys and bring them back. It also
// honours Revoke.Freeze.
type Freezer interface {
	PlanFreeze(ctx context.Context, freeze bool) (Plan, error)
}

// Observer can find out what became of an envelope without sending it. It reports
// Refused only with proof that the bytes can no longer land. It fails if the endpoint
// is not the service that they were signed for.
type Observer interface {
	Observe(ctx context.Context, e Envelope) (Outcome, error)
}

// Canceller can keep an unsettled envelope from ever landing, without doing
// what it asks. If the plan's step ends Done with no failure, the envelope can
// no longer land. An error says why it cannot be stopped. If cancelling means
// registering the key with a short lifetime, the plan's ExpiresAt says until when.
type Canceller interface {
	PlanCancel(ctx context.Context, unsettled Envelope) (Plan, error)
}

// Resender can replace a stuck submission with one that pays more. The plan
// has one step, whose envelope takes the old one's place in the journal.
type Resender interface {
	PlanResend(ctx context.Context, stuck Envelope) (Plan, error)
}

// Rechecker serves a protocol on which a signed request can become unsafe to send,
// because it was built from state that has changed since.
type Rechecker interface {
	// Recheck returns an *OutdatedError if sending the envelope now would do more
	// than its review said. Any other error means that it could not tell.
	Recheck(ctx context.Context, unsent Envelope) error
}

// OutdatedError says that a signed request must not be sent any more.
type OutdatedError struct {
	// Reason says what has changed since the request was signed.
	Reason string
}

func (e *OutdatedError) Error() string { return e.Reason }

// StalledError is Submit's word that the service turns a request down, and that
// sending it again will not help. The request is not Refused, because it could still
// land if something changed on the service.
type StalledError struct {
	// Reason says why the service turns it down.
	Reason string
	// Advice says what to do. It replaces the usual advice to resend or cancel.
	Advice string
}

func (e *StalledError) Error() string { return e.Reason }

// Batcher can revoke, in one submission, for several accounts that have the
// same Family, endpoint and owner. The receiver submits it.
type Batcher interface {
	PlanBatch(ctx context.Context, shares []Share) (Plan, error)
}

// Share is one account's part of a batch.
type Share struct {
	Provider Provider
	Revoke   Revoke
}

// Prober can test a key by using it. An error means that it could not tell.
type Prober interface {
	Probe(ctx context.Context, s Session, secret keyring.Secret) (accepted bool, detail string, err error)
}

// Suggester offers values for a grant term that only the service knows.
type Suggester interface {
	Suggest(ctx context.Context, term string) ([]Choice, error)
}

// Diagnoser checks an account's endpoint, chain id, contracts, clock and gas.
type Diagnoser interface {
	Diagnose(ctx context.Context) []Finding
}

// Finding is the result of one check. It failed if it has a Remedy.
type Finding struct {
	Check  string
	Detail string
	Remedy string
	// Next is the step that Remedy mentions, if any.
	Next advice.Step `json:"-"`
}

// Failed reports whether the check failed.
func (f Finding) Failed() bool {
	return f.Remedy != ""
}

// clockTolerance is half of the smallest clock difference that any service rejects.
const clockTolerance = 30 * time.Second

// ClockFinding compares our clock with a service's, which may trail by lag.
func ClockFinding(theirs time.Time, lag time.Duration) Finding {
	skew := time.Since(theirs).Round(time.Second)
	f := Finding{Check: "clock", Detail: "agrees with the service"}
	switch {
	case skew > clockTolerance+lag:
		f.Detail = skew.String() + " ahead of the service"
	case skew < -clockTolerance:
		f.Detail = (-skew).String() + " behind the service"
	default:
		return f
	}
	f.Remedy = "turn on network time; if the clock is right, the endpoint is out of sync"
	return f
}
