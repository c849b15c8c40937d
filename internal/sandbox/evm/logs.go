package evm

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rpc"
)

// indexerErrorPrefix is what Lotus puts before the errors of its log index.
const indexerErrorPrefix = "failed to get events for filter: failed to get events for filter from chain indexer: "

var (
	errNotIndexed  = errors.New(indexerErrorPrefix + "not found in index")
	errTooManyLogs = errors.New(indexerErrorPrefix + "filter matches too many events, try a more restricted filter")
)

// oneOrMany is a term of a filter: null, a string or a list of strings.
type oneOrMany[T any] []T

func (o *oneOrMany[T]) UnmarshalJSON(raw []byte) error {
	if raw[0] != '"' {
		return json.Unmarshal(raw, (*[]T)(o))
	}
	var one T
	err := json.Unmarshal(raw, &one)
	*o = []T{one}
	return err
}

// logFilter is the argument of eth_getLogs.
type logFilter struct {
	FromBlock *rpc.BlockNumber
	ToBlock   *rpc.BlockNumber
	Address   oneOrMany[common.Address]
	Topics    []oneOrMany[common.Hash]
}

// GetLogs has Lotus's limits. It also has Lotus's two ways of omitting logs silently: it
// checks its index only if the range ends at a number, and only if it finds no log.
func (a *api) GetLogs(filter logFilter) ([]*types.Log, error) {
	c := a.chain
	c.lockAndCatchUp()
	defer c.unlock()
	from, to, err := c.resolveRange(filter)
	if err != nil {
		return nil, err
	}

	endsAtNumber := filter.ToBlock != nil && *filter.ToBlock >= 0
	if c.nodeIndex == Unfinished && endsAtNumber {
		return nil, errNotIndexed
	}
	if c.nodeIndex != Whole {
		return []*types.Log{}, nil
	}

	var topics [][]common.Hash
	for _, alternatives := range filter.Topics {
		topics = append(topics, alternatives)
	}
	logs := c.findLogs(max(from, c.nodeIndexStart), to, filter.Address, topics)
	if len(logs) == 0 && from < c.nodeIndexStart {
		return nil, errNotIndexed
	}
	if len(logs) > c.options.MaxLogs {
		return nil, errTooManyLogs
	}
	return logs, nil
}

// resolveRange returns a filter's first and last block, if the gateway serves that range.
func (c *chain) resolveRange(filter logFilter) (from, to uint64, err error) {
	from, fromErr := c.resolveTag(filter.FromBlock)
	to, toErr := c.resolveTag(filter.ToBlock)
	if err := errors.Join(fromErr, toErr); err != nil {
		return 0, 0, err
	}
	if from > to {
		return 0, 0, errors.New("invalid epoch range: to block must be after from block")
	}
	if to-from > c.options.MaxRange {
		message := fmt.Sprintf("block range exceeds maximum of %d (got %d)", c.options.MaxRange, to-from)
		return 0, 0, lotusError{code: codeLimitExceeded, message: message}
	}
	return from, to, nil
}

// findLogs returns the matching logs of the blocks from to to, whatever the indexes hold.
func (c *chain) findLogs(from, to uint64, addresses []common.Address, topics [][]common.Hash) []*types.Log {
	found := []*types.Log{}
	first, _ := c.findBlock(from)
	for _, block := range c.blocks[first:] {
		if block.number() > to {
			break
		}
		for _, message := range block.messages {
			for _, log := range message.receipt.Logs {
				if logMatches(log, addresses, topics) {
					found = append(found, log)
				}
			}
		}
	}
	return found
}

// logMatches filters as eth_getLogs does: an empty list matches anything.
func logMatches(log *types.Log, addresses []common.Address, topics [][]common.Hash) bool {
	for i, alternatives := range topics {
		if len(alternatives) == 0 {
			continue
		}
		if i >= len(log.Topics) || !slices.Contains(alternatives, log.Topics[i]) {
			return false
		}
	}
	return len(addresses) == 0 || slices.Contains(addresses, log.Address)
}
