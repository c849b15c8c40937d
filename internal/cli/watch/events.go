package watch

import (
	"cmp"
	"strings"
	"time"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// Kind says what an Event is about. Scripts rely on the values.
type Kind string

// The kinds of event.
const (
	Appeared   Kind = "appeared"    // A key was granted elsewhere, or is live again after it was reported dead.
	Expiring   Kind = "expiring"    // A key is near its deadline.
	NearCap    Kind = "near-cap"    // A key has used most of an allowance.
	NotRevoked Kind = "not-revoked" // A key's revocation was ordered, and has not taken effect.
	Ended      Kind = "ended"       // A key has expired or was revoked.
	Unreadable Kind = "unreadable"  // An account or a file cannot be read in full.
	Readable   Kind = "readable"    // An account or a file can be read again.
)

// Event is one line of output. Its JSON follows the rules of package jsonout.
type Event struct {
	At      time.Time        `json:"at"`
	Kind    Kind             `json:"event"`
	Account string           `json:"account"`
	Message string           `json:"message"`
	Session *jsonout.Session `json:"session"`
	// File names one of Mayfly's own files, if the event is about that. Account is then empty.
	File *string `json:"file"`
}

// detector turns listings into events. It remembers what it has reported, so that a
// condition is reported once, when it begins. It does no I/O.
type detector struct {
	limits session.Limits
	keys   map[keyIdentity]keyStatus
	// unreadableFiles has the names of the files that were last reported as unreadable.
	unreadableFiles map[string]bool
}

// keyIdentity identifies a key without its id, which a replaced state file may change.
// It is the same for twin accounts, so that their shared keys are reported once.
type keyIdentity struct {
	place string
	key   string
	slot  string
}

// keyStatus holds the conditions of a key whose changes are events.
type keyStatus struct {
	live       bool
	cameBack   bool
	expiring   bool
	nearCap    bool
	notRevoked bool
}

// accountStatus is what the detector remembers about an account.
type accountStatus struct {
	// hasBaseline says that the account has been read once, so any further key has appeared.
	hasBaseline bool
	unreadable  bool
}

func newDetector(limits session.Limits) *detector {
	return &detector{
		limits:          limits,
		keys:            map[keyIdentity]keyStatus{},
		unreadableFiles: map[string]bool{},
	}
}

// fileEvents returns an event if one of Mayfly's own files has become unreadable, or
// readable again. readErr is why it cannot be read at present.
func (d *detector) fileEvents(name string, readErr error, now time.Time) []Event {
	unreadable := readErr != nil
	if unreadable == d.unreadableFiles[name] {
		return nil
	}
	d.unreadableFiles[name] = unreadable

	event := Event{At: jsonout.Timestamp(now), Kind: Readable, File: &name, Message: "it can be read again"}
	if unreadable {
		event.Kind = Unreadable
		event.Message = text.Clean(readErr.Error())
	}
	return []Event{event}
}

// accountEvents returns what has changed on an account since the last call, and updates status.
func (d *detector) accountEvents(status *accountStatus, account *session.Standing, keys []session.Session, now time.Time) []Event {
	events := readabilityEvents(status, account)
	for _, key := range keys {
		if account.Has(&key) {
			events = append(events, d.keyEvents(&key, account, status.hasBaseline, now)...)
		}
	}
	if account.Error == "" {
		status.hasBaseline = true
	}
	for i := range events {
		events[i].At = jsonout.Timestamp(now)
		events[i].Account = account.Name
	}
	return events
}

// readabilityEvents returns an event if an account has become unreadable, or readable
// again, and updates status.
func readabilityEvents(status *accountStatus, account *session.Standing) []Event {
	// An unreadable state file leaves a gap in every account. It is reported once, as a file.
	if account.StateErr != nil && account.Error == "" {
		return nil
	}
	unreadable := !account.Complete()
	if unreadable == status.unreadable {
		return nil
	}
	status.unreadable = unreadable
	if unreadable {
		return []Event{{Kind: Unreadable, Message: account.Trouble()}}
	}
	return []Event{{Kind: Readable, Message: "read in full again"}}
}

// keyEvents returns what has changed about a key since the last call.
func (d *detector) keyEvents(key *session.Session, account *session.Standing, hasBaseline bool, now time.Time) []Event {
	before, after := d.updateKey(key, account, now)

	var events []Event
	add := func(kind Kind, message string) {
		encoded := jsonout.NewSession(key, account)
		events = append(events, Event{Kind: kind, Message: key.Title() + ": " + message, Session: &encoded})
	}
	grantedElsewhere := key.New || (hasBaseline && !key.Here)
	if after.cameBack && !before.cameBack {
		add(Appeared, "came back after it was reported dead or cancelled: "+key.Key)
	} else if after.live && !before.live && grantedElsewhere {
		add(Appeared, "not granted here: "+key.Key)
	}
	if after.notRevoked && !before.notRevoked {
		add(NotRevoked, cmp.Or(key.Underway, strings.Join(key.Warnings, "; ")))
	}
	if after.expiring && !before.expiring {
		add(Expiring, "its deadline is "+text.Moment(key.FirstDeadline(now), key.ServiceTime(now)))
	}
	if after.nearCap && !before.nearCap {
		add(NearCap, show.Usage(key))
	}
	if before.live && !after.live {
		add(Ended, string(key.State))
	}
	return events
}

// updateKey records a key's present status, and returns it with the previous one.
func (d *detector) updateKey(key *session.Session, account *session.Standing, now time.Time) (before, after keyStatus) {
	identity := keyIdentity{place: account.Place, key: strings.ToLower(key.Key), slot: key.Slot}
	before = d.keys[identity]

	// A failed listing says nothing new about the key. An unfinished revocation is
	// known locally, though, and matters most when the account cannot be read.
	after = before
	if account.Error == "" {
		after = d.listedStatus(key, now)
	}
	after.notRevoked = key.RevokeRequested

	d.keys[identity] = after
	return before, after
}

// listedStatus returns the conditions that a successful listing shows.
func (d *detector) listedStatus(key *session.Session, now time.Time) keyStatus {
	if !key.State.Live() {
		return keyStatus{}
	}
	return keyStatus{
		live:     true,
		cameBack: key.Returned,
		expiring: d.limits.ExpiresWithin > 0 && key.EndsWithin(d.limits.ExpiresWithin, now),
		nearCap:  len(d.limits.Exceeded(key)) > 0,
	}
}
