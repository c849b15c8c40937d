package injective

import (
	"context"
	"errors"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
)

const (
	// maxPageSize is the number of records in the first page, and the most in any other.
	maxPageSize = 1000
	// targetPageBytes is the size of reply that later pages aim for. A node's usual limit is 10 MiB.
	targetPageBytes = 4 << 20
	// resizeFactor is how much a page shrinks after a failure, and the most that it grows after a success.
	resizeFactor = 4
	// maxPageRequests stops a listing whose pages never end.
	maxPageRequests = 2000
)

var errForeignRecords = errors.New("the node listed something other than this owner's grants; check the account's URL")

// recordList is one of the node's two lists of an owner's records. Its value is the
// path that the owner's address is appended to.
type recordList string

const (
	grantList        recordList = "/cosmos/authz/v1beta1/grants/granter/"
	feeAllowanceList recordList = "/cosmos/feegrant/v1beta1/issued/"
)

// pageReply is one page of grants or of fee allowances.
type pageReply struct {
	Grants     []listedRecord
	Allowances []listedRecord
	Pagination *struct {
		// NextKey is the store key of the record after this page, in base64.
		NextKey string `json:"next_key"`
		Total   int    `json:"total,string"`
	}
	// bytes is the size of the reply.
	bytes int
}

func (r *pageReply) complete() bool {
	return r.Pagination != nil && (r.Grants != nil || r.Allowances != nil)
}

func (r *pageReply) entries(list recordList) []listedRecord {
	if list == grantList {
		return r.Grants
	}
	return r.Allowances
}

// pageRequest selects a page. It starts at key if that is set, and otherwise at offset.
type pageRequest struct {
	key        string
	offset     int
	limit      int
	reverse    bool
	countTotal bool
}

func (p pageRequest) params() url.Values {
	params := url.Values{"pagination.limit": {strconv.Itoa(p.limit)}}
	if p.key != "" {
		params.Set("pagination.key", p.key)
	} else if p.offset > 0 {
		params.Set("pagination.offset", strconv.Itoa(p.offset))
	}
	if p.reverse {
		params.Set("pagination.reverse", "true")
	}
	if p.countTotal {
		params.Set("pagination.count_total", "true")
	}
	return params
}

func (c *client) pageQuery(list recordList, request pageRequest) query {
	return query{path: string(list) + c.account.Owner, params: request.params()}
}

func (c *client) firstPageQuery(list recordList) query {
	return c.pageQuery(list, pageRequest{limit: maxPageSize})
}

// pager reads one list at one height. It sizes its pages by their bytes, splits a page
// that fails, and steps over a record that fails even alone.
type pager struct {
	client *client
	list   recordList
	head   chainHead

	// found has an element for each record so far, in the list's order.
	found []foundRecord
	// total is the length of the list. It is zero until a page has failed.
	total int
	// failedUntil is the position after the last page that failed. Pages do not grow before it.
	failedUntil int
	requests    int
	// mixedHeights says that the endpoint answered a later page from a newer block.
	mixedHeights bool
}

// foundRecord is a record together with its grantee. The grantee is empty if the record
// could be neither read nor identified.
type foundRecord struct {
	grantee string
	record
}

// readAll fills in found. After an error, that holds the start of the list.
func (p *pager) readAll(ctx context.Context) error {
	next := pageRequest{limit: maxPageSize}
	for p.requests < maxPageRequests {
		page, err := p.fetch(ctx, next)
		if err != nil {
			next, err = p.afterFailure(ctx, next, err)
			if err != nil || len(p.found) >= p.total {
				return err
			}
			continue
		}
		for _, entry := range page.entries(p.list) {
			p.found = append(p.found, foundRecord{grantee: strings.ToLower(entry.Grantee), record: entry.parse(p.list)})
		}
		nextKey := page.Pagination.NextKey
		if nextKey == "" {
			return nil
		}
		if nextKey == next.key {
			break // The node would return this page for ever.
		}
		next = pageRequest{key: nextKey, limit: p.limitAfter(page, next.limit)}
	}
	return advice.Errorf("the node keeps returning more pages of grants; to use another node, %s", changeURL)
}

// limitAfter returns the size of the page that follows one that was read with the given limit.
func (p *pager) limitAfter(page pageReply, limit int) int {
	if len(p.found) >= p.failedUntil {
		limit = min(limit*resizeFactor, maxPageSize)
	}
	bytesPerRecord := max(page.bytes/max(len(page.entries(p.list)), 1), 1)
	return max(min(limit, targetPageBytes/bytesPerRecord), 1)
}

// afterFailure returns the request to go on with. If the failure is the node's, and not
// that of the records in the page, it returns cause.
func (p *pager) afterFailure(ctx context.Context, failed pageRequest, cause error) (pageRequest, error) {
	if ctx.Err() != nil || !mayBeDueToRecords(cause) {
		return pageRequest{}, cause
	}
	position := len(p.found)
	// A node that can still count the list is in working order.
	total, err := p.count(ctx)
	if err != nil || total <= position {
		return pageRequest{}, cause
	}
	p.total = total

	failedRecords := min(failed.limit, total-position)
	p.failedUntil = position + failedRecords
	if failed.limit > 1 {
		failed.limit = max(failedRecords/resizeFactor, 1)
		return failed, nil
	}
	p.found = append(p.found, p.identify(ctx, position))
	return pageRequest{offset: position + 1, limit: 1}, ctx.Err()
}

// count returns the length of the list. It asks for a page past the end, so that no record is sent.
func (p *pager) count(ctx context.Context) (int, error) {
	ctx, cancel := wire.Deadline(ctx, slowReadTimeout)
	defer cancel()
	page, err := p.fetch(ctx, pageRequest{offset: math.MaxInt32, limit: 1, countTotal: true})
	if err != nil {
		return 0, err
	}
	if len(page.entries(p.list)) > 0 {
		return 0, errors.New("the node ignores the offset of a page")
	}
	return page.Pagination.Total, nil
}

// fetch reads one page.
func (p *pager) fetch(ctx context.Context, request pageRequest) (pageReply, error) {
	p.requests++
	var page pageReply
	reply, err := p.client.node.callRaw(ctx, p.client.pageQuery(p.list, request).pinnedTo(p.head), &page)
	if err != nil {
		return pageReply{}, err
	}
	entries := page.entries(p.list)
	if entries == nil {
		return pageReply{}, errForeignRecords
	}
	for _, entry := range entries {
		if !strings.EqualFold(entry.Granter, p.client.account.Owner) || entry.Grantee == "" {
			return pageReply{}, errForeignRecords
		}
	}
	if p.requests > 1 && heightOf(reply) > p.head.height {
		p.mixedHeights = true
	}
	page.bytes = len(reply.Body)
	return page, nil
}

// mayBeDueToRecords reports whether a request for fewer records could succeed where this
// one failed. Nodes and their gateways refuse a large reply in many different ways.
func mayBeDueToRecords(err error) bool {
	if unexpected, ok := errors.AsType[unexpectedReplyError](err); ok {
		return unexpected.status != http.StatusTooManyRequests
	}
	return !isBehind(err) && !errors.Is(err, errForeignRecords)
}
