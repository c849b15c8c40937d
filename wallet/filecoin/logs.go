package filecoin

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
)

// logEntry is a log as a node or Blockscout sends it. Blockscout pads the topics with
// nulls, so go-ethereum's type cannot hold it.
type logEntry struct {
	Address     common.Address  `json:"address"`
	Topics      []*common.Hash  `json:"topics"`
	Data        hexutil.Bytes   `json:"data"`
	BlockNumber *hexutil.Uint64 `json:"blockNumber"`
	Removed     bool            `json:"removed"`
	TxHash      common.Hash     `json:"transactionHash"`
	// Some nodes send the block's time under the first name. Blockscout usually sends it
	// under the second.
	NodeTimestamp     *hexutil.Uint64 `json:"blockTimestamp"`
	ExplorerTimestamp *hexutil.Uint64 `json:"timeStamp"`
}

// The positions of the topics in a log of the registry.
const (
	eventTopicIndex = 0
	ownerTopicIndex = 1
)

// topic returns nil if the log has no topic at that position.
func (l logEntry) topic(index int) *common.Hash {
	if index >= len(l.Topics) {
		return nil
	}
	return l.Topics[index]
}

func (c *client) ownerTopic() common.Hash { return common.BytesToHash(c.owner[:]) }

// isOwnersLog reports whether a log of the registry is about the account's owner.
func (c *client) isOwnersLog(log logEntry) bool {
	owner := log.topic(ownerTopicIndex)
	return owner != nil && *owner == c.ownerTopic()
}

// logFilter is the argument of eth_getLogs. Both bounds are numbers: for a range that
// ends at "latest", Lotus does not check that it has indexed it, and returns no logs.
type logFilter struct {
	Address common.Address `json:"address"`
	Topics  []common.Hash  `json:"topics"`
	From    hexutil.Uint64 `json:"fromBlock"`
	To      hexutil.Uint64 `json:"toBlock"`
}

// newLogsCall prepares a search of some blocks for an owner's logs in the registry.
func (c *client) newLogsCall(result *[]logEntry, blocks span, ownerTopic common.Hash) *rpcCall {
	return newCall(result, "eth_getLogs", logFilter{
		Address: c.registry,
		Topics:  []common.Hash{authorizationsUpdatedTopic, ownerTopic},
		From:    hexutil.Uint64(blocks.From),
		To:      hexutil.Uint64(blocks.To),
	})
}

// addLogs adds the owner's logs to the history, up to the scan's head. It checks each
// against the filter again, because Blockscout ignores filters silently.
func (s *scan) addLogs(logs []logEntry) error {
	for _, log := range logs {
		event := log.topic(eventTopicIndex)
		if log.BlockNumber == nil || log.Address == (common.Address{}) || event == nil {
			return errors.New("a log came without its block, address or topics")
		}
		blockNumber := uint64(*log.BlockNumber)
		isOnChain := !log.Removed && blockNumber <= s.chain.head.number()
		isRegistryUpdate := log.Address == s.client.registry && *event == authorizationsUpdatedTopic
		if !isOnChain || !isRegistryUpdate {
			continue
		}
		if log.topic(ownerTopicIndex) == nil {
			return errors.New("a log came without its owner")
		}
		if !s.client.isOwnersLog(log) {
			continue
		}
		logged, err := decodeUpdate(log.Data)
		if err != nil {
			return err
		}
		s.history.addUpdate(logged, blockNumber, s.client.logTime(log))
	}
	return nil
}

// logTime returns the Unix time of a log's block, or zero if there is no way to tell.
func (d deployment) logTime(log logEntry) uint64 {
	switch {
	case log.NodeTimestamp != nil:
		return uint64(*log.NodeTimestamp)
	case log.ExplorerTimestamp != nil:
		return uint64(*log.ExplorerTimestamp)
	case d.isPublic():
		return d.genesisTime + uint64(*log.BlockNumber)*uint64(epoch.Seconds())
	default:
		return 0
	}
}
