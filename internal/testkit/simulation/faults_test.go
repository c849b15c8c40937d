package simulation

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// faults is what goes wrong during one command. The zero value is nothing.
type faults struct {
	// network strikes the request with this number, counted from 1. Only requests
	// that can change the service count, unless countReads is set.
	network    relay.Fault
	request    int
	countReads bool
	aftermath  aftermath

	laggingNode bool
	// outputFails says that the command's result cannot be printed.
	outputFails bool
	wallet      walletAnswer
}

// aftermath is what follows a network fault.
type aftermath string

const (
	networkHeals     aftermath = "the network heals"
	networkStaysDown aftermath = "the network stays down"
	processDies      aftermath = "the process dies"
)

func (f faults) none() bool { return f == faults{} }

func (f faults) String() string {
	var parts []string
	if f.network != relay.None {
		counted := "write"
		if f.countReads {
			counted = "request"
		}
		parts = append(parts, fmt.Sprintf("at %s %d %s and %s", counted, f.request, f.network, f.aftermath))
	}
	if f.laggingNode {
		parts = append(parts, "the node lags")
	}
	if f.outputFails {
		parts = append(parts, "the output fails")
	}
	if f.wallet != walletApproves {
		parts = append(parts, string(f.wallet))
	}
	return "[" + strings.Join(parts, "; ") + "]"
}

func (w *world) drawFaults() faults {
	var f faults
	if w.oneIn(2, "network fault") {
		f.network = pick(w, "fault", []relay.Fault{relay.Delay, relay.DropReply, relay.Lose})
		f.aftermath = pick(w, "aftermath", []aftermath{networkStaysDown, processDies, networkHeals})
		f.countReads = w.oneIn(4, "count reads")
		switch {
		case f.countReads:
			f.request = rapid.IntRange(1, 20).Draw(w.t, "request")
		case w.oneIn(3, "second write"):
			f.request = 2
		default:
			f.request = 1
		}
	}
	f.laggingNode = w.toLaggingNode != nil && w.oneIn(5, "lagging node")
	f.outputFails = w.oneIn(10, "output fails")
	if w.account.Signer != "" && w.oneIn(2, "wallet fault") {
		f.wallet = pick(w, "wallet", []walletAnswer{walletDeclines, walletDrops, walletIsSlow, walletStaysOpen})
	}
	return f
}

// loginRequests matches the writes that a Clearnode's login also makes: it
// registers a placeholder, and revokes it.
var loginRequests = regexp.MustCompile(`"challenge"|"revoke_session_key"`)

// injector applies one command's faults to the requests of all the relays.
type injector struct {
	faults        faults
	toLaggingNode func(*relay.Request)
	kill          func()

	mu      sync.Mutex
	counted int
	struck  bool
	writes  int
}

func (in *injector) rule(r *relay.Request) relay.Fault {
	in.mu.Lock()
	defer in.mu.Unlock()
	isWrite := r.Sends()
	if isWrite && !loginRequests.Match(r.Body) {
		in.writes++
	}
	if in.faults.laggingNode {
		in.toLaggingNode(r)
	}
	if isWrite || in.faults.countReads {
		in.counted++
	}

	if in.struck && in.faults.aftermath != networkHeals {
		return relay.Lose
	}
	due := !in.struck && in.faults.network != relay.None && in.counted == in.faults.request
	if !due {
		return relay.None
	}
	in.struck = true
	if in.faults.aftermath == processDies {
		in.kill()
	}
	return in.faults.network
}

// execution is how a command ended.
type execution struct {
	err error
	// died says that the process was killed, so the user saw nothing.
	died bool
	// writes counts the requests that could have changed the service.
	writes int
}

// execute runs a command of one process under some faults, and restarts the
// process if they killed it.
func (w *world) execute(process *session.Manager, f faults, command func(context.Context) error) execution {
	ctx, cancel := context.WithCancel(w.t.Context())
	defer cancel()
	in := &injector{faults: f, toLaggingNode: w.toLaggingNode}
	in.kill = func() {
		process.Close()
		cancel()
	}
	w.setRelayRule(in.rule)
	if w.wallet != nil {
		w.wallet.setAnswer(f.wallet)
		defer w.wallet.setAnswer(walletApproves)
	}

	commandCtx := ctx
	if f.wallet == walletDrops {
		// The user interrupts the long wait for a transaction that will never come.
		var stop context.CancelFunc
		commandCtx, stop = context.WithTimeout(ctx, 20*time.Second)
		defer stop()
	}
	err := command(commandCtx)
	time.Sleep(time.Millisecond) // This lets requests in flight arrive.
	w.setRelayRule(nil)
	if w.service.afterCommand != nil {
		w.service.afterCommand()
	}
	died := ctx.Err() != nil
	if died {
		w.restart(process)
	}
	return execution{err: err, died: died, writes: in.writes}
}

func (w *world) setRelayRule(rule relay.Rule) {
	for _, r := range w.relays {
		r.SetRule(rule)
	}
}
