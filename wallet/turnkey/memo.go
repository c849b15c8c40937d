package turnkey

import (
	"context"
	"maps"
	"slices"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// memo is what the provider keeps between runs.
type memo struct {
	Owner    string    `json:"owner"`
	Place    place     `json:"place"`
	Profiles []profile `json:"profiles,omitempty"`
	// Awaited gives, by activity id, the row of each read-only grant of ours that
	// is under way. Such an activity names no key to match it by.
	Awaited map[string]string `json:"awaited,omitempty"`
}

func (p *accountProvider) recall() memo {
	if m := provider.Recall[memo](p.env); m.Owner == p.ownerKey {
		return m
	}
	return memo{Owner: p.ownerKey}
}

func (p *accountProvider) remember(change func(*memo)) error {
	p.memoMu.Lock()
	defer p.memoMu.Unlock()
	m := p.recall()
	change(&m)
	return provider.Remember(p.env, m)
}

// track keeps Awaited up to date with a read-only activity that grants key.
func (p *accountProvider) track(a activity, key string) error {
	return p.remember(func(m *memo) {
		awaited := map[string]string{a.ID: key}
		maps.Copy(awaited, m.Awaited)
		if !slices.Contains(unsettledStatuses, a.Status) {
			delete(awaited, a.ID)
		}
		m.Awaited = awaited
	})
}

// profiles reads the session profiles. They can be neither edited nor deleted,
// so one that the memo has needs no second reading.
func (p *accountProvider) profiles(ctx context.Context, as keyring.Secret, at place) ([]profile, error) {
	var list profileList
	if _, err := p.query(ctx, as, "get_session_profiles", query{Organization: at.Organization}, &list); err != nil {
		return nil, err
	}
	return list.SessionProfiles, p.remember(func(m *memo) { m.Profiles = list.SessionProfiles })
}

func profileByID(profiles []profile, id string) (profile, bool) {
	i := slices.IndexFunc(profiles, func(p profile) bool { return p.ID == id })
	if i < 0 {
		return profile{ID: id, Name: id, Scope: "could not be read"}, false
	}
	return profiles[i], true
}
