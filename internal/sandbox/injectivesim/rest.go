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

// answer is a status and its JSON.
type answer struct {
	status int
	body   string
}

func ok(format string, args ...any) answer {
	return answer{http.StatusOK, fmt.Sprintf(format, args...)}
}

func problem(status, code int, format string, args ...any) answer {
	return answer{status, fmt.Sprintf(`{"code":%d, "message":%s, "details":[]}`, code, jsonOf(fmt.Sprintf(format, args...)))}
}

func refuse(format string, args ...any) answer {
	return problem(http.StatusInternalServerError, 2, format, args...)
}

func notFound(format string, args ...any) answer {
	return problem(http.StatusNotFound, 5, format, args...)
}

func (s *Service) routes() http.Handler {
	mux := http.NewServeMux()
	for pattern, handle := range map[string]func(*http.Request, block) answer{
		"GET /cosmos/base/tendermint/v1beta1/blocks/latest":        latest,
		"GET /cosmos/base/node/v1beta1/config":                     config,
		"GET /cosmos/auth/v1beta1/account_info/{address}":          accountInfo,
		"GET /cosmos/bank/v1beta1/balances/{address}":              balances,
		"GET /cosmos/bank/v1beta1/balances/{address}/by_denom":     balance,
		"GET /cosmos/authz/v1beta1/grants/granter/{address}":       s.page("grants"),
		"GET /cosmos/feegrant/v1beta1/issued/{address}":            s.page("allowances"),
		"GET /cosmos/feegrant/v1beta1/allowance/{address}/{other}": allowance,
		"GET /cosmos/tx/v1beta1/txs/{hash}":                        s.byHash,
		"GET /cosmos/tx/v1beta1/txs":                               s.bySequence,
		"POST /cosmos/tx/v1beta1/txs":                              withTransaction(s.broadcast),
		"POST /cosmos/tx/v1beta1/simulate":                         withTransaction(s.simulate),
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			a := s.atHeight(w.Header(), r, handle)
			w.Header().Set("Content-Type", "application/json")
			w.Header().Set("Date", s.now().UTC().Format(http.TimeFormat))
			w.WriteHeader(a.status)
			_, _ = io.WriteString(w, a.body)
		})
	}
	return mux
}

func (s *Service) atHeight(header http.Header, r *http.Request, handle func(*http.Request, block) answer) answer {
	defer s.lock()()
	blocks := s.blocks
	if s.replica != nil {
		blocks = s.replica
	}
	b := blocks[len(blocks)-1]
	if height, _ := strconv.ParseUint(r.Header.Get("X-Cosmos-Block-Height"), 10, 64); height > b.height {
		return refuse("codespace sdk code 26: invalid height: cannot query with height in the future; please provide a valid height")
	} else if height > 0 {
		after, _ := slices.BinarySearchFunc(blocks, height+1, func(b block, h uint64) int { return cmp.Compare(b.height, h) })
		if after == 0 {
			return refuse("failed to load state at height %d; version does not exist", height)
		}
		b = blocks[after-1]
		b.height = height
	}
	if address := r.PathValue("address"); address != "" && !strings.HasPrefix(address, "inj1") {
		return refuse("decoding bech32 failed")
	}
	header.Set("Grpc-Metadata-X-Cosmos-Block-Height", strconv.FormatUint(b.height, 10))
	return handle(r, b)
}

func latest(_ *http.Request, b block) answer {
	return ok(`{"block":{"header":{"chain_id":%q,"height":"%d","time":%q}}}`, ChainID, b.height, b.time.Format(time.RFC3339Nano))
}

func config(*http.Request, block) answer {
	return ok(`{"minimum_gas_price":"%d.000000000000000000inj"}`, gasPrice)
}

func accountInfo(r *http.Request, b block) answer {
	address := r.PathValue("address")
	a, exists := b.accounts[address]
	if !exists {
		return notFound("account %s not found", address)
	}
	return ok(`{"info":{"address":%q,"account_number":"%d","sequence":"%d"}}`, address, a.number, a.sequence)
}

func balances(r *http.Request, b block) answer {
	return ok(`{"balances":%s}`, jsonOf(b.accounts[r.PathValue("address")].coins.plus(nil)))
}

func balance(r *http.Request, b block) answer {
	denom := r.FormValue("denom")
	return ok(`{"balance":%s}`, jsonOf(coin{denom, b.accounts[r.PathValue("address")].coins.of(denom)}))
}

func (g grant) entry(id grantID) string {
	if id.typeURL == "" {
		return fmt.Sprintf(`{"granter":%q,"grantee":%q,"allowance":%s}`, id.granter, id.grantee, g.spell())
	}
	return fmt.Sprintf(`{"granter":%q,"grantee":%q,"authorization":%s,"expiration":%s}`, id.granter, id.grantee, g.spell(), jsonOf(g.expires))
}

func allowance(r *http.Request, b block) answer {
	id := grantID{r.PathValue("address"), r.PathValue("other"), ""}
	g, exists := b.grants[id]
	if !exists {
		return problem(http.StatusInternalServerError, 13, "fee-grant not found: not found")
	}
	return ok(`{"allowance":%s}`, g.entry(id))
}

// page lists "grants" or "allowances".
func (s *Service) page(name string) func(*http.Request, block) answer {
	return func(r *http.Request, b block) answer {
		from, err := base64.StdEncoding.DecodeString(r.FormValue("pagination.key"))
		if err != nil {
			return problem(http.StatusBadRequest, 3, "%v", err)
		}
		var ids []grantID
		for id := range b.grants {
			if id.granter == r.PathValue("address") && (id.typeURL == "") == (name == "allowances") && id.grantee+id.typeURL >= string(from) {
				ids = append(ids, id)
			}
		}
		slices.SortFunc(ids, func(a, b grantID) int {
			return cmp.Or(cmp.Compare(a.grantee, b.grantee), cmp.Compare(a.typeURL, b.typeURL))
		})
		asked, _ := strconv.ParseUint(r.FormValue("pagination.limit"), 10, 31)
		var next []byte
		if size := cmp.Or(s.options.PageSize, int(asked), 100); len(ids) > size {
			ids, next = ids[:size], []byte(ids[size].grantee+ids[size].typeURL)
		}
		entries := make([]string, len(ids))
		for i, id := range ids {
			entries[i] = b.grants[id].entry(id)
		}
		return ok(`{%q:[%s],"pagination":{"next_key":%s}}`, name, strings.Join(entries, ","), jsonOf(next))
	}
}
