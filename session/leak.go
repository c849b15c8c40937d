package session

import (
	"context"
	"fmt"
	"strings"

	"mayfly/internal/text"
)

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
	r := &revocation{
		m: m, accounts: m.all(), title: "Revoke leaked keys", patient: leak.Patient, given: true,
		rule:    "The keys in the file are revoked on every account where they are live.",
		nothing: "None of the keys in the file is a session of your accounts",
	}
	found, leaked := m.identify(ctx, leak.Keys), map[string]bool{}
	context.AfterFunc(ctx, found.suspect())
	for _, keys := range found.keys {
		for key := range keys {
			leaked[lower(key)] = true
		}
	}
	r.wanted = func(s *Session) bool { return leaked[lower(s.Key)] }
	if len(found.owners) > 0 {
		r.nothing = "The file holds an owner key"
		r.alarms = []string{fmt.Sprintf("THE OWNER KEY OF %s IS IN THIS FILE. Revoking cannot help: whoever has it can grant new keys and take everything. "+
			"Move your assets to a new owner now, or replace the key on the service.", strings.Join(found.owners, ", "))}
	}
	r.finish = func(_ context.Context, report *Report) {
		if leak.Unopened != nil {
			report.Unchecked = append(report.Unchecked, Verdict{Account: "the file", Reason: clean(leak.Unopened.Error())})
		}
		report.Notes = append(report.Notes, fmt.Sprintf("Checked on %s. A key granted by a wallet or on a network that is not among them is not covered.",
			text.Count(len(m.configured()), "account")))
	}
	return r.plan(ctx)
}
