package filecoin_test

import (
	"errors"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/sandbox/evm"
	"mayfly/session"
	"mayfly/wallet"
)

func (r *rig) setBalance(atto int64) {
	r.chain.SetBalance(common.HexToAddress(r.Account.Owner), big.NewInt(atto))
}

func TestGrantReview(t *testing.T) {
	r := start(t, evm.Options{})
	key, narrow, err := r.planGrant(nil)
	if warnings := strings.Join(narrow.Warnings, "\n"); err != nil || len(narrow.Powers) != 2 || strings.Contains(warnings, "destroy") || !strings.Contains(warnings, "Narrow key") {
		t.Errorf("the default plan is %+v, %v", narrow, err)
	}
	r.wantText(narrow.Payload, "login("+key, "0x0848f33f", "31415926")
	r.wantText(narrow.Fee, "at most 0.0000", " FIL")

	_, full, _ := r.planGrant(session.Values{"permission": "full", "fund": "0.5", "label": "ci"})
	if got := strings.Join(full.Warnings, "\n"); got != "Can destroy data: SchedulePieceRemovals, TerminateService." {
		t.Errorf("warnings = %q", got)
	}
	r.wantText(strings.Join(full.Effects, "\n"), "Sends 0.5 FIL", "published on chain")
	r.wantText(full.Payload, "loginAndFund(")
	r.wantLive()
}

func TestRefusedTerms(t *testing.T) {
	r := start(t, evm.Options{})
	held := r.secrets[r.grant(nil)]
	r.traffic("")
	for _, c := range []struct{ term, value, want string }{
		{"allow", "fil=1", "no spending cap"},
		{"fund", "0.0000000000000000001", "18 decimal places"},
		{"label", strings.Repeat("é", 65), "64 characters"},
		{"key", r.Account.Owner, "not the owner's"},
		{"key", common.Address{}.Hex(), "zero address"},
		{"permission", wallet.EVMSecretText(r.OwnerKey), "private key"},
		{"permission", wallet.EVMSecretText(held), "private key"},
	} {
		_, _, err := r.planGrant(session.Values{c.term: c.value})
		r.wantError(err, c.term+": ", c.want)
	}
	if requests, _ := r.traffic(""); requests > 0 {
		t.Errorf("bad terms led to %d requests", requests)
	}
}

func TestNoMeansToPayOrSign(t *testing.T) {
	r := start(t, evm.Options{})
	_, _, err := r.planGrant(session.Values{"fund": "100"})
	r.wantError(err, "the owner has 100 FIL")
	r.setBalance(0)
	_, _, err = r.planGrant(nil)
	r.wantError(err, "no FIL to pay for gas", r.Account.Owner)
	r.Account.OwnerKey = ""
	r.reopen()
	if _, err := r.planRevoke([]string{common.Address{1}.Hex()}); !errors.Is(err, session.ErrWatchOnly) {
		t.Errorf("a watch-only revoke: %v", err)
	}
}

func TestChainIDIsCheckedBeforeSigning(t *testing.T) {
	r := start(t, evm.Options{})
	_, plan, _ := r.planGrant(nil)
	r.on("eth_chainId", func(e *exchange) { e.Result = []byte(`"0x13a"`) })
	_, err := plan.Steps[0](r.ctx)
	r.wantError(err, "chain id 314,")
}

func TestRevokeOnePermissionThenAll(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(session.Values{"permission": "upload DeleteDataSet AddPiecesLegacy " + customID})
	names := must(r.provider.(session.PartialRevoker).PermissionNames([]string{"add-pieces"}))
	r.run(r.sign(r.planRevoke([]string{key}, names...)))
	if got := permissionNames(r.row(key)); got != "CreateDataSet DeleteDataSet AddPiecesLegacy "+customID {
		t.Errorf("the key has %s", got)
	}
	if row := r.row(key); strings.Join(row.Terms.Permissions, " ") != permissionNames(row) {
		t.Errorf("a rotation would grant %v", row.Terms.Permissions)
	}
	r.run(r.sign(r.planRevoke([]string{key})))
	r.wantLive()
	if r.row(key).State != session.Revoked {
		t.Errorf("row = %+v", r.row(key))
	}
}

func TestRevokeAWaitingGrant(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	key, grant := r.signGrant(session.Values{"permission": "full " + customID})
	grant = r.submit(grant, session.Waiting).Envelope
	revoke := r.sign(r.provider.PlanRevoke(r.ctx, session.Revoke{Targets: []session.Target{{Session: session.Session{Key: key}, Grant: grant}}}))
	r.wantText(r.submit(revoke, session.Waiting).Detail, "behind 1 earlier transaction")
	r.run(revoke)
	r.wantLive()
}

func TestRevokesAsManyAsTheOwnerCanPay(t *testing.T) {
	r := start(t, evm.Options{})
	keys := r.spread(3, 0)
	r.setBalance(20e9)
	plan, err := r.planRevoke(keys)
	if err != nil || len(plan.Skipped) != 1 || plan.Skipped[0].ID != keys[2] {
		t.Fatalf("plan = %+v, %v", plan, err)
	}
	r.run(r.sign(plan, nil))
	r.wantLive(keys[2])
}

func TestExtendDoesNotReviveAPermission(t *testing.T) {
	r := start(t, evm.Options{})
	key := r.grant(session.Values{"permission": "upload " + customID, "label": "nightly"})
	stale := r.row(key)
	extender := r.provider.(session.Extender)
	r.run(r.sign(r.planRevoke([]string{key}, "CreateDataSet")))
	r.run(r.sign(extender.PlanExtend(r.ctx, stale, 48*time.Hour)))
	s := r.row(key)
	if permissionNames(s) != "AddPieces "+customID || s.Label != "nightly" || time.Until(s.Permissions[1].ExpiresAt).Round(time.Hour) != 48*time.Hour {
		t.Errorf("row = %+v", s)
	}
	r.run(r.sign(r.planRevoke([]string{key})))
	_, err := extender.PlanExtend(r.ctx, stale, time.Hour)
	r.wantError(err, "no permission to extend")
}

func TestFundAndSweep(t *testing.T) {
	r := start(t, evm.Options{BlockInterval: never})
	key := r.grant(session.Values{"fund": "0.25"})
	r.run(r.sign(r.planRevoke([]string{key})))
	s := r.row(key)
	sweeper := r.provider.(session.Sweeper)
	if s.State != session.Revoked || s.Funds != "0.25 FIL" {
		t.Fatalf("row = %+v", s)
	}
	r.setBalance(0)
	r.Account.OwnerKey = "" // the key signs for itself
	r.reopen()

	sweep := r.submit(r.sign(sweeper.PlanSweep(r.ctx, s)), session.Waiting).Envelope
	r.run(r.sign(r.provider.(session.Resender).PlanResend(r.ctx, sweep)))
	if left := must(sweeper.Funds(r.ctx, s)); left != "" {
		t.Errorf("the key still has %s", left)
	}
	r.wantText(must(sweeper.Funds(r.ctx, session.Session{Key: r.Account.Owner})), "0.24999")
	again, err := sweeper.PlanSweep(r.ctx, s)
	if err != nil || len(again.Steps) > 0 {
		t.Errorf("the sweep of an empty key has %d steps, and the error %v", len(again.Steps), err)
	}
}

func TestOnlyAPlanWithoutTransactionsIsFree(t *testing.T) {
	r := start(t, evm.Options{})
	if plan := must(r.planRevoke(nil)); !plan.Free {
		t.Errorf("revoking nothing costs %s", plan.Fee)
	}
	if plan := must(r.planRevoke([]string{someone})); plan.Free {
		t.Error("a revocation is free")
	}
}
