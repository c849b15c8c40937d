package filecoin

import (
	"cmp"
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/session/provider"
)

// history is what the owner's logs have told so far. It is the account's memo.
// Keys only ever join it: one too many costs a question to the contract, and one
// too few hides a key.
type history struct {
	// Anchor was the head at the last reading. While it is still on the chain,
	// every block before Next has been read, except those in Unread.
	Anchor block  `json:"anchor"`
	Next   uint64 `json:"resume"` // the first release's "next" is not to be trusted
	Unread spans  `json:"unread,omitempty"`
	// Unvouched says that some blocks were read only from an explorer that does
	// not say whether its index is complete.
	Unvouched bool `json:"unvouched,omitempty"`
	// Newest is the block of the newest log.
	Newest uint64                     `json:"newest"`
	Keys   map[common.Address]*record `json:"keys"`
}

// record sums up one key's logs.
type record struct {
	Permissions []permission `json:"ids"`
	Created     uint64       `json:"created,omitempty"` // the time of its first grant
	// These three describe its latest grant.
	Origin   string `json:"origin,omitempty"`
	Lifetime uint64 `json:"lifetime,omitempty"` // seconds
	Granted  uint64 `json:"granted,omitempty"`  // block
	// Real says that this chain has shown a grant to it, and not only revocations.
	Real bool `json:"real,omitempty"`
	// Dropped says that a reorg took its grant, and no log has named it since.
	Dropped bool `json:"dropped,omitempty"`
}

func (p *client) recall() history {
	h := provider.Recall[history](p.env)
	if h.Next = max(h.Next, p.fromBlock); h.Keys == nil {
		h.Keys = map[common.Address]*record{}
	}
	return h
}

func (h *history) record(key common.Address) *record {
	if h.Keys[key] == nil {
		h.Keys[key] = &record{}
	}
	return h.Keys[key]
}

// note takes logs in any order of blocks, and more than once.
func (h *history) note(u update, height, time uint64) {
	r := h.record(u.Key)
	r.Permissions = union(r.Permissions, u.Permissions)
	h.Newest, r.Dropped = max(h.Newest, height), false
	if u.Expiry == 0 {
		return
	}
	if r.Real = true; time != 0 && (r.Created == 0 || time < r.Created) {
		r.Created = time
	}
	if height >= r.Granted {
		const longestOrigin = 4 * longestLabel // bytes; the contract sets no bound
		r.Granted, r.Origin, r.Lifetime = height, u.Origin[:min(len(u.Origin), longestOrigin)], 0
		if time != 0 && time < u.Expiry && u.Expiry <= endOfTime {
			r.Lifetime = u.Expiry - time
		}
	}
}

// rewind has the blocks from height on read again.
func (h *history) rewind(height uint64) {
	h.Next, h.Newest = min(h.Next, height), min(h.Newest, height)
	for _, r := range h.Keys {
		if r.Granted >= max(height, 1) {
			r.Granted, r.Dropped = 0, true
		}
	}
}

// logEntry is a log as a node or Blockscout sends it. Blockscout pads topics
// with nulls, so go-ethereum's type cannot hold it.
type logEntry struct {
	Address common.Address  `json:"address"`
	Topics  []*common.Hash  `json:"topics"`
	Data    hexutil.Bytes   `json:"data"`
	Block   *hexutil.Uint64 `json:"blockNumber"`
	Removed bool            `json:"removed"`
	Tx      common.Hash     `json:"transactionHash"`
	// Some nodes send the first, and Blockscout mostly the second.
	BlockTime *hexutil.Uint64 `json:"blockTimestamp"`
	TimeStamp *hexutil.Uint64 `json:"timeStamp"`
}

// absorb notes the owner's logs up to the block head. It checks each against the
// filter again, because Blockscout drops filters silently.
func (p *client) absorb(h *history, logs []logEntry, head uint64) error {
	for _, log := range logs {
		if log.Block == nil || log.Address == (common.Address{}) || len(log.Topics) == 0 || log.Topics[0] == nil {
			return errors.New("a log came without its block, address or topics")
		}
		height := uint64(*log.Block)
		if log.Removed || height > head || log.Address != p.registry || *log.Topics[0] != updatedTopic {
			continue
		}
		if len(log.Topics) < 2 || log.Topics[1] == nil {
			return errors.New("a log came without its owner")
		}
		if *log.Topics[1] != p.ownerTopic() {
			continue
		}
		u, err := decodeUpdate(log.Data)
		if err != nil {
			return err
		}
		var time uint64
		if stamp := cmp.Or(log.BlockTime, log.TimeStamp); stamp != nil {
			time = uint64(*stamp)
		} else if p.public() {
			time = p.genesis + height*uint64(epoch.Seconds())
		}
		h.note(u, height, time)
	}
	return nil
}

func (p *client) ownerTopic() common.Hash { return common.BytesToHash(p.owner[:]) }

// span is the blocks From to To, both included. It is empty if From is greater.
type span struct {
	From uint64 `json:"from"`
	To   uint64 `json:"to"`
}

func (s span) size() uint64 { return s.To - s.From + 1 }

// spans are in ascending order, and neither empty nor touching.
type spans []span

func (list spans) minus(cut span) spans {
	if cut.From > cut.To {
		return list
	}
	var rest spans
	for _, s := range list {
		if s.From < cut.From {
			rest = append(rest, span{s.From, min(s.To, cut.From-1)})
		}
		if s.To > cut.To {
			rest = append(rest, span{max(s.From, cut.To+1), s.To})
		}
	}
	return rest
}

// within returns the part of list that other has too.
func (list spans) within(other spans) spans {
	outside := spans{{0, ^uint64(0)}}
	for _, s := range other {
		outside = outside.minus(s)
	}
	for _, s := range outside {
		list = list.minus(s)
	}
	return list
}

// plus adds s as the last span: whatever lay beyond its end is dropped.
func (list spans) plus(s span) spans {
	list = list.minus(span{s.From, ^uint64(0)})
	switch last := len(list) - 1; {
	case s.From > s.To:
	case last >= 0 && list[last].To+1 == s.From:
		list[last].To = s.To
	default:
		list = append(list, s)
	}
	return list
}

// windows cuts up to count spans of at most size blocks off the newest end,
// going no lower than floor.
func (list spans) windows(floor, size uint64, count int) []span {
	var cut []span
	for _, s := range slices.Backward(list) {
		s.From = max(s.From, floor)
		for s.From <= s.To && len(cut) < count {
			w := span{s.To + 1 - min(size, s.size()), s.To}
			cut = append(cut, w)
			if w.From == s.From {
				break
			}
			s.To = w.From - 1
		}
	}
	return cut
}
