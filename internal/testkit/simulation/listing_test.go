package simulation

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"mayfly/session"
)

// list has one process list or run the doctor, while the other polls.
func (w *world) list() bool {
	process := w.pickProcess()
	doctor := w.oneIn(4, "doctor")
	f := w.drawFaults()
	w.runReadOnly("list", process, f, func(ctx context.Context) error {
		var poll sync.WaitGroup
		defer poll.Wait()
		if other := w.processes[1]; other != process {
			poll.Go(func() { _ = other.Poll(ctx, w.account.Name) }) // It fails for a removed account.
		}
		if doctor {
			process.Doctor(ctx)
			return nil
		}
		return process.Refresh(ctx)
	})
	if f.none() && !doctor {
		w.listWithoutFaults()
	}
	return true
}

// listWithoutFaults lists every account, and checks the rows if Mayfly says that
// they are complete.
func (w *world) listWithoutFaults() {
	w.awaitBlock()
	liveBefore := w.service.Live()
	mustDo(w.pickProcess().Refresh(w.t.Context()))
	w.readService()
	snapshot := w.observer.Snapshot()
	incomplete := slices.ContainsFunc(snapshot.Accounts, func(s session.Standing) bool { return !s.Complete() })
	if incomplete || w.accountRemoved {
		return
	}
	w.allListed = true

	rows := map[string]session.Session{}
	for _, row := range snapshot.Sessions {
		if other, twice := rows[row.Key]; twice {
			w.t.Fatalf("%s has two rows: %s on %s, and %s on %s", row.Key, other.State, other.Account, row.State, row.Account)
		}
		rows[row.Key] = row
	}
	for _, k := range w.keys {
		row, shown := rows[k.address]
		if k.live && !k.hidden && (!shown || !row.State.Live()) {
			w.t.Fatalf("a complete listing does not show %s as live", k.address)
		}
		// The listing itself may have carried a revocation on, or outlasted an expiry.
		endedMeanwhile := slices.Contains(liveBefore, k.address)
		if !k.live && !endedMeanwhile && row.State == session.Active {
			w.t.Fatalf("a complete listing shows %s as active, and it cannot act", k.address)
		}
	}
}

// dryRun plans a command in a process that must send nothing at all.
func (w *world) dryRun() bool {
	process := w.openDryRun()
	defer process.Close()
	c := pick(w, "command", append([]*command{w.revokeAllCommand(false), w.newGrantCommand()}, w.history...))
	result := w.runReadOnly("a dry run of "+c.text, process, w.drawFaults(), func(ctx context.Context) error {
		_, err := c.plan(ctx, process)
		return err
	})
	if result.writes > 0 {
		w.t.Fatalf("a dry run sent %d requests", result.writes)
	}
	return true
}

func (w *world) openDryRun() *session.Manager {
	options := w.options
	options.DryRun = true
	return must(session.Open(options))
}

// runReadOnly fails if a command adds power or moves money.
func (w *world) runReadOnly(text string, process *session.Manager, f faults, command func(context.Context) error) execution {
	w.awaitBlock()
	before := w.powersAndPayments()
	expiries := map[*key]time.Time{}
	for _, k := range w.keys {
		if k.live && !k.terms.ExpiresAt.IsZero() {
			expiries[k] = k.terms.ExpiresAt
		}
	}

	result := w.execute(process, f, command)
	w.t.Logf("== %s %s: error %v", text, f, result.err)
	w.awaitBlock()
	if added := without(w.powersAndPayments(), before); len(added) > 0 {
		w.t.Fatalf("%s brought about %v", text, added)
	}
	for k, expiry := range expiries {
		if k.terms.ExpiresAt.After(expiry) {
			w.t.Fatalf("%s extended %s", text, k.address)
		}
	}
	return result
}

// powersAndPayments describes all that a read-only command must not add to.
func (w *world) powersAndPayments() []string {
	var facts []string
	for _, k := range w.keys {
		if k.live {
			facts = append(facts, "the key "+k.address)
		}
		if w.service.funded != nil && w.service.funded(k.address) {
			facts = append(facts, "funds on "+k.address)
		}
	}
	for _, p := range w.payees {
		facts = append(facts, fmt.Sprintf("%d payments to %s", p.received, p.address))
	}
	if w.service.frozen != nil && !w.service.frozen() {
		facts = append(facts, "an account that is not frozen")
	}
	return facts
}
