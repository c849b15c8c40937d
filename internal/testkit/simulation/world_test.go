package simulation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/keyring"
	"mayfly/session"
)

// world is one owner, with two processes on one home and an app elsewhere.
type world struct {
	service
	model
	t       *rapid.T
	options session.Options
	// relays are two ways to the service.
	relays    [2]*relay.Relay
	processes [2]*session.Manager
	elsewhere *session.Manager
	// account is as config.toml has it, or last had it if removed is set.
	account session.Account
	removed bool
	lag     func(*relay.Request)
	// reviews are changes that were planned, and wait for their yes.
	reviews []review
	serial  int
}

func newWorld(t *rapid.T, s service) *world {
	t.Cleanup(s.close)
	w := &world{service: s, model: newModel(), t: t, account: s.Account}
	home := func() session.Options {
		passphrase := func(context.Context, keyring.Prompt) (string, error) { return "test", nil }
		return session.Options{
			Home: session.HomeAt(quick.Dir(t)), Protocols: []session.Protocol{s.Protocol}, LoopbackOnly: true,
			Keyring: keyring.Options{Backend: "file", Throwaway: true, Passphrase: passphrase},
		}
	}
	for i := range w.relays {
		w.relays[i] = must(relay.Start(s.Account.URL))
		t.Cleanup(w.relays[i].Close)
	}
	w.options, w.elsewhere, w.account.URL = home(), must(session.Open(home())), w.relays[0].URL
	w.restart(0)
	w.restart(1)
	t.Cleanup(func() { w.elsewhere.Close(); w.processes[0].Close(); w.processes[1].Close() })
	must(w.elsewhere.SaveAccount(t.Context(), "", s.Account, s.OwnerKey))
	w.account = must(w.processes[0].SaveAccount(t.Context(), "", w.account, s.OwnerKey)).Written
	w.mark()
	return w
}

func (w *world) restart(i int) {
	if w.processes[i] != nil {
		w.processes[i].Close()
	}
	w.processes[i] = must(session.Open(w.options))
}

// mark stops the lagging node at the present.
func (w *world) mark() {
	if w.replica != nil {
		w.lag = w.replica()
	}
}

// evenly spreads a draw, since rapid favours small numbers. It still shrinks to 0.
func (w *world) evenly(what string) int {
	return int(rapid.Uint32().Draw(w.t, what) * 2654435761 >> 16)
}

func (w *world) chance(what string, oneIn int) bool { return w.evenly(what)%oneIn == 1 }

// logins matches the requests that a Clearnode's login also takes: it registers
// a placeholder, and revokes it.
var logins = regexp.MustCompile(`"challenge"|"revoke_session_key"`)

// weather is what goes wrong during one command.
type weather struct {
	// fault strikes the at-th request that sends, or of any kind.
	fault   relay.Fault
	at      int
	anyKind bool
	then    string
	lagging bool
	// unprinted says that the command's output cannot be written.
	unprinted bool
}

const (
	heals = "the network heals"
	stays = "the network stays down"
	dies  = "the process dies"
)

func (w *world) drawWeather() (x weather) {
	if w.chance("fault", 2) {
		x.fault = rapid.SampledFrom([]relay.Fault{relay.Delay, relay.DropReply, relay.Lose}).Draw(w.t, "fault")
		x.then = rapid.SampledFrom([]string{stays, dies, heals}).Draw(w.t, "then")
		if x.at, x.anyKind = 1, w.chance("any request", 4); x.anyKind {
			x.at = rapid.IntRange(1, 20).Draw(w.t, "at")
		} else if w.chance("second request", 4) {
			x.at = 2
		}
	}
	x.lagging, x.unprinted = w.lag != nil && w.chance("lagging", 5), w.chance("unprinted", 10)
	return x
}

var errUntold = errors.New("the user was not told")

// process picks one of the two, which follows config.toml as a dashboard does.
func (w *world) process() *session.Manager {
	m := w.processes[rapid.IntRange(0, 1).Draw(w.t, "process")]
	m.Snapshot()
	return m
}

// endure runs a command of m's in some weather. It returns how many requests
// that could change the service left the process, and errUntold if that died.
func (w *world) endure(m *session.Manager, x weather, command func(context.Context) error) (sent int, err error) {
	ctx, cancel := context.WithCancel(w.t.Context())
	defer cancel()
	rule := func(count *int, struck *bool) relay.Rule {
		return func(r *relay.Request) relay.Fault {
			sending := r.Sends()
			if sending && !logins.Match(r.Body) {
				sent++
			}
			if x.lagging {
				w.lag(r)
			}
			if sending || x.anyKind {
				*count++
			}
			switch {
			case *struck && x.then != heals:
				return relay.Lose
			case *struck || *count != x.at || x.fault == relay.None:
				return relay.None
			}
			if *struck = true; x.then == dies {
				m.Close()
				cancel()
			}
			return x.fault
		}
	}
	for _, r := range w.relays {
		r.Spoil(rule(new(int), new(bool)))
	}
	err = command(ctx)
	time.Sleep(time.Millisecond) // for what is in flight
	for _, r := range w.relays {
		r.Spoil(nil)
	}
	if w.tick != nil {
		w.tick()
	}
	if ctx.Err() != nil {
		err = errUntold
		for i := range w.processes {
			if w.processes[i] == m {
				w.restart(i)
			}
		}
	}
	return sent, err
}

// order is something that the user wants done once, however often they type it.
type order struct {
	title string
	plan  func(context.Context, *session.Manager) (*session.Change, error)
	// begin and told, if set, update the model before a run, and after one that the user saw through.
	begin func()
	told  func(session.Report)
	// keys are those that it made.
	keys  []string
	first time.Time
}

type review struct {
	*order
	by     *session.Manager
	change *session.Change
}

// give types an order, or opens its review and leaves it for later.
func (w *world) give(o *order) {
	m := w.process()
	if o.first = time.Now(); !w.chance("review left open", 8) {
		w.run(review{order: o, by: m}, w.drawWeather())
	} else if c, err := o.plan(w.t.Context(), m); err == nil && !c.Idle {
		w.t.Logf("== reviewing %s", o.title)
		w.reviews = append(w.reviews, review{o, m, c})
	}
}

// run carries an order out, plans it first if need be, and reports whether it exited with 0.
func (w *world) run(r review, x weather) bool {
	var report session.Report
	before := w.rows()
	_, err := w.endure(r.by, x, func(ctx context.Context) (err error) {
		if r.change == nil {
			if r.change, err = r.plan(ctx, r.by); err != nil {
				return err
			}
		}
		if r.begin != nil {
			r.begin()
		}
		if x.unprinted {
			r.change.Deliver = func(session.Report, error) error { return errUntold }
		}
		report, err = r.change.Run(ctx, nil)
		return err
	})
	w.t.Logf("== %s, %+v: %s; %v; %+v %+v", r.title, x, report.Summary, err, report.Alive, report.Unchecked)
	for key, s := range w.rows() {
		if _, known := before[key]; !known && s.Here {
			r.keys, w.ours[key] = append(r.keys, key), r.order
		}
	}
	for _, u := range w.unsettled() {
		w.begun[u.ID] = cmp.Or(w.begun[u.ID], r.order)
	}
	if !errors.Is(err, errUntold) {
		for _, v := range report.Dead {
			w.dead[v.Key] = fmt.Sprintf("the verdict of %s", r.title)
		}
	}
	if err != nil || x.unprinted || !report.Finished() {
		w.unfinished = append(w.unfinished, r.order)
		return false
	}
	if r.told != nil {
		r.told(report)
	}
	return true
}
