package yellow

import (
	"context"

	"mayfly/session/provider"
)

// CancelFirst puts before a revocation the cancellation of its targets' unsent
// grants: neither node can revoke a key that it has never seen.
func CancelFirst(ctx context.Context, c provider.Canceller, targets []provider.Target, revoke provider.Plan) (provider.Plan, error) {
	for _, t := range targets {
		if t.Grant == nil || t.State != provider.Pending {
			continue
		}
		cancel, err := c.PlanCancel(ctx, t.Grant)
		if err != nil {
			return provider.Plan{}, err
		}
		revoke.Effects, revoke.Steps = append(cancel.Effects, revoke.Effects...), append(cancel.Steps, revoke.Steps...)
		revoke.Prompts += cancel.Prompts
	}
	return revoke, nil
}
