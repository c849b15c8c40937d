package filecoin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

const (
	// recentEpochs is how far back every node is asked. Public nodes keep 2000 epochs,
	// and that edge moves while a scan runs.
	recentEpochs = 1900
	// finalityEpochs is the depth of the deepest reorg that Filecoin allows.
	finalityEpochs = 900
	// overlapBlocks is how many of the newest blocks the next scan reads again, in case
	// the logs came from a server a little behind the one that reported the head.
	overlapBlocks = 20
)

// A scan that runs out of time leaves a gap, and the next one continues from there.
const (
	scanTimeLimit = 20 * time.Second
	// rescanTimeLimit is longer, because a rescan must start from the first block.
	rescanTimeLimit = 5 * time.Minute
	// briefTimeLimit applies while a revocation waits for the scan.
	briefTimeLimit = 2 * time.Second
)

var errOutOfTime = errors.New("the scan ran out of time, and the next refresh will continue it")

// scan brings an account's history up to the newest block. Call findHead, and then readLogs.
type scan struct {
	client  *client
	history *history
	// chain is set by findHead.
	chain chainState

	// isFull says that both the node and the explorer are asked for all blocks, so
	// that either can reveal a key. That is done the first time, and for a rescan.
	isFull bool
	// deadline is when the scan stops asking the node for further windows.
	deadline time.Time
	// briefDeadline cancels even the requests in progress. It is zero unless the scan is brief.
	briefDeadline time.Time
	// windowSize is the number of blocks in one eth_getLogs. It shrinks to the node's limit.
	windowSize uint64

	// neverRead holds the blocks that no earlier scan has covered.
	neverRead spans
	// unreadByNode holds the blocks that are left to ask the node for.
	unreadByNode spans

	// These say why a source did not cover all that it was asked for.
	nodeErr     error
	explorerErr error
}

// newScan starts from the account's checkpoint. Its time limits count from this call.
func (c *client) newScan(query provider.Query) *scan {
	history := c.loadHistory()
	isFirstScan := !history.hasHead() && history.NextBlock == c.fromBlock
	s := &scan{
		client:     c,
		history:    history,
		isFull:     query.Afresh || isFirstScan,
		deadline:   time.Now().Add(scanTimeLimit),
		windowSize: maxWindowSize,
	}
	if query.Afresh {
		s.deadline = time.Now().Add(rescanTimeLimit)
	}
	if query.Brief {
		s.briefDeadline = time.Now().Add(briefTimeLimit)
	}
	return s
}

// findHead reads the chain's state. It rewinds the history if the checkpoint's block
// may have left the chain.
func (s *scan) findHead(ctx context.Context) error {
	c := s.client
	s.restoreHighestBlock()

	var atCheckpoint block
	checkpointCall := newCall(&atCheckpoint, "eth_getBlockByNumber", s.history.Head.Number, false)
	var extra []*rpcCall
	if s.history.hasHead() {
		extra = append(extra, checkpointCall)
	}
	chain, err := c.readCaughtUpChain(ctx, c.owner, extra...)
	if err != nil {
		return err
	}
	s.chain = chain

	if s.history.hasHead() && atCheckpoint.Hash != s.history.Head.Hash {
		s.rewindHistory(checkpointCall.err)
	}
	if head := chain.head.number(); c.fromBlock > head+1 {
		return advice.Errorf("the chain is at block %d, before the first block to read, %d; check %s and the node's sync",
			head, c.fromBlock, advice.Flag(settingFromBlock))
	}
	return nil
}

// restoreHighestBlock takes the checkpoint's block as the highest one seen, if no other
// is on record. That block counts even if the account's settings have changed since,
// which discards the rest of the checkpoint.
func (s *scan) restoreHighestBlock() {
	c := s.client
	saved := struct {
		Head block `json:"anchor"`
	}{Head: s.history.Head}
	if !s.history.hasHead() {
		_ = json.Unmarshal(c.heights.LastMemo(), &saved) // There may be no checkpoint at all.
	}
	if c.heights.Seen(c.caip2()) == (provider.Height{}) {
		c.heights.See(c.caip2(), saved.Head.height())
	}
}

// rewindHistory goes back as far as the chain may have changed. lookupErr is the error,
// if any, with which the node answered a request for the checkpoint's block.
func (s *scan) rewindHistory(lookupErr error) {
	checkpointBlock := s.history.Head.number()
	depth := uint64(finalityEpochs)
	isMerelyTooOld := lookbackLimit(lookupErr) > 0
	if !s.client.isPublic() && !isMerelyTooOld {
		depth = checkpointBlock // A development chain may have been reset.
	}
	newestShared := min(checkpointBlock, s.chain.head.number())
	s.history.rewind(max(s.client.fromBlock, blocksBefore(newestShared, depth)))
}

// readLogs reads the logs that the history lacks: the recent ones from the node, the
// rest from the explorer, and whatever is still missing from the node again. It does not
// fail. The blocks that it could not cover are left in history.Unread.
func (s *scan) readLogs(ctx context.Context) {
	if !s.briefDeadline.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadlineCause(ctx, s.briefDeadline, errOutOfTime)
		defer cancel()
	}
	history := s.history
	head := s.chain.head.number()
	s.neverRead = history.Unread.endingWith(span{From: history.NextBlock, To: head})
	if s.isFull {
		s.readAllBlocks(ctx, head)
	} else {
		s.readNewBlocks(ctx, head)
	}

	if errors.Is(context.Cause(ctx), errOutOfTime) {
		s.nodeErr = errOutOfTime
		s.explorerErr = nil
	}
	nodeCoveredEverything := s.isFull && len(s.unreadByNode) == 0
	if nodeCoveredEverything {
		history.ExplorerUnverified = false
	}
	history.Head = s.chain.head
	history.NextBlock = max(s.client.fromBlock, history.NewestLogBlock+1, blocksBefore(head, overlapBlocks))
}

// readAllBlocks asks both sources for every block, so that a key which one of them omits
// can still be revealed by the other.
func (s *scan) readAllBlocks(ctx context.Context, head uint64) {
	allBlocks := spans{}.endingWith(span{From: s.client.fromBlock, To: head})
	s.history.Unread = allBlocks
	s.history.ExplorerUnverified = false
	s.unreadByNode = allBlocks

	s.readFromNode(ctx, blocksBefore(head, recentEpochs))
	if s.client.explorerURL != "" {
		s.explorerErr = s.readFromExplorer(ctx, allBlocks)
	}
	if s.nodeErr == nil {
		s.readFromNode(ctx, 0)
	}
}

// readNewBlocks reads the blocks that no earlier scan covered, each from one source only.
func (s *scan) readNewBlocks(ctx context.Context, head uint64) {
	s.history.Unread = s.neverRead
	s.unreadByNode = s.neverRead

	s.readFromNode(ctx, blocksBefore(head, recentEpochs))
	if s.client.explorerURL != "" {
		s.explorerErr = s.readFromExplorer(ctx, s.history.Unread)
	}
	s.unreadByNode = s.history.Unread
	if s.nodeErr == nil {
		s.readFromNode(ctx, 0)
	}
}

// checkpoint returns the history to store. Blocks that a rescan could not read again are
// a gap in this listing, but an earlier scan covered them, so polling need not retry them.
func (s *scan) checkpoint() history {
	saved := *s.history
	saved.Unread = saved.Unread.intersect(s.neverRead)
	return saved
}

// gap says why keys may be missing, and what to do. It is empty if the history is complete.
func (s *scan) gap(steps *advice.Steps) string {
	if err := s.client.checkInSync(s.chain); err != nil {
		return err.Error()
	}
	if len(s.history.Unread) == 0 {
		return ""
	}
	cause := s.describeUnread(steps)
	if s.client.explorerURL == "" {
		return steps.Sprintf("%s; use a node that keeps history, or %s", cause, advice.ChangeSetting(settingExplorer))
	}
	return cause + "; refresh later, or use a node that keeps history"
}

// describeUnread names the blocks that no source covered, and says why. There must be some.
func (s *scan) describeUnread(steps *advice.Steps) string {
	unread := s.history.Unread.bounds()
	parts := []string{fmt.Sprintf("keys granted in blocks %d to %d may be missing", unread.From, unread.To)}
	for _, err := range []error{s.explorerErr, s.nodeErr} {
		if err != nil {
			parts = append(parts, steps.Message(err))
		}
	}
	return strings.Join(parts, "; ")
}
