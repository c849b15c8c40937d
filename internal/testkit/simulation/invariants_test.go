package simulation

import (
	"slices"
	"strings"

	"mayfly/internal/sandbox/fixture"
	"mayfly/session"
)

// checkInvariants fails if the service's records contradict anything that the
// user has been told, or show something that nobody asked for.
func (w *world) checkInvariants() {
	w.readService()
	w.checkSnapshotAdvice(w.observer.Snapshot())
	rows := w.rows()
	for _, k := range w.keys {
		row, shown := rows[k.address]
		if shown && !row.State.Live() && k.reportedDead == "" {
			k.reportedDead = "its row, which is " + string(row.State) + ": " + row.Reason
		}
		w.checkNotGrantedTwice(k)
		if !shown || !row.State.Live() {
			k.revocationPending = false
		}
		if !k.live {
			continue
		}
		if !shown && !k.foreign {
			w.t.Fatalf("%s can act, and has no row", k.address)
		}
		w.checkLiveKey(k)
		if k.revocationPending {
			w.checkRevocationIsShown(row)
		}
	}
	for _, p := range w.payees {
		w.checkPayments(p)
	}
	if w.reportedFrozen && !w.service.frozen() {
		w.t.Fatal("the account was reported as frozen, and is not")
	}
	w.checkSecrets(rows)
}

// checkLiveKey fails if a key has a power that the user was told it lacks.
func (w *world) checkLiveKey(k *key) {
	if k.reportedDead != "" {
		w.t.Fatalf("%s can act, but was reported dead by %s", k.address, k.reportedDead)
	}
	for _, p := range k.reportedLacking {
		if p.usableWith(k.terms) {
			w.t.Fatalf("%s was reported to have lost %s, and holds %v", k.address, p.name, k.terms.Permissions)
		}
	}
	if !k.expiryLimit.IsZero() && k.terms.ExpiresAt.After(k.expiryLimit) {
		w.t.Fatalf("an extension of %s landed after it was reported as cancelled", k.address)
	}
}

func (w *world) checkNotGrantedTwice(k *key) {
	for _, earlier := range k.duplicates {
		if k.everLive && earlier.everLive {
			w.t.Fatalf("one order, %q, granted both %s and %s", k.origin.text, earlier.address, k.address)
		}
	}
}

// checkAllowanceNotRefilled compares a live key's new terms with its last ones.
// Mayfly cannot take back an extension that the network has held up, so a late
// delivery is excused.
func (w *world) checkAllowanceNotRefilled(k *key, terms fixture.KeyTerms) {
	before, capped := k.terms.Remaining[asset]
	after := terms.Remaining[asset]
	if capped && after.GreaterThan(before) && !w.deliveredLate {
		w.t.Fatalf("the allowance of %s rose from %s to %s", k.address, before, after)
	}
}

// checkRevocationIsShown is for a live key whose revocation the user has confirmed.
func (w *world) checkRevocationIsShown(row session.Session) {
	if row.Revoking {
		return // It is signed, and listed as unsettled.
	}
	if !row.RevokeRequested || len(quotedCommands(row.Warnings...)) == 0 {
		w.t.Fatalf("the row of %s does not say how to finish its revocation: %+v", row.Key, row)
	}
	inHistory := slices.ContainsFunc(must(w.observer.History()), func(event session.Event) bool {
		return event.Key == row.Key && strings.Contains(event.What, string(session.ActRevoke))
	})
	if !inHistory {
		w.t.Fatalf("the history lacks the unfinished revocation of %s", row.Key)
	}
	answer, err := w.observer.Check(w.t.Context(), row, session.Limits{})
	if err == nil && len(answer.No)+len(answer.Unsure) == 0 {
		w.t.Fatalf("%s passes a check, although it was to be revoked", row.Key)
	}
}
