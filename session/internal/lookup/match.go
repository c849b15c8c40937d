// Package lookup resolves the names by which a user refers to keys: an id, a label,
// an address, or a prefix of an id or address.
//
// Matches and Pick work on what is already known. A Search also reads the accounts,
// so that no key is called dead or missing from stale rows.
package lookup

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

const (
	// minAddressLength is the shortest name that is parsed as an address. Some
	// services pad short hex, which is more likely to be an id.
	minAddressLength = 40
	// minAbbreviation is how many characters "0x12…34" must have. The dashboard's
	// narrowest column shows that many.
	minAbbreviation = 8
)

// Normalize returns a name in the form in which names are compared.
func Normalize(name string) string {
	return strings.ToLower(strings.TrimSpace(name))
}

// Matches returns the known sessions that fit a name most closely: an exact id
// beats a label or address, which beats a prefix.
func Matches(name string, accounts []*account.Account) []provider.Session {
	return matchesIn(name, accounts, (*account.Account).Sessions)
}

// MatchesWithDismissed also considers the keys that the user gave up with a former account.
func MatchesWithDismissed(name string, accounts []*account.Account) []provider.Session {
	return matchesIn(name, accounts, (*account.Account).SessionsWithDismissed)
}

func matchesIn(name string, accounts []*account.Account, sessionsOf func(*account.Account) []provider.Session) []provider.Session {
	typed := Normalize(name)
	if typed == "" || len(accounts) == 0 {
		return nil
	}
	id := state.View(accounts[0].Registry.Store, func(st *state.State) string { return st.CurrentID(typed) })
	var byID, byName, byPrefix []provider.Session
	for _, a := range account.OnePerKeySet(accounts) {
		address, isAddress := ParseAddress(a, name)
		for _, s := range sessionsOf(a) {
			switch {
			case s.ID == id:
				byID = append(byID, s)
			case isAddress && strings.EqualFold(s.Key, address), hasName(a, &s, typed):
				byName = append(byName, s)
			case hasPrefix(&s, typed):
				byPrefix = append(byPrefix, s)
			}
		}
	}
	switch {
	case len(byID) > 0:
		return byID
	case len(byName) > 0:
		return byName
	}
	return byPrefix
}

// ParseAddress returns the canonical spelling of a name that is a key's address on
// the account's service.
func ParseAddress(a *account.Account, name string) (address string, ok bool) {
	if !a.HasService() || len(name) < minAddressLength {
		return "", false
	}
	address, err := a.Service.Identity.ParseKey(name)
	return address, err == nil
}

// hasName reports whether a normalized name is one of the ways in which Mayfly or
// the service shows a key.
func hasName(a *account.Account, s *provider.Session, typed string) bool {
	if strings.EqualFold(s.Key, typed) || strings.EqualFold(s.Label, typed) {
		return true
	}
	if strings.HasSuffix(typed, ")") {
		return strings.EqualFold(s.Title(), typed)
	}
	head, tail, abbreviated := strings.Cut(strings.Replace(typed, "...", "…", 1), "…")
	if abbreviated {
		key := Normalize(s.Key)
		return len(head)+len(tail) >= minAbbreviation && strings.HasPrefix(key, head) && strings.HasSuffix(key, tail)
	}
	if a.Service.Identity.Aliases == nil {
		return false
	}
	return slices.ContainsFunc(a.Service.Identity.Aliases(*s), func(alias string) bool {
		return alias != "" && strings.TrimPrefix(Normalize(alias), "0x") == strings.TrimPrefix(typed, "0x")
	})
}

// hasPrefix reports whether a normalized name begins the key's id or address. A
// prefix of the address must be longer than an id, so that the two cannot be confused.
func hasPrefix(s *provider.Session, typed string) bool {
	if strings.HasPrefix(s.ID, typed) {
		return true
	}
	return len(typed) > len(s.ID) && strings.HasPrefix(strings.ToLower(s.Key), typed)
}

// Pick returns the one key that a name means, given its matches. A rotated key leaves
// its label to its successor, so a label means its live key or, if there is none, its
// newest key.
func Pick(name string, matches []provider.Session) (provider.Session, error) {
	live := account.Live(matches)
	if len(live) > 0 {
		matches = live
	}
	wanted := lists.Filter(matches, func(key provider.Session) bool { return !key.Abandoned })
	if len(wanted) == 1 && allHaveLabel(matches, name) {
		return wanted[0], nil // The others' grants were given up, and their label with them.
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1 && len(live) == 0 && allHaveLabel(matches, name):
		return newest(matches), nil
	case len(matches) > 1:
		return provider.Session{}, ambiguous(name, matches)
	case input.LooksSecret(name):
		return provider.Session{}, advice.Errorf("no session has that key; if it is a private key that has leaked, put it in a file and %s",
			advice.Run(advice.RevokeLeaked))
	}
	return provider.Session{}, advice.Errorf("no session matches %s; to see them all, %s", input.Quoted(name), advice.Run(advice.ListAll))
}

func allHaveLabel(keys []provider.Session, label string) bool {
	return !slices.ContainsFunc(keys, func(key provider.Session) bool { return Normalize(key.Label) != Normalize(label) })
}

// newest returns the key that was created last. Services round that time to seconds, so
// within a second the later row wins: rows are in the order in which they were first seen.
func newest(keys []provider.Session) provider.Session {
	latest := keys[0]
	for _, key := range keys[1:] {
		if key.CreatedAt.Unix() >= latest.CreatedAt.Unix() {
			latest = key
		}
	}
	return latest
}

func ambiguous(name string, matches []provider.Session) error {
	var lines strings.Builder
	for _, s := range matches {
		fmt.Fprintf(&lines, "\n  %s  %s  %s  %s  %s", s.ID, s.Account, text.Short(s.Key), s.State, s.Label)
	}
	return provider.Invalid("", "%s is ambiguous; use one of these ids:%s", input.Quoted(name), lines.String())
}
