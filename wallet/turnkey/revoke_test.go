package turnkey_test

import (
	"encoding/hex"
	"errors"
	"testing"

	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/keyring"
	"mayfly/session"
)

func TestManyInOneRequest(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	keys := h.fill(4, "1h")
	plan := h.planRevoke(keys[:3]...)
	if len(plan.Steps) != 1 {
		t.Errorf("%d requests", len(plan.Steps))
	}
	// One is gone by the time of signing, which must not fail the rest.
	h.run(h.planRevoke(keys[1]))
	h.run(plan)
	h.wantLive(keys[3])
	if e, err := plan.Steps[0](h.ctx); e != nil || err != nil {
		t.Errorf("with nothing left: %s, %v", e, err)
	}
}

func TestLongLivedKeys(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	planted := h.row(hex.EncodeToString(must(h.sim.AddLongLivedKey("backup", keyring.P256)).Public()))
	if own := h.row(h.Account.Owner); !planted.Permanent || planted.Own || !own.Permanent || !own.Own {
		t.Errorf("listed %+v and %+v", planted, own)
	}
	wantPhrases(t, planted.Warnings, "Never expires")
	wantPhrases(t, h.list().Notes, "0 of 10")
	_, _, err := h.planGrant(nil, &planted)
	wantPhrases(t, err, "long-lived")

	plan := h.planRevoke(h.Account.Owner, planted.Key)
	wantPhrases(t, plan.Skipped, h.Account.Owner, "Mayfly itself uses")
	wantPhrases(t, plan.Warnings, "backup")
	h.run(plan)
	if rows := h.list().Sessions; len(rows) != 1 || !rows[0].Own {
		t.Errorf("left %+v", rows)
	}
}

func TestHeldDeletion(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	key := h.grant(nil)
	h.sim.SetConsensus(true)
	held := h.submit(must(h.planRevoke(key).Steps[0](h.ctx)), session.Held)
	if s := h.row(key); s.State != session.Active {
		t.Errorf("before approval it is %q", s.State)
	}
	h.sim.Approve()
	h.submit(held.Envelope, session.Done)
	h.wantLive()
}

func TestRevokingAHeldGrant(t *testing.T) {
	hold := func(set func(*turnkeysim.Service, bool)) (h *harness, grant session.Envelope, key string, plan session.Plan) {
		h = newHarness(t, turnkeysim.Options{})
		live := h.grant(nil)
		set(h.sim, true)
		grant, key = h.signGrant(nil)
		grant = h.submit(grant, session.Held).Envelope
		set(h.sim, false)
		return h, grant, key, h.planRevoke(key, live)
	}

	h, grant, _, plan := hold((*turnkeysim.Service).SetConsensus)
	wantPhrases(t, plan.Effects, "rejects activity")
	h.run(plan)
	h.sim.Approve()
	h.wantLive()
	wantPhrases(t, h.submit(grant, session.Refused).Detail, "rejected")

	h, _, _, plan = hold((*turnkeysim.Service).SetConsensus)
	h.sim.Approve() // after the review
	h.run(plan)
	h.wantLive()

	h, _, key, plan := hold((*turnkeysim.Service).SetMFA)
	wantPhrases(t, h.run(plan), "not open to votes")
	h.wantLive(key)
}

func TestSessionsRevokeThemselves(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	scoped := h.grant(session.Values{"profile": turnkeysim.ProfileSignOnly})
	keys := h.fill(3, "1h")
	delete(h.secrets, keys[2])
	h.loseOwner()
	plan := h.planRevoke(scoped, keys[0], keys[1], keys[2])
	wantPhrases(t, plan.Skipped, keys[2], "watch-only")
	wantPhrases(t, plan.Warnings, "May be refused")
	wantPhrases(t, h.run(plan), "profile forbids it")
	h.wantLive(scoped, keys[2])
}

func TestLastSessionConfirmsItsOwnEnd(t *testing.T) {
	h := newHarness(t, turnkeysim.Options{})
	keys := h.fill(2, "1h")
	delete(h.secrets, keys[1])
	h.loseOwner()
	e := must(h.planRevoke(keys[0]).Steps[0](h.ctx))
	h.submit(e, session.Done)
	h.submit(e, session.Done)

	listing := h.list()
	wantPhrases(t, listing.Gap, "watch-only")
	if rows := listing.Sessions; len(rows) != 1 || rows[0].Key != keys[0] || rows[0].State != session.Revoked {
		t.Errorf("listed %+v", rows)
	}
	if _, err := h.List(h.ctx, session.Query{Known: h.known}); !errors.Is(err, session.ErrWatchOnly) {
		t.Errorf("with no key left: %v", err)
	}
}
