package filecoin_test

import (
	"testing"

	"mayfly/internal/sandbox/evm"
	"mayfly/session"
)

func (r *rig) planResend(e session.Envelope) (session.Plan, error) {
	return r.provider.(session.Resender).PlanResend(r.ctx, e)
}

// submitUnseen submits what the wallet is about to drop.
func (r *rig) submitUnseen(e session.Envelope) session.Envelope {
	r.Helper()
	submitted := r.submit(e, session.Waiting)
	observed := r.observe(submitted.Envelope)
	if !submitted.Unseen || !observed.Unseen || observed.Status != session.Waiting {
		r.Fatalf("Submit says %q and Observe %q; want both to be waiting and unseen", submitted.Detail, observed.Detail)
	}
	r.wantText(submitted.Detail, "the node does not have it")
	return submitted.Envelope
}

// wantPossible fails if an envelope is said to be unable to land, or if a cancellation
// of it is offered.
func (r *rig) wantPossible(e session.Envelope) {
	r.Helper()
	out := r.observe(e)
	if out.Status != session.Held && out.Status != session.Waiting {
		r.Errorf("it is %s: %s", out.Status, out.Detail)
	}
	_, err := r.planCancel(out.Envelope)
	r.wantError(err, "only the wallet")
}

func TestADroppedRevocationIsPlannedAnew(t *testing.T) {
	r := start(t, evm.Options{})
	keys := r.spread(2, 0)
	r.useWallet(evm.ChainID, errDrop, errDrop)
	dropped := r.submitUnseen(r.sign(r.planRevoke(keys)))
	r.run(r.sign(r.planRevoke(keys)))
	r.wantLive()
	if out := r.observe(dropped); out.Status != session.Done {
		t.Errorf("the dropped revocation is %s: %s", out.Status, out.Detail)
	}
}

func TestADroppedRevocationIsResent(t *testing.T) {
	r := start(t, evm.Options{})
	keys := r.spread(2, 0)
	r.useWallet(evm.ChainID, errDrop, errDrop)
	r.run(r.sign(r.planResend(r.submitUnseen(r.sign(r.planRevoke(keys))))))
	r.wantLive()
}

func TestWhatANodeHasIsNotUnseen(t *testing.T) {
	for name, forest := range map[string]bool{"Lotus": false, "Forest": true} {
		t.Run(name, func(t *testing.T) {
			r := start(t, evm.Options{BlockInterval: never, Forest: forest})
			key := r.grant(nil)
			r.useWallet(evm.ChainID)
			out := r.submit(r.sign(r.planRevoke([]string{key})), session.Waiting)
			if out.Unseen || r.observe(out.Envelope).Unseen {
				t.Error("a transaction in the pool is unseen")
			}
			r.emptyPool()
			r.submitUnseen(out.Envelope)
		})
	}
}

func TestADroppedGrantIsResent(t *testing.T) {
	r := start(t, evm.Options{})
	r.useWallet(evm.ChainID, errDrop)
	key, e := r.signGrant(nil)
	dropped := r.submitUnseen(e)
	r.wantPossible(dropped)
	r.run(r.sign(r.planResend(dropped)))
	r.wantLive(key)
}

func TestADroppedGrantWhoseNonceIsUsedIsResentUnderAnother(t *testing.T) {
	r := start(t, evm.Options{})
	r.useWallet(evm.ChainID, errDrop)
	key, e := r.signGrant(nil)
	dropped := r.submitUnseen(e)
	other := r.grant(nil)
	r.wantPossible(dropped)
	r.run(r.sign(r.planResend(dropped)))
	r.wantLive(key, other)
}

func TestADroppedGrantEndsWithItsLifetime(t *testing.T) {
	r := start(t, evm.Options{})
	r.useWallet(evm.ChainID, errDrop)
	_, e := r.signGrant(nil)
	dropped := r.submitUnseen(e)
	r.on("eth_getBlockByNumber", shiftBlock(day))
	r.submit(dropped, session.Refused)
}

func TestADroppedGrantWithFundsIsNotAskedForTwice(t *testing.T) {
	r := start(t, evm.Options{})
	r.useWallet(evm.ChainID, errDrop)
	_, e := r.signGrant(session.Values{"fund": "1"})
	_, err := r.planResend(r.submitUnseen(e))
	r.wantError(err, "pay twice", "--force")
}

func TestAResentGrantDoesNotVouchForTheDroppedOne(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	r.useWallet(evm.ChainID, errDrop)
	_, e := r.signGrant(nil)
	resent := r.submit(r.sign(r.planResend(r.submitUnseen(e))), session.Waiting).Envelope
	r.wantPossible(resent)
	r.on("eth_getTransactionReceipt", func(e *exchange) { e.Result = []byte(`{"status":"0x0","blockNumber":"0x1"}`) })
	r.wantPossible(resent)
}

func TestAResentGrantThatIsOpenInTheWalletCanStillLand(t *testing.T) {
	firstAttempts := map[string]error{"after an error": errLocked, "after a lost transaction": nil}
	for name, first := range firstAttempts {
		t.Run(name, func(t *testing.T) {
			r := start(t, evm.Options{BlockInterval: never})
			local := r.provider
			r.useWallet(evm.ChainID, first, errSilence)
			_, e := r.signGrant(nil)
			sent := must(r.provider.Submit(r.ctx, e)).Envelope
			r.emptyPool()

			crashed := r.sign(r.planResend(sent)) // the run dies with the dialog open
			unanswered := r.submit(crashed, session.Held).Envelope
			_, err := r.planResend(unanswered)
			r.wantError(err, "only the wallet")

			r.provider = local
			r.grant(nil) // uses the nonce that was suggested
			r.wantPossible(crashed)
			r.wantPossible(unanswered)
		})
	}
}
