// Package journal is the life of a signed request, as a state machine without
// I/O: answers go in, and out comes what may be done next. docs/architecture.md
// has it as a table.
package journal

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"mayfly/session/provider"
)

// Operation is a signed request, from before it is first sent until a listing
// has borne it out.
type Operation struct {
	ID      string          `json:"id"`
	Records string          `json:"book"` // of the account that sends it
	Action  provider.Action `json:"action"`
	Summary string          `json:"summary,omitempty"` // for the history
	Effects []string        `json:"effects,omitempty"` // as reviewed, to be shown again before a resend
	Expires time.Time       `json:"expires,omitzero"`  // of the power that it gives
	Pays    bool            `json:"pays,omitempty"`    // more than a fee

	// Targets are the ids of the keys that still wait on it.
	Targets     []string `json:"targets,omitempty"`
	Permissions []string `json:"permissions,omitempty"` // of a partial revocation
	Displaces   []string `json:"displaces,omitempty"`
	Replaces    string   `json:"replaces,omitempty"`  // the key being rotated
	Cancels     string   `json:"cancels,omitempty"`   // an operation
	Registers   string   `json:"registers,omitempty"` // the key that a cancellation itself makes live, for a moment
	Fresh       bool     `json:"fresh,omitempty"`     // it grants a key never seen before
	Issued      bool     `json:"issued,omitempty"`    // see Plan.Issued
	More        bool     `json:"more,omitempty"`      // its plan has further steps
	// Commands holds digests by which the same command, run again, knows it. It
	// is emptied once the result has reached the user.
	Commands []string `json:"commands,omitempty"`

	Envelope provider.Envelope `json:"envelope,omitempty"`
	Started  time.Time         `json:"started"` // of this step
	// Cancelled says that a later order overrides it, and Void that it has since
	// been made unable to land.
	Cancelled bool `json:"cancelled,omitempty"`
	Void      bool `json:"void,omitempty"`
	Answer
}

// Answer is what has been heard of an operation.
type Answer struct {
	Status   provider.Status    `json:"status,omitempty"` // empty until the service answers
	Detail   string             `json:"detail,omitempty"`
	Error    string             `json:"error,omitempty"` // of the latest attempt
	Clashed  bool               `json:"-"`
	Receipts []provider.Receipt `json:"receipts,omitempty"`
	Finished time.Time          `json:"finished,omitzero"`
}

// Caller is who is about to deal with an operation.
type Caller int

// The callers.
const (
	Looker  Caller = iota // a dry run, or a read-only one
	Listing               // any other run
	Command               // its own command, or resend
)

// Move is what a caller may do.
type Move int

// The moves.
const (
	Rest Move = iota
	Observe
	Send
)

// Next is the one rule on what may be sent.
func (op *Operation) Next(by Caller, now time.Time) Move {
	switch {
	case !op.Open():
		return Rest
	case by == Looker, op.Cancelled, op.Lapsed(now), by == Listing && !op.Protects():
		return Observe
	}
	return Send
}

// Hear takes in the result of a Send or an Observe. A finished operation never reopens.
func (op *Operation) Hear(o provider.Outcome, err error, now time.Time) {
	if !op.Open() {
		return
	}
	if o.Envelope != nil {
		op.Envelope = o.Envelope
	}
	if err != nil {
		op.Error = err.Error()
		return
	}
	op.Status, op.Detail, op.Error, op.Clashed = o.Status, o.Detail, "", o.Clashed
	for _, r := range o.Receipts {
		op.Receipts = append(slices.DeleteFunc(slices.Clone(op.Receipts), func(old provider.Receipt) bool {
			// A key's own receipt may change its id when it is resent.
			return old.Key == r.Key && (old.ID == r.ID || r.Key != "")
		}), r)
	}
	if op.Void && op.Status == provider.Unsent || op.Cancelled && op.Status == provider.Refused {
		op.Status, op.Detail, op.Receipts = provider.Refused, "cancelled before it landed", nil
	}
	if !op.Open() {
		op.Finished = now.UTC()
	}
}

// Open reports whether its fate is unknown. A grant whose first step is Done is
// not open, but still Empowers.
func (op *Operation) Open() bool { return op.Status != provider.Done && op.Status != provider.Refused }

// Lapsed reports whether the power that it gives would already have ended.
func (op *Operation) Lapsed(now time.Time) bool { return !op.Expires.IsZero() && now.After(op.Expires) }

// Protects reports whether it only takes power away.
func (op *Operation) Protects() bool {
	return op.Action == provider.ActRevoke || op.Action == provider.ActFreeze
}

// Gives reports whether it is of a kind that gives a key power or time.
func (op *Operation) Gives() bool {
	return op.Action == provider.ActGrant || op.Action == provider.ActExtend
}

// Empowers reports whether it could yet bring its key to life.
func (op *Operation) Empowers() bool { return op.Gives() && (op.Open() || op.More) }

// Revives reports whether it is a cancellation that could yet register its key.
func (op *Operation) Revives(now time.Time) bool {
	return op.Registers != "" && op.Open() && !op.Lapsed(now)
}

// Overrides reports whether op, the later order, cancels an earlier one: a key's
// latest terms count, and an account's latest freeze or unfreeze.
func (op *Operation) Overrides(earlier *Operation) bool {
	switches := func(o *Operation) bool { return o.Action == provider.ActFreeze || o.Action == provider.ActUnfreeze }
	return op.ID != earlier.ID && op.Records == earlier.Records && (switches(op) && switches(earlier) ||
		(op.Gives() || op.Action == provider.ActRevoke) && earlier.Gives() && slices.Contains(op.Targets, earlier.Target()))
}

// Target is the key of an operation that has only one.
func (op *Operation) Target() string {
	if len(op.Targets) == 0 {
		return ""
	}
	return op.Targets[0]
}

// Stage says how far it is.
func (op *Operation) Stage() string {
	switch {
	case op.Status == provider.Done:
		return "carried out; reading it back"
	case op.Cancelled:
		return "cancelled, but it could still land: " + cmp.Or(op.Error, op.Detail, "it was signed")
	case op.Error != "":
		return "no answer yet: " + op.Error
	}
	return cmp.Or(op.Detail, "signed, and not known to have arrived")
}

// ReceiptsOf returns those that concern a key, or all for the empty key.
func (op *Operation) ReceiptsOf(key string) []provider.Receipt {
	return slices.DeleteFunc(slices.Clone(op.Receipts), func(r provider.Receipt) bool {
		return key != "" && r.Key != "" && !strings.EqualFold(r.Key, key)
	})
}

// Failure says why it failed for a key, or for any if key is empty.
func (op *Operation) Failure(key string) string {
	if op.Status == provider.Refused {
		return cmp.Or(op.Detail, "the service refused it")
	}
	for _, r := range op.Receipts {
		if r.Failure != "" && (key == "" || r.Key == "" || strings.EqualFold(r.Key, key)) {
			return r.Failure
		}
	}
	return ""
}

// Copy returns one that shares nothing that changes.
func (op *Operation) Copy() *Operation {
	c := *op
	c.Targets = slices.Clone(op.Targets)
	return &c
}
