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

	"mayfly/internal/advice"
	"mayfly/internal/wire"
)

const (
	pageSize = "1000"
	// maxPages stops a listing whose pages never end.
	maxPages = 500
	// maxFeeLookups is the number of keys whose fee allowances may be read one by one.
	maxFeeLookups = 20
)

// snapshot is the owner's unexpired records at one height.
type snapshot struct {
	head chainHead
	// records holds each key's records, by its address.
	records map[string][]record
	// feeListErr is why the fee allowances could not be listed. If it is set, only the
	// keys in feesLookedUp are known in full.
	feeListErr   error
	feesLookedUp map[string]bool
	// mixedHeights says that the endpoint answered a later page from a newer block, so a
	// record may have moved between pages unseen.
	mixedHeights bool
}

// knowsAllOf reports whether the snapshot is sure to have all of a key's records.
func (s *snapshot) knowsAllOf(key string) bool { return s.feeListErr == nil || s.feesLookedUp[key] }

// requireAllOf is knowsAllOf for a caller that cannot go on otherwise.
func (s *snapshot) requireAllOf(key string) error {
	if !s.knowsAllOf(key) {
		return fmt.Errorf("the key's fee allowance cannot be read: %w", s.feeListErr)
	}
	return nil
}

// add ignores an expired record. The chain may still list one, because it removes only
// a limited number in each block.
func (s *snapshot) add(grantee string, r record) {
	if r.expiredAt(s.head.blockTime) {
		return
	}
	key := strings.ToLower(grantee)
	s.records[key] = append(s.records[key], r)
}

// listedRecord is a grant or fee allowance as the node lists it.
type listedRecord struct {
	parties
	Authorization json.RawMessage
	Expiration    time.Time
	Allowance     json.RawMessage
}

// pageReply is one page of grants or of fee allowances.
type pageReply struct {
	Grants     []listedRecord
	Allowances []listedRecord
	Pagination *struct {
		NextKey string `json:"next_key"`
	}
}

func (r *pageReply) complete() bool {
	return r.Pagination != nil && (r.Grants != nil || r.Allowances != nil)
}

// recordList is one of the node's two lists of an owner's records. Its value is the
// path that the owner's address is appended to.
type recordList string

const (
	grantList        recordList = "/cosmos/authz/v1beta1/grants/granter/"
	feeAllowanceList recordList = "/cosmos/feegrant/v1beta1/issued/"
)

func (r *pageReply) entries(list recordList) []listedRecord {
	if list == grantList {
		return r.Grants
	}
	return r.Allowances
}

func (c *client) firstPageQuery(list recordList) query {
	return query{path: string(list) + c.account.Owner, params: url.Values{"pagination.limit": {pageSize}}}
}

// snapshotOptions says what a snapshot is needed for.
type snapshotOptions struct {
	// priorityKeys are looked up first if the fee allowances cannot be listed.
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
	snap := &snapshot{head: head, records: map[string][]record{}, feesLookedUp: map[string]bool{}}

	grants, err := c.readAllPages(ctx, snap, grantList)
	if err != nil {
		return nil, err
	}
	for _, grant := range grants {
		r := parseAuthorization(grant.Authorization)
		r.expires = grant.Expiration
		snap.add(grant.Grantee, r)
	}

	// To list one owner's fee allowances the node searches through everyone's, so this
	// can fail or time out on a node that otherwise works.
	snap.feeListErr = c.listFeeAllowances(ctx, snap, options.brief)
	if snap.feeListErr != nil {
		c.lookUpFeeAllowances(ctx, snap, options.priorityKeys)
	}
	return snap, ctx.Err()
}

// listFeeAllowances adds all of the owner's fee allowances to the snapshot, or none.
func (c *client) listFeeAllowances(ctx context.Context, snap *snapshot, brief bool) error {
	if brief {
		var cancel context.CancelFunc
		ctx, cancel = wire.Deadline(ctx, slowReadTimeout)
		defer cancel()
	}
	allowances, err := c.readAllPages(ctx, snap, feeAllowanceList)
	if err != nil {
		return err
	}
	for _, allowance := range allowances {
		snap.add(allowance.Grantee, parseFeeAllowance(allowance.Allowance))
	}
	return nil
}

// readAllPages reads one list at the snapshot's height. It sets snap.mixedHeights if the
// endpoint does not keep to that height.
func (c *client) readAllPages(ctx context.Context, snap *snapshot, list recordList) ([]listedRecord, error) {
	isForeign := func(entry listedRecord) bool {
		return !strings.EqualFold(entry.Granter, c.account.Owner) || entry.Grantee == ""
	}
	var all []listedRecord
	pageQuery := c.firstPageQuery(list).pinnedTo(snap.head)
	for pageIndex := range maxPages {
		var page pageReply
		reply, err := c.node.callRaw(ctx, pageQuery, &page)
		if err != nil {
			return nil, err
		}
		entries := page.entries(list)
		if entries == nil || slices.ContainsFunc(entries, isForeign) {
			return nil, errors.New("the node listed something other than this owner's grants; check the account's URL")
		}
		all = append(all, entries...)
		if pageIndex > 0 && heightOf(reply) > snap.head.height {
			snap.mixedHeights = true
		}

		nextKey := page.Pagination.NextKey
		if nextKey == "" {
			return all, nil
		}
		if nextKey == pageQuery.params.Get("pagination.key") {
			break // The node would return this page for ever.
		}
		pageQuery.params.Set("pagination.key", nextKey)
	}
	return nil, advice.Errorf("the node keeps returning more pages of grants; to use another node, %s", changeURL)
}

// lookUpFeeAllowances reads the fee allowances of up to maxFeeLookups keys one by one,
// and stops at the first failure.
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

	for _, key := range slices.Concat(withoutGrants, priorityKeys, withGrants) {
		if len(snap.feesLookedUp) == maxFeeLookups {
			return
		}
		if snap.feesLookedUp[key] {
			continue
		}
		allowance, exists, err := c.readFeeAllowance(ctx, snap.head, key)
		if err != nil {
			return
		}
		if exists {
			snap.add(key, allowance)
		}
		snap.feesLookedUp[key] = true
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
	if err != nil {
		return record{}, false, err
	}
	return parseFeeAllowance(reply.Allowance.Allowance), true, nil
}
