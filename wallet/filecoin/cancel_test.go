package filecoin_test

import (
	"testing"

	"mayfly/internal/sandbox/evm"
	"mayfly/session"
)

func (r *rig) planCancel(e session.Envelope) (session.Plan, error) {
	return r.provider.(session.Canceller).PlanCancel(r.ctx, e)
}

func (r *rig) observe(e session.Envelope) session.Outcome {
	return must(r.provider.(session.Observer).Observe(r.ctx, e))
}

// emptyPool has the node lose every pending transaction.
func (r *rig) emptyPool() { r.chain.Reorg(r.chain.Height()) }

func TestACancellationReachesTheGrantsOwnNonce(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	_, ahead := r.signGrant(nil)
	r.submit(ahead, session.Waiting)
	_, grant := r.signGrant(nil)
	plan := must(r.planCancel(grant))

	r.emptyPool()
	_, err := plan.Steps[0](r.ctx)
	r.wantError(err, "since the review", "run this again")

	r.run(r.sign(r.planCancel(grant)))
	r.submit(grant, session.Refused)
	r.wantLive()
}

func TestACancellationSkipsNoncesThatWereTakenDuringTheReview(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	kept, ahead := r.signGrant(nil)
	r.submit(ahead, session.Waiting)
	_, grant := r.signGrant(nil)
	r.emptyPool()
	plan, err := r.planCancel(grant)

	r.submit(ahead, session.Waiting)
	r.run(r.sign(plan, err))
	r.submit(grant, session.Refused)
	r.wantLive(kept)
}

func TestACancellationDoesNotReplaceARevocation(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	key := r.grant(nil)
	_, unsent := r.signGrant(nil)
	plan, err := r.planCancel(unsent)
	r.submit(r.sign(r.planRevoke([]string{key})), session.Waiting) // under the same nonce

	if cancellation := r.sign(plan, err); cancellation != nil {
		r.submit(cancellation, session.Waiting)
	}
	r.chain.Mine()
	r.wantLive()
}

func TestAWalletsNoOpCountsOnlyOnceTheNonceIsUsed(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	_, grant := r.signGrant(nil)
	r.submit(grant, session.Waiting)
	r.useWallet(evm.ChainID)
	filler := r.submit(r.sign(r.planCancel(grant)), session.Waiting).Envelope

	// The no-op was mined under some other nonce, and the node does not say which.
	r.onAll(func(e *exchange) {
		switch e.Method {
		case "eth_getTransactionByHash":
			null(e)
		case "eth_getTransactionReceipt":
			e.Result = []byte(`{"status":"0x1","blockNumber":"0x1"}`)
		}
	})
	r.submit(filler, session.Waiting)
}
