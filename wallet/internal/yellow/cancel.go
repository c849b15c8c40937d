package yellow

import (
	"context"

	"mayfly/session/provider"
)

// CancelPendingGrantsFirst returns a revocation plan that begins by cancelling the
// targets' pending grants. Neither kind of node can revoke a key that it has never seen,
// so such a grant could otherwise arrive after the revocation and take effect.
func CancelPendingGrantsFirst(
	ctx context.Context, canceller provider.Canceller, targets []provider.Target, plan provider.Plan,
) (provider.Plan, error) {
	for _, target := range targets {
		if target.Grant == nil || target.State != provider.Pending {
			continue
		}
		cancellation, err := canceller.PlanCancel(ctx, target.Grant)
		if err != nil {
			return provider.Plan{}, err
		}
		plan.Effects = append(cancellation.Effects, plan.Effects...)
		var steps []provider.Step
		for _, step := range cancellation.Steps {
			steps = append(steps, failingOnlyKey(target.Key, step))
		}
		plan.Steps = append(steps, plan.Steps...)
		plan.Prompts += cancellation.Prompts
	}
	return plan, nil
}
