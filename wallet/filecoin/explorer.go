package filecoin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/wire"
)

const (
	// explorerPageSize is the most logs that Blockscout returns at once.
	explorerPageSize = 1000
	// explorerRate is the requests per second that Blockscout allows without an API key.
	explorerRate = 3
)

// indexStatus is what an explorer says about the blocks below its highest one.
type indexStatus int

const (
	indexUnreported indexStatus = iota
	indexIncomplete
	indexComplete
)

// readFromExplorer reads the logs of those wanted blocks that the explorer has. It
// returns an error if any block of the history remains unread.
func (s *scan) readFromExplorer(ctx context.Context, wanted spans) error {
	if len(wanted) == 0 {
		return nil
	}
	highest, err := s.client.explorerHeight(ctx, s.chain.head.number())
	if err != nil {
		return err
	}
	// The status is read before the logs, so that it holds for them. The logs of an
	// index in doubt still reveal keys, but their blocks do not count as read.
	status, indexErr := s.client.explorerIndexStatus(ctx)
	if status == indexIncomplete {
		indexErr = errors.New("the explorer has not finished indexing")
	}

	remaining := wanted.bounds()
	remaining.To = min(remaining.To, highest)
	for !remaining.isEmpty() {
		covered, err := s.readExplorerPage(ctx, remaining)
		if err != nil {
			return err
		}
		if indexErr == nil {
			s.history.Unread = s.history.Unread.subtract(covered)
			if status == indexUnreported {
				s.history.ExplorerUnverified = true
			}
		}
		remaining.From = covered.To + 1
	}

	if indexErr != nil {
		return indexErr
	}
	if len(s.history.Unread) > 0 {
		return fmt.Errorf("the explorer has only reached block %d", highest)
	}
	return nil
}

// readExplorerPage adds the first page of the blocks' logs to the history, and returns
// the blocks that the page covers in full.
func (s *scan) readExplorerPage(ctx context.Context, blocks span) (span, error) {
	logs, err := s.client.explorerLogs(ctx, blocks)
	if err != nil {
		return span{}, err
	}
	if err := s.addLogs(logs); err != nil {
		return span{}, err
	}
	if len(logs) < explorerPageSize {
		return blocks, nil
	}
	// A full page may end in the middle of a block, so that block is not covered.
	lastBlock := min(blocks.To, uint64(*logs[len(logs)-1].BlockNumber))
	if lastBlock <= blocks.From {
		return span{}, fmt.Errorf("the explorer cannot page through block %d", blocks.From)
	}
	return span{From: blocks.From, To: lastBlock - 1}, nil
}

// explorerHeight returns the highest block that the explorer has, up to the node's head.
func (c *client) explorerHeight(ctx context.Context, head uint64) (uint64, error) {
	reply, err := c.explorerQuery(ctx, url.Values{"module": {"block"}, "action": {"eth_block_number"}})
	if err != nil {
		return 0, err
	}
	if reply.isUnknownAction() {
		// This explorer cannot say. It is trusted only for blocks older than those that
		// every node serves.
		return blocksBefore(head, recentEpochs), nil
	}
	var height hexutil.Uint64
	if err := json.Unmarshal(reply.Result, &height); err != nil {
		return 0, fmt.Errorf("the explorer does not say how far it has indexed (%q)", reply.Message)
	}
	if uint64(height) > head+maxWindowSize {
		return 0, fmt.Errorf("the explorer is at block %d and the node at %d, so they serve different chains", height, head)
	}
	return min(uint64(height), head), nil
}

// explorerIndexStatus asks whether the explorer has indexed every block below its highest.
func (c *client) explorerIndexStatus(ctx context.Context) (indexStatus, error) {
	var page struct {
		Finished *bool `json:"finished_indexing_blocks"`
	}
	reply, err := c.explorerGet(ctx, "/v2/main-page/indexing-status", nil)
	_ = json.Unmarshal(reply.Body, &page) // An explorer without this page leaves Finished nil.
	switch {
	case page.Finished == nil:
		return indexUnreported, err
	case *page.Finished:
		return indexComplete, err
	default:
		return indexIncomplete, err
	}
}

// explorerLogs returns one page of the owner's logs, oldest first.
func (c *client) explorerLogs(ctx context.Context, blocks span) ([]logEntry, error) {
	reply, err := c.explorerQuery(ctx, url.Values{
		"module":       {"logs"},
		"action":       {"getLogs"},
		"address":      {hexutil.Encode(c.registry[:])},
		"fromBlock":    {strconv.FormatUint(blocks.From, 10)},
		"toBlock":      {strconv.FormatUint(blocks.To, 10)},
		"topic0":       {authorizationsUpdatedTopic.Hex()},
		"topic1":       {c.ownerTopic().Hex()},
		"topic0_1_opr": {"and"},
	})
	if err != nil {
		return nil, err
	}
	var logs []logEntry
	err = json.Unmarshal(reply.Result, &logs)
	if err != nil || logs == nil || !reply.isSuccess() {
		return nil, fmt.Errorf("the explorer sent no list of logs (%q)", reply.Message)
	}
	return logs, nil
}

// explorerReply is a reply of Blockscout's Etherscan-style API.
type explorerReply struct {
	Status  string
	Message string
	Result  json.RawMessage
}

// isSuccess allows for Blockscout reporting an empty list of logs with the status of a failure.
func (r explorerReply) isSuccess() bool { return r.Status == "1" || r.Message == "No logs found" }

func (r explorerReply) isUnknownAction() bool {
	return strings.Contains(strings.ToLower(r.Message), "unknown")
}

// explorerQuery makes a request of the Etherscan-style API.
func (c *client) explorerQuery(ctx context.Context, query url.Values) (explorerReply, error) {
	reply, err := c.explorerGet(ctx, "", query)
	if err != nil {
		return explorerReply{}, err
	}
	var decoded explorerReply
	if err := json.Unmarshal(reply.Body, &decoded); err != nil {
		return explorerReply{}, reply.Unexpected(c.explorerURL)
	}
	decoded.Message = wire.Scrub(decoded.Message, c.explorerURL)
	return decoded, nil
}

// explorerGet requests a path under /api. It keeps the configured URL's own query,
// which may hold an API key.
func (c *client) explorerGet(ctx context.Context, path string, query url.Values) (wire.Reply, error) {
	target, err := url.Parse(c.explorerURL)
	if err != nil {
		return wire.Reply{}, errors.New("the explorer's URL is not valid")
	}
	basePath := strings.TrimSuffix(strings.TrimRight(target.Path, "/"), "/api")
	target.Path = basePath + "/api" + path
	target.RawQuery = strings.Trim(target.RawQuery+"&"+query.Encode(), "&")

	limiter := wire.Limiter(c.explorerURL, explorerRate, explorerRate)
	reply, err := wire.Do(ctx, wire.Request{URL: target.String(), Limiter: limiter})
	if err != nil {
		return reply, err
	}
	if reply.Status == http.StatusTooManyRequests || reply.Status >= http.StatusInternalServerError {
		return reply, reply.Unexpected(c.explorerURL)
	}
	return reply, nil
}
