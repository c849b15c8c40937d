package simulation

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"mayfly/session"
)

// mostCommands is how many commands the user may need to get out of one problem,
// counting those that are repeated after each pause.
const mostCommands = 10

// pauses are how long the user waits, in turn, when Mayfly advises nothing new. A
// signed request that cannot be withdrawn has to lapse, which takes an hour on
// Turnkey and until the next epoch but one on Sui.
var pauses = []time.Duration{6 * time.Minute, 70 * time.Minute, day, day}

// escape stops all faults, and fails unless following Mayfly's advice then reaches
// a clean state: every account read in full, nothing unsettled, no key in doubt,
// and every revocation that the user has asked for carried out.
func (w *world) escape() bool {
	w.t.Log("== the faults stop")
	w.deliverAll()
	w.openReviews = nil
	if w.accountRemoved {
		w.restoreAccount()
	}
	w.listWithoutFaults()

	for _, u := range w.unsettled() {
		// The advice on a revocation may be only to give the order again.
		var again *command
		if op := w.operation(u.ID); op != nil && u.Action == session.ActRevoke {
			again = op.origin.command
		}
		w.resolve(u.Title, again, func() (string, bool) { return w.unsettledAdvice(u.ID) })
	}
	for _, c := range slices.Clone(w.history) {
		if c.attainable && c.unfinished() && w.stillApplies(c) {
			w.pursue(c)
		}
	}
	for _, k := range slices.Clone(w.keys) {
		w.resolve("the row of "+k.address, nil, func() (string, bool) { return w.rowAdvice(k) })
	}
	w.resolve("the accounts", nil, w.accountAdvice)
	w.catchUpLaggingNode()
	return true
}

// stillApplies reports whether a revocation's name still means one key.
func (w *world) stillApplies(c *command) bool {
	name := strings.Fields(c.text)[1]
	if name == "--all" {
		return true
	}
	rows := w.rows()
	named := w.keysNamed(name, rows)
	live := slices.DeleteFunc(slices.Clone(named), func(k *key) bool { return !rows[k.address].State.Live() })
	return len(named) > 0 && len(live) <= 1
}

// pursue runs a command, and follows the advice until it exits with 0.
func (w *world) pursue(c *command) {
	first := w.runWithoutFaults(c)
	w.resolve(c.text, c, func() (string, bool) { return first.output(), first.order.outcome != outcomeDone })
}

// A problem returns what Mayfly says about it, and whether it is still there.
type problem func() (advice string, remains bool)

// resolve follows advice until a problem is gone. The user tries each quoted command
// once, and then the failed command again, if there is one. With nothing left to
// try, they wait, list, and start over.
func (w *world) resolve(title string, failed *command, p problem) {
	var tried []*command
	var output string
	commands, waits := 0, 0
	for {
		advice, remains := p()
		if !remains {
			return
		}
		next := w.nextAdvised(output+" "+advice, tried, waits > 0)
		if next == nil && failed != nil && !slices.Contains(tried, failed) {
			next = failed
		}
		if next == nil && waits < len(pauses) {
			w.passTime(pauses[waits])
			waits++
			w.listWithoutFaults()
			w.checkInvariants()
			tried = nil
			continue
		}
		if next == nil || commands == mostCommands {
			w.t.Fatalf("there is no way out of %s after %d commands and %d waits: %s; %s", title, commands, waits, advice, output)
		}
		commands++
		tried = append(tried, next)
		output = w.runWithoutFaults(next).output()
	}
}

func (w *world) runWithoutFaults(c *command) *attempt {
	a := w.begin(c)
	w.run(a, faults{})
	w.checkInvariants()
	return a
}

func (w *world) unsettledAdvice(id string) (advice string, remains bool) {
	for _, u := range w.unsettled() {
		if u.ID == id {
			return u.Stage + "; " + u.Advice, true
		}
	}
	return "", false
}

func (w *world) rowAdvice(k *key) (advice string, remains bool) {
	row := w.rows()[k.address]
	inDoubt := row.State == session.Pending || row.State == session.Unknown
	return row.Reason + "; " + strings.Join(row.Warnings, "; "), inDoubt || k.revocationPending
}

func (w *world) accountAdvice() (advice string, remains bool) {
	snapshot := w.observer.Snapshot()
	for _, standing := range snapshot.Accounts {
		if !standing.Complete() {
			return standing.Name + ": " + standing.Trouble(), true
		}
		for _, u := range standing.Unsettled {
			return u.Title + ": " + u.Advice, true
		}
	}
	return snapshot.Problem, snapshot.Problem != ""
}

var quotedCommand = regexp.MustCompile(`'mayfly ([^']+)'`)

// quotedCommands returns the arguments of each 'mayfly …' in some texts.
func quotedCommands(texts ...string) [][]string {
	var commands [][]string
	for _, match := range quotedCommand.FindAllStringSubmatch(strings.Join(texts, " "), -1) {
		commands = append(commands, strings.Fields(match[1]))
	}
	return commands
}

// nextAdvised draws a command that a text advises and that has not been tried. The
// user resorts to --force only after waiting has not helped.
func (w *world) nextAdvised(text string, tried []*command, mayForce bool) *command {
	var choices []*command
	for _, args := range quotedCommands(text) {
		if slices.Contains(args, "--force") && !mayForce {
			continue
		}
		if c := w.parseCommand(args); c != nil && !slices.Contains(tried, c) {
			choices = append(choices, c)
		}
	}
	if len(choices) == 0 {
		return nil
	}
	return pick(w, "advice", choices)
}

// parseCommand returns nil for advice that changes nothing, such as 'mayfly list',
// and for advice that is not a whole command.
func (w *world) parseCommand(args []string) *command {
	if len(args) < 2 {
		return nil
	}
	verb, name, flags := args[0], args[1], args[2:]
	op := w.operationNamed(name)
	switch {
	case verb == "resend" && op != nil:
		return w.resendCommand(op)
	case verb == "cancel" && op != nil:
		return w.cancelCommand(op, slices.Contains(flags, "--force"))
	case verb == "revoke" && name == "--all":
		return w.revokeAllCommand(false)
	case verb == "revoke" && len(flags) > 0:
		words := strings.Fields(strings.ReplaceAll(strings.Join(flags, " "), ",", " "))
		return w.revokePermissionsCommand(name, without(words, []string{"--permission"}))
	case verb == "revoke":
		return w.revokeCommand(name)
	case verb == "rotate":
		return w.rotateCommand(name, sameLifetime)
	case verb == "account" && name == "unfreeze":
		return w.freezeCommand(false)
	default:
		return nil
	}
}
