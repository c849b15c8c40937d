package turnkey

import (
	"context"
	"slices"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// memo is what the provider keeps between runs, mostly to save requests.
type memo struct {
	// Owner is the key that the rest was learnt with. A memo of another owner is ignored.
	Owner    string    `json:"owner"`
	Subject  subject   `json:"place"`
	Profiles []profile `json:"profiles,omitempty"`
	// PendingTokens maps the activity id of each unsettled read-only grant of ours to its
	// session's placeholder key. The activity itself names no key to match it by.
	PendingTokens map[string]string `json:"awaited,omitempty"`
}

func (p *accountProvider) memo() memo {
	if m := provider.Recall[memo](p.env); m.Owner == p.ownerKey {
		return m
	}
	return memo{Owner: p.ownerKey}
}

func (p *accountProvider) updateMemo(update func(*memo)) error {
	p.memoMu.Lock()
	defer p.memoMu.Unlock()
	m := p.memo()
	update(&m)
	return provider.Remember(p.env, m)
}

// trackPendingToken adds a read-only grant to PendingTokens, or removes it once it has ended.
func (p *accountProvider) trackPendingToken(a activity, placeholderKey string) error {
	return p.updateMemo(func(m *memo) {
		if !slices.Contains(unsettledStatuses, a.Status) {
			delete(m.PendingTokens, a.ID)
			return
		}
		if m.PendingTokens == nil {
			m.PendingTokens = map[string]string{}
		}
		if _, tracked := m.PendingTokens[a.ID]; !tracked {
			m.PendingTokens[a.ID] = placeholderKey
		}
	})
}

// fetchProfiles reads the session profiles, and stores them in the memo. A profile can be
// neither edited nor deleted, so a stored one never goes out of date.
func (p *accountProvider) fetchProfiles(ctx context.Context, credential keyring.Secret, subj subject) ([]profile, error) {
	var list profileList
	if _, err := p.query(ctx, credential, "get_session_profiles", query{Organization: subj.Organization}, &list); err != nil {
		return nil, err
	}
	err := p.updateMemo(func(m *memo) { m.Profiles = list.SessionProfiles })
	return list.SessionProfiles, err
}

// profileByID finds a profile. If there is none, it returns a placeholder to display.
func profileByID(profiles []profile, id string) (profile, bool) {
	for _, candidate := range profiles {
		if candidate.ID == id {
			return candidate, true
		}
	}
	return profile{ID: id, Name: id, Scope: "could not be read"}, false
}
