package simulation

import (
	"context"
	"slices"
	"time"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

// world is one owner on one service, with two long-running processes on one home
// and another app elsewhere.
type world struct {
	model
	t       *rapid.T
	service service
	// clockOffset is the service's clock minus this machine's.
	clockOffset time.Duration

	// relays are all the ways from this home to the service.
	relays []*relay.Relay
	// toLaggingNode sends a request to a node that has stopped following the chain.
	toLaggingNode func(*relay.Request)
	// wallet is nil if the simulation has no outside wallet for the protocol.
	wallet *outsideWallet

	options session.Options
	// processes run the user's commands.
	processes [2]*session.Manager
	// observer only takes snapshots for the checks, so that those never prompt one
	// of the processes to read its files again.
	observer *session.Manager
	// elsewhere has its own home, and a sound connection.
	elsewhere *session.Manager

	// account is the owner's first account, as config.toml has it or last had it.
	account        session.Account
	accountRemoved bool
	// twins names the further accounts for the same owner and service.
	twins []string
	// allListed says that every account has been listed since the last edit.
	allListed bool

	stateBackups [][]byte
	openReviews  []*attempt
	justFailed   bool
	serial       int
}

// clockOffsets has zero several times, since most clocks are right.
var clockOffsets = []time.Duration{0, 0, 0, 0, -10 * time.Minute, 10 * time.Minute, -2 * time.Hour, 2 * time.Hour}

func newWorld(t *rapid.T, start startService) *world {
	w := &world{t: t, model: newModel()}
	w.clockOffset = pick(w, "clock offset", clockOffsets)
	w.service = start(t, w.clockOffset)
	t.Cleanup(w.service.close)
	t.Logf("== the service's clock is %s ahead", w.clockOffset)
	if w.service.takesWallet {
		w.wallet = startWallet(t, &w.service)
	}

	w.options = w.newHome()
	w.elsewhere = must(session.Open(w.newHome()))
	w.observer = must(session.Open(w.options))
	for i := range w.processes {
		w.processes[i] = must(session.Open(w.options))
	}
	t.Cleanup(func() {
		w.elsewhere.Close()
		w.observer.Close()
		for _, process := range w.processes {
			process.Close()
		}
	})
	must(w.elsewhere.SaveAccount(t.Context(), "", w.service.Account, w.service.OwnerKey))

	w.account = w.service.Account
	w.account.URL = w.addRelay().URL
	w.addRelay() // The account can be edited to use this one.
	w.account = w.saveAccount("", w.account, w.service.OwnerKey)
	if w.wallet != nil && w.oneIn(2, "outside wallet") {
		w.switchSigner()
	}
	w.catchUpLaggingNode()
	return w
}

func (w *world) newHome() session.Options {
	passphrase := func(context.Context, keyring.Prompt) (string, error) { return "test", nil }
	return session.Options{
		Home:         session.HomeAt(quick.Dir(w.t)),
		Protocols:    []session.Protocol{w.service.Protocol},
		Keyring:      keyring.Options{Backend: "file", Throwaway: true, Passphrase: passphrase},
		CheckSigner:  wallet.CheckSigner,
		LoopbackOnly: true,
	}
}

func (w *world) addRelay() *relay.Relay {
	r := must(relay.Start(w.service.Account.URL))
	w.t.Cleanup(r.Close)
	w.relays = append(w.relays, r)
	return r
}

func (w *world) pickProcess() *session.Manager {
	return pick(w, "process", w.processes[:])
}

// restart replaces a process with a new one, unless it is not one of the two.
func (w *world) restart(process *session.Manager) {
	if i := slices.Index(w.processes[:], process); i >= 0 {
		process.Close()
		w.processes[i] = must(session.Open(w.options))
	}
}

// catchUpLaggingNode brings the lagging node to the present, and stops it there.
func (w *world) catchUpLaggingNode() {
	if w.service.stopNode != nil {
		w.toLaggingNode = w.service.stopNode()
	}
}

// byServiceClock converts a time on this machine to the service's.
func (w *world) byServiceClock(local time.Time) time.Time {
	return local.Add(w.clockOffset)
}

func (w *world) nextSerial() int {
	w.serial++
	return w.serial
}

// drawEvenly spreads a draw, since rapid favours small numbers. It still shrinks to 0.
func (w *world) drawEvenly(what string) int {
	const goldenRatio = 2654435761 // Knuth's multiplicative hash.
	return int(rapid.Uint32().Draw(w.t, what) * goldenRatio >> 16)
}

// oneIn reports true about once in n draws. It shrinks to false.
func (w *world) oneIn(n int, what string) bool {
	return w.drawEvenly(what)%n == 1
}

// pick draws one of the choices. It shrinks to the first.
func pick[T any](w *world, what string, choices []T) T {
	return choices[w.drawEvenly(what)%len(choices)]
}

// pickRecent draws one of the choices, most often one near the end.
func pickRecent[T any](w *world, what string, choices []T) T {
	last := len(choices) - 1
	return choices[last-rapid.IntRange(0, last).Draw(w.t, what)]
}
