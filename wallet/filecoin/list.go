package filecoin

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"golang.org/x/sync/errgroup"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// candidate is a key to ask the contract about, and then its answers.
type candidate struct {
	address  common.Address
	key      string
	ids      []permission
	expiries []uint64
	funds    string
}

// List implements provider.Provider.
func (p *client) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	s, candidates, err := p.readKeys(ctx, q)
	if err != nil {
		return provider.Listing{}, err
	}
	listing := provider.Listing{
		Place:       fmt.Sprint(p.chainID, p.registry, p.owner),
		Gap:         s.gap(),
		Notes:       s.notes(),
		Sessions:    make([]provider.Session, 0, len(candidates)),
		ClockOffset: s.clock.Offset,
	}
	wasLive := map[common.Address]bool{}
	for _, row := range q.Known {
		wasLive[common.HexToAddress(row.Key)] = s.wasLive(row)
	}
	for _, c := range candidates {
		// What the contract holds is worth remembering even where no log told of it.
		for i, id := range c.ids {
			if c.expiries[i] == 0 {
				continue
			}
			r := s.record(c.address)
			if r.Real = true; !slices.Contains(r.Permissions, id) {
				r.Permissions = append(r.Permissions, id)
			}
		}
		if r := s.Keys[c.address]; wasLive[c.address] && (r == nil || !r.Real) {
			listing.Gap = cmp.Or(listing.Gap, "this chain has no trace of the grant of a key that was read before; if the URL is now another chain's, put it back")
		} else if r != nil {
			// A dropped grant returns through the pool, or not at all.
			r.Dropped = r.Dropped && (s.pooled() > 0 || s.poolErr != nil)
			listing.Sessions = append(listing.Sessions, s.row(c, r))
		}
	}
	return listing, provider.Remember(p.env, s.checkpoint())
}

// readKeys asks the contract about the keys that are known while it reads the logs,
// and then about whatever those add. Every answer is for the same block.
func (p *client) readKeys(ctx context.Context, q provider.Query) (*scan, []*candidate, error) {
	var reading errgroup.Group
	early := map[common.Address]*candidate{}
	s, err := p.readHistory(ctx, q, func(s *scan) {
		v, candidates := s.view, s.candidates(q)
		for _, c := range candidates {
			early[c.address] = c
		}
		reading.Go(func() error { return p.readCandidates(ctx, v, candidates) })
	})
	if err = cmp.Or(err, reading.Wait()); err != nil {
		return nil, nil, err
	}
	var late []*candidate
	candidates := s.candidates(q)
	for i, c := range candidates {
		if read := early[c.address]; read != nil && slices.Equal(read.ids, c.ids) {
			candidates[i] = read
		} else {
			late = append(late, c)
		}
	}
	return s, candidates, p.readCandidates(ctx, s.view, late)
}

// wasLive reports whether the contract once held a key, until a time still to come.
func (s *scan) wasLive(row provider.Session) bool {
	read := row.State == provider.Active || row.State == provider.Unknown && !row.ReadAt.IsZero()
	return read && (row.ExpiresAt.IsZero() || row.ExpiresAt.Unix() >= int64(s.head.Time))
}

// candidates always include the ids that Warm Storage checks, so that a node
// which omits a log cannot make a working key look dead.
func (s *scan) candidates(q provider.Query) []*candidate {
	asked := make(map[common.Address][]permission, len(s.Keys))
	for _, key := range q.Suspects {
		if common.IsHexAddress(key) {
			asked[common.HexToAddress(key)] = known
		}
	}
	funds := map[common.Address]string{} // as last read, should the node not say
	for _, row := range q.Known {
		address := common.HexToAddress(row.Key)
		asked[address], funds[address] = union(asked[address], permissionsOf(row)), row.Funds
		if row.State != provider.Pending && (row.State != provider.Unknown || !row.ReadAt.IsZero()) && !s.wasLive(row) {
			s.record(address) // the contract has known it
		}
	}
	for address, r := range s.Keys {
		asked[address] = union(asked[address], r.Permissions)
	}
	always := current
	if len(s.Unread) > 0 {
		always = known
	}
	list := make([]*candidate, 0, len(asked))
	for _, address := range slices.SortedFunc(maps.Keys(asked), common.Address.Cmp) {
		list = append(list, &candidate{address: address, key: address.Hex(), funds: funds[address], ids: union(always, asked[address])})
	}
	return list
}

// readCandidates reads the balances of only those keys that could be swept.
func (p *client) readCandidates(ctx context.Context, v view, candidates []*candidate) error {
	var (
		slots    []slot
		balances []*call
		held     []*candidate
	)
	for _, c := range candidates {
		slots = append(slots, slotsOf(c.address, c.ids)...)
		if p.env.Holds(c.key) {
			held, balances = append(held, c), append(balances, ask(new(hexutil.Big), "eth_getBalance", c.address, v.head.Number))
		} else {
			c.funds = ""
		}
	}
	expiries, err := p.expiries(ctx, v, slots, balances...)
	for i, c := range held {
		if balances[i].err == nil {
			c.funds = p.funds(balances[i].result.(*hexutil.Big).ToInt())
		}
	}
	for _, c := range candidates {
		c.expiries, expiries = expiries[:len(c.ids)], expiries[len(c.ids):]
	}
	return err
}

// row judges a key by the chain's clock. Its expiry second is still valid.
func (s *scan) row(c *candidate, r *record) provider.Session {
	now, last := uint64(s.head.Time), slices.Max(c.expiries)
	row := provider.Session{
		Key: c.key, Label: r.Origin, State: provider.Active, Cap: "no cap",
		CreatedAt: moment(r.Created), ExpiresAt: moment(last),
		Funds: c.funds, Link: s.link("address", c.key),
	}
	var held, lapsed []permission
	for i, id := range c.ids {
		switch expiry := c.expiries[i]; {
		case expiry == 0:
		case expiry < now && last >= now:
			lapsed = append(lapsed, id)
		default:
			held = append(held, id)
			row.Permissions = append(row.Permissions, provider.Permission{Name: id.String(), ExpiresAt: moment(expiry), Destructive: id.meaning().destructive})
		}
	}
	row.Terms = provider.Request{TTL: r.ttl(), Label: r.label(), Permissions: names(held)}
	if len(lapsed) > 0 {
		row.Details = append(row.Details, provider.Detail{Name: "Lapsed", Value: nameList(lapsed)})
	}
	switch {
	case last >= now:
		row.Warnings = warnings(held, last)
		return row
	case last > 0:
		row.State, row.Reason = provider.Expired, "The chain's clock has passed its last permission."
	case r.Dropped:
		row.State, row.Reason = provider.Unknown, "Its grant has left the chain, and may return with the owner's waiting transactions."
	default:
		row.State, row.Reason = provider.Revoked, "The registry holds no permission for it."
	}
	if len(s.Unread) > 0 {
		row.Warnings = []string{"History incomplete: a custom permission granted in the unread blocks would not show."}
	}
	return row
}

func warnings(held []permission, last uint64) []string {
	var list []string
	if last > endOfTime {
		list = append(list, "Never expires: it works until it is revoked.")
	}
	if harmful := destructive(held); len(harmful) > 0 {
		list = append(list, "Can destroy data: it holds "+nameList(harmful)+".")
	}
	return list
}

// ttl rounds up to a minute, since a grant lands a little after it is signed.
func (r *record) ttl() time.Duration {
	const century = 100 * 365 * 24 * 60 * 60
	if r.Lifetime > century {
		return 0
	}
	return time.Duration((r.Lifetime+59)/60) * time.Minute
}

// label is the origin as a new grant could publish it.
func (r *record) label() string {
	runes := []rune(text.Clean(r.Origin))
	return string(runes[:min(len(runes), longestLabel)])
}

func (s *scan) notes() []string {
	var notes []string
	if s.chainID == mainnet.chainID && !s.Mainnet {
		notes = append(notes, "this chain is mainnet")
	}
	if s.balanceErr == nil && s.balance.Sign() == 0 && !s.account.WatchOnly() {
		notes = append(notes, "no "+s.coin+" for gas")
	}
	if s.Unvouched {
		notes = append(notes, unvouched)
	}
	if n := s.pooled(); n > 0 {
		notes = append(notes, text.Count(n, "transaction")+" waiting")
	}
	if s.account.Settings[settingFromBlock] != "" && s.fromBlock > 0 {
		notes = append(notes, fmt.Sprintf("history from block %d", s.fromBlock))
	}
	return notes
}
