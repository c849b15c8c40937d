// Package journal models a signed request as a state machine without I/O. The
// service's outcomes go in, and out comes what a caller may do next.
//
// An operation is open until the service has carried it out (Done) or shown that
// it never will (Refused). Package state stores operations, and
// docs/architecture.md has the rules as a table.
package journal

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// Operation is a signed request. It is written to the journal before it is first
// sent, and stays there until a listing has confirmed its effect.
type Operation struct {
	ID string `json:"id"`
	// KeySet names the records that hold the keys which it acts on.
	KeySet string          `json:"book"`
	Action provider.Action `json:"action"`
	// Summary describes it in the history.
	Summary string `json:"summary,omitempty"`
	// Effects is what its review said. A resend shows it again.
	Effects []string `json:"effects,omitempty"`
	// EffectsAdvice holds the next steps that Effects mention.
	EffectsAdvice advice.Steps `json:"effects_advice,omitempty"`
	// Expires is the expiry that a grant or extension gives its key, by the service's clock.
	Expires time.Time `json:"expires,omitzero"`
	// Lifetime is the lifetime that its command asked for.
	Lifetime time.Duration `json:"lifetime,omitempty"`
	// Pays says that repeating it would cost the owner more than a fee.
	Pays bool `json:"pays,omitempty"`

	// Targets are the ids of the keys on which its effect is not yet confirmed.
	Targets []string `json:"targets,omitempty"`
	// Permissions is set for a partial revocation.
	Permissions []string `json:"permissions,omitempty"`
	// Displaces holds the ids of the keys that a grant replaces or evicts.
	Displaces []string `json:"displaces,omitempty"`
	// Replaces is the id of the old key, if this is the grant of a rotation.
	Replaces string `json:"replaces,omitempty"`
	// Cancels is the id of the operation that a cancellation stops.
	Cancels string `json:"cancels,omitempty"`
	// DecoyKey is set where a grant can be cancelled only by registering its key
	// with a short lifetime. It is the id of that key.
	DecoyKey string `json:"registers,omitempty"`
	// NewKey says that a grant is for a key that had no row before.
	NewKey bool `json:"fresh,omitempty"`
	// Issued says that the service generates the granted key.
	Issued bool `json:"issued,omitempty"`
	// HasMoreSteps says that its plan has steps that are not signed yet.
	HasMoreSteps bool `json:"more,omitempty"`
	// CommandDigests identify the command that started it, so that an identical
	// command can be recognised as a retry. They are cleared once the user has
	// been told the result.
	CommandDigests []string `json:"commands,omitempty"`

	// Envelope holds the signed bytes of the current step.
	Envelope provider.Envelope `json:"envelope,omitempty"`
	// SignedAt is when the current step was signed, by the local clock.
	SignedAt time.Time `json:"started"`
	// Cancelled says that Mayfly never sends it again. It could still land.
	Cancelled bool `json:"cancelled,omitempty"`
	// Invalidated says that a cancellation has gone through, so that it can no
	// longer land unless it already has.
	Invalidated bool `json:"void,omitempty"`

	Result
}

// Result is what the service has said so far about an operation's current step.
type Result struct {
	// Status is empty until the service first answers.
	Status provider.Status `json:"status,omitempty"`
	Detail string          `json:"detail,omitempty"`
	// Error is why the latest attempt got no answer.
	Error string `json:"error,omitempty"`
	// Advice holds the next steps that Detail, Error and the receipts mention.
	Advice advice.Steps `json:"advice,omitempty"`
	// Clashed says that another request took its nonce or coin.
	Clashed bool `json:"-"`
	// Uncertain says that it has ended, and that the service cannot tell whether it went through.
	Uncertain bool `json:"uncertain,omitempty"`
	// Unseen says that a wallet claims to have sent it, and the service does not know it.
	Unseen   bool               `json:"unseen,omitempty"`
	Receipts []provider.Receipt `json:"receipts,omitempty"`
	// SeenOpenAt is about when the service last said that it had not gone through yet,
	// by the local clock.
	SeenOpenAt time.Time `json:"seen_open,omitzero"`
	// FinishedAt is when we learnt that it was done or refused, by the local clock.
	FinishedAt time.Time `json:"finished,omitzero"`
}

// Copy returns a copy whose Targets can be changed without affecting op.
func (op *Operation) Copy() *Operation {
	copied := *op
	copied.Targets = slices.Clone(op.Targets)
	return &copied
}

// Target returns the id of the key that a single-key operation acts on.
func (op *Operation) Target() string {
	if len(op.Targets) == 0 {
		return ""
	}
	return op.Targets[0]
}

// IsOpen reports whether the outcome of the current step is still unknown.
func (op *Operation) IsOpen() bool {
	return op.Status != provider.Done && op.Status != provider.Refused
}

// IsWithService reports whether, at the last answer, the request was waiting to be
// carried out or was held for approval.
func (op *Operation) IsWithService() bool {
	return op.Status == provider.Waiting || op.Status == provider.Held
}

// Succeeded reports whether the service carried it out without any failure.
func (op *Operation) Succeeded() bool {
	return op.Status == provider.Done && op.Failure() == ""
}

// MayHavePaid reports whether it is a payment whose outcome will never be known. It has
// a Failure, but repeating it could pay twice.
func (op *Operation) MayHavePaid() bool {
	return op.Pays && op.Uncertain
}

// EarliestCompletion returns the earliest local time at which it can have gone through.
// FinishedAt can be much later, if its reply was lost and nobody looked for a while.
func (op *Operation) EarliestCompletion() time.Time {
	if op.SeenOpenAt.After(op.SignedAt) {
		return op.SeenOpenAt
	}
	return op.SignedAt
}

// ExpiryPassed reports whether the access that it grants would already have ended.
func (op *Operation) ExpiryPassed(serviceNow time.Time) bool {
	return !op.Expires.IsZero() && serviceNow.After(op.Expires)
}

// RemovesAccess reports whether it is a revocation or a freeze. Sending one of
// those twice does no harm.
func (op *Operation) RemovesAccess() bool {
	return op.Action == provider.ActRevoke || op.Action == provider.ActFreeze
}

// AddsAccess reports whether it is a grant or an extension.
func (op *Operation) AddsAccess() bool {
	return op.Action == provider.ActGrant || op.Action == provider.ActExtend
}

// MayStillAddAccess reports whether it is a grant or extension that has not
// ended. Its key counts as live for as long as that is so.
func (op *Operation) MayStillAddAccess() bool {
	return op.AddsAccess() && (op.IsOpen() || op.HasMoreSteps)
}

// MayRegisterDecoy reports whether it is a cancellation that could still make
// its DecoyKey live.
func (op *Operation) MayRegisterDecoy(serviceNow time.Time) bool {
	return op.DecoyKey != "" && op.IsOpen() && !op.ExpiryPassed(serviceNow)
}

// Noun names the kind of operation in a sentence.
func (op *Operation) Noun() string {
	switch op.Action {
	case provider.ActRevoke:
		return "revocation"
	case provider.ActExtend:
		return "extension"
	case provider.ActSpend:
		return "payment"
	case provider.ActSettle:
		return "settlement"
	case provider.ActCancel:
		return "cancellation"
	case provider.ActResetRewards:
		return "reset of the reward address"
	default:
		return string(op.Action)
	}
}

// Stage says in a phrase how far it has got.
func (op *Operation) Stage() string {
	switch {
	case op.Status == provider.Done:
		return "carried out; reading it back"
	case op.Cancelled:
		return "cancelled, but it could still land: " + cmp.Or(op.Error, op.Detail, "it was signed")
	case op.Error != "":
		return "no answer yet: " + op.Error
	}
	return cmp.Or(op.Detail, "signed, but not known to have reached the service")
}

// Failure says why it failed for any of its keys. It is empty if nothing failed.
func (op *Operation) Failure() string {
	return op.firstFailure(op.Receipts)
}

// FailureFor says why it failed for one key, given by address.
func (op *Operation) FailureFor(key string) string {
	return op.firstFailure(op.ReceiptsFor(key))
}

func (op *Operation) firstFailure(receipts []provider.Receipt) string {
	if op.Status == provider.Refused {
		return cmp.Or(op.Detail, "the service refused it")
	}
	for _, receipt := range receipts {
		if receipt.Failure != "" {
			return receipt.Failure
		}
	}
	return ""
}

// ReceiptsFor returns the receipts that concern one key, given by address.
func (op *Operation) ReceiptsFor(key string) []provider.Receipt {
	var receipts []provider.Receipt
	for _, receipt := range op.Receipts {
		coversAllKeys := receipt.Key == ""
		if coversAllKeys || strings.EqualFold(receipt.Key, key) {
			receipts = append(receipts, receipt)
		}
	}
	return receipts
}
