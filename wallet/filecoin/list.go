package filecoin

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"golang.org/x/sync/errgroup"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

const (
	missingGrantGap        = "this chain has no trace of the grant of a key that was active; if the account's URL now leads to another chain, change it back"
	explorerUnverifiedNote = "it is unknown whether the explorer has indexed every block"
)

// candidate is a key to look up in the contract.
type candidate struct {
	address     common.Address
	permissions []permission
	// expiries has an entry for each of the permissions, once they have been read.
	expiries []uint64
	// funds is the key's formatted balance, or empty.
	funds string
}

// List implements provider.Provider.
func (c *client) List(ctx context.Context, query provider.Query) (provider.Listing, error) {
	s := c.newScan(query)
	candidates, err := s.readKeys(ctx, query)
	if err != nil {
		return provider.Listing{}, err
	}
	listing := provider.Listing{
		Place:       fmt.Sprint(c.chainID, c.registry, c.owner),
		Notes:       s.notes(),
		Sessions:    make([]provider.Session, 0, len(candidates)),
		ClockOffset: s.chain.clock.Offset,
	}
	listing.Gap = s.gap(&listing.Advice)

	wasLive := map[common.Address]bool{}
	for _, row := range query.Known {
		wasLive[common.HexToAddress(row.Key)] = s.wasLive(row)
	}
	poolIsEmpty := s.chain.pendingCount() == 0 && s.chain.pendingNonceErr == nil

	for _, key := range candidates {
		s.history.addStoredPermissions(key)
		logged := s.history.Keys[key.address]
		grantSeen := logged != nil && logged.GrantSeen
		if wasLive[key.address] && !grantSeen {
			// The URL may lead to another chain with the same id, so this is no proof
			// that the key is dead.
			listing.Gap = cmp.Or(listing.Gap, missingGrantGap)
			continue
		}
		if logged == nil {
			continue
		}
		if poolIsEmpty {
			logged.ReorgedOut = false // A grant that was reorged out can return only through the pool.
		}
		listing.Sessions = append(listing.Sessions, s.row(key, logged))
	}
	return listing, provider.Remember(c.env, s.checkpoint())
}

// addStoredPermissions remembers the permissions that the contract holds for a key, in
// case no log has shown them.
func (h *history) addStoredPermissions(key *candidate) {
	for i, id := range key.permissions {
		if key.expiries[i] == 0 {
			continue
		}
		logged := h.ensureKey(key.address)
		logged.GrantSeen = true
		if !slices.Contains(logged.Permissions, id) {
			logged.Permissions = append(logged.Permissions, id)
		}
	}
}

// readKeys runs the scan, and returns every candidate with its expiries. To save a
// round trip, it looks up the known keys while it reads the logs, and afterwards only
// what the logs have added. All expiries are read at the same block.
func (s *scan) readKeys(ctx context.Context, query provider.Query) ([]*candidate, error) {
	if err := s.findHead(ctx); err != nil {
		return nil, err
	}
	known := s.candidates(query)
	var lookup errgroup.Group
	lookup.Go(func() error { return s.client.readCandidates(ctx, s.chain, known) })
	s.readLogs(ctx)
	if err := lookup.Wait(); err != nil {
		return nil, err
	}

	alreadyRead := map[common.Address]*candidate{}
	for _, key := range known {
		alreadyRead[key.address] = key
	}
	all := s.candidates(query)
	var unread []*candidate
	for i, key := range all {
		earlier := alreadyRead[key.address]
		if earlier != nil && slices.Equal(earlier.permissions, key.permissions) {
			all[i] = earlier
		} else {
			unread = append(unread, key)
		}
	}
	return all, s.client.readCandidates(ctx, s.chain, unread)
}

// wasLive reports whether an earlier listing found a key in the contract, with an expiry
// that has not passed yet.
func (s *scan) wasLive(row provider.Session) bool {
	wasActive := row.State == provider.Active || (row.State == provider.Unknown && !row.ReadAt.IsZero())
	isUnexpired := row.ExpiresAt.IsZero() || row.ExpiresAt.Unix() >= int64(s.chain.head.Time)
	return wasActive && isUnexpired
}

// wasConfirmed reports whether the contract has ever been seen to hold a key.
func wasConfirmed(row provider.Session) bool {
	neverRead := row.State == provider.Unknown && row.ReadAt.IsZero()
	return row.State != provider.Pending && !neverRead
}

// candidates returns the keys to look up, in order of address: those in the query and
// those in the history. It adds known dead keys to the history, so that they stay listed.
func (s *scan) candidates(query provider.Query) []*candidate {
	permissions := map[common.Address][]permission{}
	for _, key := range query.Suspects {
		if common.IsHexAddress(key) {
			permissions[common.HexToAddress(key)] = namedPermissions
		}
	}
	// A key keeps its last known balance if the node does not report a new one.
	lastFunds := map[common.Address]string{}
	for _, row := range query.Known {
		address := common.HexToAddress(row.Key)
		permissions[address] = union(permissions[address], permissionsOf(row))
		lastFunds[address] = row.Funds
		if wasConfirmed(row) && !s.wasLive(row) {
			s.history.ensureKey(address)
		}
	}
	for address, logged := range s.history.Keys {
		permissions[address] = union(permissions[address], logged.Permissions)
	}

	// The permissions that Warm Storage checks are always read, so that a node which
	// omits a log cannot make a working key look dead.
	alwaysRead := warmStoragePermissions
	if len(s.history.Unread) > 0 {
		alwaysRead = namedPermissions
	}
	var candidates []*candidate
	for _, address := range slices.SortedFunc(maps.Keys(permissions), common.Address.Cmp) {
		candidates = append(candidates, &candidate{
			address:     address,
			permissions: union(alwaysRead, permissions[address]),
			funds:       lastFunds[address],
		})
	}
	return candidates
}

// readCandidates fills in the candidates' expiries. It reads a balance only where the
// keyring holds the key's secret, since no other key can be swept.
func (c *client) readCandidates(ctx context.Context, chain chainState, candidates []*candidate) error {
	var (
		slots     []slot
		sweepable []*candidate
	)
	for _, key := range candidates {
		slots = append(slots, slotsOf(key.address, key.permissions)...)
		if c.env.Holds(key.address.Hex()) {
			sweepable = append(sweepable, key)
		} else {
			key.funds = ""
		}
	}
	balances := make([]hexutil.Big, len(sweepable))
	balanceCalls := make([]*rpcCall, len(sweepable))
	for i, key := range sweepable {
		balanceCalls[i] = newCall(&balances[i], "eth_getBalance", key.address, chain.head.Number)
	}

	expiries, err := c.readExpiries(ctx, chain, slots, balanceCalls...)
	if err != nil {
		return err
	}
	for _, key := range candidates {
		count := len(key.permissions)
		key.expiries = expiries[:count]
		expiries = expiries[count:]
	}
	for i, key := range sweepable {
		if balanceCalls[i].err == nil {
			key.funds = c.formatFunds(balances[i].ToInt())
		}
	}
	return nil
}

// notes returns the short facts that are shown with the account.
func (s *scan) notes() []string {
	c := s.client
	var notes []string
	if c.isRenamedMainnet() {
		notes = append(notes, "this chain is mainnet")
	}
	if s.chain.hasZeroBalance() && !c.account.WatchOnly() {
		notes = append(notes, "no "+c.coin+" for gas")
	}
	if s.history.ExplorerUnverified {
		notes = append(notes, explorerUnverifiedNote)
	}
	if pending := s.chain.pendingCount(); pending > 0 {
		notes = append(notes, text.Count(pending, "pending transaction"))
	}
	if c.account.Settings[settingFromBlock] != "" && c.fromBlock > 0 {
		notes = append(notes, fmt.Sprintf("history from block %d", c.fromBlock))
	}
	return notes
}
