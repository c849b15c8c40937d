package nitronode

import (
	"context"
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/wallet/internal/yellow"
)

const (
	pageSize = 10 // the most that the node allows
	maxPages = 1000
	// maxScans is how many times a list is read before giving up, if it keeps changing
	// between its pages.
	maxScans = 3
	// maxSingleLookups is how many keys are asked for one by one, without first looking
	// for them in a page of recent changes.
	maxSingleLookups = 2
)

var errPagesChanged = errors.New("the node's pages of keys do not add up, perhaps because keys keep changing; try again")

// snapshot is a wallet's states at one time, and the node that they came from.
type snapshot struct {
	nodeInfo
	// live has every state that allows something.
	live []state
	// ended has the expired and revoked states, but only of the slots that were asked for.
	ended []state
}

// readSnapshot reads all of the wallet's live states, and the ended ones in the wanted slots.
func (p *accountProvider) readSnapshot(ctx context.Context, wanted []slot) (snapshot, error) {
	var result snapshot
	err := p.link.Use(ctx, func(n *node) error {
		var err error
		result, err = n.readSnapshot(ctx, p.account.Owner, wanted)
		return err
	})
	return result, err
}

func (n *node) readSnapshot(ctx context.Context, owner string, wanted []slot) (snapshot, error) {
	// The first pages of both kinds are requested together, to save a round trip.
	firstPages := map[kind]pageRequest{}
	for _, k := range kinds {
		firstPages[k] = n.requestPage(ctx, k, query{User: owner})
	}

	var result snapshot
	for _, k := range kinds {
		live, err := n.readLive(ctx, firstPages[k])
		if err != nil {
			return snapshot{}, err
		}
		result.live = append(result.live, live...)

		others, err := n.lookUp(ctx, owner, k, missingKeys(wanted, k, live))
		if err != nil {
			return snapshot{}, err
		}
		for _, s := range others {
			if n.hasEnded(s) {
				result.ended = append(result.ended, s)
			} else {
				result.live = append(result.live, s) // It became live after the scan.
			}
		}
	}
	result.nodeInfo = n.nodeInfo
	return result, nil
}

// missingKeys returns, once each, the keys of the wanted slots of one kind that are not
// among the states found.
func missingKeys(wanted []slot, k kind, found []state) []common.Address {
	seen := map[common.Address]bool{}
	for _, s := range found {
		seen[s.Key] = true
	}
	var missing []common.Address
	for _, slot := range wanted {
		if slot.kind == k && !seen[slot.key] {
			seen[slot.key] = true
			missing = append(missing, slot.key)
		}
	}
	return missing
}

// readLive reads all the live states of one kind, given the request for their first page.
// If they change while it reads, it starts again.
func (n *node) readLive(ctx context.Context, first pageRequest) ([]state, error) {
	for attempt := range maxScans {
		if attempt > 0 {
			first = n.requestPage(ctx, first.kind, first.query)
		}
		states, consistent, err := n.scanPages(ctx, first)
		if err != nil {
			return nil, err
		}
		if n.release.legacy {
			// Such a node sends everything in one reply, ended states included.
			return slices.DeleteFunc(states, n.hasEnded), nil
		}
		if consistent {
			return states, nil
		}
	}
	return nil, errPagesChanged
}

// scanPages reads a list to its end. Pages are selected by offset, so a change between two
// of them can hide a key. The result is consistent only if every page gave the same total,
// and exactly that many different keys arrived.
func (n *node) scanPages(ctx context.Context, request pageRequest) (states []state, consistent bool, err error) {
	seen := map[common.Address]bool{}
	total := 0
	for {
		current, err := n.receivePage(request)
		if err != nil {
			return nil, false, err
		}
		if len(states) == 0 {
			total = current.total
		}
		states = append(states, current.states...)
		for _, s := range current.states {
			seen[s.Key] = true
		}

		hasDuplicates := len(seen) != len(states)
		if current.total != total || hasDuplicates {
			return states, false, nil
		}
		if len(current.states) == 0 || len(states) >= total {
			return states, len(states) == total, nil
		}
		if len(states) > maxPages*pageSize {
			return nil, false, nil
		}
		next := request.query
		next.Page.Offset = len(states)
		request = n.requestPage(ctx, request.kind, next)
	}
}

// lookUp returns the latest state of one kind, live or ended, of each key that has one.
// The node lists the newest changes first, so after a mass revocation one page answers for
// ten keys. It therefore reads pages while they hold wanted keys, and asks for the rest singly.
func (n *node) lookUp(ctx context.Context, owner string, k kind, keys []common.Address) ([]state, error) {
	var found []state
	remaining := slices.Clone(keys)
	recent := query{User: owner, IncludeInactive: true}
	for len(remaining) > maxSingleLookups {
		current, err := n.readPage(ctx, k, recent)
		if err != nil {
			return nil, err
		}
		foundBefore := len(found)
		for _, s := range current.states {
			if i := slices.Index(remaining, s.Key); i >= 0 {
				found = append(found, s)
				remaining = slices.Delete(remaining, i, i+1)
			}
		}
		if len(found) == foundBefore {
			break
		}
		recent.Page.Offset += pageSize
	}

	for _, key := range remaining {
		s, err := n.readSlot(ctx, owner, slot{key: key, kind: k})
		if err != nil {
			return nil, err
		}
		if s.exists() {
			found = append(found, s)
		}
	}
	return found, nil
}

// readSlot returns the latest state in a slot, live or ended. For an empty slot it returns
// the zero state.
func (n *node) readSlot(ctx context.Context, owner string, at slot) (state, error) {
	result, err := n.readPage(ctx, at.kind, query{User: owner, Key: at.key.Hex(), IncludeInactive: true})
	if err != nil || result.total == 0 {
		return state{}, err
	}
	if len(result.states) != 1 {
		return state{}, yellow.BadReply(n.url, "an incomplete record of a key")
	}
	return result.states[0], nil
}

// query is the payload of a request for a page of states.
type query struct {
	User            string `json:"user_address"`
	Key             string `json:"session_key,omitempty"`
	IncludeInactive bool   `json:"include_inactive,omitempty"`
	Page            struct {
		Offset int `json:"offset"`
		Limit  int `json:"limit"`
	} `json:"pagination"`
}

// matches reports whether a state is one that the query asked for.
func (q query) matches(s state) bool {
	return s.User.Hex() == q.User && (q.Key == "" || s.Key.Hex() == q.Key)
}

// pageRequest is a request for a page that has been sent, but not yet answered.
type pageRequest struct {
	kind  kind
	query query
	await awaitReply
}

// page is part of a list of states.
type page struct {
	states []state
	// total is the length of the whole list.
	total int
}

func (n *node) readPage(ctx context.Context, k kind, q query) (page, error) {
	return n.receivePage(n.requestPage(ctx, k, q))
}

func (n *node) requestPage(ctx context.Context, k kind, q query) pageRequest {
	q.Page.Limit = pageSize
	return pageRequest{kind: k, query: q, await: n.send(ctx, k.listMethod(), q)}
}

// receivePage waits for a page and validates it. If the page shows that the node is older
// than v1.3, it records that in n.release.
func (n *node) receivePage(request pageRequest) (page, error) {
	var reply struct {
		States   []state
		Metadata *struct {
			Total *int `json:"total_count"`
		}
	}
	if err := request.await(&reply); err != nil {
		return page{}, err
	}

	errIncomplete := yellow.BadReply(n.url, "an incomplete list of keys")
	if reply.States == nil {
		return page{}, errIncomplete
	}
	for i, s := range reply.States {
		if !s.isComplete() || !request.query.matches(s) {
			return page{}, errIncomplete
		}
		reply.States[i].Kind = request.kind
	}

	// Only a legacy node may leave out the total, because it sends the whole list at once.
	if reply.Metadata == nil && n.release.claimsLegacy() {
		n.release.legacy = true
		return page{states: reply.States, total: len(reply.States)}, nil
	}
	hasTotal := reply.Metadata != nil && reply.Metadata.Total != nil
	if !hasTotal || *reply.Metadata.Total < len(reply.States) {
		return page{}, errIncomplete
	}
	return page{states: reply.States, total: *reply.Metadata.Total}, nil
}
