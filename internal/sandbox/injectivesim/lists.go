package injectivesim

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

const (
	defaultPageSize = 100
	// maxReply is the size limit of a query's result.
	maxReply = 10 << 20

	grpcResourceExhausted = 8
)

// recordList is one of a granter's two lists. Its value is the list's name in a response.
type recordList string

const (
	grantList     recordList = "grants"
	allowanceList recordList = "allowances"
)

// listEntry returns the record's JSON, as it appears in a list.
func (g grant) listEntry(id grantID) string {
	if id.isFeeAllowance() {
		return fmt.Sprintf(`{"granter":%q,"grantee":%q,"allowance":%s}`, id.granter, id.grantee, g.toJSON())
	}
	return fmt.Sprintf(`{"granter":%q,"grantee":%q,"authorization":%s,"expiration":%s}`, id.granter, id.grantee, g.toJSON(), jsonOf(g.expires))
}

// recordsResponse returns some records between a prefix and a suffix, unless the node could not send them.
func (st *state) recordsResponse(prefix string, ids []grantID, suffix string) response {
	entries := make([]string, len(ids))
	size := 0
	for i, id := range ids {
		if st.grants[id].unsendable {
			return errorResponse(http.StatusInternalServerError, grpcInternal, "failed to marshal the response")
		}
		entries[i] = st.grants[id].listEntry(id)
		size += len(entries[i])
	}
	if size > maxReply {
		return errorResponse(http.StatusTooManyRequests, grpcResourceExhausted, "grpc: received message larger than max (%d vs. %d)", size, maxReply)
	}
	return okResponse("%s%s%s", prefix, strings.Join(entries, ","), suffix)
}

func allowance(r *http.Request, b block) response {
	id := feeAllowanceID(r.PathValue("address"), r.PathValue("other"))
	if _, exists := b.grants[id]; !exists {
		return errorResponse(http.StatusInternalServerError, grpcInternal, "fee-grant not found: not found")
	}
	return b.recordsResponse(`{"allowance":`, []grantID{id}, "}")
}

// grantsOfKey serves all of one grantee's grants, in a single page.
func grantsOfKey(r *http.Request, b block) response {
	isOthers := func(id grantID) bool { return id.grantee != r.FormValue("grantee") }
	ids := slices.DeleteFunc(b.listFrom(grantList, r.FormValue("granter"), ""), isOthers)
	return b.recordsResponse(`{"grants":[`, ids, "]}")
}

// listHandler returns the handler that serves one page of a list.
func (s *Service) listHandler(list recordList) handler {
	return func(r *http.Request, b block) response {
		startKey, err := base64.StdEncoding.DecodeString(r.FormValue("pagination.key"))
		if err != nil {
			return errorResponse(http.StatusBadRequest, grpcInvalidArgument, "%v", err)
		}
		offset := numberParam(r, "pagination.offset")
		if offset > 0 && len(startKey) > 0 {
			return serverError("invalid request, either offset or key is expected, got both")
		}
		ids := b.listFrom(list, r.PathValue("address"), string(startKey))
		total := 0
		if r.FormValue("pagination.count_total") == "true" && len(startKey) == 0 {
			total = len(ids)
		}
		if r.FormValue("pagination.reverse") == "true" {
			slices.Reverse(ids)
		}
		ids = ids[min(offset, len(ids)):]

		size := cmp.Or(s.options.PageSize, numberParam(r, "pagination.limit"), defaultPageSize)
		var nextKey []byte
		if len(ids) > size {
			nextKey = []byte(ids[size].pageKey())
			ids = ids[:size]
		}
		pagination := fmt.Sprintf(`],"pagination":{"next_key":%s,"total":"%d"}}`, jsonOf(nextKey), total)
		return b.recordsResponse(fmt.Sprintf("{%q:[", list), ids, pagination)
	}
}

// numberParam returns zero for a parameter that is absent.
func numberParam(r *http.Request, name string) int {
	number, _ := strconv.ParseUint(r.FormValue(name), 10, 31)
	return int(number)
}

// listFrom returns a granter's records in order, starting at a page key.
func (st *state) listFrom(list recordList, granter, startKey string) []grantID {
	wantAllowances := list == allowanceList
	byKey := map[string]grantID{}
	for id := range st.grants {
		if id.granter == granter && id.isFeeAllowance() == wantAllowances {
			byKey[id.pageKey()] = id
		}
	}
	var ids []grantID
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		if key >= startKey {
			ids = append(ids, byKey[key])
		}
	}
	return ids
}
