package filecoin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

const (
	// tail is how far back every node is asked. Public ones keep 2000 epochs, and
	// that edge moves.
	tail = 1900
	// widestWindow is Lotus's default limit on one eth_getLogs.
	widestWindow = 2880
	// finality is the deepest reorg that Filecoin allows.
	finality = 900
	// slack is how many quiet blocks are read twice, in case the logs came from a
	// server a little behind the one that named the head.
	slack = 20

	windowsPerRequest = 16
	// scanBudget ends a long scan with a gap, which the next listing takes up.
	// briefBudget is for one that a revocation waits for, and afreshBudget for one
	// that must start from the beginning.
	afreshBudget = 5 * time.Minute
	scanBudget   = 20 * time.Second
	briefBudget  = 2 * time.Second
)

var errNoTime = errors.New("there was not time for them all, and the next refresh reads on")

// scan brings a history up to the head.
type scan struct {
	*client
	*history
	view
	window               uint64
	deadline             time.Time
	nodeErr, explorerErr error
	// stale is what was unread by the checkpoint, and nodeUnread what the node has not covered.
	stale, nodeUnread spans
}

// askLogs gives both bounds as numbers: up to "latest", Lotus does not check that
// it has indexed the range, and answers with no logs.
func (p *client) askLogs(logs *[]logEntry, blocks span, owner common.Hash) *call {
	return ask(logs, "eth_getLogs", struct {
		Address common.Address `json:"address"`
		Topics  []common.Hash  `json:"topics"`
		From    hexutil.Uint64 `json:"fromBlock"`
		To      hexutil.Uint64 `json:"toBlock"`
	}{p.registry, []common.Hash{updatedTopic, owner}, hexutil.Uint64(blocks.From), hexutil.Uint64(blocks.To)})
}

// readHistory reads the logs that the memo lacks: the recent ones from the node,
// the rest from the explorer, and what is still missing from the node again. At
// first, and afresh, both are asked for everything, so that either reveals a key.
// atHead, if set, is called once the head is known, before any log is read.
func (p *client) readHistory(ctx context.Context, q provider.Query, atHead func(*scan)) (*scan, error) {
	h := p.recall()
	both := q.Afresh || h.Next == p.fromBlock && h.Anchor.Time == 0
	s := &scan{client: p, history: &h, window: widestWindow, deadline: time.Now().Add(scanBudget)}
	if q.Afresh {
		s.deadline = time.Now().Add(afreshBudget)
	}
	searching := ctx
	if q.Brief {
		var stop context.CancelFunc
		searching, stop = context.WithTimeoutCause(ctx, briefBudget, errNoTime)
		defer stop()
	}
	if err := s.findHead(ctx, h.Anchor.Time != 0); err != nil {
		return nil, err
	}
	head := s.head.height()
	if p.fromBlock > head+1 {
		return nil, fmt.Errorf("the chain is at block %d, before the first block to read, %d; check --from-block and the node's sync", head, p.fromBlock)
	}
	if atHead != nil {
		atHead(s)
	}
	h.Unread = h.Unread.plus(span{h.Next, head})
	all := spans{}.plus(span{p.fromBlock, head})
	if s.stale = h.Unread; both {
		h.Unread, h.Unvouched = all, false
	}
	s.nodeUnread = h.Unread
	s.fromNode(searching, back(head, tail))
	if wanted := h.Unread; p.explorer != "" {
		if both {
			wanted = all
		}
		s.explorerErr = s.fromExplorer(searching, wanted)
	}
	if !both {
		s.nodeUnread = h.Unread
	}
	if s.nodeErr == nil {
		s.fromNode(searching, 0)
	}
	if errors.Is(context.Cause(searching), errNoTime) {
		s.nodeErr, s.explorerErr = errNoTime, nil
	}
	h.Unvouched = h.Unvouched && (!both || len(s.nodeUnread) > 0)
	h.Anchor, h.Next = s.head, max(p.fromBlock, h.Newest+1, back(head, slack))
	return s, nil
}

// checkpoint is the history to keep. What could not be read again leaves a gap in
// this listing, but polling need not read it once more.
func (s *scan) checkpoint() history {
	h := *s.history
	h.Unread = h.Unread.within(s.stale)
	return h
}

const unvouched = "it is unknown whether the explorer has indexed every block"

// basis says on what a complete history rests.
func (s *scan) basis() string {
	switch {
	case s.explorer == "" || s.explorerErr != nil:
		return "that rests on the node's index alone"
	case len(s.nodeUnread) == 0:
		return "the node and the explorer were both searched"
	case s.Unvouched:
		return "older blocks rest on the explorer alone, and " + unvouched
	}
	return "older blocks rest on the explorer alone, which says that its index is complete"
}

func back(height, blocks uint64) uint64 { return height - min(height, blocks) }

// findHead also rewinds the history if its anchor may have left the chain.
func (s *scan) findHead(ctx context.Context, warm bool) (err error) {
	var (
		anchor block
		extra  []*call
	)
	if warm {
		extra = append(extra, ask(&anchor, "eth_getBlockByNumber", s.Anchor.Number, false))
	}
	// The memo's block counts even if the settings have changed since.
	var last struct{ Anchor block }
	if last.Anchor = s.Anchor; !warm {
		_ = json.Unmarshal(s.heights.LastMemo(), &last) // there may be none
	}
	if s.heights.Seen(s.chain()) == (provider.Height{}) {
		s.heights.See(s.chain(), last.Anchor.mark())
	}
	if s.view, err = s.lookCaughtUp(ctx, s.owner, extra...); err != nil {
		return err
	}
	if !warm || anchor.Hash == s.Anchor.Hash {
		return nil
	}
	depth := uint64(finality)
	if !s.public() && reach(extra[0].err) == 0 {
		depth = s.Anchor.height() // a development chain may have been reset
	}
	s.rewind(max(s.fromBlock, back(min(s.Anchor.height(), s.head.height()), depth)))
	return nil
}

// fromNode reads unread blocks down to floor, newest first, until the node fails.
func (s *scan) fromNode(ctx context.Context, floor uint64) {
	const pause, patience = time.Second, 2
	count, waits := 1, 0 // one window tries the node's limits before many follow
	for {
		windows := s.nodeUnread.windows(floor, s.window, count)
		if len(windows) == 0 {
			return
		}
		if time.Now().After(s.deadline) {
			s.nodeErr = errNoTime
			return
		}
		failed, err := s.readWindows(ctx, windows)
		// The edge of a node's memory moves, so stay a twentieth inside it.
		edge := back(s.head.height(), reach(err)*19/20)
		switch {
		case err == nil:
			count = windowsPerRequest
		case reach(err) > 0 && edge > floor:
			s.nodeErr, floor = err, edge
		case tooWide(err) && failed.size() > 1:
			s.window, count = narrower(err, failed.size()), 1
		case mentions(err, "not yet available", "in future") && waits < patience && wire.Pause(ctx, pause) == nil:
			waits++
		default:
			s.nodeErr = err
			return
		}
	}
}

// readWindows keeps what it can, and returns the newest window that failed.
//
// Lotus checks that it has indexed a window only when it finds no log there. So a
// window with logs counts as read once a search for nobody's has passed too. For a
// lone window that rides along, to save a request.
func (s *scan) readWindows(ctx context.Context, windows []span) (failed span, err error) {
	logs, calls, proofs := make([][]logEntry, len(windows)), make([]*call, len(windows)), make([]*call, len(windows))
	for i, w := range windows {
		calls[i], proofs[i] = s.askLogs(&logs[i], w, s.ownerTopic()), s.askLogs(new([]logEntry), w, common.MaxHash)
	}
	var riders, later []*call
	if len(windows) == 1 {
		riders = proofs
	}
	if err := s.node.send(ctx, slices.Concat(calls, riders)...); err != nil {
		return windows[0], err
	}
	for i, proof := range proofs {
		if riders == nil && len(logs[i]) > 0 {
			later = append(later, proof)
		}
	}
	unproved := s.node.send(ctx, later...)
	for i, c := range calls {
		if c.err == nil {
			c.err = s.absorb(s.history, logs[i], s.head.height())
		}
		if c.err == nil && len(logs[i]) > 0 {
			c.err = cmp.Or(unproved, proofs[i].err)
		}
		if c.err == nil {
			s.Unread, s.nodeUnread = s.Unread.minus(windows[i]), s.nodeUnread.minus(windows[i])
		} else if err == nil {
			failed, err = windows[i], c.err
		}
	}
	return failed, err
}

var (
	lookbackText = regexp.MustCompile(`lookbacks of more than (\S+) are`)
	maximumText  = regexp.MustCompile(`maximum(?: of|:) (\d+)`)
)

// reach is how many epochs back a gateway says that it looks, or zero.
func reach(err error) uint64 {
	if m := lookbackText.FindStringSubmatch(remoteText(err)); m != nil {
		if d, err := time.ParseDuration(m[1]); err == nil && d > 0 {
			return uint64(d / epoch)
		}
	}
	return 0
}

// tooWide recognises Lotus's limits, the wording of other providers, and our own
// limit on a reply.
func tooWide(err error) bool {
	if errors.Is(err, wire.ErrTooLarge) {
		return true
	}
	if mentions(err, "lookback", "not found in index", "backfill", "indexer is disabled", "too many requests") {
		return false
	}
	return mentions(err, "range", "too far in the past", "too many", "too large", "more than", "larger than", "response size")
}

func narrower(err error, size uint64) uint64 {
	if m := maximumText.FindStringSubmatch(remoteText(err)); m != nil {
		if limit, err := strconv.ParseUint(m[1], 10, 64); err == nil && limit > 0 && limit < size {
			return limit
		}
	}
	return size / 2
}

// gap says why keys may be missing, or is empty.
func (s *scan) gap() string {
	if err := s.checkFresh(s.view); err != nil {
		return err.Error()
	}
	if len(s.Unread) == 0 {
		return ""
	}
	parts := []string{fmt.Sprintf("keys granted in blocks %d to %d may be missing", s.Unread[0].From, s.Unread[len(s.Unread)-1].To)}
	for _, err := range []error{s.explorerErr, s.nodeErr} {
		if err != nil {
			parts = append(parts, err.Error())
		}
	}
	remedy := "refresh later, or use a node that keeps history"
	if s.explorer == "" {
		remedy = "set --explorer-url, or use a node that keeps history"
	}
	return strings.Join(append(parts, remedy), "; ")
}
