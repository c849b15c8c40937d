package injectivesim

import (
	"cmp"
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
		"GET /cosmos/authz/v1beta1/grants":                         grantsOfKey,
		"GET /cosmos/feegrant/v1beta1/issued/{address}":            s.listHandler(allowanceList),
		"GET /cosmos/feegrant/v1beta1/allowance/{address}/{other}": allowance,
		"GET /cosmos/tx/v1beta1/txs/{hash}":                        s.byHash,
		"GET /cosmos/tx/v1beta1/txs":                               s.bySequence,
		"POST /cosmos/tx/v1beta1/txs":                              withTransaction(s.broadcast),
		"POST /cosmos/tx/v1beta1/simulate":                         withTransaction(s.simulate),
	}
	handlers["GET /cosmos/consensus/v1/params"] = s.consensusParams
	handlers["GET /injective/txfees/v1beta1/params"] = feeParams
	handlers["GET /cosmos/distribution/v1beta1/delegators/{address}/withdraw_address"] = withdrawAddress
	handlers["GET /cosmos/staking/v1beta1/delegators/{address}/unbonding_delegations"] = unbondingDelegations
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
