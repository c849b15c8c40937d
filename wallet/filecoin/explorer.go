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

// Blockscout's page size, and its rate without an API key.
const (
	explorerPage = 1000
	explorerRate = 3
)

type explorerReply struct {
	Status, Message string
	Result          json.RawMessage
}

// get asks Blockscout for a path under /api. The URL's own query, which may hold
// an API key, is kept.
func (p *client) get(ctx context.Context, path string, query url.Values) (wire.Reply, error) {
	u, err := url.Parse(p.explorer)
	if err != nil {
		return wire.Reply{}, errors.New("the explorer's URL is not valid")
	}
	u.Path = strings.TrimSuffix(strings.TrimRight(u.Path, "/"), "/api") + "/api" + path
	u.RawQuery = strings.Trim(u.RawQuery+"&"+query.Encode(), "&")
	reply, err := wire.Do(ctx, wire.Request{URL: u.String(), Limiter: wire.Limiter(p.explorer, explorerRate, explorerRate)})
	if err == nil && (reply.Status == http.StatusTooManyRequests || reply.Status >= http.StatusInternalServerError) {
		err = reply.Unexpected(p.explorer)
	}
	return reply, err
}

// finished asks whether the explorer has indexed every block below its highest.
// It is nil for one that does not say.
func (p *client) finished(ctx context.Context) (*bool, error) {
	var status struct {
		Finished *bool `json:"finished_indexing_blocks"`
	}
	reply, err := p.get(ctx, "/v2/main-page/indexing-status", nil)
	_ = json.Unmarshal(reply.Body, &status) // any other page says nothing
	return status.Finished, err
}

// explore asks the Etherscan-style API.
func (p *client) explore(ctx context.Context, query url.Values) (explorerReply, error) {
	var answer explorerReply
	reply, err := p.get(ctx, "", query)
	if err != nil {
		return answer, err
	}
	if json.Unmarshal(reply.Body, &answer) != nil {
		return answer, reply.Unexpected(p.explorer)
	}
	answer.Message = wire.Scrub(answer.Message, p.explorer)
	return answer, nil
}

// indexed returns the highest block that the explorer has.
func (p *client) indexed(ctx context.Context, head uint64) (uint64, error) {
	answer, err := p.explore(ctx, url.Values{"module": {"block"}, "action": {"eth_block_number"}})
	if err != nil {
		return 0, err
	}
	var height hexutil.Uint64
	switch {
	case strings.Contains(strings.ToLower(answer.Message), "unknown"):
		return back(head, tail), nil // it has no such action; the node covers the tail
	case json.Unmarshal(answer.Result, &height) != nil:
		return 0, fmt.Errorf("the explorer does not say how far it has indexed (%q)", answer.Message)
	case uint64(height) > head+widestWindow:
		return 0, fmt.Errorf("the explorer is at block %d and the node at %d, so they serve different chains", height, head)
	}
	return min(uint64(height), head), nil
}

// fromExplorer reads those of the wanted blocks that the explorer has. While it is
// still indexing, its logs reveal keys but cover no block.
func (s *scan) fromExplorer(ctx context.Context, wanted spans) error {
	if len(wanted) == 0 {
		return nil
	}
	indexed, err := s.indexed(ctx, s.head.height())
	if err != nil {
		return err
	}
	finished, doubt := s.finished(ctx) // before the logs, so that it holds for them
	if finished != nil && !*finished {
		doubt = errors.New("the explorer has not finished indexing")
	}
	last := min(indexed, wanted[len(wanted)-1].To)
	for from := wanted[0].From; from <= last; {
		logs, err := s.explorerLogs(ctx, span{from, last})
		if err == nil {
			err = s.absorb(s.history, logs, s.head.height())
		}
		if err != nil {
			return err
		}
		// A full page may end inside a block, so the next one starts at that block.
		next := last + 1
		if len(logs) >= explorerPage {
			next = min(last, uint64(*logs[len(logs)-1].Block))
		}
		if next <= from {
			return fmt.Errorf("the explorer cannot page through block %d", from)
		}
		if doubt == nil {
			s.Unread, s.Unvouched = s.Unread.minus(span{from, next - 1}), s.Unvouched || finished == nil
		}
		from = next
	}
	if doubt == nil && len(s.Unread) > 0 {
		return fmt.Errorf("the explorer has only reached block %d", indexed)
	}
	return doubt
}

func (p *client) explorerLogs(ctx context.Context, blocks span) ([]logEntry, error) {
	answer, err := p.explore(ctx, url.Values{
		"module": {"logs"}, "action": {"getLogs"}, "address": {hexutil.Encode(p.registry[:])},
		"fromBlock": {strconv.FormatUint(blocks.From, 10)}, "toBlock": {strconv.FormatUint(blocks.To, 10)},
		"topic0": {updatedTopic.Hex()}, "topic1": {p.ownerTopic().Hex()}, "topic0_1_opr": {"and"},
	})
	if err != nil {
		return nil, err
	}
	var logs []logEntry
	listed := json.Unmarshal(answer.Result, &logs) == nil && logs != nil
	if !listed || answer.Status != "1" && answer.Message != "No logs found" {
		return nil, fmt.Errorf("the explorer sent no list of logs (%q)", answer.Message)
	}
	return logs, nil
}
