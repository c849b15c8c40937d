package evm

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rpc"
)

// api is the eth namespace. The rpc package serves its exported methods.
type api struct{ c *chain }

type lotusError struct {
	code    int
	message string
}

func (e lotusError) Error() string  { return e.message }
func (e lotusError) ErrorCode() int { return e.code }

// says puts one of Lotus's errors in the node's own words.
func (c *chain) says(err error) error {
	for lotus, forest := range map[string]string{
		"actor not found": "Actor not found", "nonce already exists": "Message with sequence already in mempool",
		"nonce too low": "Message sequence too low", "replace by fee": "gas price is lower than min gas price",
	} {
		if err != nil && c.options.Forest && strings.Contains(err.Error(), lotus) {
			return errors.New(forest)
		}
	}
	return err
}

type callArgs struct {
	From  common.Address  `json:"from"`
	To    *common.Address `json:"to"`
	Value *hexutil.Big    `json:"value"`
	Data  hexutil.Bytes   `json:"data"`
	Input hexutil.Bytes   `json:"input"`
}

// resolve turns a tag into a height, within the gateway's reach.
func (c *chain) resolve(tag *rpc.BlockNumber) (uint64, error) {
	head := c.head().number()
	if tag == nil || *tag == rpc.LatestBlockNumber || *tag == rpc.PendingBlockNumber {
		return head, nil
	}
	if *tag < 0 && *tag != rpc.EarliestBlockNumber {
		return 0, errors.New("invalid block tag")
	}
	number := uint64(max(*tag, 0))
	switch lookback := c.options.Lookback; {
	case number > head:
		return 0, errors.New("tipset height in future")
	case lookback > 0 && head-number > lookback:
		return 0, fmt.Errorf("bad tipset height: lookbacks of more than %s are disallowed", time.Duration(lookback)*30*time.Second)
	}
	return number, nil
}

func (c *chain) block(tag *rpc.BlockNumber) (*block, error) {
	number, err := c.resolve(tag)
	if err != nil {
		return nil, err
	}
	i, found := c.search(number)
	if !found {
		return nil, lotusError{12, fmt.Sprintf("requested epoch was a null round (%d)", number)}
	}
	return c.blocks[i], nil
}

func (a *api) ChainId() hexutil.Uint64 { return ChainID }

func (a *api) MaxPriorityFeePerGas() hexutil.Uint64 { return minTip }

func (a *api) GasPrice() *hexutil.Big {
	defer a.c.enter()()
	return (*hexutil.Big)(new(big.Int).Add(a.c.baseFee, big.NewInt(minTip)))
}

func (a *api) BlockNumber() hexutil.Uint64 {
	defer a.c.enter()()
	return hexutil.Uint64(a.c.head().number())
}

func (a *api) GetBlockByNumber(tag rpc.BlockNumber, full bool) (json.RawMessage, error) {
	defer a.c.enter()()
	b, err := a.c.block(&tag)
	if err != nil {
		return nil, err
	}
	listed := make([]any, len(b.messages))
	for i, m := range b.messages {
		if listed[i] = m.tx.Hash(); full {
			listed[i] = m
		}
	}
	return merge(b.header, struct {
		Transactions []any `json:"transactions"`
	}{listed})
}

func (a *api) GetBalance(address common.Address, tag *rpc.BlockNumber) (*hexutil.Big, error) {
	defer a.c.enter()()
	b, err := a.c.block(tag)
	if err != nil {
		return nil, err
	}
	return (*hexutil.Big)(a.c.stateAt(b).GetBalance(address).ToBig()), nil
}

func (a *api) GetCode(address common.Address, tag *rpc.BlockNumber) (hexutil.Bytes, error) {
	defer a.c.enter()()
	b, err := a.c.block(tag)
	if err != nil {
		return nil, err
	}
	return a.c.stateAt(b).GetCode(address), nil
}

func (a *api) GetTransactionCount(address common.Address, tag rpc.BlockNumber) (hexutil.Uint64, error) {
	defer a.c.enter()()
	b, err := a.c.block(&tag)
	if err != nil {
		return 0, err
	}
	nonce := a.c.stateAt(b).GetNonce(address)
	if tag == rpc.PendingBlockNumber {
		if !a.c.stateAt(b).Exist(address) {
			return 0, a.c.says(errors.New("failed to get nonce from mpool: resolution lookup failed: actor not found"))
		}
		nonce += uint64(len(a.c.pooled(address)))
	}
	return hexutil.Uint64(nonce), nil
}

func (a *api) Call(args callArgs, tag *rpc.BlockNumber) (hexutil.Bytes, error) {
	defer a.c.enter()()
	b, err := a.c.block(tag)
	if err != nil {
		return nil, err
	}
	result, err := a.c.call(b, args)
	if err != nil {
		return nil, err
	}
	return result.ReturnData, nil
}

// EstimateGas adds a quarter, as Lotus does.
func (a *api) EstimateGas(args callArgs, _ *rpc.BlockNumber) (hexutil.Uint64, error) {
	defer a.c.enter()()
	result, err := a.c.call(a.c.head(), args)
	if err != nil {
		return 0, err
	}
	return hexutil.Uint64(result.MaxUsedGas + result.MaxUsedGas/4), nil
}

func (a *api) SendRawTransaction(raw hexutil.Bytes) (common.Hash, error) {
	tx := new(types.Transaction)
	if err := tx.UnmarshalBinary(raw); err != nil {
		return common.Hash{}, err
	}
	defer a.c.enter()()
	return tx.Hash(), a.c.says(a.c.push(tx))
}

func (a *api) GetTransactionByHash(hash common.Hash) (json.RawMessage, error) {
	defer a.c.enter()()
	m := a.c.messages[hash]
	if m == nil || m.receipt == nil && a.c.options.Forest {
		return nil, nil
	}
	return m.MarshalJSON()
}

func (a *api) GetTransactionReceipt(hash common.Hash) (json.RawMessage, error) {
	defer a.c.enter()()
	m := a.c.messages[hash]
	if m == nil || m.receipt == nil {
		return nil, nil
	}
	return merge(m.receipt, struct {
		From common.Address  `json:"from"`
		To   *common.Address `json:"to"`
	}{m.from, m.tx.To()})
}

// MarshalJSON gives the form of eth_getTransactionByHash.
func (m *message) MarshalJSON() ([]byte, error) {
	place := struct {
		From        common.Address `json:"from"`
		BlockNumber *hexutil.Big   `json:"blockNumber"`
		BlockHash   *common.Hash   `json:"blockHash"`
	}{From: m.from}
	if m.receipt != nil {
		place.BlockNumber, place.BlockHash = (*hexutil.Big)(m.receipt.BlockNumber), &m.receipt.BlockHash
	}
	return merge(m.tx, place)
}

// merge encodes the members of several values as one JSON object.
func merge(values ...any) (json.RawMessage, error) {
	all := map[string]json.RawMessage{}
	for _, v := range values {
		raw, err := json.Marshal(v)
		if err == nil {
			err = json.Unmarshal(raw, &all)
		}
		if err != nil {
			return nil, err
		}
	}
	return json.Marshal(all)
}
