package simulation

import (
	"flag"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/seeded"
)

func TestMain(m *testing.M) {
	// The command line is parsed later, so a flag given there still wins.
	mustDo(flag.Set("rapid.checks", "20"))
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
					w := newWorld(t, start)
					t.Repeat(map[string]func(*rapid.T){"step": func(*rapid.T) {
						w.takeStep()
						steps.Add(1)
					}})
					w.finish()
				})
			})
			t.Logf("%d steps", steps.Load())
		})
	}
}

// A step is one command or event. It reports false, and does nothing, if it does
// not apply to the protocol or to the present state.
type step func() bool

// allSteps lists a step twice to make it come up more often.
func (w *world) allSteps() []step {
	return []step{
		w.grant, w.revoke, w.retry, w.list, w.deliverLate, w.extend, w.spend, w.freeze, w.revokeAll, w.rotate,
		w.grant, w.spend, w.repeat, w.resendOrCancel, w.wait, w.editAccount, w.dryRun, w.grantElsewhere,
		w.forget, w.sweep, w.confirmOpenReview, w.restartProcess, w.revokePermission, w.rotate, w.addTwin,
		w.replaceStateFile, w.grantDeadKeyElsewhere, w.repeat, w.escape, w.grant,
	}
}

// stepsAfterFailure are those that meet what a failed command has left behind.
func (w *world) stepsAfterFailure() []step {
	return []step{
		w.retry, w.revoke, w.resendOrCancel, w.retry, w.deliverLate, w.list, w.editAccount, w.revokeAll,
		w.wait, w.resendOrCancel, w.escape, w.spend, w.retryMuchLater, w.retryMuchLater,
	}
}

// takeStep runs one random step and then checks the invariants.
func (w *world) takeStep() {
	steps := w.allSteps()
	if w.justFailed && !w.oneIn(3, "something else") {
		steps = w.stepsAfterFailure()
	}
	w.justFailed = false
	next := w.drawEvenly("step")
	for !steps[next%len(steps)]() {
		next++
	}
	w.checkInvariants()
	w.backUpStateFile()
}

// finish ends a run with no key left alive.
func (w *world) finish() {
	w.escape()
	w.pursue(w.revokeAllCommand(false))
	if live := w.service.Live(); len(live) > 0 {
		w.t.Fatalf("the run ends with live keys: %v", live)
	}
}

func must[T any](value T, err error) T {
	mustDo(err)
	return value
}

func mustDo(err error) {
	if err != nil {
		panic(err)
	}
}
