package filecoin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// quote prices one sender's transactions. Gas and fees are fixed here, for the
// review; only the nonces wait until signing.
type quote struct {
	*client
	view
	from        common.Address
	feeCap, tip *big.Int
	txs         []*transaction
	// urgent says that they revoke or cancel, so that what cannot be read is guessed.
	urgent, guessed bool
}

// The guesses are Lotus's least tip, and gas well above the cost of a revocation.
const guessedTip, guessedGas, guessedEthereumGas = 100_000, 200_000_000, 1_000_000

func (p *client) ownerQuote(ctx context.Context, urgent bool, extra ...*call) (*quote, error) {
	if p.account.WatchOnly() {
		return nil, provider.ErrWatchOnly
	}
	q, err := p.quote(ctx, p.owner, urgent, extra...)
	// Lotus cannot even estimate for a sender that has never held FIL.
	if err == nil && q.balanceErr == nil && q.balance.Sign() == 0 {
		return nil, fmt.Errorf("the owner has no %s to pay for gas; send some to %s", p.coin, p.owner)
	}
	return q, err
}

// quote lets the extra calls ride along, and leaves their errors to the caller.
func (p *client) quote(ctx context.Context, from common.Address, urgent bool, extra ...*call) (*quote, error) {
	tip := hexutil.Big(*big.NewInt(guessedTip))
	suggestion := ask(&tip, "eth_maxPriorityFeePerGas")
	v, err := p.look(ctx, from, append([]*call{suggestion}, extra...)...)
	if err == nil && !urgent {
		err = cmp.Or(firstError([]*call{suggestion}), v.balanceErr, v.poolErr)
	}
	if err != nil {
		return nil, err
	}
	if v.head.BaseFee == nil {
		return nil, errors.New("the chain has no base fee, so it is no Filecoin network; check the account's URL")
	}
	// Twice the base fee outlasts five full blocks.
	feeCap := new(big.Int).Lsh(v.head.BaseFee.ToInt(), 1)
	return &quote{client: p, view: v, from: from, urgent: urgent, tip: tip.ToInt(), feeCap: feeCap.Add(feeCap, tip.ToInt())}, nil
}

func (p *client) write(u update, value *big.Int) *transaction {
	return &transaction{Update: &u, To: p.registry, Value: (*hexutil.Big)(value)}
}

// estimates are the questions about some transactions' gas, and then the answers.
type estimates struct {
	txs   []*transaction
	gas   []hexutil.Uint64
	calls []*call
}

func estimate(from common.Address, txs []*transaction) estimates {
	e := estimates{txs, make([]hexutil.Uint64, len(txs)), make([]*call, len(txs))}
	for i, t := range txs {
		e.calls[i] = ask(&e.gas[i], "eth_estimateGas", message{From: from, To: t.To, Value: t.Value, Data: t.data()})
	}
	return e
}

// price asks for the transactions' estimates, and adopts them.
func (q *quote) price(ctx context.Context, txs ...*transaction) error {
	e := estimate(q.from, txs)
	if err := q.node.send(ctx, e.calls...); err != nil {
		return err
	}
	return q.adopt(e)
}

// adopt adds the node's estimate to each transaction's gas. There is no padding:
// Lotus includes its own, and Filecoin burns part of any excess.
func (q *quote) adopt(e estimates) error {
	txs, gas := e.txs, e.gas
	for i, t := range txs {
		if err := firstError(e.calls[i : i+1]); err != nil {
			if !q.urgent || mentions(err, "revert", "execution failed", "actor not found", "funds") {
				return err
			}
			if q.guessed, gas[i] = true, guessedEthereumGas; strings.HasPrefix(fmt.Sprint(q.chainID), "314") { // as Filecoin's ids all do
				gas[i] = guessedGas
			}
		}
		t.Gas, t.FeeCap, t.Tip = t.Gas+uint64(gas[i]), (*hexutil.Big)(q.feeCap), (*hexutil.Big)(q.tip)
	}
	q.txs = txs
	return nil
}

// affordable is how many of the transactions the balance covers.
func (q *quote) affordable() int {
	left := new(big.Int).Set(q.balance)
	for i, t := range q.txs {
		if left.Sub(left, t.cost()).Sign() < 0 && q.balanceErr == nil {
			return i
		}
	}
	return len(q.txs)
}

func (q *quote) shortOf(needed *big.Int) error {
	return fmt.Errorf("this needs up to %s and the owner has %s; send more to %s", q.ceiling(needed), q.coins(q.balance), q.from)
}

// plan has the one step that numbers and signs the transactions.
func (q *quote) plan() provider.Plan {
	plan := q.review()
	if n := q.pooled(); n > 0 {
		plan.Warnings = append(plan.Warnings, "Queued behind others: the sender has "+text.Count(n, "transaction")+" waiting, which must run first.")
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		if len(q.txs) == 0 {
			return nil, nil
		}
		signer, err := q.signer(ctx)
		if err != nil {
			return nil, err
		}
		v, err := q.look(ctx, q.from)
		err = cmp.Or(err, v.minedErr)
		if err == nil && !q.urgent {
			err = v.poolErr
		}
		if err != nil {
			return nil, err
		}
		e := envelope{ChainID: q.chainID, From: q.from, Seen: q.heights.Seen(q.chain())}
		for i, planned := range q.txs {
			t := *planned
			if t.grants() && t.Update.Expiry < v.now() {
				return nil, errors.New("the expiry passed while the review was open; start again")
			}
			t.Nonce = v.next + uint64(i)
			if err := t.sign(signer, q.chainID); err != nil {
				return nil, err
			}
			e.Txs = append(e.Txs, &t)
		}
		return json.Marshal(e)
	}}
	return plan
}

// review tells what every plan tells: the fee and the payload.
func (q *quote) review() provider.Plan {
	fee, payloads := new(big.Int), make([]string, len(q.txs))
	for i, t := range q.txs {
		fee.Add(fee, t.fee())
		payloads[i] = q.payload(t)
	}
	plan := provider.Plan{Fee: "at most " + q.ceiling(fee), Payload: strings.Join(payloads, "\n\n")}
	if q.outside() {
		plan.Fee = "set by your wallet; Mayfly suggests " + q.ceiling(fee)
		plan.Prompts = len(q.txs)
	}
	if len(q.txs) == 0 {
		plan.Fee = "none"
		plan.Free = true
	}
	if len(q.txs) > 1 {
		plan.Fee += fmt.Sprintf(" for %d transactions", len(q.txs))
	}
	if q.guessed {
		plan.Warnings = append(plan.Warnings, "Gas is a guess: the node gave no estimate, and Filecoin burns part of any excess.")
	}
	if q.chainID == mainnet.chainID && !q.Mainnet {
		plan.Warnings = append(plan.Warnings, "This is mainnet: the network has another name here, but its chain id is 314.")
	}
	return plan
}

func (q *quote) payload(t *transaction) string {
	out := fmt.Sprintf("chain id  %d\nfrom      %s\nto        %s\nvalue     %s\ngas       %d, at most %s attoFIL each (tip %s)",
		q.chainID, q.from, t.To, q.coins(t.Value.ToInt()), t.Gas, t.FeeCap.ToInt(), t.Tip.ToInt())
	if u := t.Update; u != nil {
		args := []string{u.Key.Hex(), fmt.Sprint(u.Expiry), "[" + nameList(u.Permissions) + "]", fmt.Sprintf("%q", u.Origin)}
		if u.Expiry == 0 {
			args = slices.Delete(args, 1, 2)
		}
		out += fmt.Sprintf("\ncall      %s(%s)\ndata      %s", u.method(t.funded()), strings.Join(args, ", "), hexutil.Encode(t.data()))
	}
	return out
}

func (q *quote) outside() bool { return q.from == q.owner && q.account.Signer != "" }

// signer returns what signs for the sender, once it is ready.
func (q *quote) signer(ctx context.Context) (wallet.Owner, error) {
	if q.from == q.owner {
		return q.openOwner(ctx)
	}
	secret, err := q.env.Secret(ctx, q.from.Hex())
	if err != nil {
		return nil, err
	}
	local, err := wallet.NewLocal(secret)
	if err == nil && local.Address() != q.from {
		return nil, fmt.Errorf("the stored key belongs to %s, not %s; import the right one", local.Address(), q.from)
	}
	return local, err
}

func (p *client) openOwner(ctx context.Context) (wallet.Owner, error) {
	chain := wallet.Chain{ID: p.chainID, Name: "Filecoin " + p.account.Network, Coin: p.coin}
	// A wallet is never told the account's own URL, which may hold an API key.
	for _, d := range builtIn {
		if d.chainID == p.chainID {
			chain.Name, chain.URL, chain.Explorer = "Filecoin "+d.Name, d.URL, d.explorer
		}
	}
	if url := p.account.URL; chain.URL == "" && wire.Loopback(url) && wire.Redact(url) == url {
		chain.URL = url
	}
	return wallet.OpenOwner(ctx, p.account, p.env, chain)
}

// sign leaves the transaction to a wallet that signs only as it sends.
func (t *transaction) sign(signer wallet.Owner, chainID uint64) error {
	signed, err := signer.Presign(t.unsigned(chainID))
	if t.Raw, t.Ask = nil, signed == nil; err != nil || t.Ask {
		return err
	}
	t.Hashes = append(slices.Clone(t.Hashes), signed.Hash())
	t.Raw, err = signed.MarshalBinary()
	return err
}
