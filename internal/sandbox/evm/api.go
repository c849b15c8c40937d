package evm

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rpc"
)

// api is the eth namespace. The rpc package serves each exported method, so that
// GetBalance answers eth_getBalance.
type api struct{ chain *chain }

// callArgs is the argument of eth_call and eth_estimateGas.
type callArgs struct {
	From  common.Address  `json:"from"`
	To    *common.Address `json:"to"`
	Value *hexutil.Big    `json:"value"`
	// Clients send the calldata under either name.
	Data  hexutil.Bytes `json:"data"`
	Input hexutil.Bytes `json:"input"`
}

// resolveTag turns a block tag or number into a number that the gateway serves.
func (c *chain) resolveTag(tag *rpc.BlockNumber) (uint64, error) {
	head := c.head().number()
	if tag == nil || *tag == rpc.LatestBlockNumber || *tag == rpc.PendingBlockNumber {
		return head, nil
	}
	// The rpc package represents tags as negative numbers.
	if *tag < 0 && *tag != rpc.EarliestBlockNumber {
		return 0, errors.New("invalid block tag")
	}
	number := uint64(max(*tag, 0))
	if number > head {
		return 0, errors.New("tipset height in future")
	}
	if lookback := c.options.Lookback; lookback > 0 && head-number > lookback {
		return 0, fmt.Errorf("bad tipset height: lookbacks of more than %s are disallowed", time.Duration(lookback)*epoch)
	}
	return number, nil
}

func (c *chain) blockAt(tag *rpc.BlockNumber) (*block, error) {
	number, err := c.resolveTag(tag)
	if err != nil {
		return nil, err
	}
	index, found := c.findBlock(number)
	if !found {
		return nil, lotusError{code: codeNullRound, message: fmt.Sprintf("requested epoch was a null round (%d)", number)}
	}
	return c.blocks[index], nil
}

func (a *api) ChainId() hexutil.Uint64 { return ChainID }

func (a *api) MaxPriorityFeePerGas() hexutil.Uint64 { return minTip }

func (a *api) GasPrice() *hexutil.Big {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	return (*hexutil.Big)(new(big.Int).Add(a.chain.baseFee, big.NewInt(minTip)))
}

func (a *api) BlockNumber() hexutil.Uint64 {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	return hexutil.Uint64(a.chain.head().number())
}

func (a *api) GetBlockByNumber(tag rpc.BlockNumber, fullTransactions bool) (json.RawMessage, error) {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	block, err := a.chain.blockAt(&tag)
	if err != nil {
		return nil, err
	}
	var body struct {
		Transactions []any `json:"transactions"`
	}
	body.Transactions = make([]any, len(block.messages))
	for i, message := range block.messages {
		if fullTransactions {
			body.Transactions[i] = message
		} else {
			body.Transactions[i] = message.tx.Hash()
		}
	}
	return mergeJSON(block.header, body)
}

func (a *api) GetBalance(address common.Address, tag *rpc.BlockNumber) (*hexutil.Big, error) {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	block, err := a.chain.blockAt(tag)
	if err != nil {
		return nil, err
	}
	return (*hexutil.Big)(a.chain.stateAt(block).GetBalance(address).ToBig()), nil
}

func (a *api) GetCode(address common.Address, tag *rpc.BlockNumber) (hexutil.Bytes, error) {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	block, err := a.chain.blockAt(tag)
	if err != nil {
		return nil, err
	}
	return a.chain.stateAt(block).GetCode(address), nil
}

// GetTransactionCount fails for the pending nonce of an address that has never held FIL,
// as Lotus does.
func (a *api) GetTransactionCount(address common.Address, tag rpc.BlockNumber) (hexutil.Uint64, error) {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	block, err := a.chain.blockAt(&tag)
	if err != nil {
		return 0, err
	}
	db := a.chain.stateAt(block)
	nonce := db.GetNonce(address)
	if tag == rpc.PendingBlockNumber {
		if !db.Exist(address) {
			return 0, a.chain.inNodeWording(errors.New("failed to get nonce from mpool: resolution lookup failed: actor not found"))
		}
		nonce += uint64(len(a.chain.pendingFrom(address)))
	}
	return hexutil.Uint64(nonce), nil
}

func (a *api) Call(args callArgs, tag *rpc.BlockNumber) (hexutil.Bytes, error) {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	block, err := a.chain.blockAt(tag)
	if err != nil {
		return nil, err
	}
	result, err := a.chain.simulate(block, args)
	if err != nil {
		return nil, err
	}
	return result.ReturnData, nil
}

// EstimateGas adds a quarter to the gas used, as Lotus does.
func (a *api) EstimateGas(args callArgs, _ *rpc.BlockNumber) (hexutil.Uint64, error) {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	result, err := a.chain.simulate(a.chain.head(), args)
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
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	err := a.chain.addToPool(tx)
	return tx.Hash(), a.chain.inNodeWording(err)
}

func (a *api) GetTransactionByHash(hash common.Hash) (json.RawMessage, error) {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	message := a.chain.messages[hash]
	if message == nil {
		return nil, nil
	}
	if message.isPending() && a.chain.options.Forest {
		return nil, nil // Forest does not look in its pool.
	}
	return message.MarshalJSON()
}

func (a *api) GetTransactionReceipt(hash common.Hash) (json.RawMessage, error) {
	a.chain.lockAndCatchUp()
	defer a.chain.unlock()
	message := a.chain.messages[hash]
	if message == nil || message.isPending() {
		return nil, nil
	}
	return mergeJSON(message.receipt, struct {
		From common.Address  `json:"from"`
		To   *common.Address `json:"to"`
	}{From: message.from, To: message.tx.To()})
}

// MarshalJSON returns the message as eth_getTransactionByHash does.
func (m *message) MarshalJSON() ([]byte, error) {
	extra := struct {
		From        common.Address `json:"from"`
		BlockNumber *hexutil.Big   `json:"blockNumber"`
		BlockHash   *common.Hash   `json:"blockHash"`
	}{From: m.from}
	if !m.isPending() {
		extra.BlockNumber = (*hexutil.Big)(m.receipt.BlockNumber)
		extra.BlockHash = &m.receipt.BlockHash
	}
	return mergeJSON(m.tx, extra)
}

// mergeJSON encodes the members of several values as one JSON object.
func mergeJSON(values ...any) (json.RawMessage, error) {
	members := map[string]json.RawMessage{}
	for _, value := range values {
		raw, err := json.Marshal(value)
		if err != nil {
			return nil, err
		}
		if err := json.Unmarshal(raw, &members); err != nil {
			return nil, err
		}
	}
	return json.Marshal(members)
}
