package injective

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"mayfly/internal/wire"
)

const (
	grantsPath = "/cosmos/authz/v1beta1/grants/granter/"
	feesPath   = "/cosmos/feegrant/v1beta1/issued/"
	pageSize   = "1000"
	// mostPages ends a listing whose pages never do.
	mostPages = 500
	// mostAsked is for how many keys fee allowances are read one by one.
	mostAsked = 20
)

// ledger is the owner's records that hold at one height, by key.
type ledger struct {
	head
	records map[string][]record
	// noFees is why the fee allowances could not be listed. Only the keys in asked
	// are then known in full.
	noFees error
	asked  map[string]bool
	// drifted says that the pages were not of one height.
	drifted bool
}

// whole reports whether all of a key's records are known.
func (l *ledger) whole(key string) bool { return l.noFees == nil || l.asked[key] }

// entry is a record as the node lists it.
type entry struct {
	pair
	Authorization, Allowance json.RawMessage
	Expiration               time.Time
}

// add leaves out what has expired: the chain removes only so many records a block.
func (l *ledger) add(e entry, r record) {
	if key := strings.ToLower(e.Grantee); r.expires.IsZero() || !r.expires.Before(l.time) {
		l.records[key] = append(l.records[key], r)
	}
}

type pageReply struct {
	Grants, Allowances []entry
	Pagination         *struct {
		NextKey string `json:"next_key"`
	}
}

func (r *pageReply) whole() bool {
	return r.Pagination != nil && (r.Grants != nil || r.Allowances != nil)
}

// reading says what a ledger is wanted for.
type reading struct {
	// keys are those that matter most, whether or not they have grants.
	keys []string
	// brief says that a revocation waits.
	brief bool
}

func (p *client) firstPage(path string) query {
	return query{path: path + p.account.Owner, params: url.Values{"pagination.limit": {pageSize}}}
}

func (p *client) read(ctx context.Context, want reading) (*ledger, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	return p.readBeside(ctx, want, nil)
}

// readBeside lists every record. If only the fee allowances cannot be listed, which takes
// the node a search through everyone's, it asks for some keys' by name. The likely
// queries, and ctx, are as for head.
func (p *client) readBeside(ctx context.Context, want reading, likely []query) (*ledger, error) {
	at, err := p.head(ctx, append(likely, p.firstPage(grantsPath), p.firstPage(feesPath))...)
	if err != nil {
		return nil, err
	}
	l := &ledger{head: at, records: map[string][]record{}, asked: map[string]bool{}}
	grants, err := p.pages(ctx, l, grantsPath, func(r *pageReply) []entry { return r.Grants })
	if err != nil {
		return nil, err
	}
	for _, e := range grants {
		r := readAuthorization(e.Authorization)
		r.expires = e.Expiration
		l.add(e, r)
	}
	search := ctx
	if want.brief {
		var cancel context.CancelFunc
		search, cancel = wire.Deadline(ctx, 2*sideWait)
		defer cancel()
	}
	var fees []entry
	if fees, l.noFees = p.pages(search, l, feesPath, func(r *pageReply) []entry { return r.Allowances }); l.noFees != nil {
		// Those with no grant come first, since this is all that it takes to confirm them dead.
		bare := slices.DeleteFunc(slices.Clone(want.keys), func(key string) bool { return l.records[key] != nil })
		asking, cancel := wire.Deadline(ctx, 2*sideWait)
		defer cancel()
		p.askFees(asking, l, slices.Concat(bare, want.keys, slices.Sorted(maps.Keys(l.records))))
	}
	for _, e := range fees {
		l.add(e, readAllowance(e.Allowance))
	}
	return l, ctx.Err()
}

func (p *client) pages(ctx context.Context, l *ledger, path string, entries func(*pageReply) []entry) (all []entry, err error) {
	q := p.firstPage(path).pinned(l.head)
	for n := range mostPages {
		var page pageReply
		height, err := p.node.ask(ctx, q, &page)
		if err != nil {
			return nil, err
		}
		foreign := func(e entry) bool { return !strings.EqualFold(e.Granter, p.account.Owner) || e.Grantee == "" }
		if entries(&page) == nil || slices.ContainsFunc(entries(&page), foreign) {
			return nil, errors.New("the node listed something other than this owner's grants; check the account's URL")
		}
		all, l.drifted = append(all, entries(&page)...), l.drifted || n > 0 && height > l.height
		next := page.Pagination.NextKey
		if next == "" {
			return all, nil
		}
		if next == q.params.Get("pagination.key") {
			break
		}
		q.params.Set("pagination.key", next)
	}
	return nil, errors.New("the node's pages of grants do not end; give another --url")
}

type allowanceReply struct{ Allowance entry }

func (r *allowanceReply) whole() bool { return r.Allowance.Allowance != nil }

func (p *client) askFees(ctx context.Context, l *ledger, keys []string) {
	for _, key := range keys {
		if l.asked[key] || len(l.asked) == mostAsked {
			continue
		}
		switch r, has, err := p.feesOf(ctx, l.head, key); {
		case err != nil:
			return
		case has:
			l.add(entry{pair: pair{Grantee: key}}, r)
		}
		l.asked[key] = true
	}
}

// feesOf reads one key's fee allowance, which may have expired.
func (p *client) feesOf(ctx context.Context, at head, key string) (_ record, has bool, err error) {
	var r allowanceReply
	_, err = p.node.ask(ctx, query{path: fmt.Sprintf("/cosmos/feegrant/v1beta1/allowance/%s/%s", p.account.Owner, url.PathEscape(key)), at: at}, &r)
	if says(err, noFeeAllowance) {
		return record{}, false, nil
	}
	return readAllowance(r.Allowance.Allowance), err == nil, err
}
