package conformance

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// Hold is a rule that has a relay hold back whatever would change the service.
func Hold(r *relay.Request) relay.Fault {
	if r.Sends() {
		return relay.Delay
	}
	return relay.None
}

// leaveUnsettled runs the action while the relay holds back what it sends. It then checks
// that no read-only command of a new process sends the request, and returns its operation.
func (ft *faultTrial) leaveUnsettled() session.Unsettled {
	ft.t.Helper()
	if ft.action == session.ActGrant {
		// An owner's first grant may need another step before it, which is not the one to hold.
		ft.oldKey = ft.grant(0)
		ft.Revoke(ft.oldKey.ID)
	}
	liveBefore := ft.fixture.Live()
	err := ft.attemptWith(Hold)
	if !errors.Is(err, session.ErrUnsettled) || ft.relay.Held() == 0 {
		ft.t.Fatalf("with %d requests held, the %s gave %v", ft.relay.Held(), ft.action, err)
	}
	ft.relay.SetRule(nil)

	ft.Rig = ft.Reopen()
	accountFindings := ft.Doctor(ft.Ctx)[1].Findings
	// These may be refused. All that matters is that they send nothing.
	_, _ = ft.plan(ft.Ctx)
	_, _ = ft.PlanRevokeAll(ft.Ctx, session.Everything{Patient: true})
	_, standing := ft.List(ft.account)
	if len(standing.Unsettled) != 1 || !slices.Equal(ft.fixture.Live(), liveBefore) {
		ft.t.Fatalf("after read-only commands, %v are live and %+v unsettled", ft.fixture.Live(), standing.Unsettled)
	}

	operation := standing.Unsettled[0]
	if !slices.ContainsFunc(accountFindings, func(finding session.Finding) bool { return finding.Remedy == operation.Advice }) {
		ft.t.Errorf("the doctor does not report it: %+v", accountFindings)
	}
	return operation
}

// deliverHeld lets every held request reach the service, late.
func (ft *faultTrial) deliverHeld() {
	for ft.relay.Held() > 0 {
		ft.relay.Deliver(0)
	}
}

// checkResend checks that a grant takes effect once, although both it and its resend arrive.
func (ft *faultTrial) checkResend() {
	operation := ft.leaveUnsettled()
	ft.Do(ft.PlanResend(ft.Ctx, operation.ID))
	ft.deliverHeld()
	ft.wantRecovery(nil)
}

// checkRevokeCancelsGrant checks that revoking everything stops a held grant from taking
// effect. If the protocol cannot do that, the report must be unfinished.
func (ft *faultTrial) checkRevokeCancelsGrant() {
	operation := ft.leaveUnsettled()
	report := ft.Do(ft.PlanRevokeAll(ft.Ctx, session.Everything{}))
	if _, err := ft.PlanResend(ft.Ctx, operation.ID); err == nil {
		ft.t.Error("it can still be resent")
	}
	ft.wantLive()
	if report.Finished() == ft.CannotCancel {
		ft.t.Fatalf("revoke: %+v", report)
	}

	ft.deliverHeld()
	if ft.CannotCancel {
		second := ft.Do(ft.PlanRevokeAll(ft.Ctx, session.Everything{}))
		if len(second.Dead) != 1 {
			ft.t.Errorf("once it had landed: %+v", second)
		}
	}
	ft.wantLive()
}

// checkRevokeCancelsExtension checks that a held extension cannot revive a revoked key.
func (ft *faultTrial) checkRevokeCancelsExtension() {
	standing, _ := ft.Standing(ft.account) // The account exists.
	if standing.Can(session.ActExtend, &ft.oldKey) != nil || ft.fixture.Protocol.Reminders {
		ft.t.Skip("it signs no extension")
	}
	ft.leaveUnsettled()
	if report := ft.Revoke(ft.oldKey.ID); !report.Finished() {
		ft.t.Errorf("revoke: %+v", report)
	}
	ft.deliverHeld()
	ft.List(ft.account)
	ft.wantLive()
}

// checkStaleRenewal revokes a key from another home while its extension and its rotation
// are being reviewed. Only the service knows of that, and neither may then be sent.
func checkStaleRenewal(t *testing.T, tr *trial) {
	key := tr.grant(0)
	extension, extensionPlanErr := tr.PlanExtend(tr.Ctx, key.ID, "2d")
	rotation, rotationPlanErr := tr.PlanRotate(tr.Ctx, key.ID, "")
	NewRig(t, tr.fixture).Revoke(key.Key)

	_, err := tr.Try(extension, extensionPlanErr)
	// Filecoin reports a transaction that was sent and reverted as having "failed on chain".
	reachedService := err == nil || strings.Contains(err.Error(), "on chain")
	if reachedService && !tr.fixture.Protocol.Reminders {
		t.Errorf("the extension was sent: %v", err)
	}
	_, err = tr.Try(rotation, rotationPlanErr)
	if err == nil || !strings.Contains(err.Error(), "after the review") {
		t.Errorf("the rotation was sent: %v", err)
	}
	tr.wantLive()
}
