package simulation

import (
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"mayfly/session"
)

// model is what the user has asked for and been told.
type model struct {
	// ours gives the order that made a key, and foreign holds those from elsewhere.
	ours    map[string]*order
	foreign map[string]bool
	// dead says where a key was reported so. Only an extension takes that back.
	dead map[string]string
	// renewed keys were extended or overruled, so their order may have had a second.
	renewed, forgotten map[string]bool
	// payees have each been ordered one unit.
	payees     []string
	saidFrozen bool
	// unfinished orders may be typed again.
	unfinished []*order
	// begun gives the order that left an operation unsettled.
	begun map[string]*order
}

func newModel() model {
	return model{ours: map[string]*order{}, foreign: map[string]bool{}, dead: map[string]string{}, renewed: map[string]bool{}, forgotten: map[string]bool{}, begun: map[string]*order{}}
}

// rows is what a new process would show, by key. Of two rows the live one counts.
func (w *world) rows() map[string]session.Session {
	rows := map[string]session.Session{}
	for _, s := range w.processes[0].Snapshot().Sessions {
		if old, twin := rows[s.Key]; !s.Own && (!twin || !old.State.Live()) {
			rows[s.Key] = s
		}
	}
	return rows
}

func (w *world) unsettled() (open []session.Unsettled) {
	for _, a := range w.processes[0].Snapshot().Accounts {
		open = append(open, a.Unsettled...)
	}
	return open
}

// check holds the service's records against the model.
func (w *world) check() {
	live, rows := w.Live(), w.rows()
	for key, s := range rows {
		w.renewed[key] = w.renewed[key] || s.Revoking
		if !s.State.Live() && w.dead[key] == "" {
			w.dead[key] = fmt.Sprintf("its row (%s: %s)", s.State, s.Reason)
		}
	}
	made := map[*order]string{}
	for _, key := range live {
		o := w.ours[key]
		switch _, shown := rows[key]; {
		case w.dead[key] != "":
			w.t.Fatalf("%s can act, but is dead by %s", key, w.dead[key])
		case w.foreign[key]:
		case o == nil || !shown:
			w.t.Fatalf("%s can act, and has no row", key)
		case w.renewed[key]:
		case made[o] != "":
			w.t.Fatalf("%s made both %s and %s", o.title, made[o], key)
		default:
			made[o] = key
		}
	}
	for _, payee := range w.payees {
		if got := w.received(payee); got.GreaterThan(decimal.NewFromInt(1)) {
			w.t.Fatalf("%s was paid %s times", payee, got)
		}
	}
	if w.saidFrozen && !w.frozen() {
		w.t.Fatal("the account was said to be frozen, and is not")
	}
	w.checkSecrets(live)
}

// checkSecrets asks a new process, which has nothing cached.
func (w *world) checkSecrets(live []string) {
	witness := must(session.Open(w.options))
	defer witness.Close()
	for key := range w.ours {
		if slices.Contains(live, key) && !w.forgotten[key] || w.funded != nil && w.funded(key) {
			if _, _, err := witness.Export(w.t.Context(), key); err != nil {
				w.t.Fatalf("the secret of %s, which is live or funded, is lost: %v", key, err)
			}
		}
	}
}

// footprint lists what looking must not add to: power, money, and an open account.
func (w *world) footprint() (marks []string) {
	for key := range w.ours {
		if w.funded != nil && w.funded(key) {
			marks = append(marks, "funds on "+key)
		}
	}
	for _, payee := range w.payees {
		if w.received(payee).IsPositive() {
			marks = append(marks, "a payment to "+payee)
		}
	}
	if w.frozen != nil && !w.frozen() {
		marks = append(marks, "an open account")
	}
	return append(marks, w.Live()...)
}
