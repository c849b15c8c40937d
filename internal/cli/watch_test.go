package cli

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"mayfly/internal/cli/watch"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

// runningWatch is a watch command in the background, on a simulated clock.
type runningWatch struct {
	t      *testing.T
	result *result
	stop   context.CancelFunc
	done   chan struct{}
}

func startWatch(home *testHome, flags string) *runningWatch {
	command := home.command("watch --interval 1s " + flags)
	ctx, stop := context.WithCancel(command.ctx)
	command.ctx = ctx
	running := &runningWatch{t: home.t, result: command.result, stop: stop, done: make(chan struct{})}
	go func() {
		defer close(running.done)
		command.run()
	}()
	return running
}

// waitForPolls lets several polls happen, and returns between two of them.
func waitForPolls() {
	time.Sleep(3*time.Second + time.Millisecond)
	synctest.Wait()
}

// wantEvents waits for several polls, and checks all the events since the last call.
func (w *runningWatch) wantEvents(want ...watch.Kind) {
	w.t.Helper()
	waitForPolls()
	var got []watch.Kind
	for line := range strings.Lines(w.result.stdout.String()) {
		var event watch.Event
		if err := json.Unmarshal([]byte(line), &event); err != nil {
			w.t.Fatal(err)
		}
		got = append(got, event.Kind)
	}
	if !slices.Equal(got, want) {
		w.t.Errorf("the events are %v, want %v, from %s", got, want, w.result)
	}
	w.result.stdout.Reset()
}

func (w *runningWatch) interrupt() *result {
	w.stop()
	<-w.done
	return w.result
}

func TestWatchReportsEachChangeOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		home := newHome(t)
		home.service.Add(keyElsewhere(1, "Known", time.Hour, 0))
		running := startWatch(home, "--json")
		defer running.interrupt()
		running.wantEvents()

		home.service.Add(keyElsewhere(2, "Stranger", time.Hour, 0))
		running.wantEvents("appeared")
		home.service.Add(keyElsewhere(2, "Stranger", time.Hour, 90))
		running.wantEvents("near-cap")
		home.service.Add(keyElsewhere(2, "Stranger", 5*time.Minute, 90))
		running.wantEvents("expiring")
		home.service.Drop(pretend.Key(2))
		running.wantEvents("ended")

		home.succeed("grant pretend --label Mine --yes")
		running.wantEvents()
		home.succeed("account edit pretend --watch-only")
		home.run("revoke Mine --yes").wantStatus(exitIncomplete)
		running.wantEvents("not-revoked")
		running.interrupt().wantStatus(exitOK)
	})
}

func TestWatchDoesNotTakeAnOutageForTheEndOfAKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		home := newHome(t)
		home.service.Add(keyElsewhere(1, "Known", time.Hour, 0))
		var down atomic.Bool
		home.service.OnList = func(context.Context, *session.Listing) error {
			if down.Load() {
				return errors.New("the service is down")
			}
			return nil
		}
		running := startWatch(home, "--json")
		defer running.interrupt()
		running.wantEvents()

		down.Store(true)
		running.wantEvents("unreadable")
		down.Store(false)
		running.wantEvents("readable")
	})
}

func TestWatchFollowsARenameAndEndsWithItsLastAccount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		home := newHome(t)
		running := startWatch(home, "--account pretend")
		defer running.interrupt()
		waitForPolls()

		home.succeed("account edit pretend --name renamed")
		waitForPolls()
		home.service.Add(keyElsewhere(1, "Stranger", time.Hour, 0))
		waitForPolls()
		home.service.Drop(pretend.Key(1))
		waitForPolls()
		home.succeed("account remove renamed")
		waitForPolls()

		running.interrupt().
			wantStatus(exitFailed).
			wantStdout(`\A\S+Z  appeared  renamed  Stranger .*\n\S+Z  ended  renamed  `).
			wantStderr("no account is left to watch")
	})
}
