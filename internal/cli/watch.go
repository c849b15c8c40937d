package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session"
)

// configCheckInterval is how often watch looks for added, edited and removed accounts.
const configCheckInterval = time.Second

func (a *app) watch() *cobra.Command {
	t := thresholds{text.Span(session.NearExpiry), fmt.Sprint(session.NearCap * 100)}
	var accounts []string
	cmd := &cobra.Command{
		Use: "watch", Short: "Print a line when a key appears, nears its end or its cap, or ends", Args: takes(0, 0),
		Long: `Print a line when a key appears that was not granted here, comes back, nears its
expiry or its cap, has an unfinished revocation, or ends, and when an account or
one of Mayfly's own files becomes unreadable, or readable again. It follows
accounts that are added, renamed or edited, and runs until interrupted. --json
prints one object a line.`,
	}
	t.flags(cmd, "report")
	a.accountFlag(cmd, &accounts)
	interval := cmd.Flags().String("interval", "", "read each account every `duration` (default: what its service bears)")
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, _ []string) error {
		limits, err := t.limits()
		if err != nil {
			return err
		}
		w := &watcher{app: a, manager: m, names: accounts, news: newNewsWriter(limits)}
		if *interval != "" {
			w.interval, err = input.Duration(*interval, time.Now())
			if err != nil {
				return &session.InputError{Field: "interval", Err: err}
			}
		}
		for _, name := range accounts {
			if _, err := m.Standing(name); err != nil {
				return err
			}
		}
		return w.run(ctx)
	})
	return a.reports(cmd)
}

// watcher polls accounts, each at its own pace, and prints what changes.
type watcher struct {
	app     *app
	manager *session.Manager
	// names are those given with --account. With none, every account is watched.
	names []string
	// interval, if set, replaces each service's own.
	interval time.Duration

	accounts []*watchedAccount
	news     *newsWriter
}

// watchedAccount is one account under watch. Only the watcher's own goroutine uses it.
type watchedAccount struct {
	standing session.Standing
	polling  bool
	nextPoll time.Time
	// cancelPoll stops a poll that is in flight, and abandoned says that it was called.
	cancelPoll context.CancelFunc
	abandoned  bool
	seen       accountNews
}

func (w *watcher) run(ctx context.Context) error {
	w.followAccounts()
	if len(w.accounts) == 0 {
		return session.Invalid("", noAccounts)
	}
	w.app.say("Watching %s; Ctrl+C stops.", text.Count(len(w.accounts), "account"))
	w.reportFiles()

	var polls sync.WaitGroup
	defer polls.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	polled := make(chan *watchedAccount)
	ticker := time.NewTicker(configCheckInterval)
	defer ticker.Stop()
	for {
		for _, account := range w.accounts {
			if !account.polling && !time.Now().Before(account.nextPoll) {
				polls.Go(w.startPoll(ctx, account, polled))
			}
		}
		select {
		case account := <-polled:
			w.report(account)
		case <-ticker.C:
			w.reportFiles()
			w.followAccounts()
		case <-ctx.Done():
			return nil
		}
		if len(w.accounts) == 0 && len(w.names) > 0 {
			return errors.New("no account is left to watch")
		}
	}
}

// startPoll marks an account as being polled, and returns the work to run in the background.
func (w *watcher) startPoll(ctx context.Context, account *watchedAccount, polled chan<- *watchedAccount) func() {
	pollCtx, cancel := context.WithCancel(ctx)
	account.polling = true
	account.abandoned = false
	account.cancelPoll = cancel
	name := account.standing.Name
	return func() {
		defer cancel()
		_ = w.manager.Poll(pollCtx, name) // The account's Standing has any failure that matters.
		select {
		case polled <- account:
		case <-ctx.Done():
		}
	}
}

// followAccounts brings the watched accounts in line with config.toml.
func (w *watcher) followAccounts() {
	current := w.manager.Accounts()
	var accounts []*watchedAccount
	for _, standing := range current {
		account := w.takeWatched(&standing, current)
		switch {
		case account != nil:
			account.update(standing)
		case among(w.names, standing.Name) || (standing.Was != "" && among(w.names, standing.Was)):
			account = &watchedAccount{standing: standing}
		default:
			continue
		}
		accounts = append(accounts, account)
	}
	for _, gone := range w.accounts {
		w.app.say("%s was removed, and is no longer watched.", gone.standing.Name)
	}
	w.accounts = accounts
}

// takeWatched removes from w.accounts the entry that a current account continues, if
// there is one. An ID survives a rename, and a name survives a replaced state file.
func (w *watcher) takeWatched(standing *session.Standing, current []session.Standing) *watchedAccount {
	for i, account := range w.accounts {
		idIsGone := !slices.ContainsFunc(current, func(other session.Standing) bool { return other.ID == account.standing.ID })
		if account.standing.ID == standing.ID || (idIsGone && account.standing.Name == standing.Name) {
			w.accounts = slices.Delete(w.accounts, i, i+1)
			return account
		}
	}
	return nil
}

// update takes in an account's present settings. An edited account is read at once.
func (account *watchedAccount) update(standing session.Standing) {
	edited := !reflect.DeepEqual(account.standing.Written, standing.Written)
	account.standing = standing
	if !edited {
		return
	}
	account.nextPoll = time.Time{}
	if account.polling {
		account.cancelPoll()
		account.abandoned = true
	}
}

// report prints what a finished poll has changed, and schedules the next.
func (w *watcher) report(account *watchedAccount) {
	account.polling = false
	v := viewOf(w.manager, []string{account.standing.Name})
	at := slices.IndexFunc(v.Accounts, func(s session.Standing) bool { return s.Name == account.standing.Name })
	if account.abandoned || at < 0 {
		w.followAccounts() // It was edited, renamed or removed during the poll.
		return
	}

	// Polls start on a tick, so half a tick less keeps the interval from growing by a whole one.
	now := time.Now()
	account.nextPoll = now.Add(cmp.Or(w.interval, v.Accounts[at].PollEvery()) - configCheckInterval/2)
	for _, n := range w.news.compare(&account.seen, &v.Accounts[at], v.Sessions, now) {
		w.print(n)
	}
}

// reportFiles prints that config.toml or the state file has broken, or has been mended.
func (w *watcher) reportFiles() {
	configErr, stateErr := w.manager.FileFaults()
	now := time.Now()
	ofConfig := w.news.compareFile("config.toml", configErr, now)
	ofState := w.news.compareFile("state.json", stateErr, now)
	for _, n := range slices.Concat(ofConfig, ofState) {
		w.print(n)
	}
}

func (w *watcher) print(n news) {
	if w.app.json {
		_ = json.NewEncoder(w.app.out).Encode(n) // A closed pipe ends the process by itself.
		return
	}
	subject := n.Account
	if n.File != nil {
		subject = *n.File
	}
	fmt.Fprintf(w.app.out, "%s  %s  %s  %s\n", n.At.Format(time.RFC3339), n.Event, subject, n.Message)
}
