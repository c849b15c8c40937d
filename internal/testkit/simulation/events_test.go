package simulation

import (
	"maps"
	"time"

	"mayfly/session"
)

// awaitBlock lets whatever is in a chain's pool land.
func (w *world) awaitBlock() {
	time.Sleep(5 * time.Second)
	if w.service.afterBlock != nil {
		w.service.afterBlock()
	}
	w.readService()
}

func (w *world) passTime(d time.Duration) {
	w.t.Logf("== %s pass", d)
	w.awaitBlock() // This dates what lands now, and not at the end of the wait.
	time.Sleep(d)
	if d >= day && w.service.afterDay != nil {
		w.service.afterDay()
	}
	w.readService()
}

func (w *world) wait() bool {
	w.passTime(pick(w, "time", []time.Duration{
		3 * time.Minute, 10 * time.Second, 10 * time.Minute, 40 * time.Minute, 4 * time.Hour, day, 2 * week, 5 * week,
	}))
	if w.oneIn(2, "the lagging node catches up") {
		w.catchUpLaggingNode()
	}
	return true
}

func (w *world) restartProcess() bool {
	w.t.Log("== a process restarts")
	w.restart(w.pickProcess())
	return true
}

// deliverLate lets a request arrive long after its sender gave up. It is one that
// a relay held back, or one whose dialog in the wallet the user now answers.
func (w *world) deliverLate() bool {
	for _, r := range w.relays {
		if r.Held() > 0 {
			w.t.Log("== a held request arrives")
			w.awaitBlock()
			r.Deliver(w.drawEvenly("request") % r.Held())
			w.deliveredLate = true
			w.awaitBlock()
			return true
		}
	}
	if w.wallet == nil || w.wallet.openDialogs() == 0 {
		return false
	}
	request := w.wallet.closeDialog(w.drawEvenly("dialog") % w.wallet.openDialogs())
	if w.oneIn(3, "reject") {
		w.t.Log("== an open dialog is rejected")
		return true
	}
	_, err := w.wallet.send(request)
	w.t.Logf("== an open dialog is approved: error %v", err)
	w.readService()
	return true
}

// deliverAll leaves no request on its way to the service.
func (w *world) deliverAll() {
	for w.deliverLate() {
		w.checkInvariants()
	}
	w.awaitBlock()
}

// grantFromElsewhere grants a key with the other app. It returns nil if the
// service refused, as it does while the account is frozen.
func (w *world) grantFromElsewhere(extra session.Values) *key {
	typed := w.typedTerms(pick(w, "terms", w.service.grants), w.pickLifetime())
	delete(typed, session.TermFund) // Nobody here could return the funds.
	maps.Copy(typed, extra)
	var report session.Report
	change, err := w.elsewhere.PlanGrant(w.t.Context(), w.service.Account.Name, typed)
	if err == nil {
		report, err = change.Run(w.t.Context(), nil)
	}
	w.t.Logf("== elsewhere, grant %v: %s, error %v", typed, report.Summary, err)
	// Nobody can tell that a node lags behind something that they have never seen.
	w.catchUpLaggingNode()
	if report.Session == nil {
		return nil
	}
	k := w.key(report.Session.Key)
	k.foreign = true
	return k
}

func (w *world) grantElsewhere() bool {
	k := w.grantFromElsewhere(nil)
	if k == nil || w.service.Omit == nil || !w.oneIn(2, "an index omits it") {
		return true
	}
	w.t.Log("== an index omits it, and recovers after a listing")
	rows := w.rows()
	for _, other := range w.keys {
		if _, known := rows[other.address]; !known {
			other.hidden = true
		}
	}
	w.service.Omit(true)
	mustDo(w.pickProcess().Refresh(w.t.Context()))
	w.service.Omit(false)
	w.catchUpLaggingNode()
	return true
}

// grantDeadKeyElsewhere brings back a key that Mayfly shows as dead. The next
// listing must flag it.
func (w *world) grantDeadKeyElsewhere() bool {
	_, takesAddress := w.service.Protocol.Term(session.TermKey)
	if !takesAddress || w.accountRemoved || len(w.unsettled()) > 0 {
		return false
	}
	row, ok := w.pickRow(func(row session.Session) bool {
		return row.State == session.Revoked && row.Underway == "" && w.key(row.Key).everLive
	})
	if !ok {
		return false
	}
	// In another application it would be another session, with a row of its own.
	k := w.grantFromElsewhere(session.Values{session.TermKey: row.Key, session.TermApp: w.key(row.Key).terms.App})
	if k == nil {
		return true
	}
	// It is a new grant, so nothing that was said of the old one binds it.
	*k = key{address: k.address, origin: k.origin, foreign: true, forgotten: k.forgotten, recordLost: true}
	for _, other := range w.keys {
		other.duplicates = nil
	}
	w.listWithoutFaults()
	now := w.rows()[k.address]
	flagged := now.New && now.Returned
	if now.ID == row.ID && now.State == session.Active && !flagged {
		w.t.Fatalf("%s was reported dead and came back, with no flag: %+v", k.address, now)
	}
	return true
}
