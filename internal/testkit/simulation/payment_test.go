package simulation

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/session"
)

// payee is an address that one command pays, one unit for each order.
type payee struct {
	address  string
	command  *command
	received int64
	lastPaid time.Time
}

// spend pays a new payee. The steps retry and repeat pay the same one again.
func (w *world) spend() bool {
	row, ok := w.pickRowFor(session.ActSpend)
	// A dead key pays nothing, so it is tried only now and then.
	if !ok || !row.State.Live() && !w.oneIn(4, "spend with a dead key") {
		return false
	}
	name := w.pickName(row)
	p := &payee{address: fmt.Sprintf("0x%040d", w.nextSerial())}
	payment := session.Payment{Amount: decimal.NewFromInt(1), Asset: asset, To: p.address}
	p.command = w.register(&command{
		text: fmt.Sprintf("spend %s 1 %s --to %s", name, asset, p.address),
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanSpend(ctx, name, payment)
		},
		succeeded: func(a *attempt) {
			// checkPayments does the counting, once the order is concluded.
			age := a.typed.Sub(p.lastPaid)
			if p.received > 0 && age > retryWindow+slack {
				w.t.Fatalf("%q paid nothing: the last payment was %s ago", a.text, age)
			}
		},
	})
	w.payees = append(w.payees, p)
	return w.issue(p.command)
}

// checkPayments fails unless a payee has one unit for each order that was reported
// done, at most one for each whose outcome is unknown, and none for any other.
func (w *world) checkPayments(p *payee) {
	orders := map[outcome]int64{}
	for _, o := range p.command.orders {
		orders[o.outcome]++
	}
	least := orders[outcomeDone]
	most := least + orders[outcomeUnknown]
	if p.received < least || p.received > most {
		w.t.Fatalf("%q has paid %d times, want %d to %d", p.command.text, p.received, least, most)
	}
}

// reportsEarlierPayment reports whether the attempt told the user that an earlier
// run of the same command paid. An unread account gives ErrIncomplete too, but
// before the review.
func (a *attempt) reportsEarlierPayment() bool {
	return a.ran && a.seen() && errors.Is(a.err, session.ErrIncomplete)
}

func (w *world) sweep() bool {
	row, ok := w.pickRowFor(session.ActSweep)
	return ok && w.issue(w.sweepCommand(row.ID))
}

func (w *world) sweepCommand(name string) *command {
	return w.register(&command{
		text: "sweep " + name,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanSweep(ctx, name)
		},
		succeeded: func(a *attempt) {
			for _, k := range w.keysNamed(name, a.rowsBefore) {
				if w.service.funded(k.address) {
					w.t.Fatalf("after %q, %s still holds funds", a.text, k.address)
				}
			}
		},
	})
}
