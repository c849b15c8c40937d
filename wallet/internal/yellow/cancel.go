package yellow

import (
	"context"

	"mayfly/session"
)

// CancelFirst puts before a revocation the cancellation of its targets' unsent
// grants: neither node can revoke a key that it has never seen.
func CancelFirst(ctx context.Context, c session.Canceller, targets []session.Target, revoke session.Plan) (session.Plan, error) {
	for _, t := range targets {
		if t.Grant == nil || t.State != session.Pending {
			continue
		}
		cancel, err := c.PlanCancel(ctx, t.Grant)
		if err != nil {
			return session.Plan{}, err
		}
		revoke.Effects, revoke.Steps = append(cancel.Effects, revoke.Effects...), append(cancel.Steps, revoke.Steps...)
		revoke.Prompts += cancel.Prompts
	}
	return revoke, nil
}
