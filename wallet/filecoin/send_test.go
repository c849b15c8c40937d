package filecoin_test

import (
	"context"
	"errors"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rpc"

	"mayfly/internal/advice"
	"mayfly/internal/sandbox/evm"
	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

// outsideWallet holds the owner's key and gives the answers that it is told to.
type outsideWallet struct {
	key  *wallet.Local
	node *rpc.Client

	mu      sync.Mutex
	chainID uint64
	asked   int
	script  []error // one for each request; nil approves, as does the end
}

var (
	errDecline = errors.New("user rejected the request")
	errLocked  = errors.New("the device is locked")
	// errOwnNonce approves, under the next nonce.
	errOwnNonce = errors.New("")
	// errLowerNonce approves, under the nonce before.
	errLowerNonce = errors.New("lower nonce")
	// errDrop gives a hash, and sends nothing.
	errDrop = errors.New("dropped")
	// errSilence gives no usable answer, so the dialog may still be open.
	errSilence = errors.New("silence")
	// errAfterSending approves, and then reports an error in place of the hash.
	errAfterSending = errors.New("internal error")
)

func (w *outsideWallet) Accounts() []common.Address { return []common.Address{w.key.Address()} }

func (w *outsideWallet) ChainId() hexutil.Uint64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return hexutil.Uint64(w.chainID)
}

func (w *outsideWallet) SendTransaction(ctx context.Context, a struct {
	To                                                 common.Address
	Data                                               hexutil.Bytes
	Nonce, Gas                                         hexutil.Uint64
	Value, MaxFeePerGas, MaxPriorityFeePerGas, ChainID *hexutil.Big
},
) (*common.Hash, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	var answer error
	if w.asked < len(w.script) {
		answer = w.script[w.asked]
	}
	w.asked++
	switch {
	case errors.Is(answer, errOwnNonce):
		a.Nonce++
	case errors.Is(answer, errLowerNonce):
		a.Nonce--
	case errors.Is(answer, errDrop):
		return &common.Hash{byte(w.asked)}, nil
	case errors.Is(answer, errSilence):
		return nil, nil
	case answer != nil && !errors.Is(answer, errAfterSending):
		return nil, answer
	}
	tx := must(w.key.SignTx(types.NewTx(&types.DynamicFeeTx{
		To: &a.To, Data: a.Data, Nonce: uint64(a.Nonce), Gas: uint64(a.Gas),
		Value: a.Value.ToInt(), GasFeeCap: a.MaxFeePerGas.ToInt(), GasTipCap: a.MaxPriorityFeePerGas.ToInt(),
	}), a.ChainID.ToInt()))
	var hash common.Hash
	err := w.node.CallContext(ctx, &hash, "eth_sendRawTransaction", hexutil.Bytes(must(tx.MarshalBinary())))
	if errors.Is(answer, errAfterSending) {
		return nil, answer
	}
	return &hash, err
}

// useWallet moves the owner's key out of the account.
func (r *rig) useWallet(chainID uint64, script ...error) (asked func() int) {
	w := &outsideWallet{key: must(wallet.NewLocal(r.OwnerKey)), node: must(rpc.Dial(r.Account.URL)), chainID: chainID, script: script}
	methods := rpc.NewServer()
	if err := methods.RegisterName("eth", w); err != nil {
		r.Fatal(err)
	}
	server := httptest.NewServer(methods)
	r.Cleanup(server.Close)
	r.Account.OwnerKey = ""
	r.Account.Signer = server.URL
	r.reopen()
	return func() int {
		w.mu.Lock()
		defer w.mu.Unlock()
		return w.asked
	}
}

func TestWalletIsAskedOnce(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	asked := r.useWallet(evm.ChainID)
	key, e := r.signGrant(nil)
	if asked() != 0 {
		t.Fatal("the wallet was asked before the envelope was journalled")
	}
	r.submit(r.submit(e, session.Waiting).Envelope, session.Waiting)
	r.submit(e, session.Waiting) // as after a crash that lost the hash
	r.chain.Mine()
	r.submit(e, session.Done)
	r.wantLive(key)
	if asked() != 1 {
		t.Errorf("the wallet was asked %d times", asked())
	}
}

func TestWalletDeclines(t *testing.T) {
	r := start(t, evm.Options{})
	keys := r.spread(3, 0)
	asked := r.useWallet(evm.ChainID, errDecline, nil, errDecline)
	_, e := r.signGrant(nil)
	r.wantText(r.submit(e, session.Refused).Detail, "declined in the wallet")
	out := r.submit(r.sign(r.planRevoke(keys)), session.Done)
	r.wantText(out.Receipts[1].Failure, "declined")
	r.wantLive(keys[1])
	if asked() != 4 {
		t.Errorf("the wallet was asked %d times", asked())
	}
}

func TestAFailedRevocationCostsOnlyItsKeyAndLeavesNoGap(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	var keys []string
	for range 6 {
		keys = append(keys, r.grant(nil))
	}
	asked := r.useWallet(evm.ChainID, errDecline, nil, errSilence, errLocked, errAfterSending, nil)
	out := r.run(r.sign(r.planRevoke(keys)))
	r.wantLive(keys[0], keys[2], keys[3])
	r.wantText(out.Receipts[0].Failure, "declined")
	r.wantText(out.Receipts[2].Failure, "if the wallet still shows the request")
	r.wantText(out.Receipts[3].Failure, "the device is locked", "revoke again")
	if asked() != 6 || out.Clashed {
		t.Errorf("the wallet was asked %d times, and Clashed is %t", asked(), out.Clashed)
	}
}

func TestEveryRevocationCanFailForItsOwnCause(t *testing.T) {
	r := start(t, evm.Options{})
	keys := r.spread(2, 0)
	r.useWallet(evm.ChainID, errDecline, errors.New("insufficient funds"))
	out := r.submit(r.sign(r.planRevoke(keys)), session.Done)
	r.wantText(out.Receipts[0].Failure, "declined")
	r.wantText(out.Receipts[1].Failure, "does not cover the fee")
}

func TestWalletGivesNoAnswer(t *testing.T) {
	r := start(t, evm.Options{})
	asked := r.useWallet(evm.ChainID, errLocked, errDecline)
	key, e := r.signGrant(nil)
	held := r.submit(e, session.Held)
	r.wantText(held.Detail, "the device is locked", "mayfly resend")
	r.wantStep(held.Detail, held.Advice, advice.Run(advice.Resend, r.Account.Name))
	r.submit(held.Envelope, session.Held)
	if asked() != 1 {
		t.Errorf("the wallet was asked %d times", asked())
	}
	// The first request may still be approved, so declining the second ends nothing.
	resender := r.provider.(session.Resender)
	held = r.submit(r.sign(resender.PlanResend(r.ctx, held.Envelope)), session.Held)
	r.run(r.sign(resender.PlanResend(r.ctx, held.Envelope)))
	r.wantLive(key)
}

func TestAWalletThatFailedIsNotAskedAgainForFunds(t *testing.T) {
	r := start(t, evm.Options{})
	r.useWallet(evm.ChainID, errLocked)
	_, e := r.signGrant(session.Values{"fund": "1"})
	_, err := r.provider.(session.Resender).PlanResend(r.ctx, r.submit(e, session.Held).Envelope)
	r.wantError(err, "pay twice")
}

func TestANoOpWhoseNonceTheWalletChangedCancelsNothing(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	_, grant := r.signGrant(nil)
	r.submit(grant, session.Waiting)
	r.useWallet(evm.ChainID, errOwnNonce)
	out := r.submit(r.sign(r.provider.(session.Canceller).PlanCancel(r.ctx, grant)), session.Done)
	r.wantText(out.Receipts[0].Failure, "cancels nothing")
}

func TestAUsedNonceProvesNothingAboutAWalletsOpenDialog(t *testing.T) {
	r := start(t, evm.Options{})
	local := r.provider
	r.useWallet(evm.ChainID)
	_, asked := r.signGrant(nil) // as after a crash with the dialog open
	outside := r.provider
	r.provider = local
	r.grant(nil)
	if out := must(outside.(session.Observer).Observe(r.ctx, asked)); out.Status != session.Held {
		t.Errorf("it is %s: %s", out.Status, out.Detail)
	}
	_, err := outside.(session.Canceller).PlanCancel(r.ctx, asked)
	r.wantError(err, "only the wallet")
}

func TestARevocationLeftInTheWalletIsAskedForAgain(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(nil)
	r.useWallet(evm.ChainID, errLocked)
	f := r.Fixture
	f.OwnerKey = keyring.Secret{}
	m := conformance.NewRig(t, f)
	if first, second := m.Revoke(key), m.Revoke(key); first.Finished() || !second.Finished() {
		t.Errorf("first %+v, then %+v", first, second)
	}
	if _, standing := m.List(f.Account.Name); standing.Stuck > 0 {
		t.Errorf("left over: %+v", standing.Unsettled)
	}
}

func TestAHigherFeeIsNotOfferedForAGrantCancelledMeanwhile(t *testing.T) {
	r := start(t, evm.Options{})
	f := r.Fixture
	way := conformance.Relay(t, &f)
	m := conformance.NewRig(t, f)
	way.SetRule(conformance.Hold)
	_, _ = m.Try(m.PlanGrant(m.Ctx, f.Account.Name, nil))
	resend := must(m.PlanResend(m.Ctx, f.Account.Name))
	_, _ = m.Try(m.PlanCancel(m.Ctx, f.Account.Name, false)) // what would use its nonce is held too
	way.SetRule(nil)
	_, err := m.Try(resend, nil)
	r.wantError(err, "cancelled or settled meanwhile")
	r.wantLive()
}

func TestWalletOnAnotherChain(t *testing.T) {
	r := start(t, evm.Options{})
	r.useWallet(1)
	_, plan, _ := r.planGrant(nil)
	_, err := plan.Steps[0](r.ctx)
	r.wantError(err, "wallet is on chain id 1,")
	r.wantText(r.failedChecks(), "wallet")
}
