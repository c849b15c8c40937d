package revoke

import (
	"context"

	"mayfly/internal/advice"
	"mayfly/session/internal/account"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// AllOptions are the fields of session.Everything, which documents them.
type AllOptions struct {
	Accounts []string
	Freeze   bool
	Patient  bool
	FeePayer string
}

// All plans the revocation of every session on some accounts. Long-lived keys are
// reported and not revoked.
func All(ctx context.Context, registry *account.Registry, options AllOptions) (*Plan, error) {
	accounts, err := registry.Select(options.Accounts)
	if err != nil {
		return nil, err
	}
	r := &revocation{
		registry:         registry,
		scope:            allKeys,
		title:            "Revoke everything",
		accounts:         account.WithTwins(accounts),
		accountNames:     options.Accounts,
		isTarget:         func(key *provider.Session) bool { return !key.Permanent && !key.Own },
		freeze:           options.Freeze,
		patient:          options.Patient,
		feePayerName:     options.FeePayer,
		reportsLeftovers: true,
	}
	r.addFindings = func(_ context.Context, result *report.Report) { r.reportLongLivedKeys(result) }
	return r.plan(ctx)
}

func (r *revocation) reportLongLivedKeys(result *report.Report) {
	for _, a := range account.OnePerKeySet(r.accountsWithFormer()) {
		for _, key := range account.Live(a.Sessions()) {
			if key.Permanent && !key.Own {
				reason := result.Advice.Sprintf("a long-lived key, which is revoked only by name; if it is not yours, %s",
					advice.Run(advice.Revoke, key.ID))
				result.Alive = append(result.Alive, report.VerdictOn(&key, reason))
			}
		}
	}
}
