package evm

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rpc"
)

// oneOrMany is a filter term: null, a value or a list of values.
type oneOrMany[T any] []T

func (o *oneOrMany[T]) UnmarshalJSON(raw []byte) error {
	if raw[0] != '"' {
		return json.Unmarshal(raw, (*[]T)(o))
	}
	*o = make([]T, 1)
	return json.Unmarshal(raw, &(*o)[0])
}

type filter struct {
	FromBlock, ToBlock *rpc.BlockNumber
	Address            oneOrMany[common.Address]
	Topics             []oneOrMany[common.Hash]
}

const indexerSays = "failed to get events for filter: failed to get events for filter from chain indexer: "

func (a *api) GetLogs(f filter) ([]*types.Log, error) {
	c := a.c
	defer c.enter()()
	from, fromErr := c.resolve(f.FromBlock)
	to, toErr := c.resolve(f.ToBlock)
	switch err := errors.Join(fromErr, toErr); {
	case err != nil:
		return nil, err
	case from > to:
		return nil, errors.New("invalid epoch range: to block must be after from block")
	case to-from > c.options.MaxRange:
		return nil, lotusError{-32005, fmt.Sprintf("block range exceeds maximum of %d (got %d)", c.options.MaxRange, to-from)}
	}
	// Lotus checks its coverage only up to a numeric bound.
	if c.nodeIndex == Unfinished && f.ToBlock != nil && *f.ToBlock >= 0 {
		return nil, errors.New(indexerSays + "not found in index")
	} else if c.nodeIndex != Whole {
		return []*types.Log{}, nil
	}
	var topics [][]common.Hash
	for _, t := range f.Topics {
		topics = append(topics, t)
	}
	logs := c.logs(max(from, c.indexedFrom), to, f.Address, topics)
	if len(logs) == 0 && from < c.indexedFrom { // nor does it check once it has found a log
		return nil, errors.New(indexerSays + "not found in index")
	}
	if len(logs) > c.options.MaxLogs {
		return nil, errors.New(indexerSays + "filter matches too many events, try a more restricted filter")
	}
	return logs, nil
}

// explorer stands in for Blockscout.
func explorer(c *chain) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /api", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(c.explore(r)) // the client has gone
	})
	mux.HandleFunc("GET /api/v2/main-page/indexing-status", func(w http.ResponseWriter, _ *http.Request) {
		defer c.enter()()
		fmt.Fprintf(w, `{"finished_indexing":false,"finished_indexing_blocks":%v}`, c.explorerIndex != Unfinished)
	})
	mux.HandleFunc("GET /", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "Mayfly's sandbox has no explorer pages. On a real network this link opens Blockscout.\n")
	})
	return mux
}

type explorerReply struct {
	Status  string `json:"status,omitempty"`
	Message string `json:"message,omitempty"`
	Result  any    `json:"result"`
}

type explorerRow struct {
	Address common.Address  `json:"address"`
	Topics  [4]*common.Hash `json:"topics"`
	Data    hexutil.Bytes   `json:"data"`
	Block   hexutil.Uint64  `json:"blockNumber"`
	Time    hexutil.Uint64  `json:"timeStamp"`
	Index   hexutil.Uint    `json:"logIndex"`
	Tx      common.Hash     `json:"transactionHash"`
}

func (c *chain) explore(r *http.Request) explorerReply {
	defer c.enter()()
	q := r.URL.Query()
	switch q.Get("module") + "." + q.Get("action") {
	case "block.eth_block_number":
		return explorerReply{Result: hexutil.Uint64(c.head().number())}
	case "logs.getLogs":
	default:
		return explorerReply{Status: "0", Message: "Unknown action"}
	}
	from, fromErr := strconv.ParseUint(q.Get("fromBlock"), 10, 64)
	to, toErr := strconv.ParseUint(q.Get("toBlock"), 10, 64)
	if q.Get("toBlock") == "latest" {
		to, toErr = math.MaxUint64, nil
	}
	if fromErr != nil || toErr != nil {
		return explorerReply{Status: "0", Message: "Invalid fromBlock or toBlock format"}
	}
	// Blockscout drops a filter on a topic that is malformed or new to it.
	address := []common.Address{common.HexToAddress(q.Get("address"))}
	topics := make([][]common.Hash, 2)
	for i := range topics {
		topics[i] = []common.Hash{common.HexToHash(q.Get("topic" + strconv.Itoa(i)))}
		if len(c.logs(0, math.MaxUint64, address, topics)) == 0 {
			topics[i] = nil
		}
	}
	const pageSize = 1000
	logs := c.logs(from, to, address, topics)
	rows := make([]explorerRow, min(len(logs), pageSize))
	for i := range rows {
		log := logs[i]
		rows[i] = explorerRow{
			Address: log.Address, Data: log.Data, Tx: log.TxHash, Index: hexutil.Uint(log.Index),
			Block: hexutil.Uint64(log.BlockNumber), Time: hexutil.Uint64(log.BlockTimestamp),
		}
		for j := range log.Topics {
			rows[i].Topics[j] = &log.Topics[j]
		}
	}
	if len(rows) == 0 || c.explorerIndex != Whole {
		return explorerReply{Status: "0", Message: "No logs found", Result: rows[:0]}
	}
	return explorerReply{Status: "1", Message: "OK", Result: rows}
}
