package filecoin_test

import (
	"encoding/json"
	"math/big"
	"net/http"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/evm"
	"mayfly/session"
)

func null(e *exchange) { e.Result = []byte("null") }

func TestManyRevokesShareABlock(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	keys := r.spread(20, 0)
	waiting := r.submit(r.sign(r.planRevoke(keys)), session.Waiting)
	r.traffic("")
	r.submit(waiting.Envelope, session.Waiting)
	if requests, sent := r.traffic("eth_sendRawTransaction"); requests != 1 || len(sent) > 0 {
		t.Errorf("a poll took %d requests and sent %d transactions again", requests, len(sent))
	}
	r.chain.Mine()
	for i, receipt := range r.submit(waiting.Envelope, session.Done).Receipts {
		if receipt.Key != keys[i] || receipt.ID == "" || receipt.Failure != "" {
			t.Errorf("receipt %d = %+v", i, receipt)
		}
	}
	r.wantLive()
}

func TestMoreRevokesThanThePoolHolds(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	var keys []string
	for i := range int64(104) {
		keys = append(keys, common.BigToAddress(big.NewInt(1000+i)).Hex())
	}
	_, ahead := r.signGrant(session.Values{"key": keys[103]})
	r.submit(ahead, session.Waiting)
	out := r.submit(r.sign(r.planRevoke(keys)), session.Waiting)
	r.wantText(out.Detail, "room in the node's pool")
	r.chain.Mine()
	out = r.submit(out.Envelope, session.Waiting)
	r.wantText(out.Detail, "99 of 104 done")
	r.run(out.Envelope)
	r.wantLive()
}

func TestSubmitIsSafeToRepeat(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	key, e := r.signGrant(session.Values{"fund": "1"})
	r.on("eth_getTransactionByHash", null) // as behind a load balancer
	r.submit(e, session.Waiting)
	r.submit(e, session.Waiting)
	r.on("eth_sendRawTransaction", func(e *exchange) { e.fail("not enough funds") })
	r.submit(e, session.Waiting)
	r.chain.Mine()
	r.reopen()
	r.submit(e, session.Done)
	r.on("eth_getTransactionReceipt", null) // as a gateway forgets
	if out := r.submit(e, session.Done); out.Receipts[0].Failure != "" || r.row(key).Funds != "1 FIL" {
		t.Errorf("outcome = %+v, row = %+v", out, r.row(key))
	}
}

func TestReplacedTransaction(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	_, lost := r.signGrant(nil)
	winner, e := r.signGrant(nil)
	r.submit(e, session.Waiting)
	r.wantText(r.submit(lost, session.Waiting).Detail, "another pending transaction has its nonce")
	r.chain.Mine()
	r.wantText(r.submit(lost, session.Refused).Detail, "took its place")
	r.wantLive(winner)
}

// Refused lets the secret be deleted, which would lose the key's coins.
func TestUndoneGrantWithFundsIsNotRefused(t *testing.T) {
	r := start(t, evm.Options{})
	key, e := r.signGrant(session.Values{"fund": "1"})
	r.run(e)
	r.run(r.sign(r.planRevoke([]string{key})))
	r.on("eth_getTransactionReceipt", null)
	r.wantText(r.submit(e, session.Done).Receipts[0].Failure, "undone")
}

func TestNodeRefusals(t *testing.T) {
	r := start(t, evm.Options{})
	keys := r.spread(3, 0)
	revoke := r.sign(r.planRevoke(keys))
	r.setBalance(1)
	r.wantText(r.submit(revoke, session.Refused).Detail, "does not cover the fee")

	r.setBalance(10e9)
	out := r.submit(revoke, session.Done)
	if len(out.Receipts) != 3 || out.Receipts[0].Failure != "" || out.Receipts[1].Failure == "" || out.Receipts[2].Failure == "" {
		t.Errorf("receipts = %+v", out.Receipts)
	}
	r.wantLive(keys[1:]...)

	r.setBalance(1e18)
	_, e := r.signGrant(nil)
	r.on("eth_sendRawTransaction", func(e *exchange) { e.fail("upstream timed out") })
	_, err := r.provider.Submit(r.ctx, e)
	r.wantError(err, "upstream timed out")
	r.submit(e, session.Done)
}

func TestRevertedTransaction(t *testing.T) {
	r := start(t, evm.Options{})
	r.on("eth_estimateGas", func(e *exchange) { e.Result = []byte(`"0x7530"`) })
	_, e := r.signGrant(nil)
	if out := r.submit(e, session.Refused); out.Receipts[0].ID == "" {
		t.Errorf("outcome = %+v", out)
	}
	r.wantLive()
}

func TestResend(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	e := r.sign(r.planRevoke(r.spread(2, 0)))
	r.chain.SetBaseFee(1e9)
	stuck := r.submit(e, session.Waiting)
	r.chain.Mine()
	r.wantText(r.submit(stuck.Envelope, session.Waiting).Detail, "stuck", "resend")
	resender := r.provider.(session.Resender)
	if out := r.run(r.sign(resender.PlanResend(r.ctx, stuck.Envelope))); out.Receipts[0].ID == stuck.Receipts[0].ID {
		t.Error("the receipt names the transaction that was replaced")
	}
	r.wantLive()
	_, err := resender.PlanResend(r.ctx, stuck.Envelope)
	r.wantError(err, "nothing is stuck")
}

func TestOriginalBeatsItsResend(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	key, e := r.signGrant(nil)
	first := r.submit(e, session.Waiting)
	again := r.sign(r.provider.(session.Resender).PlanResend(r.ctx, first.Envelope))
	r.chain.Mine()
	if out := r.submit(again, session.Done); out.Receipts[0].ID != first.Receipts[0].ID {
		t.Errorf("receipts = %+v", out.Receipts)
	}
	r.wantLive(key)
}

func TestRevocationsGoOutInOneRequest(t *testing.T) {
	r := start(t, evm.Options{})
	revoke := r.sign(r.planRevoke(r.spread(5, 0)))
	r.traffic("")
	r.submit(revoke, session.Done)
	if requests, sent := r.traffic("eth_sendRawTransaction"); requests != 3 || len(sent) != 5 {
		t.Errorf("%d transactions in %d requests; want a look, the five, and a look", len(sent), requests)
	}
	r.wantLive()
}

func TestRevocationsThatAGatewayReordersAreSentAgainInTurn(t *testing.T) {
	r := start(t, evm.Options{})
	revoke := r.sign(r.planRevoke(r.spread(3, 0)))
	r.intercept(func(w http.ResponseWriter, _ *http.Request, body []byte) bool {
		var calls []exchange
		if json.Unmarshal(body, &calls) != nil || calls[0].Method != "eth_sendRawTransaction" {
			return false
		}
		for i := range calls {
			calls[i].fail("unfulfilled nonce gap")
		}
		return json.NewEncoder(w).Encode(calls) == nil
	})
	r.submit(revoke, session.Done)
	r.wantLive()
}

func TestNoRevocationIsSentBehindOneThatCannotBePaidFor(t *testing.T) {
	r := start(t, evm.Options{})
	revoke := r.sign(r.planRevoke(r.spread(3, 0)))
	r.setBalance(1)
	r.traffic("")
	r.submit(revoke, session.Refused)
	if _, sent := r.traffic("eth_sendRawTransaction"); len(sent) != 1 {
		t.Errorf("%d were sent", len(sent))
	}
}
