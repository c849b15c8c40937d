package injective

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet/internal/chaintime"
)

const (
	// blockPause is about how long a block takes.
	blockPause = 600 * time.Millisecond
	// usualLag is how far a healthy node's newest block may trail the present.
	usualLag = 10 * time.Second
	// staleAfter is the age of a newest block that shows a node to be out of date.
	staleAfter = 2 * time.Minute
)

// head is the newest state that a node can be asked about.
type head struct {
	height uint64
	time   time.Time // of the block
	clock  chaintime.Clock
	early  map[string]*early // by the query's name
}

// stale says why the node's word does not hold for the present, if it does not.
func (h head) stale() error {
	if age := h.clock.BlockAge(); age > staleAfter {
		return fmt.Errorf("the node's newest block is %s old; give another --url, or correct this machine's clock", text.Span(age))
	}
	return nil
}

type blockReply struct {
	Block struct {
		Header struct {
			ChainID string `json:"chain_id"`
			Height  uint64 `json:"height,string"`
			Time    time.Time
		}
	}
}

func (r *blockReply) whole() bool {
	h := r.Block.Header
	return h.ChainID != "" && h.Height > 0 && !h.Time.IsZero()
}

type wrongChainError struct{ error }

// head checks the chain's id, and returns a node that is behind a block seen before with
// an error. It first gives it a moment: the servers behind one URL differ a little.
// The likely queries go out beside it; the caller ends ctx when it needs them no more.
func (p *client) head(ctx context.Context, likely ...query) (head, error) {
	const patience = 2
	chain := "cosmos:" + p.chainID
	asked := p.node.askEarly(ctx, likely)
	for waits := 0; ; waits++ {
		seen := p.heights.Seen(chain)
		var r blockReply
		sent := time.Now()
		answer, err := p.node.fetch(ctx, query{path: "/cosmos/base/tendermint/v1beta1/blocks/latest"}, &r)
		if err != nil {
			return head{}, err
		}
		block := r.Block.Header
		if block.ChainID != p.chainID {
			return head{}, wrongChainError{fmt.Errorf("%s serves the chain %s, but %s is %s; check the account's URL",
				wire.Redact(p.node.endpoint), block.ChainID, p.account.Network, p.chainID)}
		}
		if executed := heightOf(answer); executed > 0 { // a block is stored before it is executed
			block.Height = min(block.Height, executed)
		}
		endpointOffset := chaintime.EndpointOffset(answer.Header, sent, time.Now())
		at := head{
			height: block.Height,
			time:   block.Time,
			clock:  chaintime.Read(endpointOffset, block.Time, usualLag),
			early:  asked,
		}
		reached := provider.Height{Number: block.Height, Time: block.Time}
		if !reached.Behind(seen) {
			p.heights.See(chain, reached)
			return at, nil
		}
		if waits == patience || wire.Pause(ctx, blockPause) != nil {
			return at, behindError{block.Height, seen.Number}
		}
	}
}

// standing is what the chain knows of a signer.
type standing struct {
	Number   uint64 `json:"account_number,string"`
	Sequence uint64 `json:"sequence,string"`
	Address  string
}

type accountReply struct{ Info standing }

func (r *accountReply) whole() bool { return r.Info.Address != "" }

var errNoAccount = errors.New("has no account on this chain yet")

func standingOf(address string) query {
	return query{path: "/cosmos/auth/v1beta1/account_info/" + address}
}

func (p *client) standing(ctx context.Context, at head, address string) (standing, error) {
	var r accountReply
	_, err := p.node.ask(ctx, standingOf(address).pinned(at), &r)
	if absent(err, "account") {
		err = fmt.Errorf("%s %w; send it some INJ first", address, errNoAccount)
	}
	return r.Info, err
}

type balanceReply struct{ Balance coin }

func (r *balanceReply) whole() bool { return r.Balance.Denom == inj }

func balanceOf(address string) query {
	return query{path: "/cosmos/bank/v1beta1/balances/" + address + "/by_denom", params: url.Values{"denom": {inj}}}
}

func (p *client) balance(ctx context.Context, at head, address string) (coin, error) {
	var r balanceReply
	_, err := p.node.ask(ctx, balanceOf(address).pinned(at), &r)
	return r.Balance, err
}

type configReply struct {
	Price string `json:"minimum_gas_price"`
}

func (r *configReply) whole() bool { return r.Price != "" }

// usualPrice is the networks' least price of gas.
var usualPrice = decimal.NewFromInt(160_000_000)

// gasPrice is the usual one, unless the node asks for more, within reason.
func (p *client) gasPrice(ctx context.Context) decimal.Decimal {
	ctx, cancel := wire.Deadline(ctx, sideWait)
	defer cancel()
	var r configReply
	if _, err := p.node.ask(ctx, query{path: "/cosmos/base/node/v1beta1/config"}, &r); err != nil {
		return usualPrice
	}
	whole, _, _ := strings.Cut(strings.TrimSuffix(r.Price, inj), ".")
	if !amountShape().MatchString(whole) {
		return usualPrice
	}
	const mostTimes = 100
	return decimal.Min(decimal.Max(decimal.RequireFromString(whole), usualPrice), usualPrice.Mul(decimal.NewFromInt(mostTimes)))
}

// sideWait bounds the wait for a fact that one can go without.
const sideWait = 3 * time.Second
