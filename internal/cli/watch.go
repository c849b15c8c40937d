package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// news is one line of watch.
type news struct {
	At time.Time `json:"at"`
	// Event is appeared, expiring, near-cap, ended, unreadable or readable.
	Event   string       `json:"event"`
	Account string       `json:"account"`
	Message string       `json:"message"`
	Session *sessionJSON `json:"session"`
}

func (a *app) watch() *cobra.Command {
	t := thresholds{text.Span(session.NearExpiry), fmt.Sprint(session.NearCap * 100)}
	var accounts []string
	cmd := &cobra.Command{
		Use: "watch", Short: "Print a line when a key appears, nears its end or its cap, or ends", Args: takes(0, 0),
		Long: "Print a line when a key appears that was not granted here, nears its expiry or\nits cap, or ends, and when an account stops or starts answering. Runs until\ninterrupted; --json prints one object a line.",
	}
	t.flags(cmd, "report")
	a.accountFlag(cmd, &accounts)
	interval := cmd.Flags().String("interval", "", "read each account every `duration` (default: what its service bears)")
	cmd.RunE = a.managed(func(ctx context.Context, m *session.Manager, _ []string) error {
		limits, err := t.limits()
		if err != nil {
			return err
		}
		var every time.Duration
		if *interval != "" {
			if every, err = input.Duration(*interval, time.Now()); err != nil {
				return &session.InputError{Field: "interval", Err: err}
			}
		}
		for _, name := range accounts {
			if _, err := m.Standing(name); err != nil {
				return err
			}
		}
		return a.watchAll(ctx, m, viewOf(m, accounts), limits, every)
	})
	return a.reports(cmd)
}

func (a *app) watchAll(ctx context.Context, m *session.Manager, start view, limits session.Limits, every time.Duration) error {
	if len(start.Accounts) == 0 {
		return session.Invalid("", noAccounts)
	}
	a.say("Watching %s; Ctrl+C stops.", text.Count(len(start.Accounts), "account"))
	var wg sync.WaitGroup
	var printing sync.Mutex
	for _, account := range start.Accounts {
		wg.Go(func() {
			w := watcher{limits: limits, keys: map[string]watched{}}
			for m.Poll(ctx, account.Name) == nil {
				v := viewOf(m, []string{account.Name})
				if len(v.Accounts) == 0 {
					break
				}
				printing.Lock()
				for _, n := range w.compare(&v, time.Now()) {
					a.printNews(n)
				}
				printing.Unlock()
				select {
				case <-time.After(cmp.Or(every, v.Accounts[0].PollEvery())):
				case <-ctx.Done():
				}
			}
			if ctx.Err() == nil {
				a.say("%s was removed, and is no longer watched.", account.Name)
			}
		})
	}
	wg.Wait()
	return nil
}

func (a *app) printNews(n news) {
	if a.json {
		_ = json.NewEncoder(a.out).Encode(n) // a closed pipe ends the process by itself
		return
	}
	fmt.Fprintf(a.out, "%s  %s  %s  %s\n", n.At.Format(time.RFC3339), n.Event, n.Account, n.Message)
}

// watcher tells what has changed on one account, each thing once.
type watcher struct {
	limits session.Limits
	keys   map[string]watched
	// based says that the account has been read once, so a key is now news.
	based   bool
	failing bool
}

type watched struct{ live, expiring, nearCap bool }

func (w *watcher) compare(v *view, now time.Time) (all []news) {
	account := &v.Accounts[0]
	tell := func(event string, s *session.Session, message string) {
		n := news{At: *moment(now), Event: event, Account: account.Name, Message: message}
		if s != nil {
			encoded := encodeSession(s, account)
			n.Session, n.Message = &encoded, s.Title()+": "+message
		}
		all = append(all, n)
	}
	if failing := !account.Complete(); failing && !w.failing {
		tell("unreadable", nil, account.Trouble())
	} else if !failing && w.failing {
		tell("readable", nil, "read in full again")
	}
	if w.failing = !account.Complete(); account.Error != "" {
		return all
	}
	for _, s := range v.Sessions {
		if s.Account != account.Name {
			continue // a former account's
		}
		was, is := w.keys[s.ID], watched{live: s.State.Live()}
		deadline := s.FirstDeadline(now)
		if is.live {
			is.expiring = w.limits.ExpiresWithin > 0 && s.EndsWithin(w.limits.ExpiresWithin, now)
			is.nearCap = len(w.limits.Exceeded(&s)) > 0
		}
		if is.live && !was.live && (s.New || w.based && !s.Here) {
			tell("appeared", &s, "not granted here: "+s.Key)
		}
		if is.expiring && !was.expiring {
			tell("expiring", &s, "its deadline is "+text.Moment(deadline, s.ServiceTime(now)))
		}
		if is.nearCap && !was.nearCap {
			tell("near-cap", &s, show.Usage(&s))
		}
		if was.live && !is.live {
			tell("ended", &s, string(s.State))
		}
		w.keys[s.ID] = is
	}
	w.based = true
	return all
}
