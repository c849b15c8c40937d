package simulation

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/session"
)

// wantedTerms bounds what the service must hold for a new key. For a grant the
// bounds meet. For a rotation they differ where Mayfly may not know the latest.
type wantedTerms struct {
	requiredPermissions []string
	allowedPermissions  []string
	leastAllowance      decimal.Decimal
	mostAllowance       decimal.Decimal
	// app is empty if any will do.
	app    string
	funded bool
}

func (g grantChoice) wanted() *wantedTerms {
	return &wantedTerms{
		requiredPermissions: g.permissions,
		allowedPermissions:  g.permissions,
		leastAllowance:      decimal.NewFromInt(g.allowance),
		mostAllowance:       decimal.NewFromInt(g.allowance),
		app:                 g.app,
		funded:              g.typed[session.TermFund] != "",
	}
}

// shortestLifetime is the least that the user ever asks for.
const shortestLifetime = 30 * time.Minute

func (w *world) pickLifetime() time.Duration {
	long := cmp.Or(w.service.longestLifetime, 90*day)
	return pick(w, "lifetime", []time.Duration{shortestLifetime, 3 * time.Hour, long})
}

// typedLifetime spells a lifetime as the user would.
func typedLifetime(lifetime time.Duration) string {
	return fmt.Sprintf("%dm", int(lifetime.Minutes()))
}

// typedTerms gives a choice of terms a lifetime and a new label.
func (w *world) typedTerms(choice grantChoice, lifetime time.Duration) session.Values {
	typed := session.Values{
		session.TermLabel: fmt.Sprint("key", w.nextSerial()),
		session.TermTTL:   typedLifetime(lifetime),
	}
	maps.Copy(typed, choice.typed)
	return typed
}

func (w *world) grant() bool {
	return w.issue(w.newGrantCommand())
}

func (w *world) newGrantCommand() *command {
	choice := pick(w, "terms", w.service.grants)
	lifetime := w.pickLifetime()
	typed := w.typedTerms(choice, lifetime)
	return w.register(&command{
		text: fmt.Sprint("grant ", typed),
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanGrant(ctx, w.pickAccount(), typed)
		},
		ended: func(a *attempt) {
			if a.newKey != nil {
				a.newKey.wanted = choice.wanted()
				a.newKey.lifetimes = []time.Duration{lifetime}
				w.recordDuplicates(a)
			}
		},
		succeeded: w.checkGranted,
	})
}

// recordNewKey notes the key, if any, that an attempt has given a row.
func (w *world) recordNewKey(a *attempt, rowsBeforeRun map[string]session.Session) {
	for address, row := range w.rows() {
		_, shownBefore := rowsBeforeRun[address]
		if shownBefore || !row.Here || w.key(address).origin != nil {
			continue
		}
		if a.newKey != nil {
			w.t.Fatalf("%q made two keys", a.text)
		}
		a.newKey = w.key(address)
		a.newKey.origin = a
		a.order.keys = append(a.order.keys, a.newKey)
	}
}

// allowedShortfall is how far the expiry that was signed earlier may fall short
// of a new one, for a retry still to finish that operation.
func allowedShortfall(lifetime time.Duration) time.Duration {
	return min(lifetime/4, retryWindow)
}

// recordDuplicates is for a retry that made another key. That is right only if
// the order's earlier keys are never granted, unless their terms had gone stale.
// A payment never goes stale.
func (w *world) recordDuplicates(a *attempt) {
	for _, earlier := range a.order.keys {
		hasEnded := earlier.everLive && !a.wasLive(earlier)
		reported := earlier.reportedGranted || earlier.reportedRotatedIn
		if earlier == a.newKey || hasEnded || reported || earlier.overruled || earlier.recordLost {
			continue
		}
		pays := earlier.wanted != nil && earlier.wanted.funded
		fresh := a.typed.Sub(earlier.origin.typed) < allowedShortfall(shortestLifetime)-slack
		if pays || fresh && !w.appWasTakenSince(earlier) {
			a.newKey.duplicates = append(a.newKey.duplicates, earlier)
		}
	}
}

// appWasTakenSince reports whether another key has taken k's application since
// k's grant was typed. Sending that grant would now end a key that its review did
// not name, so a retry has to sign another.
func (w *world) appWasTakenSince(k *key) bool {
	return slices.ContainsFunc(w.keys, func(other *key) bool {
		sameApp := other.terms.App != "" && (k.wanted == nil || k.wanted.app == other.terms.App)
		return other != k && other.live && sameApp && !other.expirySet.Before(k.origin.typed)
	})
}

// checkGranted is the postcondition of a grant.
func (w *world) checkGranted(a *attempt) {
	k := w.key(a.report.Session.Key)
	if k.reportedGranted && !k.recordLost {
		w.t.Fatalf("%q granted nothing: it reported %s for the second time", a.text, k.address)
	}
	k.reportedGranted = true
	if a.wasLive(k) && a.typed.Sub(k.expirySet) > retryWindow+slack && !a.mayHaveResumed() {
		w.t.Fatalf("%q granted nothing: %s dates from %s", a.text, k.address, k.expirySet)
	}
	w.checkNewKey(a, k)
}

// checkNewKey fails unless the key that a grant or rotation reported is live on
// the terms that were asked for.
func (w *world) checkNewKey(a *attempt, k *key) {
	if !k.live {
		w.t.Fatalf("%q reported %s, which cannot act", a.text, k.address)
	}
	// An earlier attempt's key may have been extended, narrowed or used since.
	if a.wasLive(k) || a.reviewLeftOpen && k != a.newKey {
		return
	}
	if len(k.lifetimes) > 0 {
		w.checkExpiry(a, k, k.lifetimes, k != a.newKey)
	}
	if k.wanted != nil {
		w.checkTerms(k)
	}
}

// checkExpiry fails unless a key lasts for one of the lifetimes by the service's
// clock, counted from some moment of the attempt. If signedEarlier is set, it may
// fall short by what a retry allows.
func (w *world) checkExpiry(a *attempt, k *key, lifetimes []time.Duration, signedEarlier bool) {
	if w.service.Protocol.Reminders {
		return // The service knows no expiry.
	}
	for _, lifetime := range lifetimes {
		earliest := w.byServiceClock(a.typed).Add(lifetime - slack)
		if signedEarlier {
			earliest = earliest.Add(-allowedShortfall(lifetime))
		}
		latest := w.byServiceClock(time.Now()).Add(lifetime + slack)
		if k.terms.ExpiresAt.After(earliest) && k.terms.ExpiresAt.Before(latest) {
			return
		}
	}
	left := k.terms.ExpiresAt.Sub(w.byServiceClock(time.Now()))
	w.t.Fatalf("after %q, %s lasts for %s, want one of %v", a.text, k.address, left, lifetimes)
}

func (w *world) checkTerms(k *key) {
	want, got := k.wanted, k.terms
	if missing := without(want.requiredPermissions, got.Permissions); len(missing) > 0 {
		w.t.Fatalf("%s was granted without %v", k.address, missing)
	}
	if extra := without(got.Permissions, want.allowedPermissions); len(extra) > 0 {
		w.t.Fatalf("%s was also granted %v", k.address, extra)
	}
	allowance := got.Remaining[asset]
	if allowance.LessThan(want.leastAllowance) || allowance.GreaterThan(want.mostAllowance) {
		w.t.Fatalf("%s may spend %s, want %s to %s", k.address, allowance, want.leastAllowance, want.mostAllowance)
	}
	if want.app != "" && got.App != want.app {
		w.t.Fatalf("%s was granted for %q, want %q", k.address, got.App, want.app)
	}
	if w.service.funded != nil && w.service.funded(k.address) != want.funded {
		w.t.Fatalf("%s holds funds: %v, want %v", k.address, !want.funded, want.funded)
	}
}

// without returns the items of list that are not in others.
func without(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(item string) bool { return slices.Contains(others, item) })
}
