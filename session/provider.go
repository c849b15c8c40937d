package session

import (
	"context"
	"time"

	"mayfly/session/provider"
)

// The model, and the contract with a protocol. Package provider defines and documents them.
type (
	Account        = provider.Account
	Action         = provider.Action
	Allowance      = provider.Allowance
	Batcher        = provider.Batcher
	Browser        = provider.Browser
	Canceller      = provider.Canceller
	Choice         = provider.Choice
	Detail         = provider.Detail
	Diagnoser      = provider.Diagnoser
	Env            = provider.Env
	Envelope       = provider.Envelope
	Event          = provider.Event
	Export         = provider.Export
	Extender       = provider.Extender
	Field          = provider.Field
	FieldKind      = provider.FieldKind
	Finding        = provider.Finding
	Freezer        = provider.Freezer
	Grant          = provider.Grant
	Height         = provider.Height
	Heights        = provider.Heights
	Identity       = provider.Identity
	InputError     = provider.InputError
	Issued         = provider.Issued
	Lack           = provider.Lack
	Listing        = provider.Listing
	Network        = provider.Network
	Observer       = provider.Observer
	Outcome        = provider.Outcome
	PartialRevoker = provider.PartialRevoker
	Payment        = provider.Payment
	Permission     = provider.Permission
	Plan           = provider.Plan
	Preset         = provider.Preset
	Preview        = provider.Preview
	Prober         = provider.Prober
	Protocol       = provider.Protocol
	Provider       = provider.Provider
	Query          = provider.Query
	Receipt        = provider.Receipt
	Request        = provider.Request
	Resender       = provider.Resender
	Revoke         = provider.Revoke
	Session        = provider.Session
	Settler        = provider.Settler
	Share          = provider.Share
	Skip           = provider.Skip
	Spender        = provider.Spender
	State          = provider.State
	Status         = provider.Status
	Step           = provider.Step
	Suggester      = provider.Suggester
	Sweeper        = provider.Sweeper
	Target         = provider.Target
	Values         = provider.Values
	Variable       = provider.Variable
	WalletChain    = provider.WalletChain
	WalletError    = provider.WalletError
	WalletKind     = provider.WalletKind
	WalletRequest  = provider.WalletRequest
)

// The states of a key. See provider.State.
const (
	Pending   = provider.Pending
	Active    = provider.Active
	Lingering = provider.Lingering
	Suspended = provider.Suspended
	Unknown   = provider.Unknown
	Expired   = provider.Expired
	Revoked   = provider.Revoked
)

// The statuses of a submission. See provider.Status.
const (
	Unsent  = provider.Unsent
	Waiting = provider.Waiting
	Held    = provider.Held
	Done    = provider.Done
	Refused = provider.Refused
)

// The actions, named as their commands are.
const (
	ActGrant        = provider.ActGrant
	ActRevoke       = provider.ActRevoke
	ActExtend       = provider.ActExtend
	ActRotate       = provider.ActRotate
	ActSpend        = provider.ActSpend
	ActSweep        = provider.ActSweep
	ActSettle       = provider.ActSettle
	ActFreeze       = provider.ActFreeze
	ActResetRewards = provider.ActResetRewards
	ActUnfreeze     = provider.ActUnfreeze
	ActResend       = provider.ActResend
	ActCancel       = provider.ActCancel
	ActForget       = provider.ActForget
	ActImport       = provider.ActImport
)

// The kinds of form field. See provider.FieldKind.
const (
	FieldText   = provider.FieldText
	FieldList   = provider.FieldList
	FieldChoice = provider.FieldChoice
	FieldToggle = provider.FieldToggle
	FieldURL    = provider.FieldURL
)

// The names of the grant terms that Request has fields for.
const (
	TermTTL        = provider.TermTTL
	TermLabel      = provider.TermLabel
	TermPermission = provider.TermPermission
	TermAllow      = provider.TermAllow
	TermApp        = provider.TermApp
	TermFund       = provider.TermFund
	TermKey        = provider.TermKey
)

// The signer of an account that uses a browser wallet, and the kinds of such wallets.
const (
	BrowserSigner  = provider.BrowserSigner
	EthereumWallet = provider.EthereumWallet
	SuiWallet      = provider.SuiWallet
)

// The time left, and the share of an allowance used, at which a key needs attention.
const (
	NearExpiry = provider.NearExpiry
	NearCap    = provider.NearCap
)

// Errors about signing. Package provider says when each occurs.
var (
	ErrWatchOnly = provider.ErrWatchOnly
	ErrNoSecret  = provider.ErrNoSecret
	ErrNotAsked  = provider.ErrNotAsked
	ErrNoAnswer  = provider.ErrNoAnswer
)

// Invalid returns an InputError for the named field.
func Invalid(field, format string, args ...any) error {
	return provider.Invalid(field, format, args...)
}

// LabelField returns the usual label field of a grant.
func LabelField() Field {
	return provider.LabelField()
}

// TTLField returns the usual lifetime field of a grant. A zero bound is no bound.
func TTLField(standard string, shortest, longest time.Duration) Field {
	return provider.TTLField(standard, shortest, longest)
}

// Unasked reports whether ctx belongs to background work, which opens no wallet dialog.
func Unasked(ctx context.Context) bool {
	return provider.Unasked(ctx)
}

// Recall returns the notes that a provider last saved with Remember.
func Recall[T any](env Env) T {
	return provider.Recall[T](env)
}

// Remember saves a provider's notes between runs.
func Remember[T any](env Env, notes T) error {
	return provider.Remember(env, notes)
}

// ByUrgency returns sessions in the order in which they need attention.
func ByUrgency(s []Session, now time.Time) []Session {
	return provider.ByUrgency(s, now)
}

// ClockFinding compares the local clock with a service's, which may trail by lag.
func ClockFinding(theirs time.Time, lag time.Duration) Finding {
	return provider.ClockFinding(theirs, lag)
}
