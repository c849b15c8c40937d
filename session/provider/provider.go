package provider

import (
	"context"
	"encoding/json"
	"time"

	"mayfly/internal/advice"
	"mayfly/keyring"
)

// Provider speaks to one account's service. Its methods may be called from
// several goroutines. It may also be an io.Closer, and any of the optional
// interfaces in extras.go.
//
// Planning reads but never signs. The Manager then runs each Step of the plan,
// writes the Envelope that it returns to the journal, and only then calls
// Submit, as often as it takes. A key's state is taken only from List.
type Provider interface {
	// List reads the account's keys from the service. A known key that a
	// listing without a Gap leaves out is taken to be dead.
	List(ctx context.Context, q Query) (Listing, error)
	PlanGrant(ctx context.Context, g Grant) (Plan, error)
	PlanRevoke(ctx context.Context, r Revoke) (Plan, error)
	// Submit makes one attempt to get an envelope carried out, and reports how
	// far it is. It must be safe to repeat: the request takes effect at most once. An
	// error means that the outcome is unknown, though Outcome.Envelope is still
	// kept; a definite no is Refused. Under an Unasked context it opens no
	// wallet's dialog and sends nothing that adds access.
	Submit(ctx context.Context, e Envelope) (Outcome, error)
	// Export encodes a key's secret for the service's own tools, without I/O.
	Export(s Session, secret keyring.Secret) Export
}

// Query is what the Manager already knows when it asks for a listing.
type Query struct {
	// Known holds the rows of earlier listings, and of grants under way.
	Known []Session
	// Suspects are keys to look up even if discovery misses them. Env.Secret
	// may have their secrets. One that was never granted yields no row.
	Suspects []string
	// Brief says that a revocation waits: leave a long search as a Gap.
	Brief bool
	// Afresh asks for a rescan: trust no checkpoint, and ask every source. See Protocol.Discovery.
	Afresh bool
}

// Listing is one reading of an account.
type Listing struct {
	Sessions []Session
	// Place says whose keys these are in the service's own terms, such as a chain
	// id and an owner. Stored records follow it, whatever the account's name or URL.
	Place string
	// Gap, when set, says why keys may be missing and what to do about it.
	Gap string
	// Notes are short facts about the account: "3 of 20 keys", "quarantined".
	Notes  []string
	Frozen bool
	// Unopened says that the owner has no account on the service, so there is
	// nothing to freeze.
	Unopened bool
	// ClockOffset is the service's clock minus this machine's. It is zero if the
	// two agree or if the service's clock is unknown. Expiry times are judged by
	// the local time plus this offset.
	ClockOffset time.Duration
	// Advice holds the next steps that Gap, Notes and the sessions' texts mention.
	Advice advice.Steps
}

// Grant asks for a new key.
type Grant struct {
	// Request.Key is always set, in canonical form.
	Request
	// Secret belongs to Key. It is zero when the secret lives elsewhere.
	Secret keyring.Secret
	// Existing holds the account's rows, freshly read.
	Existing []Session
	// Replaces is the key being rotated, or nil. If it outlives the grant, the
	// Manager revokes it next.
	Replaces *Session
}

// Revoke asks to end keys. The provider keeps their order.
type Revoke struct {
	Targets []Target
	// Permissions, when set, narrows the revocation; see PartialRevoker.
	Permissions []string
	// Freeze also freezes the account; see Freezer. Targets may then be empty.
	Freeze bool
}

// Target is a key to revoke.
type Target struct {
	Session
	// Grant is the envelope of the key's grant, if that is still unsettled.
	Grant Envelope
	// Extensions are those of its unsettled extensions. The revocation must win
	// whichever arrives first.
	Extensions []Envelope
}

// Plan is what a provider would do, with all that the review must tell. The
// Manager adds the network, the owner and the keys.
type Plan struct {
	Powers    []string  // what the key will be able to do
	ExpiresAt time.Time // zero when there is none
	Fee       string    // "none", or an amount with its unit
	Effects   []string  // all else that changes: keys replaced, funds moved
	Warnings  []string
	Notes     []string // shown in the report afterwards
	Payload   string   // the unsigned payload, readable, for --dry-run
	Skipped   []Skip   // targets that the plan leaves alone
	// Advice holds the next steps that Effects, Warnings, Notes and Skipped mention.
	Advice advice.Steps
	// Free says that the plan costs nothing. Fee is only text for the review.
	Free bool
	// Prompts is how many dialogs it takes, should the owner sign in a wallet.
	Prompts int

	// Slot is the Slot that a granted key will be listed with.
	Slot string
	// Issued says that the service makes the granted key (see Outcome.Issued),
	// and that Grant.Secret only serves to receive it.
	Issued bool
	// Displaces holds the ids of live keys that a grant replaces or evicts.
	Displaces []string

	// Steps run in order, each after the one before is Done.
	Steps []Step
}

// Skip is a target that a plan cannot or need not revoke.
type Skip struct {
	ID     string
	Reason string // the cause and the next step
}

// Step checks the chain's id and signs. It sends nothing. A nil envelope means
// that nothing is left for it to do.
type Step func(ctx context.Context) (Envelope, error)

// NotSentError is a Step's error whose message already tells the user that nothing
// was signed or sent. The Manager adds that to any other.
type NotSentError struct {
	Err error
}

func (e *NotSentError) Error() string { return e.Err.Error() }
func (e *NotSentError) Unwrap() error { return e.Err }

// NotSent formats a NotSentError.
func NotSent(format string, args ...any) error {
	return &NotSentError{Err: advice.Errorf(format, args...)}
}

// Envelope is all that Submit needs to send the same bytes again, as JSON of
// the provider's own. It is written to disk, so it holds no secret.
type Envelope = json.RawMessage

// Status is how far a submission has got.
type Status string

// The statuses.
const (
	Unsent  Status = "unsent"  // from an Observer: not with the service, but it could still land
	Waiting Status = "waiting" // the service has it; the owner may sign the next
	Held    Status = "held"    // it waits for people, perhaps for days
	Done    Status = "done"    // carried out; single Receipts may have failed
	Refused Status = "refused" // did not happen, and these bytes never will
)

// Outcome is the report of Submit or Observe.
type Outcome struct {
	Status Status
	// Detail is the stage while Waiting or Held, and the cause when Refused.
	Detail string
	// Advice holds the next steps that Detail and the receipts' failures mention.
	Advice advice.Steps
	// Clashed says that a failure was the loss of a nonce or a coin to another
	// request, so that signing again may work.
	Clashed bool
	// Unseen, with Waiting, says that only a wallet claims to have sent the
	// request and the service does not know it. The wallet may have dropped it,
	// so a later revocation asks the wallet again and does not wait for it.
	Unseen bool
	// Uncertain, with Done and a receipt that has a Failure, says that the request
	// can no longer land, but that the service cannot tell whether it did.
	Uncertain bool
	// Retry is how long to pause before asking again while Waiting.
	Retry time.Duration
	// Envelope, when set, replaces the journal's copy.
	Envelope Envelope
	Receipts []Receipt
	// Issued carries the key that the service made, with Done.
	Issued *Issued
}

// Receipt identifies one transaction or activity.
type Receipt struct {
	Key     string `json:"key,omitempty"` // empty when it concerns every target
	ID      string `json:"id,omitempty"`
	Link    string `json:"link,omitempty"`
	Failure string `json:"failure,omitempty"`
}

// Issued is a key or token made by the service.
type Issued struct {
	Key       string
	Secret    keyring.Secret
	ExpiresAt time.Time
}

// Export is a secret in the forms that other tools read.
type Export struct {
	Raw string
	Env []Variable
}

// Variable is one environment variable.
type Variable struct {
	Name, Value string
}
