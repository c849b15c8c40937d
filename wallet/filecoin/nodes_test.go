package filecoin_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/big"
	"net/http"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/evm"
	"mayfly/session"
)

// These tests cover the quirks of real nodes and explorers.

func TestAnUnfinishedIndexIsAGapAndIsNotRemembered(t *testing.T) {
	for name, o := range map[string]evm.Options{"node": {NoExplorer: true}, "explorer": {Lookback: 2000}} {
		t.Run(name, func(t *testing.T) {
			r := start(t, o)
			key := r.spread(1, 2500)[0]
			r.chain.SetIndexes(evm.Whole, evm.Unfinished)
			if o.NoExplorer {
				r.chain.SetIndexes(evm.Unfinished, evm.Whole)
			}
			_, gap := r.list(session.Query{})
			r.wantText(gap, "index")
			r.chain.SetIndexes(evm.Whole, evm.Whole)
			r.wantLive(key)
		})
	}
}

func TestOneLogDoesNotVouchForItsWindow(t *testing.T) {
	for name, after := range map[string]uint64{"the newest window": 10, "an older one": 2500} {
		t.Run(name, func(t *testing.T) {
			r := start(t, evm.Options{NoExplorer: true})
			unindexed := r.spread(1, 10)[0]
			r.chain.IndexFrom(r.chain.Height())
			indexed := r.spread(1, after)[0]
			rows, gap := r.list(session.Query{})
			r.wantText(gap, "not found in index")
			if rows[indexed].State != session.Active {
				t.Errorf("listed %+v", rows)
			}
			r.chain.IndexFrom(0)
			r.wantLive(unindexed, indexed)
		})
	}
}

func TestEitherSourceRevealsAKey(t *testing.T) {
	for _, silent := range [][2]evm.Index{{evm.Silent, evm.Whole}, {evm.Whole, evm.Silent}} {
		t.Run(fmt.Sprint(silent), func(t *testing.T) {
			r := start(t, evm.Options{})
			keys := append(r.spread(1, 5000), r.spread(1, 100)...)
			r.chain.SetIndexes(silent[0], silent[1])
			r.wantLive(keys...)
		})
	}
}

func TestAFailedSearchIsAGapButCostsNoCheckpoint(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000})
	keys := r.spread(1, 5000)
	r.wantLive(keys...)
	r.intercept(answering("", "<html>"))
	_, gap := r.list(session.Query{Afresh: true})
	r.wantText(gap, "may be missing")
	r.wantLive(keys...)
}

func TestAnExplorerWithoutAStatusIsNoted(t *testing.T) {
	r := start(t, evm.Options{Lookback: 2000})
	r.spread(1, 5000)
	r.intercept(func(w http.ResponseWriter, req *http.Request, _ []byte) bool {
		status := strings.HasSuffix(req.URL.Path, "indexing-status")
		if status {
			http.NotFound(w, req)
		}
		return status
	})
	for range 2 {
		listing := must(r.provider.List(r.ctx, session.Query{}))
		r.wantText(strings.Join(listing.Notes, ""), "unknown whether the explorer")
		if len(listing.Sessions) != 1 {
			t.Errorf("%+v", listing)
		}
	}
}

func TestTheFirstReleasesCheckpointIsNotTrusted(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.spread(1, 100)[0]
	r.traffic("")
	must(r.provider.(session.Sweeper).Funds(r.ctx, session.Session{Key: key}))
	_, heads := r.traffic("eth_getBlockByNumber")
	r.memo = json.RawMessage(fmt.Sprintf(`{"anchor":%s,"next":%d,"newest":0,"keys":{}}`, heads[0].Result, r.chain.Height()))
	r.wantLive(key)
}

func TestAnAddressThatNeverHeldFIL(t *testing.T) {
	for _, forest := range []bool{false, true} {
		t.Run(fmt.Sprint("Forest ", forest), func(t *testing.T) {
			r := start(t, evm.Options{Forest: forest})
			if funds, err := r.provider.(session.Sweeper).Funds(r.ctx, session.Session{Key: r.grant(nil)}); funds != "" || err != nil {
				t.Errorf("an unfunded key has %q, %v", funds, err)
			}
			r.Account.Owner = common.Address{7}.Hex()
			r.memo = nil
			r.reopen()
			if rows, gap := r.list(session.Query{}); len(rows) > 0 || gap != "" {
				t.Errorf("rows = %v, gap = %q", rows, gap)
			}
			_, _, err := r.planGrant(nil)
			r.wantError(err, "to pay for gas")
		})
	}
}

func TestForestsPool(t *testing.T) {
	r := start(t, evm.Options{Forest: true, BlockInterval: never})
	key, e := r.signGrant(nil)
	_, rival := r.signGrant(nil)
	r.submit(r.submit(e, session.Waiting).Envelope, session.Waiting)
	r.wantText(r.submit(rival, session.Waiting).Detail, "has its nonce")
	r.chain.Mine()
	r.submit(e, session.Done)
	r.wantLive(key)

	r.on("eth_sendRawTransaction", func(e *exchange) { e.fail("fee cap is too low") })
	_, e = r.signGrant(nil)
	r.wantText(r.submit(e, session.Refused).Detail, "base fee has risen")
}

func TestAFailedOptionalReadStopsNoListingAndNoRevocation(t *testing.T) {
	for method, params := range map[string]string{"eth_getBalance": "", "eth_getTransactionCount": "pending", "eth_maxPriorityFeePerGas": "", "eth_estimateGas": ""} {
		t.Run(method, func(t *testing.T) {
			r := start(t, evm.Options{})
			key := r.grant(session.Values{"fund": "1"})
			known := r.row(key)
			r.on(method, func(e *exchange) {
				if bytes.Contains(e.Params, []byte(params)) {
					e.fail("internal error")
				}
			})
			if rows, gap := r.list(session.Query{Known: []session.Session{known}}); gap != "" || rows[key].Funds != "1 FIL" {
				t.Errorf("rows = %v, gap = %q", rows, gap)
			}
			if _, plan, err := r.planGrant(nil); err == nil {
				t.Errorf("a grant goes on a guess: %+v", plan)
			}
			r.run(r.sign(r.planRevoke([]string{key})))
			r.wantLive()
		})
	}
}

func TestAnUnreadNonceStopsNoListing(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(nil)
	r.on("eth_getTransactionCount", func(e *exchange) { e.fail("internal error") })
	r.wantLive(key)
}

func TestAnotherChainWithTheSameIDEndsNoKey(t *testing.T) {
	r := start(t, evm.Options{})
	known := r.row(r.grant(nil))
	other := must(evm.Start(evm.Options{}))
	defer other.Close()
	other.SetBalance(common.HexToAddress(r.Account.Owner), big.NewInt(1e18))
	other.Skip(100)
	account := other.Fixtures()[0].Account
	r.Account.URL = account.URL
	r.Account.Settings = account.Settings
	r.memo = nil
	r.reopen()
	r.run(r.sign(r.planRevoke([]string{known.Key})))
	rows, gap := r.list(session.Query{Known: []session.Session{known}})
	r.wantText(gap, "no trace")
	if len(rows) > 0 {
		t.Errorf("rows = %v", rows)
	}
}
