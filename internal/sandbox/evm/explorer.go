package evm

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"strconv"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
)

// explorerPageSize is the most logs that Blockscout returns at once.
const explorerPageSize = 1000

// newExplorer returns the stand-in for Blockscout. A write fails only if the client has
// gone, so those errors are ignored.
func newExplorer(c *chain) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /api", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(c.answerExplorerQuery(r.URL.Query()))
	})
	mux.HandleFunc("GET /api/v2/main-page/indexing-status", func(w http.ResponseWriter, _ *http.Request) {
		c.lockAndCatchUp()
		defer c.unlock()
		fmt.Fprintf(w, `{"finished_indexing":false,"finished_indexing_blocks":%v}`, c.explorerIndex != Unfinished)
	})
	mux.HandleFunc("GET /", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "Mayfly's sandbox has no explorer pages. On a real network this link opens Blockscout.\n")
	})
	return mux
}

// explorerReply is a reply of the Etherscan-style API. A Status of "0" means failure.
type explorerReply struct {
	Status  string `json:"status,omitempty"`
	Message string `json:"message,omitempty"`
	Result  any    `json:"result"`
}

// explorerLog is a log as Blockscout sends it, with its topics padded with nulls.
type explorerLog struct {
	Address common.Address  `json:"address"`
	Topics  [4]*common.Hash `json:"topics"`
	Data    hexutil.Bytes   `json:"data"`
	Block   hexutil.Uint64  `json:"blockNumber"`
	Time    hexutil.Uint64  `json:"timeStamp"`
	Index   hexutil.Uint    `json:"logIndex"`
	TxHash  common.Hash     `json:"transactionHash"`
}

func newExplorerLog(log *types.Log) explorerLog {
	converted := explorerLog{
		Address: log.Address,
		Data:    log.Data,
		Block:   hexutil.Uint64(log.BlockNumber),
		Time:    hexutil.Uint64(log.BlockTimestamp),
		Index:   hexutil.Uint(log.Index),
		TxHash:  log.TxHash,
	}
	for i := range log.Topics {
		converted.Topics[i] = &log.Topics[i]
	}
	return converted
}

func (c *chain) answerExplorerQuery(query url.Values) explorerReply {
	c.lockAndCatchUp()
	defer c.unlock()
	switch query.Get("module") + "." + query.Get("action") {
	case "block.eth_block_number":
		return explorerReply{Result: hexutil.Uint64(c.head().number())}
	case "logs.getLogs":
		return c.answerLogsQuery(query)
	default:
		return explorerReply{Status: "0", Message: "Unknown action"}
	}
}

// answerLogsQuery returns the first page of matching logs.
func (c *chain) answerLogsQuery(query url.Values) explorerReply {
	from, fromErr := strconv.ParseUint(query.Get("fromBlock"), 10, 64)
	to, toErr := parseToBlock(query.Get("toBlock"))
	if fromErr != nil || toErr != nil {
		return explorerReply{Status: "0", Message: "Invalid fromBlock or toBlock format"}
	}
	addresses := []common.Address{common.HexToAddress(query.Get("address"))}
	topics := make([][]common.Hash, 2)
	for i := range topics {
		topics[i] = []common.Hash{common.HexToHash(query.Get("topic" + strconv.Itoa(i)))}
		// Blockscout ignores a filter on a topic that is malformed or that it has never seen.
		if len(c.findLogs(0, math.MaxUint64, addresses, topics)) == 0 {
			topics[i] = nil
		}
	}

	logs := c.findLogs(from, to, addresses, topics)
	if len(logs) == 0 || c.explorerIndex != Whole {
		return explorerReply{Status: "0", Message: "No logs found", Result: []explorerLog{}}
	}
	var page []explorerLog
	for _, log := range logs[:min(len(logs), explorerPageSize)] {
		page = append(page, newExplorerLog(log))
	}
	return explorerReply{Status: "1", Message: "OK", Result: page}
}

func parseToBlock(text string) (uint64, error) {
	if text == "latest" {
		return math.MaxUint64, nil
	}
	return strconv.ParseUint(text, 10, 64)
}
