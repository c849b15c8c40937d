// Package watch polls accounts and reports what changes, for the watch command.
//
// Start at Watcher, in watcher.go, which schedules the polls and follows edits to the
// accounts. events.go compares each listing with the one before.
package watch

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"time"

	"mayfly/internal/cli/view"
	"mayfly/session"
)

// tick is how often the Watcher starts the polls that are due, and looks for added,
// edited and removed accounts.
const tick = time.Second

// Options say what to watch, and where the results go.
type Options struct {
	// Accounts names the accounts to watch. If it is empty, all are watched.
	Accounts []string
	// Interval, if set, replaces each service's own polling interval.
	Interval time.Duration
	// Limits say when a key is expiring or near its cap.
	Limits session.Limits

	// OnEvent receives each event, and OnRemoved the name of each watched account that
	// is removed. Run calls them from its own goroutine.
	OnEvent   func(Event)
	OnRemoved func(account string)
}

// Watcher polls accounts, each at its own pace, so that a slow one delays no other.
type Watcher struct {
	manager  *session.Manager
	options  Options
	accounts []*watchedAccount
	detector *detector
}

// watchedAccount is one account and the state of its polling. Only Run's own goroutine uses it.
type watchedAccount struct {
	standing session.Standing
	status   accountStatus
	nextPoll time.Time
	// poll is the poll in flight, or nil.
	poll *poll
}

// poll is one background listing of an account.
type poll struct {
	cancel context.CancelFunc
	// outdated says that the account was edited meanwhile, so the result is of no use.
	outdated bool
}

// New returns a Watcher of the accounts that the options select.
func New(manager *session.Manager, options Options) *Watcher {
	watcher := &Watcher{manager: manager, options: options, detector: newDetector(options.Limits)}
	watcher.syncAccounts()
	return watcher
}

// AccountCount returns the number of accounts being watched. Do not call it during Run.
func (w *Watcher) AccountCount() int {
	return len(w.accounts)
}

// Run watches until ctx ends. It fails if accounts were named and all of them are removed.
func (w *Watcher) Run(ctx context.Context) error {
	w.reportFiles()

	var polls sync.WaitGroup
	defer polls.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	finished := make(chan *watchedAccount)
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		for _, account := range w.accounts {
			if account.isDue() {
				w.startPoll(ctx, account, &polls, finished)
			}
		}
		select {
		case account := <-finished:
			w.finishPoll(account)
		case <-ticker.C:
			w.reportFiles()
			w.syncAccounts()
		case <-ctx.Done():
			return nil
		}
		if len(w.accounts) == 0 && len(w.options.Accounts) > 0 {
			return errors.New("no account is left to watch")
		}
	}
}

func (a *watchedAccount) isDue() bool {
	return a.poll == nil && !time.Now().Before(a.nextPoll)
}

// startPoll lists an account in the background, and then sends the account to finished.
func (w *Watcher) startPoll(ctx context.Context, account *watchedAccount, polls *sync.WaitGroup, finished chan<- *watchedAccount) {
	pollCtx, cancel := context.WithCancel(ctx)
	account.poll = &poll{cancel: cancel}
	name := account.standing.Name
	polls.Go(func() {
		defer cancel()
		_ = w.manager.Poll(pollCtx, name) // The account's Standing has any failure that matters.
		select {
		case finished <- account:
		case <-ctx.Done():
		}
	})
}

// finishPoll reports what a poll has changed, and schedules the next one.
func (w *Watcher) finishPoll(account *watchedAccount) {
	outdated := account.poll.outdated
	account.poll = nil
	listed := view.Of(w.manager.Snapshot(), account.standing.Name)
	standing, exists := listed.Account(account.standing.Name)
	if outdated || !exists {
		w.syncAccounts() // The account was edited, renamed or removed during the poll.
		return
	}

	// Polls start on a tick. Taking off half a tick keeps the interval from growing by a whole one.
	now := time.Now()
	interval := cmp.Or(w.options.Interval, standing.PollEvery())
	account.nextPoll = now.Add(interval - tick/2)
	w.report(w.detector.accountEvents(&account.status, standing, listed.Sessions, now))
}

// reportFiles reports that config.toml or the state file has become unreadable, or readable again.
func (w *Watcher) reportFiles() {
	configErr, stateErr := w.manager.FileFaults()
	now := time.Now()
	w.report(w.detector.fileEvents("config.toml", configErr, now))
	w.report(w.detector.fileEvents("state.json", stateErr, now))
}

func (w *Watcher) report(events []Event) {
	for _, event := range events {
		w.options.OnEvent(event)
	}
}

// syncAccounts brings the watched accounts in line with config.toml. An account that
// is renamed stays watched, even if the options select only its old name.
func (w *Watcher) syncAccounts() {
	current := w.manager.Accounts()
	unmatched := w.accounts
	w.accounts = nil
	for _, standing := range current {
		index := slices.IndexFunc(unmatched, func(account *watchedAccount) bool {
			return account.isSameAs(&standing, current)
		})
		if index >= 0 {
			account := unmatched[index]
			unmatched = slices.Delete(unmatched, index, index+1)
			account.update(standing)
			w.accounts = append(w.accounts, account)
		} else if view.SelectsAccount(w.options.Accounts, &standing) {
			w.accounts = append(w.accounts, &watchedAccount{standing: standing})
		}
	}
	for _, removed := range unmatched {
		w.options.OnRemoved(removed.standing.Name)
	}
}

// isSameAs reports whether candidate, one of the current accounts, is this account. An
// ID survives a rename, and a name survives a replaced state file.
func (a *watchedAccount) isSameAs(candidate *session.Standing, current []session.Standing) bool {
	idStillExists := slices.ContainsFunc(current, func(other session.Standing) bool { return other.ID == a.standing.ID })
	if idStillExists {
		return candidate.ID == a.standing.ID
	}
	return candidate.Name == a.standing.Name
}

// update takes in an account's present settings. An edited account is polled again at once.
func (a *watchedAccount) update(standing session.Standing) {
	edited := !reflect.DeepEqual(a.standing.Written, standing.Written)
	a.standing = standing
	if !edited {
		return
	}
	a.nextPoll = time.Time{}
	if a.poll != nil {
		a.poll.cancel()
		a.poll.outdated = true
	}
}
