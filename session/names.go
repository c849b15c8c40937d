package session

import (
	"context"
	"time"

	"mayfly/session/provider"
)

// The model and the contract with a protocol; package provider documents them.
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

// Package provider's constants.
const (
	Pending, Active, Lingering, Suspended = provider.Pending, provider.Active, provider.Lingering, provider.Suspended
	Unknown, Expired, Revoked             = provider.Unknown, provider.Expired, provider.Revoked

	Unsent, Waiting, Held, Done, Refused = provider.Unsent, provider.Waiting, provider.Held, provider.Done, provider.Refused

	ActGrant, ActRevoke, ActExtend, ActRotate = provider.ActGrant, provider.ActRevoke, provider.ActExtend, provider.ActRotate
	ActSpend, ActSweep, ActSettle             = provider.ActSpend, provider.ActSweep, provider.ActSettle
	ActFreeze, ActUnfreeze, ActResend         = provider.ActFreeze, provider.ActUnfreeze, provider.ActResend
	ActCancel, ActForget, ActImport           = provider.ActCancel, provider.ActForget, provider.ActImport

	FieldText, FieldList, FieldChoice = provider.FieldText, provider.FieldList, provider.FieldChoice
	FieldToggle, FieldURL             = provider.FieldToggle, provider.FieldURL

	TermTTL, TermLabel, TermPermission    = provider.TermTTL, provider.TermLabel, provider.TermPermission
	TermAllow, TermApp, TermFund, TermKey = provider.TermAllow, provider.TermApp, provider.TermFund, provider.TermKey

	BrowserSigner, EthereumWallet, SuiWallet = provider.BrowserSigner, provider.EthereumWallet, provider.SuiWallet

	NearExpiry, NearCap = provider.NearExpiry, provider.NearCap
)

// Package provider's errors.
var (
	ErrWatchOnly, ErrNoSecret = provider.ErrWatchOnly, provider.ErrNoSecret
	ErrNotAsked, ErrNoAnswer  = provider.ErrNotAsked, provider.ErrNoAnswer
)

// Package provider's functions.

func Invalid(field, format string, args ...any) error {
	return provider.Invalid(field, format, args...)
}
func LabelField() Field                              { return provider.LabelField() }
func Unasked(ctx context.Context) bool               { return provider.Unasked(ctx) }
func Recall[T any](env Env) T                        { return provider.Recall[T](env) }
func Remember[T any](env Env, notes T) error         { return provider.Remember(env, notes) }
func ByUrgency(s []Session, now time.Time) []Session { return provider.ByUrgency(s, now) }
func ClockFinding(theirs time.Time, lag time.Duration) Finding {
	return provider.ClockFinding(theirs, lag)
}
func TTLField(standard string, shortest, longest time.Duration) Field {
	return provider.TTLField(standard, shortest, longest)
}
