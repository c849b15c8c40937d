package simulation

import (
	"context"
	"errors"
	"slices"
	"strings"

	"mayfly/session"
)

func (w *world) revoke() bool {
	row, ok := w.pickRow(func(session.Session) bool { return true })
	return ok && w.issue(w.revokeCommand(w.pickName(row)))
}

func (w *world) revokeCommand(name string) *command {
	var transactionsBefore uint64
	return w.register(&command{
		text:       "revoke " + name,
		attainable: true,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanRevoke(ctx, []string{name}, nil)
		},
		confirmed: func(a *attempt) {
			for _, k := range w.keysNamed(name, a.rowsBefore) {
				k.overruled = true
			}
			if w.service.ownerTransactions != nil {
				transactionsBefore = w.service.ownerTransactions()
			}
		},
		ended: func(a *attempt) {
			w.checkLabelIsUsable(a, name)
			w.recordUnfinishedRevocations(a)
			w.checkRevocationWasNotHeldUp(a, w.keysNamed(name, a.rowsBefore))
		},
		succeeded: func(a *attempt) {
			for _, k := range w.keysNamed(name, a.rowsBefore) {
				k.reportedDead = "exit status 0 of " + a.text
			}
			w.checkOneTransactionEach(a, transactionsBefore)
		},
	})
}

func (w *world) revokeAll() bool {
	freeze := w.service.frozen != nil && w.oneIn(3, "freeze")
	return w.issue(w.revokeAllCommand(freeze))
}

func (w *world) revokeAllCommand(freeze bool) *command {
	text := "revoke --all"
	if freeze {
		text += " --freeze"
	}
	return w.register(&command{
		text:       text,
		attainable: true,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanRevokeAll(ctx, session.Everything{Freeze: freeze})
		},
		confirmed: func(*attempt) {
			for _, k := range w.keys {
				k.overruled = true
			}
		},
		ended: func(a *attempt) {
			w.recordUnfinishedRevocations(a)
			w.checkRevocationWasNotHeldUp(a, a.liveBefore)
		},
		succeeded: func(a *attempt) {
			for _, k := range w.keys {
				// A removed account is not read, so keys that it never showed are out of reach.
				outOfReach := w.accountRemoved && (k.foreign || k.recordLost)
				if !outOfReach {
					k.reportedDead = "exit status 0 of " + a.text
				}
			}
			// An owner who has never had a key has no account on the service to freeze.
			if freeze && len(a.report.Dead) > 0 && !w.accountRemoved {
				w.reportedFrozen = true
			}
		},
	})
}

// revokePermission takes one permission from a live key that can use it.
func (w *world) revokePermission() bool {
	if len(w.service.revocable) == 0 {
		return false
	}
	p := pick(w, "permission", w.service.revocable)
	row, ok := w.pickRow(func(row session.Session) bool {
		k := w.key(row.Key)
		return k.live && p.usableWith(k.terms)
	})
	if !ok {
		return false
	}
	c := w.revokePermissionsCommand(row.ID, []string{p.name})
	return w.issue(c)
}

// revokePermissionsCommand judges only the permissions that the service's entry in
// services describes. Mayfly's advice may name others too.
func (w *world) revokePermissionsCommand(name string, names []string) *command {
	described := slices.DeleteFunc(slices.Clone(w.service.revocable), func(p permission) bool {
		return !slices.Contains(names, p.name)
	})
	return w.register(&command{
		text:       "revoke " + name + " --permission " + strings.Join(names, ","),
		attainable: true,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanRevoke(ctx, []string{name}, names)
		},
		confirmed: func(a *attempt) {
			for _, k := range w.keysNamed(name, a.rowsBefore) {
				k.overruled = true
				k.narrowedBy = append(k.narrowedBy, described...)
			}
		},
		succeeded: func(a *attempt) {
			for _, k := range w.keysNamed(name, a.rowsBefore) {
				// A key that has ended is reported dead, and nothing is taken from its terms.
				if k.live {
					k.reportedLacking = append(k.reportedLacking, described...)
				}
			}
		},
	})
}

// recordUnfinishedRevocations notes the keys that a confirmed revocation has left
// alive. From now on their rows must say so.
func (w *world) recordUnfinishedRevocations(a *attempt) {
	if !a.ran || a.died {
		return
	}
	for _, verdict := range slices.Concat(a.report.Alive, a.report.Unchecked) {
		reviewed, shown := a.rowsBefore[verdict.Key]
		if shown && reviewed.State.Live() && !a.reviewLeftOpen {
			w.key(verdict.Key).revocationPending = true
		}
	}
}

// checkRevocationWasNotHeldUp fails if a revocation that met no fault left one of
// its keys alive. What earlier commands left unsettled may keep it from exiting
// with 0, but must not keep it from ending a key.
func (w *world) checkRevocationWasNotHeldUp(a *attempt, targets []*key) {
	// Until it is listed, an account that can sign is not known to be a watch-only one's twin.
	signerKnown := !w.accountRemoved && (len(w.twins) == 0 || w.allListed)
	if !a.ran || !a.faults.none() || a.reviewLeftOpen || !signerKnown {
		return
	}
	for _, k := range targets {
		// A name that fits several live keys is refused before the review, so every
		// target here was reviewed or covered by --all.
		if a.wasLive(k) && k.live {
			w.t.Fatalf("%q met no fault, and left %s alive", a.text, k.address)
		}
	}
}

// checkOneTransactionEach fails if a plain revocation paid for a key twice, as it
// might through two accounts.
func (w *world) checkOneTransactionEach(a *attempt, transactionsBefore uint64) {
	plain := a.faults.none() && len(a.unsettledBefore) == 0 && !a.reviewLeftOpen
	if w.service.ownerTransactions == nil || !plain || !w.allListed {
		return
	}
	sent := w.service.ownerTransactions() - transactionsBefore
	if sent > 1 {
		w.t.Fatalf("%q took %d transactions for one key", a.text, sent)
	}
}

func (w *world) checkOneVerdictEach(a *attempt) {
	if !w.allListed || a.reviewLeftOpen {
		return
	}
	judged := map[string]bool{}
	for _, verdict := range slices.Concat(a.report.Dead, a.report.Alive, a.report.Unchecked) {
		if verdict.Key != "" && judged[verdict.Key] {
			w.t.Fatalf("%q has two verdicts on %s", a.text, verdict.Key)
		}
		judged[verdict.Key] = true
	}
}

// checkLabelIsUsable fails if a name that fits only dead keys was refused as bad
// usage. It means the newest of them.
func (w *world) checkLabelIsUsable(a *attempt, name string) {
	_, refused := errors.AsType[*session.InputError](a.err)
	if !refused || a.ran || !a.faults.none() {
		return
	}
	rows := w.rows()
	named := w.keysNamed(name, rows)
	anyLive := slices.ContainsFunc(named, func(k *key) bool { return rows[k.address].State.Live() })
	if len(named) > 1 && !anyLive && strings.Contains(a.err.Error(), "ambiguous") {
		w.t.Fatalf("%q was refused: %v", a.text, a.err)
	}
}
