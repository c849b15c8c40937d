package session

import (
	"context"
	"fmt"
	"strings"

	"mayfly/internal/text"
)

// Everything says what PlanRevokeAll covers.
type Everything struct {
	// Accounts is empty for all of them.
	Accounts []string
	// Freeze also freezes those that can be frozen.
	Freeze bool
	// Patient holds the review until every account has answered or failed.
	Patient bool
}

// PlanRevokeAll prepares the end of every live session, and of any that appears
// while it runs. Standing credentials are reported, not revoked.
func (m *Manager) PlanRevokeAll(ctx context.Context, e Everything) (*Change, error) {
	accounts, err := m.some(e.Accounts)
	if err != nil {
		return nil, err
	}
	h := hunt{
		m: m, accounts: accounts, title: "Revoke everything", freeze: e.Freeze, patient: e.Patient,
		rule:    "Every session on these accounts is revoked, also any that appears before this ends.",
		nothing: "No live sessions",
		wanted:  func(s *Session) bool { return !s.Permanent && !s.Own },
	}
	h.finish = func(r *Report) {
		for _, a := range accounts {
			for _, s := range m.sessionsOf(a) {
				if s.Permanent && !s.Own && s.State.Live() {
					r.Alive = append(r.Alive, verdictOn(&s, "a long-lived key, deleted only when named; if it is not yours, run 'mayfly revoke "+s.ID+"'"))
				}
			}
		}
	}
	return h.plan(ctx)
}

// Leak is a file that others have seen.
type Leak struct {
	Keys Candidates
	// Unopened says why a part of it could not be read, which leaves a doubt.
	Unopened error
	// Patient is as in Everything.
	Patient bool
}

// PlanRevokeLeaked prepares the end of the leaked keys on every account where
// they are live. Their secrets are lent to the providers until ctx ends, and are
// never stored.
func (m *Manager) PlanRevokeLeaked(ctx context.Context, leak Leak) (*Change, error) {
	h := hunt{
		m: m, accounts: m.all(), title: "Revoke leaked keys", patient: leak.Patient, fixed: true,
		rule:    "The keys in the file are revoked on every account where they are live.",
		nothing: "None of the keys in the file is a session of your accounts",
	}
	leaked := map[string]bool{}
	var owned []string
	for _, a := range h.accounts {
		keys, owner := a.suspect(leak.Keys)
		context.AfterFunc(ctx, a.env.lend(keys))
		for key := range keys {
			leaked[strings.ToLower(key)] = true
		}
		if owner {
			owned = append(owned, a.Name)
		}
	}
	h.wanted = func(s *Session) bool { return leaked[strings.ToLower(s.Key)] }
	if len(owned) > 0 {
		h.nothing = "The file holds an owner key"
		h.alarms = []string{fmt.Sprintf("THE OWNER KEY OF %s IS IN THIS FILE. Revoking cannot help: whoever has it can grant new keys and take everything. "+
			"Move your assets to a new owner now, or replace the key on the service.", strings.Join(owned, ", "))}
	}
	h.finish = func(r *Report) {
		if leak.Unopened != nil {
			r.Unchecked = append(r.Unchecked, Verdict{Account: "the file", Reason: clean(leak.Unopened.Error())})
		}
		r.Notes = append(r.Notes, fmt.Sprintf("Checked on %s. A key granted by a wallet or on a network that is not among them is not covered.",
			text.Count(len(h.accounts), "account")))
	}
	return h.plan(ctx)
}
