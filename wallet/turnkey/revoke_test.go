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
	d := newHarness(t, turnkeysim.Options{})
	keys := d.fill(4, "1h")
	plan := d.planRevoke(keys[:3]...)
	if len(plan.Steps) != 1 {
		t.Errorf("%d requests", len(plan.Steps))
	}
	// One is gone by the time of signing, which must not fail the rest.
	d.run(d.planRevoke(keys[1]))
	d.run(plan)
	d.wantLive(keys[3])
	if e, err := plan.Steps[0](d.ctx); e != nil || err != nil {
		t.Errorf("with nothing left: %s, %v", e, err)
	}
}

func TestLongLivedKeys(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	planted := d.row(hex.EncodeToString(must(d.sim.AddLongLivedKey("backup", keyring.P256)).Public()))
	if own := d.row(d.Account.Owner); !planted.Permanent || planted.Own || !own.Permanent || !own.Own {
		t.Errorf("listed %+v and %+v", planted, own)
	}
	wantPhrases(t, planted.Warnings, "Never expires")
	wantPhrases(t, d.list().Notes, "0 of 10")
	_, _, err := d.planGrant(nil, &planted)
	wantPhrases(t, err, "long-lived")

	plan := d.planRevoke(d.Account.Owner, planted.Key)
	wantPhrases(t, plan.Skipped, d.Account.Owner, "Mayfly itself uses")
	wantPhrases(t, plan.Warnings, "backup")
	d.run(plan)
	if rows := d.list().Sessions; len(rows) != 1 || !rows[0].Own {
		t.Errorf("left %+v", rows)
	}
}

func TestHeldDeletion(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	key := d.grant(nil)
	d.sim.SetConsensus(true)
	held := d.submit(must(d.planRevoke(key).Steps[0](d.ctx)), session.Held)
	if s := d.row(key); s.State != session.Active {
		t.Errorf("before approval it is %q", s.State)
	}
	d.sim.Approve()
	d.submit(held.Envelope, session.Done)
	d.wantLive()
}

func TestRevokingAHeldGrant(t *testing.T) {
	hold := func(set func(*turnkeysim.Service, bool)) (d *harness, grant session.Envelope, key string, plan session.Plan) {
		d = newHarness(t, turnkeysim.Options{})
		live := d.grant(nil)
		set(d.sim, true)
		grant, key = d.seal(nil)
		grant = d.submit(grant, session.Held).Envelope
		set(d.sim, false)
		return d, grant, key, d.planRevoke(key, live)
	}

	d, grant, _, plan := hold((*turnkeysim.Service).SetConsensus)
	wantPhrases(t, plan.Effects, "rejects activity")
	d.run(plan)
	d.sim.Approve()
	d.wantLive()
	wantPhrases(t, d.submit(grant, session.Refused).Detail, "rejected")

	d, _, _, plan = hold((*turnkeysim.Service).SetConsensus)
	d.sim.Approve() // after the review
	d.run(plan)
	d.wantLive()

	d, _, key, plan := hold((*turnkeysim.Service).SetMFA)
	wantPhrases(t, d.run(plan), "not open to votes")
	d.wantLive(key)
}

func TestSessionsRevokeThemselves(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	scoped := d.grant(session.Values{"profile": turnkeysim.ProfileSignOnly})
	keys := d.fill(3, "1h")
	delete(d.secrets, keys[2])
	d.loseOwner()
	plan := d.planRevoke(scoped, keys[0], keys[1], keys[2])
	wantPhrases(t, plan.Skipped, keys[2], "watch-only")
	wantPhrases(t, plan.Warnings, "May be refused")
	wantPhrases(t, d.run(plan), "profile forbids it")
	d.wantLive(scoped, keys[2])
}

func TestLastSessionConfirmsItsOwnEnd(t *testing.T) {
	d := newHarness(t, turnkeysim.Options{})
	keys := d.fill(2, "1h")
	delete(d.secrets, keys[1])
	d.loseOwner()
	e := must(d.planRevoke(keys[0]).Steps[0](d.ctx))
	d.submit(e, session.Done)
	d.submit(e, session.Done)

	listing := d.list()
	wantPhrases(t, listing.Gap, "watch-only")
	if rows := listing.Sessions; len(rows) != 1 || rows[0].Key != keys[0] || rows[0].State != session.Revoked {
		t.Errorf("listed %+v", rows)
	}
	if _, err := d.List(d.ctx, session.Query{Known: d.known}); !errors.Is(err, session.ErrWatchOnly) {
		t.Errorf("with no key left: %v", err)
	}
}
