package feed

import (
	"context"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/screen"
)

const (
	// longestBackoff bounds the pause between listings of an account that keeps failing.
	longestBackoff = 2 * time.Minute
	// mostDoublings keeps the backoff from overflowing.
	mostDoublings = 8
	// delayAfterExpiry is how soon after a key's expiry the service is asked about it.
	delayAfterExpiry = 2 * time.Second
)

// poll is the state of one account's background listings.
type poll struct {
	// settings are those of the account when its polling began.
	settings session.Account

	inProgress bool
	began      time.Time
	// ended is when the last listing ended. It is zero until one has.
	ended time.Time
	// failures counts the listings in a row that have failed.
	failures int
}

// nextDue returns when to list the account again: after its usual interval, which doubles
// with each failure, or sooner if a key expires first.
func (p *poll) nextDue(interval time.Duration, nextExpiry time.Time) time.Time {
	backoff := interval << min(p.failures, mostDoublings)
	regular := p.ended.Add(min(backoff, max(longestBackoff, interval)))

	afterExpiry := nextExpiry.Add(delayAfterExpiry)
	expiresFirst := afterExpiry.After(p.ended) && afterExpiry.Before(regular)
	if p.failures > 0 || !expiresFirst {
		return regular
	}
	// Many keys that expire close together cost one more listing, not one each.
	soonest := p.ended.Add(interval / 4)
	if afterExpiry.Before(soonest) {
		return soonest
	}
	return afterExpiry
}

// PollDue starts a listing of each account whose turn has come.
func (f *Feed) PollDue() tea.Cmd {
	var listings []tea.Cmd
	for i := range f.board.Accounts {
		account := &f.board.Accounts[i]
		if p := f.polls[account.Name]; p != nil && !sameSettings(p.settings, account.Written) {
			// Neither the old endpoint's backoff nor its slow reply may delay the new one.
			f.ResetPolling(account.Name)
		}
		if f.isDue(account) {
			listings = append(listings, f.Poll(account.Name))
		}
	}
	return tea.Batch(listings...)
}

func (f *Feed) isDue(account *session.Standing) bool {
	p := f.polls[account.Name]
	if p == nil {
		return true
	}
	due := p.nextDue(account.PollEvery(), f.board.NextExpiry(account.Name))
	return !p.inProgress && !time.Now().Before(due)
}

// ResetPolling makes an account count as not yet read, so that it is listed at once.
func (f *Feed) ResetPolling(account string) { delete(f.polls, account) }

// Poll lists an account in the background. It does not repeat a prompt that the user has cancelled.
func (f *Feed) Poll(account string) tea.Cmd { return f.startListing(account, f.manager.Poll) }

// Refresh lists an account because the user asked for it, so it may prompt again.
func (f *Feed) Refresh(account string) tea.Cmd {
	return f.startListing(account, func(ctx context.Context, name string) error { return f.manager.Refresh(ctx, name) })
}

// RefreshAll reloads the board, and refreshes every account.
func (f *Feed) RefreshAll() tea.Cmd {
	cmds := []tea.Cmd{f.Reload()}
	for i := range f.board.Accounts {
		cmds = append(cmds, f.Refresh(f.board.Accounts[i].Name))
	}
	return tea.Batch(cmds...)
}

// startListing reads an account's keys in the background, unless that is in progress
// already, and then reloads the board.
func (f *Feed) startListing(account string, read func(ctx context.Context, account string) error) tea.Cmd {
	p := f.pollOf(account)
	if p.inProgress {
		return nil
	}
	p.inProgress = true
	p.began = time.Now()

	work := func() (session.Standing, error) {
		_ = read(f.ctx, account) // The Standing has any failure that matters.
		return f.manager.Standing(account)
	}
	return screen.Background(work, func(standing session.Standing, err error) tea.Cmd {
		p.inProgress = false
		p.ended = time.Now()
		if err != nil || standing.Error != "" {
			p.failures++
		} else {
			p.failures = 0
		}
		return f.Reload()
	})
}

// pollOf returns an account's polling state, which it creates if there is none.
func (f *Feed) pollOf(account string) *poll {
	if f.polls[account] == nil {
		f.polls[account] = &poll{}
		if standing := f.board.Account(account); standing != nil {
			f.polls[account].settings = standing.Written
		}
	}
	return f.polls[account]
}

// HasRead implements board.Readings.
func (f *Feed) HasRead(account string) bool {
	p := f.polls[account]
	return p != nil && !p.ended.IsZero()
}

// ReadingSince implements board.Readings.
func (f *Feed) ReadingSince(account string) (began time.Time, reading bool) {
	p := f.polls[account]
	if p == nil || !p.inProgress {
		return time.Time{}, false
	}
	return p.began, true
}

// Reading reports whether any account is being listed.
func (f *Feed) Reading() bool {
	for _, p := range f.polls {
		if p.inProgress {
			return true
		}
	}
	return false
}
