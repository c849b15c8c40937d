package filecoin

import (
	"cmp"
	"context"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/wire"
)

const (
	// maxWindowSize is Lotus's default limit on the blocks of one eth_getLogs.
	maxWindowSize     = 2880
	windowsPerRequest = 16
)

// readFromNode reads the logs of unreadByNode, newest first, down to the block lowest.
// If it has to stop short, it sets nodeErr.
func (s *scan) readFromNode(ctx context.Context, lowest uint64) {
	const maxRetries = 2
	retries := 0
	// A single window tests the node's limits before many are sent at once.
	windowCount := 1
	for {
		windows := s.unreadByNode.newestWindows(lowest, s.windowSize, windowCount)
		if len(windows) == 0 {
			return
		}
		if time.Now().After(s.deadline) {
			s.nodeErr = errOutOfTime
			return
		}
		failed, err := s.readWindows(ctx, windows)
		oldestServed := s.oldestServedBlock(err)
		switch {
		case err == nil:
			windowCount = windowsPerRequest

		case oldestServed > lowest:
			// The node has no older logs, but the newer ones are still worth reading.
			s.nodeErr = err
			lowest = oldestServed

		case isWindowTooWide(err) && failed.size() > 1:
			s.windowSize = narrowerWindow(err, failed.size())
			windowCount = 1

		case isBlockNotReady(err) && retries < maxRetries:
			retries++
			if wire.Pause(ctx, time.Second) != nil {
				s.nodeErr = err
				return
			}

		default:
			s.nodeErr = err
			return
		}
	}
}

// oldestServedBlock returns the oldest block worth asking for, if err names the node's
// lookback limit, and otherwise zero. The limit moves with the chain, so the result
// stays 5% inside it.
func (s *scan) oldestServedBlock(err error) uint64 {
	limit := lookbackLimit(err)
	if limit == 0 {
		return 0
	}
	return blocksBefore(s.chain.head.number(), limit*95/100)
}

// windowSearch is the search of one window of blocks for the owner's logs.
//
// Lotus checks that it has indexed a window only when it finds no log there. A window
// that has logs therefore counts as read only after an index check: a second search, for
// an owner who cannot exist.
type windowSearch struct {
	blocks     span
	logs       []logEntry
	logsCall   *rpcCall
	indexCheck *rpcCall
}

func (c *client) newWindowSearch(blocks span) *windowSearch {
	impossibleOwner := common.MaxHash
	search := &windowSearch{blocks: blocks}
	search.logsCall = c.newLogsCall(&search.logs, blocks, c.ownerTopic())
	search.indexCheck = c.newLogsCall(new([]logEntry), blocks, impossibleOwner)
	return search
}

func (w *windowSearch) needsIndexCheck() bool { return len(w.logs) > 0 }

// readWindows searches the windows, and marks those that succeed as read. If any fail,
// it returns the first of them, with its error.
func (s *scan) readWindows(ctx context.Context, windows []span) (failed span, err error) {
	var searches []*windowSearch
	var calls []*rpcCall
	for _, window := range windows {
		search := s.client.newWindowSearch(window)
		searches = append(searches, search)
		calls = append(calls, search.logsCall)
	}
	// With only one window, the index check goes in the same batch to save a request.
	checkedAtOnce := len(searches) == 1
	if checkedAtOnce {
		calls = append(calls, searches[0].indexCheck)
	}
	if err := s.client.node.send(ctx, calls...); err != nil {
		return windows[0], err
	}
	var indexChecksErr error
	if !checkedAtOnce {
		indexChecksErr = s.sendIndexChecks(ctx, searches)
	}

	for _, search := range searches {
		searchErr := s.addWindow(search, indexChecksErr)
		if searchErr != nil && err == nil {
			failed = search.blocks
			err = searchErr
		}
	}
	return failed, err
}

func (s *scan) sendIndexChecks(ctx context.Context, searches []*windowSearch) error {
	var checks []*rpcCall
	for _, search := range searches {
		if search.needsIndexCheck() {
			checks = append(checks, search.indexCheck)
		}
	}
	return s.client.node.send(ctx, checks...)
}

// addWindow adds a search's logs to the history, and marks its blocks as read. If the
// index check failed, or could not be sent, the logs are kept but the blocks stay unread.
func (s *scan) addWindow(search *windowSearch, indexChecksErr error) error {
	if search.logsCall.err != nil {
		return search.logsCall.err
	}
	if err := s.addLogs(search.logs); err != nil {
		return err
	}
	if search.needsIndexCheck() {
		if err := cmp.Or(indexChecksErr, search.indexCheck.err); err != nil {
			return err
		}
	}
	s.history.Unread = s.history.Unread.subtract(search.blocks)
	s.unreadByNode = s.unreadByNode.subtract(search.blocks)
	return nil
}
