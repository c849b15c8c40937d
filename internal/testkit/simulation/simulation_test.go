package simulation

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/internal/testkit/seeded"
	"mayfly/keyring"
	"mayfly/session"
)

func TestMain(m *testing.M) {
	must(0, flag.Set("rapid.checks", "15")) // one on the command line is parsed later, and wins
	quick.UseMemoryNetwork()
	m.Run()
}

func TestSimulation(t *testing.T) {
	for name, start := range services {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var steps atomic.Int64
			seeded.Check(t, func(t *rapid.T) {
				rapid.SyncTest(t, func(t *rapid.T) {
					quick.SetClock()
					newWorld(t, start(t)).live(&steps)
				})
			})
			t.Logf("%d steps", steps.Load())
		})
	}
}

func (w *world) live(steps *atomic.Int64) {
	// Each reports whether it had anything to do. One that is listed twice comes up more often.
	actions := []func() bool{
		w.grant, w.revoke, w.retry, w.list, w.deliver, w.extend, w.spend, w.freeze, w.revokeAll, w.rotate,
		w.grant, w.spend, w.settle, w.wait, w.edit, w.dryRun, w.grantElsewhere, w.forget, w.sweep, w.confirm, w.reboot,
	}
	// Faults meet where something has just failed.
	sequels, failures := []func() bool{w.retry, w.revoke, w.settle, w.retry, w.deliver, w.list, w.edit, w.revokeAll}, 0
	w.t.Repeat(map[string]func(*rapid.T){"step": func(*rapid.T) {
		choices := actions
		if len(w.unfinished) > failures && !w.chance("something else", 3) {
			choices = sequels
		}
		failures = len(w.unfinished)
		for at := w.evenly("action"); !choices[at%len(choices)](); at++ {
		}
		steps.Add(1)
		w.check()
	}})
	w.end()
}

// end lets everything that was held back arrive, and then wants a clean slate.
func (w *world) end() {
	for w.deliver() {
		w.check()
	}
	w.restore()
	for range 3 {
		w.pass(24 * time.Hour)
	}
	w.restart(0)
	must(0, w.processes[0].Refresh(w.t.Context()))
	w.pass(3 * time.Minute) // a grant that is found done is doubted until reads must have caught up
	if !w.run(review{order: w.everything(false), by: w.processes[0]}, weather{}) {
		w.t.Fatal("days later, on a sound network, revoking everything does not finish")
	}
	w.check()
}

// key picks one that the user can see and that fits, most often a recent one.
func (w *world) key(fits func(session.Session) bool) (session.Session, bool) {
	rows := slices.DeleteFunc(slices.Collect(maps.Values(w.rows())), func(s session.Session) bool { return fits != nil && !fits(s) })
	slices.SortFunc(rows, func(a, b session.Session) int { return b.CreatedAt.Compare(a.CreatedAt) })
	if len(rows) == 0 {
		return session.Session{}, false
	}
	return rows[rapid.IntRange(0, len(rows)-1).Draw(w.t, "key")], true
}

func (w *world) can(action session.Action) func(session.Session) bool {
	standing, err := w.processes[0].Standing(w.account.Name)
	return func(s session.Session) bool { return err == nil && standing.Can(action, &s) == nil }
}

func (w *world) drawTerms() session.Values {
	w.serial++
	terms := session.Values{"label": fmt.Sprint("key ", w.serial), "ttl": rapid.SampledFrom([]string{"30m", "3h"}).Draw(w.t, "ttl")}
	maps.Copy(terms, rapid.SampledFrom(w.terms).Draw(w.t, "terms"))
	return terms
}

// granted fails unless a key that was announced is one that the service took.
func (w *world) granted(r session.Report) {
	if r.Session.State == session.Active && !slices.Contains(w.Live(), r.Session.Key) {
		w.t.Fatalf("%s was reported as granted, and cannot act", r.Session.Key)
	}
}

func (w *world) grantOrder() *order {
	terms := w.drawTerms()
	return &order{title: fmt.Sprint("grant ", terms), told: w.granted, plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
		return m.PlanGrant(ctx, w.account.Name, terms)
	}}
}

func (w *world) grant() bool {
	w.give(w.grantOrder())
	return true
}

// withKey gives an order about a key that allows the action, if there is one.
func (w *world) withKey(action session.Action, fill func(*order, session.Session)) bool {
	s, ok := w.key(w.can(action))
	if ok {
		o := &order{title: fmt.Sprint(action, " ", s.ID, " ", s.Key)}
		fill(o, s)
		w.give(o)
	}
	return ok
}

func (w *world) extend() bool {
	return w.withKey(session.ActExtend, func(o *order, s session.Session) {
		o.begin = func() { delete(w.dead, s.Key); w.renewed[s.Key] = true }
		o.plan = func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanExtend(ctx, s.ID, "5h")
		}
	})
}

func (w *world) rotate() bool {
	return w.withKey(session.ActRotate, func(o *order, s session.Session) {
		o.begin, o.told = func() { w.renewed[s.Key] = true }, w.granted
		o.plan = func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanRotate(ctx, s.ID, "1h")
		}
		// A rotation has no terms to tell it from an earlier one.
		w.unfinished = slices.DeleteFunc(w.unfinished, func(earlier *order) bool { return earlier.title == o.title })
	})
}

func (w *world) spend() bool {
	return w.withKey(session.ActSpend, func(o *order, s session.Session) {
		payment := session.Payment{Amount: decimal.NewFromInt(1), Asset: "usdc", To: fmt.Sprintf("0x%040d", len(w.payees)+1)}
		w.payees = append(w.payees, payment.To)
		o.plan = func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanSpend(ctx, s.ID, payment)
		}
		o.told = func(session.Report) {
			if !w.received(payment.To).IsPositive() {
				w.t.Fatalf("%s was reported as paid, and was not", payment.To)
			}
		}
	})
}

func (w *world) sweep() bool {
	return w.withKey(session.ActSweep, func(o *order, s session.Session) {
		o.plan = func(ctx context.Context, m *session.Manager) (*session.Change, error) { return m.PlanSweep(ctx, s.ID) }
	})
}

// forget stops at the warning that funds would be lost.
func (w *world) forget() bool {
	s, ok := w.key(w.can(session.ActForget))
	if !ok {
		return false
	}
	m := w.process()
	_, err := w.endure(m, w.drawWeather(), func(ctx context.Context) error {
		c, err := m.PlanForget(ctx, s.ID)
		if err == nil && !c.Loses && c.Blocked == nil {
			w.forgotten[s.Key] = true
			_, err = c.Run(ctx, nil)
		}
		return err
	})
	w.t.Logf("== forget %s: %v, %v", s.Key, w.forgotten[s.Key], err)
	return true
}

func (w *world) revoke() bool {
	s, ok := w.key(nil)
	if !ok {
		return false
	}
	name := rapid.SampledFrom([]string{s.ID, s.Key, s.Label}).Draw(w.t, "name")
	w.give(&order{
		title: "revoke " + name,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanRevoke(ctx, []string{name}, nil)
		},
		begin: w.overrule,
		told: func(session.Report) {
			if name != s.Label {
				w.dead[s.Key] = "exit 0 of revoke " + name
			}
		},
	})
	return true
}

// overrule notes that a grant may be cancelled: typed again, it then asks for another key.
func (w *world) overrule() {
	for key, s := range w.rows() {
		w.renewed[key] = w.renewed[key] || s.State != session.Active
	}
}

func (w *world) everything(freeze bool) *order {
	return &order{
		title: fmt.Sprint("revoke --all, freezing ", freeze), begin: w.overrule,
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanRevokeAll(ctx, session.Everything{Freeze: freeze})
		},
		told: func(session.Report) {
			for _, key := range slices.Concat(w.Live(), slices.Collect(maps.Keys(w.ours))) {
				// A removed account's keys that were never seen are beyond it.
				if !w.removed || w.ours[key] != nil {
					w.dead[key] = "exit 0 of revoke --all"
				}
			}
		},
	}
}

func (w *world) revokeAll() bool {
	w.give(w.everything(w.frozen != nil && w.chance("freeze", 3)))
	return true
}

func (w *world) freeze() bool {
	if w.frozen == nil {
		return false
	}
	on := !w.chance("unfreeze", 2)
	w.give(&order{
		title: fmt.Sprint("freeze ", on),
		plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanFreeze(ctx, w.account.Name, on)
		},
		begin: func() { w.saidFrozen = w.saidFrozen && on },
		told:  func(session.Report) { w.saidFrozen = on },
	})
	return true
}

// retry types an unfinished order again. One that pays nothing counts as the
// same order only for a quarter of an hour.
func (w *world) retry() bool {
	if len(w.unfinished) == 0 {
		return false
	}
	at := len(w.unfinished) - 1 - rapid.IntRange(0, len(w.unfinished)-1).Draw(w.t, "order")
	o := w.unfinished[at]
	w.unfinished = slices.Delete(w.unfinished, at, at+1)
	for _, key := range o.keys {
		w.renewed[key] = w.renewed[key] || time.Since(o.first) > 10*time.Minute && (w.funded == nil || !w.funded(key))
	}
	w.run(review{order: o, by: w.process()}, w.drawWeather())
	return true
}

// confirm answers a review that was left open, unless its process has ended.
func (w *world) confirm() bool {
	w.reviews = slices.DeleteFunc(w.reviews, func(r review) bool { return !slices.Contains(w.processes[:], r.by) })
	if len(w.reviews) == 0 {
		return false
	}
	r := w.reviews[0]
	w.reviews = w.reviews[1:]
	w.run(r, w.drawWeather())
	return true
}

// settle resends or cancels an unsettled operation.
func (w *world) settle() bool {
	open := w.unsettled()
	if len(open) == 0 {
		return false
	}
	u, m := open[rapid.IntRange(0, len(open)-1).Draw(w.t, "operation")], w.process()
	// Cancelling one of these only strikes it off, on the user's word.
	cancel := w.chance("cancel", 2) && !slices.Contains([]session.Action{session.ActRevoke, session.ActFreeze, session.ActCancel}, u.Action)
	o := &order{title: "resend " + u.Title, plan: func(ctx context.Context, m *session.Manager) (*session.Change, error) { return m.PlanResend(ctx, u.ID) }}
	// Once the user has been told, the same words are a new order.
	o.told = func(session.Report) {
		w.unfinished = slices.DeleteFunc(w.unfinished, func(o *order) bool { return o == w.begun[u.ID] })
	}
	if cancel {
		o.told = nil
		o.title, o.begin = "cancel "+u.Title, w.overrule
		o.plan = func(ctx context.Context, m *session.Manager) (*session.Change, error) {
			return m.PlanCancel(ctx, u.ID, false)
		}
	}
	w.run(review{order: o, by: m}, w.drawWeather())
	return true
}

// look fails if a command adds power or moves money, and returns how much it sent.
func (w *world) look(title string, m *session.Manager, command func(context.Context) error) int {
	w.pass(5 * time.Second) // for a block with what is in the pool
	before, x := w.footprint(), w.drawWeather()
	sent, err := w.endure(m, x, command)
	w.t.Logf("== %s, %+v: %v", title, x, err)
	w.pass(5 * time.Second)
	for _, mark := range w.footprint() {
		if !slices.Contains(before, mark) {
			w.t.Fatalf("%s brought about %s", title, mark)
		}
	}
	return sent
}

// list has both processes look at once.
func (w *world) list() bool {
	m, doctor := w.process(), w.chance("doctor", 4)
	w.look("list", m, func(ctx context.Context) error {
		var both sync.WaitGroup
		defer both.Wait()
		if other := w.processes[1]; other != m {
			other.Snapshot()
			both.Go(func() { _ = other.Poll(ctx, w.account.Name) })
		}
		if doctor {
			m.Doctor(ctx)
			return nil
		}
		return m.Refresh(ctx)
	})
	return true
}

func (w *world) dryRun() bool {
	options := w.options
	options.DryRun = true
	m := must(session.Open(options))
	defer m.Close()
	o := rapid.SampledFrom(append([]*order{w.everything(false), w.grantOrder()}, w.unfinished...)).Draw(w.t, "order")
	if sent := w.look("a dry run of "+o.title, m, func(ctx context.Context) error { _, err := o.plan(ctx, m); return err }); sent > 0 {
		w.t.Fatalf("a dry run sent %d requests", sent)
	}
	return true
}

// deliver lets a request arrive long after its sender gave up.
func (w *world) deliver() bool {
	at := slices.IndexFunc(w.relays[:], func(r *relay.Relay) bool { return r.Held() > 0 })
	if at >= 0 {
		w.t.Log("== late delivery")
		w.relays[at].Deliver(rapid.IntRange(0, w.relays[at].Held()-1).Draw(w.t, "request"))
	}
	return at >= 0
}

func (w *world) grantElsewhere() bool {
	before := w.Live()
	c, err := w.elsewhere.PlanGrant(w.t.Context(), w.Account.Name, w.drawTerms())
	if err == nil {
		_, err = c.Run(w.t.Context(), nil)
	}
	for _, s := range w.elsewhere.Snapshot().Sessions {
		w.foreign[s.Key] = w.foreign[s.Key] || s.Here
	}
	w.t.Logf("== granted elsewhere: %v to %v; %v", before, w.Live(), err)
	if w.Omit != nil && w.chance("an index omits it", 2) {
		w.Omit(true)
		w.t.Log("== an index omits it, and recovers after a listing: ", w.process().Refresh(w.t.Context()))
		w.Omit(false)
	}
	w.mark() // nobody can tell that a node lags behind what they have never seen
	return true
}

func (w *world) pass(d time.Duration) {
	if time.Sleep(d); d >= 24*time.Hour && w.day != nil {
		w.day()
	}
}

func (w *world) wait() bool {
	d := rapid.SampledFrom([]time.Duration{3 * time.Minute, 10 * time.Second, 40 * time.Minute, 4 * time.Hour, 24 * time.Hour}).Draw(w.t, "time")
	w.t.Logf("== %s pass", d)
	if w.pass(d); w.chance("the lagging node catches up", 2) {
		w.mark()
	}
	return true
}

func (w *world) reboot() bool {
	w.restart(rapid.IntRange(0, 1).Draw(w.t, "process"))
	return true
}

func (w *world) save(was string, a session.Account, owner keyring.Secret) {
	must(w.process().SaveAccount(w.t.Context(), was, a, owner))
	w.t.Logf("== account %q is now %s, %s, %s, %s", was, a.Name, a.Network, a.URL, a.Owner)
}

// restore gives the owner an account again, with the key that the keyring kept.
func (w *world) restore() bool {
	if !w.removed {
		return false
	}
	m := w.process()
	if _, err := m.Standing(w.account.Name); err == nil {
		must(0, m.RemoveAccount(w.account.Name))
	}
	w.save("", w.account, must(m.OwnerSecret(w.t.Context(), w.account.Owner)))
	w.removed = false
	return true
}

func (w *world) edit() bool {
	if w.restore() {
		return true
	}
	was := w.account.Name
	switch w.serial++; rapid.SampledFrom([]string{"url", "name", "network", "remove", "owner"}).Draw(w.t, "edit") {
	case "url":
		w.account.URL = w.relays[w.serial%2].URL
	case "name":
		w.account.Name = fmt.Sprint("account", w.serial)
	case "network":
		w.account.Network = fmt.Sprint("network", w.serial%2)
	case "remove":
		w.t.Log("== account removed")
		w.removed = true
		must(0, w.process().RemoveAccount(was))
		return true
	case "owner":
		stranger := w.account
		stranger.OwnerKey, stranger.Owner = "", must(w.Protocol.Identity.OwnerOf(must(keyring.Generate(w.OwnerKey.Kind()))))
		w.save(was, stranger, keyring.Secret{})
		w.removed = true
		return true
	}
	w.save(was, w.account, keyring.Secret{})
	return true
}
