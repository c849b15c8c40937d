package conformance

import (
	"errors"
	"slices"
	"strings"

	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// These are about a request that was signed and is held up on its way.

// holdUp runs the action into a relay that keeps what it sends, and then looks
// in every way from a new process.
func (o *ordeal) holdUp() session.Unsettled {
	o.t.Helper()
	if o.action == session.ActGrant { // so that it is no first grant, which may take a step before
		o.old = o.grant(0)
		o.Revoke(o.old.ID)
	}
	before := o.f.Live()
	err := o.attempt(o.Ctx, func() { o.relay.Spoil(Hold) })
	if !errors.Is(err, session.ErrUnsettled) || o.relay.Held() == 0 {
		o.t.Fatalf("with %d requests held, the %s gave %v", o.relay.Held(), o.action, err)
	}
	o.relay.Spoil(nil)
	o.Rig = o.Reopen()
	findings := o.Doctor(o.Ctx)[1].Findings
	_, _ = o.plan(o.Ctx)
	_, _ = o.PlanRevokeAll(o.Ctx, session.Everything{Patient: true})
	_, standing := o.List(o.name)
	if len(standing.Unsettled) != 1 || !slices.Equal(o.f.Live(), before) {
		o.t.Fatalf("after looking, %v are live and %+v unsettled", o.f.Live(), standing.Unsettled)
	}
	u := standing.Unsettled[0]
	if !slices.ContainsFunc(findings, func(f session.Finding) bool { return f.Remedy == u.Advice }) {
		o.t.Errorf("the doctor does not tell of it: %+v", findings)
	}
	return u
}

// Hold has a relay keep whatever would change the service.
func Hold(r *relay.Request) relay.Fault {
	if r.Sends() {
		return relay.Delay
	}
	return relay.None
}

func (o *ordeal) deliver() {
	for o.relay.Held() > 0 {
		o.relay.Deliver(0)
	}
}

func (o *ordeal) resent() {
	o.Do(o.PlanResend(o.Ctx, o.holdUp().ID))
	o.deliver()
	o.recover(nil)
}

func (o *ordeal) cancelled() {
	u := o.holdUp()
	report := o.Do(o.PlanRevokeAll(o.Ctx, session.Everything{}))
	if _, err := o.PlanResend(o.Ctx, u.ID); err == nil {
		o.t.Error("it can still be resent")
	}
	if o.wantLive(); report.Finished() == o.CannotCancel {
		o.t.Fatalf("revoke: %+v", report)
	}
	if o.deliver(); o.CannotCancel {
		if report = o.Do(o.PlanRevokeAll(o.Ctx, session.Everything{})); len(report.Dead) != 1 {
			o.t.Errorf("once it had landed: %+v", report)
		}
	}
	o.wantLive()
}

func (o *ordeal) superseded() {
	if standing, _ := o.Standing(o.name); standing.Can(session.ActExtend, &o.old) != nil || o.f.Protocol.Reminders {
		o.t.Skip("it signs no extension")
	}
	o.holdUp()
	if report := o.Revoke(o.old.ID); !report.Finished() {
		o.t.Errorf("revoke: %+v", report)
	}
	o.deliver()
	o.List(o.name)
	o.wantLive()
}

// staleRenewal has a key revoked from another home, of which only the service can tell.
func staleRenewal(x *trial) {
	s := x.grant(0)
	extend, unplanned := x.PlanExtend(x.Ctx, s.ID, "2d")
	rotate, err := x.PlanRotate(x.Ctx, s.ID, "")
	NewRig(x.t, x.f).Revoke(s.Key)
	if _, err := x.Try(extend, unplanned); !x.f.Protocol.Reminders && (err == nil || strings.Contains(err.Error(), "on chain")) {
		x.t.Errorf("the extension was sent: %v", err)
	}
	if _, err = x.Try(rotate, err); err == nil || !strings.Contains(err.Error(), "after the review") {
		x.t.Errorf("the rotation was sent: %v", err)
	}
	x.wantLive()
}
