package injective

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"github.com/shopspring/decimal"

	"mayfly/internal/wire"
)

// accountInfo holds the two numbers that a signer's transaction must carry.
type accountInfo struct {
	Number uint64 `json:"account_number,string"`
	// Sequence is the nonce of the account's next transaction.
	Sequence uint64 `json:"sequence,string"`
	Address  string
}

type accountReply struct{ Info accountInfo }

func (r *accountReply) complete() bool { return r.Info.Address != "" }

func accountQuery(address string) query {
	return query{path: "/cosmos/auth/v1beta1/account_info/" + address}
}

func (c *client) readAccount(ctx context.Context, head chainHead, address string) (accountInfo, error) {
	var reply accountReply
	err := c.node.call(ctx, accountQuery(address).pinnedTo(head), &reply)
	if isNoAccount(err) {
		return accountInfo{}, fmt.Errorf("%s has no account on this chain yet; send it some INJ first", address)
	}
	return reply.Info, err
}

type injBalanceReply struct{ Balance coin }

func (r *injBalanceReply) complete() bool { return r.Balance.Denom == inj }

func injBalanceQuery(address string) query {
	return query{path: "/cosmos/bank/v1beta1/balances/" + address + "/by_denom", params: url.Values{"denom": {inj}}}
}

func (c *client) readINJBalance(ctx context.Context, head chainHead, address string) (coin, error) {
	var reply injBalanceReply
	err := c.node.call(ctx, injBalanceQuery(address).pinnedTo(head), &reply)
	return reply.Balance, err
}

type balancesReply struct{ Balances coins }

func (r *balancesReply) complete() bool { return r.Balances != nil }

// maxDenominations is how many of an address's denominations are read, and so how many one sweep takes.
const maxDenominations = "50"

func balancesQuery(address string) query {
	return query{path: "/cosmos/bank/v1beta1/balances/" + address, params: url.Values{"pagination.limit": {maxDenominations}}}
}

// readBalances returns an address's coins of every denomination. It fails on a stale
// node, which could show a funded key as empty.
func (c *client) readBalances(ctx context.Context, head chainHead, address string) (coins, error) {
	var reply balancesReply
	if err := c.node.call(ctx, balancesQuery(address).pinnedTo(head), &reply); err != nil {
		return nil, err
	}
	return reply.Balances, head.checkFresh()
}

type configReply struct {
	MinimumGasPrice string `json:"minimum_gas_price"`
}

func (r *configReply) complete() bool { return r.MinimumGasPrice != "" }

var (
	// usualGasPrice is the minimum of the public networks, in INJ's smallest unit.
	usualGasPrice = decimal.NewFromInt(160_000_000)
	// maxGasPrice keeps a faulty node from setting any fee that it likes.
	maxGasPrice = usualGasPrice.Mul(decimal.NewFromInt(100))
)

// gasPrice returns the node's minimum gas price, kept between the usual and the maximum
// price. If the node does not say, it returns the usual price.
func (c *client) gasPrice(ctx context.Context) decimal.Decimal {
	ctx, cancel := wire.Deadline(ctx, optionalReadTimeout)
	defer cancel()
	var reply configReply
	if err := c.node.call(ctx, query{path: "/cosmos/base/node/v1beta1/config"}, &reply); err != nil {
		return usualGasPrice
	}
	price, ok := parseGasPrice(reply.MinimumGasPrice)
	if !ok {
		return usualGasPrice
	}
	return decimal.Min(decimal.Max(price, usualGasPrice), maxGasPrice)
}

// parseGasPrice reads the whole part of a price such as "160000000.000000000000000000inj".
func parseGasPrice(written string) (price decimal.Decimal, ok bool) {
	integerPart, _, _ := strings.Cut(strings.TrimSuffix(written, inj), ".")
	if !amountPattern().MatchString(integerPart) {
		return decimal.Zero, false
	}
	return decimal.RequireFromString(integerPart), true
}
