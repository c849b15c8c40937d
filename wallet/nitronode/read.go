package nitronode

import (
	"context"
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/wallet/internal/yellow"
)

const (
	pageSize = 10 // the node's ceiling
	maxPages = 1000
	// rereads is how often we start again on a list that changes under us.
	rereads = 3
)

type query struct {
	User     string `json:"user_address"`
	Key      string `json:"session_key,omitempty"`
	Inactive bool   `json:"include_inactive,omitempty"`
	Page     struct {
		Offset int `json:"offset"`
		Limit  int `json:"limit"`
	} `json:"pagination"`
}

type page struct {
	states []state
	total  int
}

func (n *node) page(ctx context.Context, k kind, q query) (page, error) {
	return n.readPage(k, q, n.askPage(ctx, k, q))
}

func (n *node) askPage(ctx context.Context, k kind, q query) sent {
	q.Page.Limit = pageSize
	return n.start(ctx, string(k)+"get_last_key_states", q)
}

func (n *node) readPage(k kind, q query, await sent) (page, error) {
	var reply struct {
		States   []state
		Metadata *struct {
			Total *int `json:"total_count"`
		}
	}
	if err := await(&reply); err != nil {
		return page{}, err
	}
	whole := reply.States != nil
	for i, s := range reply.States {
		reply.States[i].Kind = k
		whole = whole && s.whole() && s.User.Hex() == q.User && (q.Key == "" || q.Key == s.Key.Hex())
	}
	switch {
	case whole && reply.Metadata != nil && reply.Metadata.Total != nil && *reply.Metadata.Total >= len(reply.States):
		return page{reply.States, *reply.Metadata.Total}, nil
	case whole && reply.Metadata == nil && before13.MatchString(n.release.name):
		n.release.unpaged = true
		return page{reply.States, len(reply.States)}, nil
	}
	return page{}, yellow.Odd(n.url, "an incomplete list of keys")
}

// active reads the states of one kind that the node accepts. Pages go by
// offset, so a change between two can hide a key; the count then gives it away.
// first is the request for the first page.
func (n *node) active(ctx context.Context, owner string, k kind, first sent) ([]state, error) {
	for range rereads {
		states, steady, err := n.scan(ctx, owner, k, first)
		first = nil
		if err != nil {
			return nil, err
		}
		if n.release.unpaged {
			return slices.DeleteFunc(states, n.dead), nil
		}
		if steady {
			return states, nil
		}
	}
	return nil, errors.New("the node's pages of keys do not add up, perhaps because keys keep changing; try again")
}

func (n *node) scan(ctx context.Context, owner string, k kind, asked sent) (states []state, steady bool, err error) {
	seen, total := map[common.Address]bool{}, 0
	for q := (query{User: owner}); q.Page.Offset <= maxPages*pageSize; q.Page.Offset = len(states) {
		if asked == nil {
			asked = n.askPage(ctx, k, q)
		}
		p, err := n.readPage(k, q, asked)
		if asked = nil; err != nil {
			return nil, false, err
		}
		if q.Page.Offset == 0 {
			total = p.total
		}
		for _, s := range p.states {
			seen[s.Key] = true
		}
		states = append(states, p.states...)
		if p.total != total || len(seen) != len(states) || len(p.states) == 0 || len(states) >= total {
			return states, p.total == total && len(seen) == total && len(states) == total, nil
		}
	}
	return nil, false, nil
}

func (n *node) dead(s state) bool { return s.revokes() || !s.expiry().After(n.clock.Now()) }

// latest reads one slot, dead or alive. The zero Version means that it is empty.
func (n *node) latest(ctx context.Context, owner string, at slot) (state, error) {
	p, err := n.page(ctx, at.kind, query{User: owner, Key: at.key.Hex(), Inactive: true})
	switch {
	case err != nil || p.total == 0:
		return state{}, err
	case len(p.states) != 1:
		return state{}, yellow.Odd(n.url, "an incomplete record of a key")
	}
	return p.states[0], nil
}

// lookUp reads those of keys that have a state of one kind. The newest changes
// come first, so after many revocations one page answers for ten keys; it pages
// for as long as that pays.
func (n *node) lookUp(ctx context.Context, owner string, k kind, keys []common.Address) ([]state, error) {
	var found []state
	keys = slices.Clone(keys)
	for q, pays := (query{User: owner, Inactive: true}), true; pays && len(keys) > 2; q.Page.Offset += pageSize {
		p, err := n.page(ctx, k, q)
		if err != nil {
			return nil, err
		}
		pays = false
		for _, s := range p.states {
			if i := slices.Index(keys, s.Key); i >= 0 {
				found, keys, pays = append(found, s), slices.Delete(keys, i, i+1), true
			}
		}
	}
	for _, key := range keys {
		s, err := n.latest(ctx, owner, slot{key, k})
		if err != nil {
			return nil, err
		}
		if s.Version > 0 {
			found = append(found, s)
		}
	}
	return found, nil
}

// snapshot is a wallet's keys at one time.
type snapshot struct {
	peer
	live, dead []state
}

// read returns every live state, and the dead ones among wanted.
func (p *accountProvider) read(ctx context.Context, wanted []slot) (snapshot, error) {
	var snap snapshot
	err := p.link.Use(ctx, func(n *node) error {
		snap = snapshot{}
		first := map[kind]sent{}
		for _, k := range kinds {
			first[k] = n.askPage(ctx, k, query{User: p.account.Owner})
		}
		for _, k := range kinds {
			live, err := n.active(ctx, p.account.Owner, k, first[k])
			if err != nil {
				return err
			}
			seen := map[common.Address]bool{}
			for _, s := range live {
				seen[s.Key] = true
			}
			var missing []common.Address
			for _, at := range wanted {
				if at.kind == k && !seen[at.key] {
					missing, seen[at.key] = append(missing, at.key), true
				}
			}
			others, err := n.lookUp(ctx, p.account.Owner, k, missing)
			if err != nil {
				return err
			}
			snap.live = append(snap.live, live...)
			for _, s := range others {
				if n.dead(s) {
					snap.dead = append(snap.dead, s)
				} else {
					snap.live = append(snap.live, s)
				}
			}
		}
		snap.peer = n.peer
		return nil
	})
	return snap, err
}

// byKey groups states by their address.
func byKey(states []state) map[string][]state {
	groups := map[string][]state{}
	for _, s := range states {
		groups[s.Key.Hex()] = append(groups[s.Key.Hex()], s)
	}
	return groups
}
