package session

import (
	"context"

	"mayfly/session/internal/revoke"
)

// PlanRevoke plans the revocation of the named keys, or of only some of their
// permissions. A key that cannot be revoked is a verdict in the report, not an error.
func (m *Manager) PlanRevoke(ctx context.Context, names, permissions []string) (*Change, error) {
	return m.PlanRevokeNamed(ctx, NamedKeys{Names: names, Permissions: permissions})
}

// NamedKeys says what PlanRevokeNamed covers.
type NamedKeys struct {
	// Names are the keys' ids, labels or addresses.
	Names []string
	// Permissions, if there are any, are revoked instead of the whole keys.
	Permissions []string
	// FeePayer names another account, which pays the fee on every account where it can:
	// see Standing.CanBePaidBy. The others pay their own. It is an error if it can pay for none.
	FeePayer string
}

// PlanRevokeNamed is PlanRevoke with further options.
func (m *Manager) PlanRevokeNamed(ctx context.Context, keys NamedKeys) (*Change, error) {
	m.followFiles()
	return m.revocationChange(revoke.Named(ctx, m.accounts, revoke.NamedOptions(keys)))
}

// Everything says what PlanRevokeAll covers.
type Everything struct {
	// Accounts names the accounts. It is empty for all of them.
	Accounts []string
	// Freeze also freezes the accounts that can be frozen.
	Freeze bool
	// Patient holds the review until every account has answered or failed.
	Patient bool
	// FeePayer is as in NamedKeys.
	FeePayer string
}

// PlanRevokeAll plans the revocation of every live session, and of any that appears
// while it runs. Long-lived keys (Session.Permanent) are not revoked, and are reported
// as able to act. The keys that Mayfly itself logs in with (Session.Own) are left out.
func (m *Manager) PlanRevokeAll(ctx context.Context, e Everything) (*Change, error) {
	m.followFiles()
	return m.revocationChange(revoke.All(ctx, m.accounts, revoke.AllOptions(e)))
}

// Leak is data that others have seen, and that may hold keys.
type Leak struct {
	// Keys gives keys that the caller already has. It may be nil.
	Keys Candidates
	// Search finds keys while the revocation runs. It may be nil.
	Search Search
	// Unopened says why a part of the data could not be read. The report then says
	// that keys may have been missed.
	Unopened error
	// Patient holds the review until Search has ended and every account has answered.
	Patient bool
	// FeePayer is as in NamedKeys.
	FeePayer string
}

// PlanRevokeLeaked plans the revocation of a leak's keys on every account where they
// are live. It returns once a live key is found, and the search goes on behind the
// review. The providers may sign with the leaked secrets until ctx ends. Those
// secrets are never stored.
func (m *Manager) PlanRevokeLeaked(ctx context.Context, leak Leak) (*Change, error) {
	m.followFiles()
	return m.revocationChange(revoke.Leaked(ctx, m.accounts, revoke.Leak(leak)))
}

func (m *Manager) revocationChange(plan *revoke.Plan, err error) (*Change, error) {
	if err != nil {
		return nil, err
	}
	runPlan := func(ctx context.Context, run *execution) error {
		run.report = plan.Run(ctx, run.progress)
		return nil
	}
	c := m.newChange(ActRevoke, plan.Title, plan.Review, runPlan)
	c.NeedsSigner = plan.NeedsSigner
	c.Idle = plan.Idle
	c.Missed = plan.Missed
	return c, nil
}
