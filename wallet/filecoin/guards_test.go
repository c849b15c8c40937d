package filecoin_test

import (
	"bytes"
	"encoding/json"
	"math/big"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/prompt"
	"mayfly/internal/sandbox/evm"
	"mayfly/session"
)

// asChain points the account at a chain that is the same in all but its id.
func (r *rig) asChain(id int64) {
	r.Account.Settings["chain-id"] = big.NewInt(id).String()
	r.reopen()
	r.on("eth_chainId", func(e *exchange) { e.Result = []byte(`"0x` + big.NewInt(id).Text(16) + `"`) })
}

func TestAnEnvelopeIsJudgedOnlyByItsOwnChain(t *testing.T) {
	r := start(t, evm.Options{})
	_, e := r.signGrant(nil)
	r.grant(nil) // here the nonce is used, which would pass for proof that it cannot land
	r.asChain(5)
	_, err := r.provider.(session.Observer).Observe(r.ctx, e)
	r.wantError(err, "is for chain id 31415926")
	_, err = r.provider.Submit(r.ctx, e)
	r.wantError(err, "is for chain id 31415926")
}

func TestMainnetUnderAnotherNameIsMarked(t *testing.T) {
	r := start(t, evm.Options{})
	r.asChain(314)
	_, plan, _ := r.planGrant(nil)
	r.wantText(strings.Join(plan.Warnings, "\n"), "This is mainnet")
	r.wantText(strings.Join(must(r.provider.List(r.ctx, session.Query{})).Notes, "\n"), "this chain is mainnet")
}

func TestLogsThatDoNotBelongNameNoKey(t *testing.T) {
	for field, value := range map[string]any{"removed": true, "address": someone, "blockNumber": "0xffffff"} {
		t.Run(field, func(t *testing.T) {
			r := start(t, evm.Options{NoExplorer: true})
			key := r.grant(nil)
			r.run(r.sign(r.planRevoke([]string{key})))
			r.on("eth_getLogs", func(e *exchange) {
				var logs []map[string]any
				_ = json.Unmarshal(e.Result, &logs)
				for _, log := range logs {
					log[field] = value
				}
				e.Result = must(json.Marshal(logs))
			})
			if rows, gap := r.list(session.Query{}); len(rows) > 0 || gap != "" {
				t.Errorf("listed %+v, with gap %q", rows, gap)
			}
		})
	}
}

func TestAFirstBlockBeyondTheHeadIsNotAnEmptyHistory(t *testing.T) {
	r := start(t, evm.Options{})
	r.grant(nil)
	r.Account.Settings["from-block"] = "1000000"
	r.reopen()
	_, err := r.provider.List(r.ctx, session.Query{})
	r.wantError(err, "--from-block")
}

func TestBackgroundWorkOpensNoWalletDialog(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(nil)
	asked := r.useWallet(evm.ChainID)
	revocation := r.sign(r.planRevoke([]string{key}))
	out, err := r.provider.Submit(prompt.Unasked(r.ctx), revocation)
	r.wantError(err, "the wallet has not confirmed sending it")
	// A run that was killed at the wallet's dialog leaves the same envelope behind.
	observed := must(r.provider.(session.Observer).Observe(r.ctx, revocation))
	r.wantText(observed.Detail, "the wallet has not confirmed sending it")
	r.run(out.Envelope)
	if asked() != 1 {
		t.Errorf("the wallet was asked %d times", asked())
	}
}

func TestAWalletsOtherTransactionIsNoRevocation(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(nil)
	r.useWallet(evm.ChainID)
	r.on("eth_getTransactionReceipt", func(e *exchange) {
		e.Result = bytes.ReplaceAll(e.Result, []byte(strings.ToLower(key[2:])), []byte(someone[2:]))
	})
	out := r.submit(r.sign(r.planRevoke([]string{key})), session.Done)
	r.wantText(out.Receipts[0].Failure, "did not make the call")
}

func TestASweepIsSignedOnlyByItsOwnKey(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(session.Values{"fund": "1"})
	plan := must(r.provider.(session.Sweeper).PlanSweep(r.ctx, r.row(key)))
	r.secrets[key] = r.OwnerKey
	_, err := plan.Steps[0](r.ctx)
	r.wantError(err, "belongs to "+r.Account.Owner)
}

func TestASweepWithoutAReceiptIsJudgedByTheBalance(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(session.Values{"fund": "1"})
	sweeper := r.provider.(session.Sweeper)
	r.on("eth_getTransactionReceipt", null)
	cancelled := r.sign(sweeper.PlanSweep(r.ctx, r.row(key)))
	r.submit(r.sign(r.planCancel(cancelled)), session.Refused) // it ran, but nothing shows whose it was
	r.wantText(r.submit(cancelled, session.Done).Receipts[0].Failure, "took its place")

	out := r.submit(r.sign(sweeper.PlanSweep(r.ctx, r.row(key))), session.Done)
	if len(out.Receipts) > 0 || r.chain.Balance(common.HexToAddress(key)).Cmp(big.NewInt(1e12)) > 0 {
		t.Errorf("the second sweep gives %+v", out.Receipts)
	}
}

func TestAGrantThatAWalletResendsUnderALowerNonceCannotBeCancelled(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	r.useWallet(evm.ChainID, nil, nil, errLowerNonce)
	_, ahead := r.signGrant(nil)
	r.submit(ahead, session.Waiting)
	_, e := r.signGrant(nil)
	sent := r.submit(e, session.Waiting).Envelope
	r.emptyPool()
	r.wantPossible(r.submit(r.sign(r.planResend(sent)), session.Waiting).Envelope)
}
