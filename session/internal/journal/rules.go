package journal

import (
	"slices"
	"time"

	"mayfly/session/provider"
)

// Caller is the kind of command that is about to handle an operation.
type Caller int

const (
	// ReadOnlyCaller is a dry run, or any run under --read-only.
	ReadOnlyCaller Caller = iota
	// ListingCaller is any other listing or poll.
	ListingCaller
	// OwningCaller is the command that signed the operation, its retry, or resend.
	OwningCaller
)

// Contact is a way to contact the service about an operation.
type Contact int

const (
	// NoContact means that the operation has ended, so there is nothing to ask.
	NoContact Contact = iota
	// Observe asks what became of the operation without sending it.
	Observe
	// Send submits the operation's signed bytes.
	Send
)

// WithoutSending turns Send into Observe, and leaves the others as they are.
func (c Contact) WithoutSending() Contact {
	if c == Send {
		return Observe
	}
	return c
}

// AllowedContact is the single rule on who may send an operation.
func (op *Operation) AllowedContact(caller Caller, serviceNow time.Time) Contact {
	switch {
	case !op.IsOpen():
		return NoContact
	case op.Cancelled, op.ExpiryPassed(serviceNow):
		return Observe
	case caller == OwningCaller:
		return Send
	case caller == ListingCaller && op.RemovesAccess():
		return Send
	}
	return Observe
}

// seenOpenPrecision keeps frequent polls from each causing a write of the state.
const seenOpenPrecision = 30 * time.Second

// ApplyOutcome records the result of sending or observing the operation. An error
// leaves the status as it was, and an operation that has ended never reopens.
func (op *Operation) ApplyOutcome(outcome provider.Outcome, err error, now time.Time) {
	if !op.IsOpen() {
		return
	}
	if outcome.Envelope != nil {
		op.Envelope = outcome.Envelope
	}
	if err != nil {
		op.Error = op.Advice.Message(err)
		return
	}

	op.Status = outcome.Status
	op.Detail = outcome.Detail
	op.Advice.Add(outcome.Advice...)
	op.Clashed = outcome.Clashed
	op.Unseen = outcome.Unseen
	op.Uncertain = outcome.Uncertain
	op.Error = ""
	for _, receipt := range outcome.Receipts {
		op.addReceipt(receipt)
	}

	cannotLandNow := op.Invalidated && op.Status == provider.Unsent
	refusedAsWanted := op.Cancelled && op.Status == provider.Refused
	if cannotLandNow || refusedAsWanted {
		op.Status = provider.Refused
		op.Detail = "cancelled before it landed"
		op.Receipts = nil
	}
	if !op.IsOpen() {
		op.FinishedAt = now.UTC()
	} else if now.Sub(op.EarliestCompletion()) >= seenOpenPrecision {
		op.SeenOpenAt = now.UTC()
	}
}

// addReceipt adds a receipt in place of any older version of it. A key has one
// receipt, whose id changes when its transaction is replaced.
func (op *Operation) addReceipt(receipt provider.Receipt) {
	superseded := func(old provider.Receipt) bool {
		if old.Key != receipt.Key {
			return false
		}
		return receipt.Key != "" || old.ID == receipt.ID
	}
	op.Receipts = slices.DeleteFunc(slices.Clone(op.Receipts), superseded)
	op.Receipts = append(op.Receipts, receipt)
}

// Overrides reports whether op cancels an earlier operation. For a key, the latest
// grant, extension or revocation counts. For an account, the latest freeze or
// unfreeze does.
func (op *Operation) Overrides(earlier *Operation) bool {
	if op.ID == earlier.ID || op.KeySet != earlier.KeySet {
		return false
	}
	if op.setsFrozen() && earlier.setsFrozen() {
		return true
	}
	setsTerms := op.AddsAccess() || op.Action == provider.ActRevoke
	return setsTerms && earlier.AddsAccess() && slices.Contains(op.Targets, earlier.Target())
}

func (op *Operation) setsFrozen() bool {
	return op.Action == provider.ActFreeze || op.Action == provider.ActUnfreeze
}
