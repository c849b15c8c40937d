package injectivesim

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The gRPC status codes in error responses.
const (
	grpcUnknown         = 2
	grpcInvalidArgument = 3
	grpcNotFound        = 5
	grpcInternal        = 13
)

// handler answers a request from the state of one block. It runs under the service's lock.
type handler func(*http.Request, block) response

// response is an HTTP status and a JSON body.
type response struct {
	status int
	body   string
}

func okResponse(format string, args ...any) response {
	return response{status: http.StatusOK, body: fmt.Sprintf(format, args...)}
}

func errorResponse(status, code int, format string, args ...any) response {
	message := jsonOf(fmt.Sprintf(format, args...))
	return response{status: status, body: fmt.Sprintf(`{"code":%d, "message":%s, "details":[]}`, code, message)}
}

func serverError(format string, args ...any) response {
	return errorResponse(http.StatusInternalServerError, grpcUnknown, format, args...)
}

func notFound(format string, args ...any) response {
	return errorResponse(http.StatusNotFound, grpcNotFound, format, args...)
}

func (s *Service) routes() http.Handler {
	mux := http.NewServeMux()
	handlers := map[string]handler{
		"GET /cosmos/base/tendermint/v1beta1/blocks/latest":        latest,
		"GET /cosmos/base/node/v1beta1/config":                     config,
		"GET /cosmos/auth/v1beta1/account_info/{address}":          accountInfo,
		"GET /cosmos/bank/v1beta1/balances/{address}":              balances,
		"GET /cosmos/bank/v1beta1/balances/{address}/by_denom":     balance,
		"GET /cosmos/authz/v1beta1/grants/granter/{address}":       s.listHandler(grantList),
		"GET /cosmos/feegrant/v1beta1/issued/{address}":            s.listHandler(allowanceList),
		"GET /cosmos/feegrant/v1beta1/allowance/{address}/{other}": allowance,
		"GET /cosmos/tx/v1beta1/txs/{hash}":                        s.byHash,
		"GET /cosmos/tx/v1beta1/txs":                               s.bySequence,
		"POST /cosmos/tx/v1beta1/txs":                              withTransaction(s.broadcast),
		"POST /cosmos/tx/v1beta1/simulate":                         withTransaction(s.simulate),
	}
	for pattern, handle := range handlers {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			reply := s.serveAtHeight(w.Header(), r, handle)
			w.Header().Set("Content-Type", "application/json")
			w.Header().Set("Date", s.now().UTC().Format(http.TimeFormat))
			w.WriteHeader(reply.status)
			_, _ = io.WriteString(w, reply.body)
		})
	}
	return mux
}

// serveAtHeight calls a handler with the block that the request asks for, or else the newest.
func (s *Service) serveAtHeight(header http.Header, r *http.Request, handle handler) response {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	blocks := s.blocks
	if s.replica != nil {
		blocks = s.replica
	}
	b := blocks[len(blocks)-1]
	height, _ := strconv.ParseUint(r.Header.Get("X-Cosmos-Block-Height"), 10, 64)
	if height > b.height {
		return serverError("codespace sdk code 26: invalid height: cannot query with height in the future; please provide a valid height")
	}
	if height > 0 {
		// Not every height is stored, so use the last stored block at or below it.
		firstAbove, _ := slices.BinarySearchFunc(blocks, height+1, func(b block, h uint64) int { return cmp.Compare(b.height, h) })
		if firstAbove == 0 {
			return serverError("failed to load state at height %d; version does not exist", height)
		}
		b = blocks[firstAbove-1]
		b.height = height
	}
	if address := r.PathValue("address"); address != "" && !strings.HasPrefix(address, "inj1") {
		return serverError("decoding bech32 failed")
	}
	header.Set("Grpc-Metadata-X-Cosmos-Block-Height", strconv.FormatUint(b.height, 10))
	return handle(r, b)
}

func latest(_ *http.Request, b block) response {
	return okResponse(`{"block":{"header":{"chain_id":%q,"height":"%d","time":%q}}}`, ChainID, b.height, b.time.Format(time.RFC3339Nano))
}

func config(*http.Request, block) response {
	return okResponse(`{"minimum_gas_price":"%d.000000000000000000inj"}`, gasPrice)
}

func accountInfo(r *http.Request, b block) response {
	address := r.PathValue("address")
	a, exists := b.accounts[address]
	if !exists {
		return notFound("account %s not found", address)
	}
	return okResponse(`{"info":{"address":%q,"account_number":"%d","sequence":"%d"}}`, address, a.number, a.sequence)
}

func balances(r *http.Request, b block) response {
	// The list is [] when empty, and never null.
	held := append(coins{}, b.accounts[r.PathValue("address")].coins...)
	return okResponse(`{"balances":%s}`, jsonOf(held))
}

func balance(r *http.Request, b block) response {
	denom := r.FormValue("denom")
	return okResponse(`{"balance":%s}`, jsonOf(coin{Denom: denom, Amount: b.accounts[r.PathValue("address")].coins.amountOf(denom)}))
}

// listEntry returns the record's JSON, as it appears in a list.
func (g grant) listEntry(id grantID) string {
	if id.isFeeAllowance() {
		return fmt.Sprintf(`{"granter":%q,"grantee":%q,"allowance":%s}`, id.granter, id.grantee, g.toJSON())
	}
	return fmt.Sprintf(`{"granter":%q,"grantee":%q,"authorization":%s,"expiration":%s}`, id.granter, id.grantee, g.toJSON(), jsonOf(g.expires))
}

func allowance(r *http.Request, b block) response {
	id := feeAllowanceID(r.PathValue("address"), r.PathValue("other"))
	g, exists := b.grants[id]
	if !exists {
		return errorResponse(http.StatusInternalServerError, grpcInternal, "fee-grant not found: not found")
	}
	return okResponse(`{"allowance":%s}`, g.listEntry(id))
}

// recordList is one of a granter's two lists. Its value is the list's name in a response.
type recordList string

const (
	grantList     recordList = "grants"
	allowanceList recordList = "allowances"
)

const defaultPageSize = 100

// listHandler returns the handler that serves one page of a list.
func (s *Service) listHandler(list recordList) handler {
	return func(r *http.Request, b block) response {
		startKey, err := base64.StdEncoding.DecodeString(r.FormValue("pagination.key"))
		if err != nil {
			return errorResponse(http.StatusBadRequest, grpcInvalidArgument, "%v", err)
		}
		ids := b.listFrom(list, r.PathValue("address"), string(startKey))

		requestedSize, _ := strconv.ParseUint(r.FormValue("pagination.limit"), 10, 31)
		size := cmp.Or(s.options.PageSize, int(requestedSize), defaultPageSize)
		var nextKey []byte
		if len(ids) > size {
			nextKey = []byte(ids[size].pageKey())
			ids = ids[:size]
		}
		entries := make([]string, len(ids))
		for i, id := range ids {
			entries[i] = b.grants[id].listEntry(id)
		}
		return okResponse(`{%q:[%s],"pagination":{"next_key":%s}}`, list, strings.Join(entries, ","), jsonOf(nextKey))
	}
}

// listFrom returns a granter's records in order, starting at a page key.
func (st *state) listFrom(list recordList, granter, startKey string) []grantID {
	wantAllowances := list == allowanceList
	var ids []grantID
	for id := range st.grants {
		if id.granter == granter && id.isFeeAllowance() == wantAllowances && id.pageKey() >= startKey {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b grantID) int {
		return cmp.Or(cmp.Compare(a.grantee, b.grantee), cmp.Compare(a.typeURL, b.typeURL))
	})
	return ids
}
