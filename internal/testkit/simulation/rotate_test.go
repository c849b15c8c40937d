package simulation

import (
	"context"
	"slices"
	"time"

	"mayfly/session"
)

// sameLifetime is for a rotation with no --ttl.
const sameLifetime time.Duration = 0

func (w *world) rotate() bool {
	row, ok := w.pickRowFor(session.ActRotate)
	if !ok {
		return false
	}
	lifetime := pick(w, "lifetime", []time.Duration{sameLifetime, sameLifetime, time.Hour})
	return w.issue(w.rotateCommand(w.pickName(row), lifetime))
}

func (w *world) rotateCommand(name string, lifetime time.Duration) *command {
	text := "rotate " + name
	ttl := ""
	if lifetime != sameLifetime {
		ttl = typedLifetime(lifetime)
		text += " --ttl " + ttl
	}
	return w.register(&command{
		text: text,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanRotate(ctx, name, ttl)
		},
		confirmed: func(a *attempt) {
			a.target = w.reviewedKey(a)
			if a.target == nil {
				w.t.Fatalf("the review of %q names no known key: %s", text, a.change.Review.Title)
			}
			a.target.overruled = true
		},
		ended: func(a *attempt) {
			w.checkLabelIsUsable(a, name)
			if a.newKey == nil {
				return
			}
			a.newKey.wanted = successorTerms(a.target)
			a.newKey.lifetimes = slices.Clone(a.target.lifetimes)
			if lifetime != sameLifetime {
				a.newKey.lifetimes = []time.Duration{lifetime}
			}
			w.recordDuplicates(a)
		},
		succeeded: func(a *attempt) { w.checkRotated(a, name, lifetime) },
	})
}

// successorTerms returns what the key that replaces old must be granted, or nil
// if Mayfly has no record of how old was granted.
func successorTerms(old *key) *wantedTerms {
	if old.wanted == nil || old.recordLost {
		return nil
	}
	want := *old.wanted
	for _, p := range old.narrowedBy {
		want.requiredPermissions = without(want.requiredPermissions, p.records)
	}
	for _, p := range old.reportedLacking {
		want.allowedPermissions = without(want.allowedPermissions, p.records)
	}
	if old.everLive {
		lapsed := without(want.requiredPermissions, old.terms.Permissions)
		want.requiredPermissions = without(want.requiredPermissions, lapsed)
	}
	return &want
}

// checkRotated is the postcondition of a rotation.
func (w *world) checkRotated(a *attempt, name string, lifetime time.Duration) {
	old := a.target
	successor := w.key(a.report.Session.Key)
	if successor == old || successor.reportedRotatedIn && !successor.recordLost {
		w.t.Fatalf("%q granted nothing: it reported %s again", a.text, successor.address)
	}
	successor.reportedRotatedIn = true
	// It may have finished a rotation that was typed with another lifetime.
	if lifetime != sameLifetime && !a.wasLive(successor) && !a.reviewLeftOpen {
		w.checkExpiry(a, successor, []time.Duration{lifetime}, successor != a.newKey)
	}
	w.checkNewKey(a, successor)

	if old.live {
		w.t.Fatalf("after %q, the old key %s can still act", a.text, old.address)
	}
	old.reportedDead = "exit status 0 of " + a.text

	// If it had nothing left to do, the rotation that it reported must be recent.
	// Otherwise the name may have meant the successor, which is still live.
	didNothing := a.wasLive(successor) && !a.wasLive(old)
	sinceCompleted := min(a.typed.Sub(successor.expirySet), a.typed.Sub(old.ended))
	if didNothing && sinceCompleted > retryWindow+slack && !a.mayHaveResumed() {
		w.t.Fatalf("%q did nothing: it reported a rotation that ended %s ago", a.text, sinceCompleted)
	}
	if a.newKey != nil && !a.wasLive(old) {
		w.checkNoLiveKeyWasMeant(a, name)
	}
}

// checkNoLiveKeyWasMeant is for a new rotation of a dead key. If the same name
// also fits a live key, that is the one which the user wanted gone.
func (w *world) checkNoLiveKeyWasMeant(a *attempt, name string) {
	for _, k := range w.keysNamed(name, a.rowsBefore) {
		if a.wasLive(k) && k.live {
			w.t.Fatalf("%q replaced the dead key %s, and left %s alive", a.text, a.target.address, k.address)
		}
	}
}

// recordRotationsEndedBy notes the rotations whose old key another command has reported
// dead, after their grant went through. Nothing of those is left to retry, so the same
// words may ask for another key.
func (w *world) recordRotationsEndedBy(a *attempt) {
	if !a.seen() {
		return
	}
	for _, verdict := range a.report.Dead {
		old := w.key(verdict.Key)
		for _, k := range w.keys {
			isSuccessor := k.origin != nil && k.origin.target == old && k.everLive
			if isSuccessor && k.origin.command != a.command {
				k.overruled = true
			}
		}
	}
}
