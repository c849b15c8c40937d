package simulation

import (
	"context"
	"time"

	"mayfly/session"
)

func (w *world) extend() bool {
	row, ok := w.pickRowFor(session.ActExtend)
	if !ok {
		return false
	}
	lifetime := pick(w, "lifetime", []time.Duration{5 * time.Hour, 2 * day})
	return w.issue(w.extendCommand(row, lifetime))
}

func (w *world) extendCommand(row session.Session, lifetime time.Duration) *command {
	k := w.key(row.Key)
	return w.register(&command{
		text: "extend " + row.ID + " --ttl " + typedLifetime(lifetime),
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanExtend(ctx, row.ID, typedLifetime(lifetime))
		},
		confirmed: func(a *attempt) {
			a.target = k
			// An extension may bring an expired key back, and is the user's latest word on it.
			k.overruled = true
			k.reportedDead = ""
			k.expiryLimit = time.Time{}
			k.revocationPending = false
			if len(k.lifetimes) > 0 {
				k.lifetimes = append(k.lifetimes, lifetime)
			}
		},
		succeeded: func(a *attempt) { w.checkExtended(a, k, lifetime) },
	})
}

// checkExtended is the postcondition of an extension.
func (w *world) checkExtended(a *attempt, k *key, lifetime time.Duration) {
	if w.service.Protocol.Reminders {
		due := a.report.Session.RemindAt
		if due.Sub(a.typed.Add(lifetime)).Abs() > w.clockOffset.Abs()+time.Since(a.typed)+slack {
			w.t.Fatalf("after %q the reminder is at %s", a.text, due)
		}
		return
	}
	if !k.live {
		w.t.Fatalf("after %q, %s cannot act", a.text, k.address)
	}
	if k.wanted != nil {
		if extra := without(k.terms.Permissions, k.wanted.allowedPermissions); len(extra) > 0 {
			w.t.Fatalf("%q added %v", a.text, extra)
		}
	}
	k.lifetimes = []time.Duration{lifetime}

	// A retry may only report an extension that an earlier attempt had just completed.
	justCompleted := k.expirySet.Before(a.typed) && a.typed.Sub(k.expirySet) < retryWindow+slack
	byThisOrder := k.terms.ExpiresAt.After(w.byServiceClock(a.order.given).Add(lifetime - slack))
	if a.isRetry && justCompleted && byThisOrder {
		return
	}
	w.checkExpiry(a, k, k.lifetimes, a.isRetry)
}
