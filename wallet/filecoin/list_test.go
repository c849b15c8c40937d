package filecoin_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/big"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/evm"
	"mayfly/session"
)

var customID = "0x" + strings.Repeat("c5", 32)

// spread grants keys with that many epochs after each.
func (r *rig) spread(count int, epochs uint64) (keys []string) {
	for range count {
		keys = append(keys, r.grant(nil))
		r.chain.Skip(epochs)
	}
	return keys
}

func answering(query, body string) func(http.ResponseWriter, *http.Request, []byte) bool {
	return func(w http.ResponseWriter, r *http.Request, _ []byte) bool {
		if r.Method != http.MethodGet || !strings.Contains(r.URL.RawQuery, query) {
			return false
		}
		_, _ = io.WriteString(w, body)
		return true
	}
}

func TestFindsOldKeys(t *testing.T) {
	for name, o := range map[string]evm.Options{
		"through the explorer":     {Lookback: 2000},
		"with a very short memory": {Lookback: 40},
		"in windows":               {NoExplorer: true},
		"in narrow windows":        {NoExplorer: true, MaxRange: 100},
		"one log at a time":        {NoExplorer: true, MaxLogs: 1},
		"without Multicall3":       {NoMulticall: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, o)
			r.wantLive(append(r.spread(4, 3000), r.spread(3, 0)...)...)
		})
	}
}

func TestRow(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(session.Values{"label": "nightly", "ttl": "2h", "permission": "AddPieces"})
	if s := r.row(key); s.Label != "nightly" || s.Terms.TTL != 2*time.Hour || time.Since(s.CreatedAt) > time.Minute || len(s.Warnings) > 0 || !strings.HasSuffix(s.Link, "/explorer/address/"+key) {
		t.Errorf("row = %+v", s)
	}
	r.grant(session.Values{"key": key, "ttl": "7d", "permission": "TerminateService " + customID})
	s := r.row(key)
	if permissionNames(s) != "AddPieces TerminateService "+customID || !s.Permissions[1].Destructive ||
		time.Until(s.Permissions[0].ExpiresAt).Round(time.Hour) != 2*time.Hour || time.Until(s.ExpiresAt).Round(time.Hour) != 7*24*time.Hour {
		t.Errorf("row = %+v", s)
	}
	r.wantText(strings.Join(s.Warnings, ""), "Can destroy data", "TerminateService")
}

func TestTheChainsClockDecides(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(nil)
	expiry := r.row(key).ExpiresAt.Unix()
	for offset, want := range []session.State{session.Active, session.Expired} {
		r.on("eth_getBlockByNumber", func(e *exchange) {
			var head map[string]any
			_ = json.Unmarshal(e.Result, &head)
			head["timestamp"] = fmt.Sprintf("%#x", expiry+int64(offset))
			e.Result = must(json.Marshal(head))
		})
		if got := r.row(key).State; got != want {
			t.Errorf("%d s after its expiry the key is %s, want %s", offset, got, want)
		}
	}
}

func TestWarmRefreshReadsOnlyNewLogs(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000})
	keys := append(r.spread(2, 3000), r.spread(3, 0)...)
	r.wantLive(keys...)
	keys = append(keys, r.grant(nil))
	r.reopen()
	r.traffic("")
	r.wantLive(keys...)
	requests, calls := r.traffic("eth_getLogs")
	if requests > 4 || len(calls) != 2 || bytes.Count(slices.Concat(calls[0].Result, calls[1].Result), []byte("topics")) != 1 {
		t.Errorf("%d requests, with these for logs: %s", requests, must(json.Marshal(calls)))
	}
}

func TestGapIsNamedAndLaterFilled(t *testing.T) {
	for name, c := range map[string]struct{ query, body, want string }{
		"HTML":            {"", "<html>", "something other than"},
		"an error":        {"getLogs", `{"status":"0","message":"Query timeout","result":[]}`, "Query timeout"},
		"a null result":   {"getLogs", `{"status":"1","message":"OK","result":null}`, "no list of logs"},
		"an empty row":    {"getLogs", `{"status":"1","message":"OK","result":[{}]}`, "without its block"},
		"a lagging index": {"eth_block_number", `{"result":"0x1"}`, "only reached block 1"},
		"another chain":   {"eth_block_number", `{"result":"0xfffff"}`, "different chains"},
		"no height":       {"eth_block_number", `{}`, "how far"},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, evm.Options{Lookback: 2000})
			old := r.spread(1, 5000)[0]
			recent := r.grant(nil)
			r.intercept(answering(c.query, c.body))
			rows, gap := r.list(session.Query{})
			r.wantText(gap, "may be missing", c.want, "lookbacks of more than 16h40m0s")
			if len(rows) != 1 || rows[recent].State != session.Active {
				t.Errorf("rows = %v", rows)
			}
			r.intercept(nil)
			r.wantLive(old, recent)
		})
	}
}

func TestGapDoesNotHideNamedKeys(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000, NoExplorer: true})
	leaked := r.grant(session.Values{"permission": "DeleteDataSet"})
	known := r.grant(session.Values{"permission": customID})
	r.chain.Skip(5000)
	rows, gap := r.list(session.Query{
		Suspects: []string{leaked, common.Address{1}.Hex()},
		Known: []session.Session{
			{Key: known, State: session.Active, Permissions: []session.Permission{{Name: customID}}},
			{Key: common.Address{2}.Hex(), State: session.Pending},
		},
	})
	r.wantText(gap, "--explorer-url")
	if len(rows) != 2 || rows[leaked].State != session.Active || permissionNames(rows[known]) != customID {
		t.Errorf("rows = %v", rows)
	}
	if r.row(leaked).State != session.Active {
		t.Error("a key that was found by name is forgotten")
	}
}

func TestTimeAwayLeavesAGap(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000, NoExplorer: true})
	r.wantLive()
	r.spread(1, 5000)
	if _, gap := r.list(session.Query{}); gap == "" {
		t.Error("blocks that nobody could read count as empty")
	}
}

func TestFromBlock(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000, NoExplorer: true})
	r.chain.Skip(9000)
	r.Account.Settings["from-block"] = fmt.Sprint(r.chain.Height())
	r.reopen()
	r.wantLive(r.spread(2, 500)...)
}

func TestOtherOwnersLogsAreIgnored(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000})
	r.spread(2, 3000)
	r.Account.Owner = common.Address{7}.Hex() // the explorer drops a filter on it
	r.reopen()
	if rows, gap := r.list(session.Query{}); len(rows) > 0 || gap != "" {
		t.Errorf("rows = %v, gap = %q", rows, gap)
	}
}

func TestManyKeys(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000, BlockInterval: never})
	r.ctx = t.Context() // batches this large need the usual deadlines under the race detector
	// More logs than a page of the explorer holds, with the break inside a block.
	var keys []string
	for i := range 1050 {
		keys = append(keys, common.BigToAddress(big.NewInt(int64(1000+i))).Hex())
	}
	for from := 0; from < len(keys); from += 75 {
		r.run(r.sign(r.planRevoke(keys[from:from+75], "AddPieces")))
	}
	live := r.grant(nil)
	r.chain.Skip(5000)
	r.traffic("")
	rows, gap := r.list(session.Query{})
	if requests, _ := r.traffic(""); len(rows) != len(keys)+1 || gap != "" || rows[live].State != session.Active || requests > 25 {
		t.Errorf("%d rows in %d requests, gap %q", len(rows), requests, gap)
	}
}

func TestReorg(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never, NoExplorer: true})
	kept := r.grant(nil)
	fork := r.chain.Height()
	dropped := r.grant(nil)
	r.chain.Skip(100)
	r.wantLive(kept, dropped)

	r.chain.Reorg(fork)
	added := r.grant(session.Values{"permission": customID})
	r.chain.Skip(200)
	_, waiting := r.signGrant(nil)
	r.submit(waiting, session.Waiting)
	if s := r.row(dropped); s.State != session.Unknown {
		t.Errorf("a dropped grant that may be in the pool is %s", s.State)
	}
	r.chain.Reorg(r.chain.Height())
	r.wantLive(kept, added)
}

func TestLaggingNodeIsNotWaitedFor(t *testing.T) {
	r := start(t, evm.Options{})
	r.wantLive()
	_, heads := r.traffic("eth_getBlockByNumber")
	revocation := r.sign(r.planRevoke([]string{r.grant(nil)}))
	r.on("eth_getBlockByNumber", func(e *exchange) { e.Result = heads[0].Result })
	_, err := r.provider.Submit(r.ctx, revocation)
	r.wantError(err, "behind block")
}

func TestLaggingNodeCannotKillAKey(t *testing.T) {
	r := start(t, evm.Options{})
	r.wantLive()
	_, heads := r.traffic("eth_getBlockByNumber")
	key := r.grant(nil)
	lag := func(e *exchange) { e.Result = heads[0].Result }
	r.on("eth_getBlockByNumber", lag)
	_, err := r.provider.List(r.ctx, session.Query{})
	r.wantError(err, "behind block")

	r.on("", nil)
	r.wantLive(key)
	r.reopen()
	r.on("eth_getBlockByNumber", lag)
	_, err = r.provider.List(r.ctx, session.Query{})
	r.wantError(err, "behind block")
}

func TestOmittedLogCannotKillAKey(t *testing.T) {
	r := start(t, evm.Options{NoExplorer: true})
	key := r.grant(session.Values{"permission": "AddPieces"})
	r.run(r.sign(r.planRevoke([]string{key})))
	r.wantLive()
	r.grant(session.Values{"key": key, "permission": "TerminateService"})
	r.on("eth_getLogs", func(e *exchange) { e.Result = []byte("[]") })
	r.wantLive(key)
}

func TestOddAnswersAreNeverAnEmptyList(t *testing.T) {
	r := start(t, evm.Options{NoExplorer: true})
	r.grant(nil)
	for _, method := range []string{"eth_chainId", "eth_getBlockByNumber", "eth_getLogs", "eth_call"} {
		for _, result := range []string{`null`, `{}`, `"0x"`, `"0x01"`, `[{}]`, ``} {
			r.memo = nil
			r.on(method, func(e *exchange) { e.Result = []byte(result) })
			if listing, err := r.provider.List(r.ctx, session.Query{}); err == nil && listing.Gap == "" {
				t.Errorf("%s answering %q gives %+v", method, result, listing)
			}
		}
	}
}

func TestAnotherContractIsNotAnEmptyRegistry(t *testing.T) {
	r := start(t, evm.Options{})
	r.Account.Settings["registry"] = "0xcA11bde05977b3631167028862bE2a173976CA11"
	r.reopen()
	_, err := r.provider.List(r.ctx, session.Query{})
	r.wantError(err, "not a session key registry")
}

func TestFailingMulticallFallsBack(t *testing.T) {
	r := start(t, evm.Options{})
	keys := r.spread(2, 0)
	r.on("eth_call", func(e *exchange) {
		if bytes.Contains(e.Params, []byte("0xca11bde0")) {
			e.fail("out of gas")
		}
	})
	r.wantLive(keys...)
}

func TestSmallBatches(t *testing.T) {
	for _, limit := range []int{0, 3} {
		t.Run(fmt.Sprint(limit), func(t *testing.T) {
			r := start(t, evm.Options{NoMulticall: true})
			r.intercept(func(w http.ResponseWriter, _ *http.Request, body []byte) bool {
				var batch []exchange
				if json.Unmarshal(body, &batch) != nil || len(batch) <= limit {
					return false
				}
				_, _ = io.WriteString(w, `{"id":null,"error":{"code":-32600,"message":"invalid request"}}`)
				return true
			})
			r.wantLive(r.spread(2, 0)...)
		})
	}
}
