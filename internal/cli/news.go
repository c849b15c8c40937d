package cli

import (
	"cmp"
	"strings"
	"time"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// news is one line of watch.
type news struct {
	At time.Time `json:"at"`
	// Event is appeared, expiring, near-cap, not-revoked, ended, unreadable or readable.
	Event   string       `json:"event"`
	Account string       `json:"account"`
	Message string       `json:"message"`
	Session *sessionJSON `json:"session"`
	// File names one of Mayfly's own files, if the news is of that. Account is then empty.
	File *string `json:"file"`
}

// newsWriter turns listings into news, and tells each thing once.
type newsWriter struct {
	limits session.Limits
	keys   map[watchedKey]keyNews
	// failingFiles has the names of the files that were last told to be unreadable.
	failingFiles map[string]bool
}

// watchedKey identifies a key without its id, which a replaced state file may change.
// It is the same for twin accounts, so that their shared keys are reported once.
type watchedKey struct {
	place, key, slot string
}

// keyNews is what has been told about a key.
type keyNews struct {
	live, returned, expiring, nearCap, notRevoked bool
}

// accountNews is what has been told about an account.
type accountNews struct {
	// hasBaseline says that it has been read once, so any further key is news.
	hasBaseline bool
	failing     bool
}

func newNewsWriter(limits session.Limits) *newsWriter {
	return &newsWriter{limits: limits, keys: map[watchedKey]keyNews{}, failingFiles: map[string]bool{}}
}

// compareFile returns the news that one of Mayfly's own files has become unreadable, or
// readable again. fault is why it cannot be read now.
func (w *newsWriter) compareFile(name string, fault error, now time.Time) []news {
	failing := fault != nil
	if failing == w.failingFiles[name] {
		return nil
	}
	w.failingFiles[name] = failing
	n := news{At: *moment(now), Event: "readable", File: &name, Message: "it can be read again"}
	if failing {
		n.Event = "unreadable"
		n.Message = text.Clean(fault.Error())
	}
	return []news{n}
}

// compare returns what has changed on an account since the last call, and updates seen.
func (w *newsWriter) compare(seen *accountNews, account *session.Standing, keys []session.Session, now time.Time) []news {
	var all []news
	failing := !account.Complete()
	if account.StateErr != nil && account.Error == "" {
		// An unreadable state file leaves a gap in every account, and is told once for all.
		failing = seen.failing
	}
	if failing && !seen.failing {
		all = append(all, news{Event: "unreadable", Message: account.Trouble()})
	} else if !failing && seen.failing {
		all = append(all, news{Event: "readable", Message: "read in full again"})
	}
	seen.failing = failing

	for _, key := range keys {
		if account.Has(&key) {
			all = append(all, w.compareKey(seen, account, &key, now)...)
		}
	}
	if account.Error == "" {
		seen.hasBaseline = true
	}
	for i := range all {
		all[i].At = *moment(now)
		all[i].Account = account.Name
	}
	return all
}

func (w *newsWriter) compareKey(seen *accountNews, account *session.Standing, key *session.Session, now time.Time) (all []news) {
	tell := func(event, message string) {
		encoded := encodeSession(key, account)
		all = append(all, news{Event: event, Message: key.Title() + ": " + message, Session: &encoded})
	}
	id := watchedKey{place: account.Place, key: strings.ToLower(key.Key), slot: key.Slot}
	before := w.keys[id]

	// An unfinished revocation matters most when the account cannot be read.
	after := before
	if account.Error == "" {
		after = w.newsOf(key, now)
	}
	after.notRevoked = key.RevokeRequested
	w.keys[id] = after

	stranger := key.New || (seen.hasBaseline && !key.Here)
	if after.returned && !before.returned {
		tell("appeared", "came back after it was reported dead or cancelled: "+key.Key)
	} else if after.live && !before.live && stranger {
		tell("appeared", "not granted here: "+key.Key)
	}
	if after.notRevoked && !before.notRevoked {
		tell("not-revoked", cmp.Or(key.Underway, strings.Join(key.Warnings, "; ")))
	}
	if after.expiring && !before.expiring {
		tell("expiring", "its deadline is "+text.Moment(key.FirstDeadline(now), key.ServiceTime(now)))
	}
	if after.nearCap && !before.nearCap {
		tell("near-cap", show.Usage(key))
	}
	if before.live && !after.live {
		tell("ended", string(key.State))
	}
	return all
}

func (w *newsWriter) newsOf(key *session.Session, now time.Time) keyNews {
	if !key.State.Live() {
		return keyNews{}
	}
	return keyNews{
		live:     true,
		returned: key.Returned,
		expiring: w.limits.ExpiresWithin > 0 && key.EndsWithin(w.limits.ExpiresWithin, now),
		nearCap:  len(w.limits.Exceeded(key)) > 0,
	}
}
