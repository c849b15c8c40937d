package injective

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
)

// maxLookups is the number of keys that may be read one by one, to make up for an incomplete list.
const maxLookups = 20

// snapshot is the owner's unexpired records at one height.
type snapshot struct {
	head chainHead
	// records holds each key's records, by its address.
	records map[string][]record
	// feeListErr is why the fee allowances could not all be listed. If it is set, only the
	// keys in feesKnown are known to have the allowance in records, or none.
	feeListErr error
	feesKnown  map[string]bool
	// hiddenGrants is the number of grants that could be neither read nor identified. Of
	// the keys with other grants, only those in mayHaveHiddenGrant can have one. Of the
	// rest, only those in hasNoGrants are known not to.
	hiddenGrants       int
	mayHaveHiddenGrant map[string]bool
	hasNoGrants        map[string]bool
	// mixedHeights says that the endpoint answered a later page from a newer block, so a
	// record may have moved between pages unseen.
	mixedHeights bool
}

// knowsAllOf reports whether the snapshot is sure to have all of a key's records.
func (s *snapshot) knowsAllOf(key string) bool { return s.knowsGrantsOf(key) && s.knowsFeesOf(key) }

func (s *snapshot) knowsFeesOf(key string) bool { return s.feeListErr == nil || s.feesKnown[key] }

func (s *snapshot) knowsGrantsOf(key string) bool {
	if s.hiddenGrants == 0 || s.hasNoGrants[key] {
		return true
	}
	return s.hasGrants(key) && !s.mayHaveHiddenGrant[key]
}

func (s *snapshot) hasGrants(key string) bool {
	return slices.ContainsFunc(s.records[key], record.isGrant)
}

// listsAreWhole reports whether both lists were read to the end, with every record identified.
func (s *snapshot) listsAreWhole() bool { return s.feeListErr == nil && s.hiddenGrants == 0 }

// requireAllOf is knowsAllOf for a caller that cannot go on otherwise.
func (s *snapshot) requireAllOf(key string) error {
	if !s.knowsFeesOf(key) {
		return fmt.Errorf("the key's fee allowance cannot be read: %w", s.feeListErr)
	}
	if !s.knowsGrantsOf(key) {
		return advice.Errorf("the node cannot send a grant that may be this key's; to use another node, %s", changeURL)
	}
	return nil
}

// add ignores an expired record. The chain may still list one, because it removes only
// a limited number in each block.
func (s *snapshot) add(key string, r record) {
	if r.expiredAt(s.head.blockTime) {
		return
	}
	s.records[key] = append(s.records[key], r)
}

// listedRecord is a grant or fee allowance as the node lists it.
type listedRecord struct {
	parties
	Authorization json.RawMessage
	Expiration    time.Time
	Allowance     json.RawMessage
}

func (l listedRecord) parse(list recordList) record {
	if list == feeAllowanceList {
		return parseFeeAllowance(l.Allowance)
	}
	r := parseAuthorization(l.Authorization)
	r.expires = l.Expiration
	return r
}

// snapshotOptions says what a snapshot is needed for.
type snapshotOptions struct {
	// priorityKeys are looked up first if a list is incomplete.
	priorityKeys []string
	// brief says that a revocation is waiting, which limits the time for listing fee allowances.
	brief bool
}

// readSnapshot lists all of the owner's records at the newest height.
func (c *client) readSnapshot(ctx context.Context, options snapshotOptions) (*snapshot, error) {
	ctx, stopPrefetch := context.WithCancel(ctx)
	defer stopPrefetch()
	return c.readSnapshotAndPrefetch(ctx, options, nil)
}

// readSnapshotFor is readSnapshot for a caller that is interested in one key.
func (c *client) readSnapshotFor(ctx context.Context, key string) (*snapshot, error) {
	return c.readSnapshot(ctx, snapshotOptions{priorityKeys: []string{key}})
}

// readSnapshotAndPrefetch is readSnapshot with further queries to prefetch. As with
// readHead, the caller must cancel ctx once it has no more use for them.
func (c *client) readSnapshotAndPrefetch(ctx context.Context, options snapshotOptions, toPrefetch []query) (*snapshot, error) {
	toPrefetch = append(toPrefetch, c.firstPageQuery(grantList), c.firstPageQuery(feeAllowanceList))
	head, err := c.readHead(ctx, toPrefetch...)
	if err != nil {
		return nil, err
	}
	snap := &snapshot{head: head, records: map[string][]record{}, feesKnown: map[string]bool{}, hasNoGrants: map[string]bool{}}

	if err := c.listGrants(ctx, snap); err != nil {
		return nil, err
	}
	if snap.hiddenGrants > 0 {
		c.lookUpGrants(ctx, snap, options.priorityKeys)
	}

	// To list one owner's fee allowances the node searches through everyone's, so this
	// can fail or time out on a node that otherwise works.
	snap.feeListErr = c.listFeeAllowances(ctx, snap, options.brief)
	if snap.feeListErr != nil {
		c.lookUpFeeAllowances(ctx, snap, options.priorityKeys)
	}
	return snap, ctx.Err()
}

// listGrants adds the owner's grants to the snapshot.
func (c *client) listGrants(ctx context.Context, snap *snapshot) error {
	found, err := c.readList(ctx, snap, grantList)
	for _, f := range found {
		if f.isUnidentified() {
			snap.hiddenGrants++
			continue
		}
		snap.add(f.grantee, f.record)
	}
	snap.mayHaveHiddenGrant = keysBesideUnidentified(found)
	return err
}

// listFeeAllowances adds the owner's fee allowances to the snapshot. It returns an error
// if any may be missing.
func (c *client) listFeeAllowances(ctx context.Context, snap *snapshot, brief bool) error {
	if brief {
		var cancel context.CancelFunc
		ctx, cancel = wire.Deadline(ctx, slowReadTimeout)
		defer cancel()
	}
	found, err := c.readList(ctx, snap, feeAllowanceList)
	hidden := 0
	for _, f := range found {
		if f.isUnidentified() {
			hidden++
			continue
		}
		snap.add(f.grantee, f.record)
		snap.feesKnown[f.grantee] = true
	}
	if err == nil && hidden > 0 {
		return fmt.Errorf("the node cannot send %s", text.Count(hidden, "fee allowance"))
	}
	return err
}

// readList reads as much as it can of one list, at the snapshot's height. It sets
// snap.mixedHeights if the endpoint does not keep to that height.
func (c *client) readList(ctx context.Context, snap *snapshot, list recordList) ([]foundRecord, error) {
	pages := &pager{client: c, list: list, head: snap.head}
	err := pages.readAll(ctx)
	snap.mixedHeights = snap.mixedHeights || pages.mixedHeights
	return pages.found, err
}

type keyGrantsReply struct{ Grants []json.RawMessage }

func (r *keyGrantsReply) complete() bool { return r.Grants != nil }

// lookUpGrants asks, for up to maxLookups keys with no listed grant, whether they really have none.
func (c *client) lookUpGrants(ctx context.Context, snap *snapshot, keys []string) {
	ctx, cancel := wire.Deadline(ctx, slowReadTimeout)
	defer cancel()
	unlisted := slices.DeleteFunc(appendUnique(nil, keys...), snap.hasGrants)
	for _, key := range unlisted[:min(len(unlisted), maxLookups)] {
		params := url.Values{"granter": {c.account.Owner}, "grantee": {key}, "pagination.limit": {"1"}}
		var reply keyGrantsReply
		err := c.node.call(ctx, query{path: "/cosmos/authz/v1beta1/grants", params: params, head: snap.head}, &reply)
		snap.hasNoGrants[key] = err == nil && len(reply.Grants) == 0
	}
}

// lookUpFeeAllowances reads the fee allowances of up to maxLookups keys one by one.
// It stops at the first failure, unless that is the node's own error for one key.
func (c *client) lookUpFeeAllowances(ctx context.Context, snap *snapshot, priorityKeys []string) {
	ctx, cancel := wire.Deadline(ctx, slowReadTimeout)
	defer cancel()

	// Keys with no grants come first, because this one lookup can confirm that they are dead.
	var withoutGrants []string
	for _, key := range priorityKeys {
		if len(snap.records[key]) == 0 {
			withoutGrants = append(withoutGrants, key)
		}
	}
	withGrants := slices.Sorted(maps.Keys(snap.records))

	asked := map[string]bool{}
	for _, key := range slices.Concat(withoutGrants, priorityKeys, withGrants) {
		if len(asked) == maxLookups {
			return
		}
		if snap.feesKnown[key] || asked[key] {
			continue
		}
		asked[key] = true
		allowance, exists, err := c.readFeeAllowance(ctx, snap.head, key)
		if _, isNodeError := errors.AsType[*nodeError](err); isNodeError {
			continue
		}
		if err != nil {
			return
		}
		if exists {
			snap.add(key, allowance)
		}
		snap.feesKnown[key] = true
	}
}

type feeAllowanceReply struct{ Allowance listedRecord }

func (r *feeAllowanceReply) complete() bool { return r.Allowance.Allowance != nil }

// readFeeAllowance reads one key's fee allowance, which may have expired.
func (c *client) readFeeAllowance(ctx context.Context, head chainHead, key string) (allowance record, exists bool, err error) {
	path := fmt.Sprintf("/cosmos/feegrant/v1beta1/allowance/%s/%s", c.account.Owner, url.PathEscape(key))
	var reply feeAllowanceReply
	err = c.node.call(ctx, query{path: path, head: head}, &reply)
	if isNoFeeAllowance(err) {
		return record{}, false, nil
	}
	if isTooLarge(err) {
		return unreadableRecord(handle{Fees: true}), true, nil
	}
	if err != nil {
		return record{}, false, err
	}
	return parseFeeAllowance(reply.Allowance.Allowance), true, nil
}
