package session

import (
	"io"
	"maps"
	"slices"
	"strings"
)

// account is a configured account at work. With err set it has no provider.
type account struct {
	Account          // checked, with the defaults filled in
	written  Account // as config.toml has it
	service  Protocol
	provider Provider
	env      *env
	err      error
	// book names its records: another owner or deployment starts afresh.
	book string
	// reading admits one listing at a time.
	reading chan struct{}
}

func (m *Manager) open(written Account) *account {
	a := &account{written: written, reading: make(chan struct{}, 1)}
	a.env = &env{m: m, a: a}
	if a.service, a.err = m.Protocol(written.Protocol); a.err == nil {
		a.Account, a.err = m.resolve(a.service, written)
	}
	if a.err != nil {
		// Only what passed a check is shown; the rest may be a misplaced secret.
		a.Name, a.Protocol = written.Name, a.service.Name
	}
	identity := []string{a.Protocol, a.Network, strings.ToLower(a.Owner)}
	for _, f := range a.service.Settings {
		if f.Identifies && a.Settings[f.Name] != "" {
			identity = append(identity, f.Name, strings.ToLower(a.Settings[f.Name]))
		}
	}
	a.book = a.Name + "/" + digest(identity...)
	if a.err == nil {
		a.provider, a.err = a.service.Open(a.Account, a.env)
	}
	if a.err != nil {
		a.provider = nil
	}
	return a
}

func (a *account) close() {
	if closer, ok := a.provider.(io.Closer); ok {
		_ = closer.Close() // nothing is pending on a connection
	}
}

// lane is shared by the accounts whose submissions must not overlap.
func (a *account) lane() string {
	family := a.service.Family
	if family == "" {
		family = a.Protocol
	}
	return digest(family, a.Network, strings.ToLower(a.Owner))
}

func (a *account) settingsDigest() string {
	parts := []string{a.URL}
	for _, name := range slices.Sorted(maps.Keys(a.Settings)) {
		parts = append(parts, name, a.Settings[name])
	}
	return digest(parts...)
}
