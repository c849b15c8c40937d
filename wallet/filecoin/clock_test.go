package filecoin_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"mayfly/internal/sandbox/evm"
	"mayfly/session"
)

const day = 24 * time.Hour

// startAtOffset starts a chain whose clock differs from ours, behind a relay that keeps the chain's time.
func startAtOffset(t *testing.T, offset time.Duration) *rig {
	r := start(t, evm.Options{ClockOffset: offset})
	r.intercept(func(w http.ResponseWriter, _ *http.Request, _ []byte) bool {
		w.Header().Set("Date", time.Now().Add(offset).UTC().Format(http.TimeFormat))
		return false
	})
	return r
}

// asCalibration has the chain pass for a public network, on which blocks are due every epoch.
func (r *rig) asCalibration(rewriteBlock func(*exchange)) {
	r.Account.Network = "calibration"
	r.Account.Settings["chain-id"] = ""
	r.reopen()
	r.onAll(func(e *exchange) {
		switch e.Method {
		case "eth_chainId":
			e.Result = []byte(`"0x4cb2f"`)
		case "eth_getBlockByNumber":
			rewriteBlock(e)
		}
	})
}

// onAll rewrites the answers to every method.
func (r *rig) onAll(change func(*exchange)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.rewrite = change
}

// shiftBlock moves the time of a block that the node returns.
func shiftBlock(by time.Duration) func(*exchange) {
	return func(e *exchange) {
		var block map[string]any
		if json.Unmarshal(e.Result, &block) != nil {
			return
		}
		seconds := int64(hexutil.MustDecodeUint64(block["timestamp"].(string)))
		block["timestamp"] = hexutil.Uint64(seconds + int64(by/time.Second))
		e.Result = must(json.Marshal(block))
	}
}

// wantAbout allows for the time that a test takes, and is far tighter than any offset under test.
func (r *rig) wantAbout(what string, got, want time.Duration) {
	r.Helper()
	if (got - want).Abs() > 30*time.Second {
		r.Errorf("%s is %s, want %s", what, got, want)
	}
}

func TestAWrongLocalClockChangesNothing(t *testing.T) {
	for _, offset := range []time.Duration{-30 * day, -2 * time.Hour, -5 * time.Minute, 5 * time.Minute, 30 * day} {
		t.Run(offset.String(), func(t *testing.T) {
			r := startAtOffset(t, offset)
			key, plan, err := r.planGrant(session.Values{"ttl": "1h", "fund": "1"})
			r.run(r.sign(plan, err))
			r.wantAbout("the reviewed lifetime", time.Until(plan.ExpiresAt)-offset, time.Hour)
			r.wantLive(key)

			r.run(r.sign(r.provider.(session.Extender).PlanExtend(r.ctx, r.row(key), 3*time.Hour)))
			r.wantAbout("the extended lifetime", time.Until(r.row(key).ExpiresAt)-offset, 3*time.Hour)
			r.run(r.sign(r.planRevoke([]string{key}, "AddPieces")))
			if got := permissionNames(r.row(key)); got != "CreateDataSet" {
				t.Errorf("the key keeps %s", got)
			}
			r.run(r.sign(r.planRevoke([]string{key})))
			r.run(r.sign(r.provider.(session.Sweeper).PlanSweep(r.ctx, r.row(key))))
			r.wantLive()
			if got := r.failedChecks(); got != "clock" {
				t.Errorf("the failed checks are %q", got)
			}

			r.asCalibration(shiftBlock(0))
			listing := must(r.provider.List(r.ctx, session.Query{}))
			r.wantAbout("the offset", listing.ClockOffset, offset)
			if listing.Gap != "" {
				t.Errorf("the listing has a gap: %s", listing.Gap)
			}
		})
	}
}

func TestABlockSetsTheClockOnlyWhenItIsAhead(t *testing.T) {
	for _, shift := range []time.Duration{-day, -90 * time.Second, day} {
		t.Run(shift.String(), func(t *testing.T) {
			r := start(t, evm.Options{})
			r.on("eth_getBlockByNumber", shiftBlock(shift))
			want := max(shift, 0)
			r.wantAbout("the offset", must(r.provider.List(r.ctx, session.Query{})).ClockOffset, want)
			_, plan, _ := r.planGrant(session.Values{"ttl": "1h"})
			r.wantAbout("the lifetime", time.Until(plan.ExpiresAt)-want, time.Hour)
		})
	}
}

func TestAStaleNodeIsAGapWhateverTheLocalClockSays(t *testing.T) {
	for _, offset := range []time.Duration{-day, 0, time.Hour, day} {
		t.Run(offset.String(), func(t *testing.T) {
			r := startAtOffset(t, offset)
			r.asCalibration(shiftBlock(-time.Hour))
			_, gap := r.list(session.Query{})
			r.wantText(gap, "newest block is 1h0m0s old")
			_, _, err := r.planGrant(nil)
			r.wantError(err, "newest block is")
		})
	}
}

func TestALifetimeThatEndsDuringTheReviewIsNotSigned(t *testing.T) {
	r := start(t, evm.Options{})
	_, plan, _ := r.planGrant(session.Values{"ttl": "1h"})
	r.on("eth_getBlockByNumber", shiftBlock(2*time.Hour))
	_, err := plan.Steps[0](r.ctx)
	r.wantError(err, "expiry passed")
}
