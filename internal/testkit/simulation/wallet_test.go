package simulation

import (
	"context"
	"errors"
	"math/big"
	"slices"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rpc"
	"pgregory.net/rapid"

	"mayfly/internal/sandbox/evm"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/wire"
	"mayfly/wallet"
)

// walletAnswer is what the outside wallet does with a request.
type walletAnswer string

const (
	walletApproves walletAnswer = ""
	walletDeclines walletAnswer = "the wallet declines"
	// walletDrops gives a transaction's hash, and never sends it.
	walletDrops walletAnswer = "the wallet drops it"
	// walletIsSlow approves, before Mayfly stops waiting.
	walletIsSlow walletAnswer = "the wallet is slow"
	// walletStaysOpen never answers. The user can still approve a transaction later.
	walletStaysOpen walletAnswer = "the wallet's dialog stays open"
)

// outsideWallet holds the owner's key behind JSON-RPC. Its exported methods are
// the RPC's. Like many wallets, it ignores the nonce that it is offered.
type outsideWallet struct {
	url     string
	key     *wallet.Local
	service *service

	mu     sync.Mutex
	answer walletAnswer
	// dialogs are the transactions that still wait for the user.
	dialogs []transactionRequest
}

type transactionRequest struct {
	To                   common.Address
	Data                 hexutil.Bytes
	Gas                  hexutil.Uint64
	Value                *hexutil.Big
	MaxFeePerGas         *hexutil.Big
	MaxPriorityFeePerGas *hexutil.Big
}

func startWallet(t *rapid.T, s *service) *outsideWallet {
	o := &outsideWallet{key: must(wallet.NewLocal(s.OwnerKey)), service: s}
	server := rpc.NewServer()
	mustDo(server.RegisterName("eth", o))
	mustDo(server.RegisterName("personal", o))
	host, stop, err := fixture.Serve(server)
	mustDo(err)
	t.Cleanup(server.Stop)
	t.Cleanup(stop)
	o.url = "http://" + host
	return o
}

// Accounts serves eth_accounts.
func (o *outsideWallet) Accounts() []common.Address { return []common.Address{o.key.Address()} }

// ChainId serves eth_chainId, and is spelt as that requires.
func (o *outsideWallet) ChainId() hexutil.Uint64 { return evm.ChainID }

// Sign serves personal_sign.
func (o *outsideWallet) Sign(ctx context.Context, message hexutil.Bytes, _ common.Address) (hexutil.Bytes, error) {
	if err := awaitUser(ctx, o.currentAnswer()); err != nil {
		return nil, err
	}
	return o.key.SignText(ctx, message)
}

// SendTransaction serves eth_sendTransaction.
func (o *outsideWallet) SendTransaction(ctx context.Context, request transactionRequest) (common.Hash, error) {
	answer := o.currentAnswer()
	err := awaitUser(ctx, answer)
	abandoned := err != nil && answer != walletDeclines
	if abandoned {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.dialogs = append(o.dialogs, request)
	}
	if err != nil {
		return common.Hash{}, err
	}
	if answer == walletDrops {
		return o.signTransaction(request).Hash(), nil
	}
	return o.send(request)
}

// awaitUser returns nil once the user approves, and an error if they decline or
// the caller gives up first.
func awaitUser(ctx context.Context, answer walletAnswer) error {
	switch answer {
	case walletDeclines:
		return errors.New("user rejected the request")
	case walletIsSlow:
		return wire.Pause(ctx, 2*time.Minute)
	case walletStaysOpen:
		<-ctx.Done()
		return ctx.Err()
	default:
		return nil
	}
}

func (o *outsideWallet) signTransaction(request transactionRequest) *types.Transaction {
	tx := types.NewTx(&types.DynamicFeeTx{
		Nonce:     o.service.ownerTransactions(),
		To:        &request.To,
		Data:      request.Data,
		Gas:       uint64(request.Gas),
		Value:     request.Value.ToInt(),
		GasFeeCap: request.MaxFeePerGas.ToInt(),
		GasTipCap: request.MaxPriorityFeePerGas.ToInt(),
	})
	return must(o.key.SignTx(tx, big.NewInt(evm.ChainID)))
}

// send reaches the node directly, so the relays' faults do not touch it.
func (o *outsideWallet) send(request transactionRequest) (common.Hash, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	node, err := rpc.DialOptions(context.Background(), o.service.Account.URL, rpc.WithHTTPClient(wire.HTTP))
	if err != nil {
		return common.Hash{}, err
	}
	defer node.Close()
	raw := hexutil.Bytes(must(o.signTransaction(request).MarshalBinary()))
	var hash common.Hash
	err = node.Call(&hash, "eth_sendRawTransaction", raw)
	return hash, err
}

func (o *outsideWallet) setAnswer(answer walletAnswer) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.answer = answer
}

func (o *outsideWallet) currentAnswer() walletAnswer {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.answer
}

func (o *outsideWallet) openDialogs() int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.dialogs)
}

// closeDialog takes the i-th open dialog away, and returns what it asked for.
func (o *outsideWallet) closeDialog(i int) transactionRequest {
	o.mu.Lock()
	defer o.mu.Unlock()
	request := o.dialogs[i]
	o.dialogs = slices.Delete(o.dialogs, i, i+1)
	return request
}
