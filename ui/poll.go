package ui

import (
	"reflect"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
)

const (
	// longestBackoff bounds the pause between tries of an account that fails.
	longestBackoff = 2 * time.Minute
	// afterDeadline is how soon after a key's deadline the service is asked about it.
	afterDeadline = 2 * time.Second
	// accountsCheckInterval is how often the dashboard looks for edits by other processes.
	accountsCheckInterval = 3 * time.Second
)

// poll is one account's place in the background refresh.
type poll struct {
	busy bool
	// heard says that the rows are from this run, not only from the last.
	heard       bool
	began, last time.Time
	failures    int
	// settings are those of the account when it was last read.
	settings session.Account
}

func (p *poll) next(a *session.Standing, due time.Time) time.Time {
	next := p.last.Add(min(a.PollEvery()<<min(p.failures, 8), max(longestBackoff, a.PollEvery())))
	if due = due.Add(afterDeadline); p.failures == 0 && due.Before(next) && due.After(p.last) {
		// Many keys that end together cost one more listing, not one each.
		if soonest := p.last.Add(a.PollEvery() / 4); due.Before(soonest) {
			return soonest
		}
		return due
	}
	return next
}

func (m *model) pollDue() tea.Cmd {
	var cmds []tea.Cmd
	for i := range m.board.Accounts {
		a := &m.board.Accounts[i]
		p := m.polls[a.Name]
		if p != nil && !reflect.DeepEqual(p.settings, a.Written) {
			// Neither the old endpoint's backoff nor its slow reply may delay the new one.
			delete(m.polls, a.Name)
			p = nil
		}
		if p == nil || (!p.busy && !m.now.Before(p.next(a, m.board.due[a.Name]))) {
			cmds = append(cmds, m.read(a.Name, false))
		}
	}
	return tea.Batch(cmds...)
}

// followAccounts reloads the board if another process has added, edited or removed an
// account, or has replaced the state file.
func (m *model) followAccounts() tea.Cmd {
	if m.now.Sub(m.accountsCheckedAt) < accountsCheckInterval {
		return nil
	}
	m.accountsCheckedAt = m.now
	manager := m.manager
	current := func() ([]session.Standing, error) { return manager.Accounts(), nil }
	return background(current, func(m *model, accounts []session.Standing, _ error) tea.Cmd {
		unchanged := slices.EqualFunc(accounts, m.board.Accounts, func(a, b session.Standing) bool {
			return reflect.DeepEqual(a.Written, b.Written) && a.ReadAt.Equal(b.ReadAt)
		})
		if unchanged {
			return nil
		}
		for _, a := range accounts {
			if p := m.polls[a.Name]; p != nil && !p.busy && a.ReadAt.IsZero() && a.Error == "" {
				delete(m.polls, a.Name) // Its records have gone, so it is read again at once.
			}
		}
		return m.reload()
	})
}

// read lists one account. Only a listing that was asked for repeats a prompt.
func (m *model) read(name string, asked bool) tea.Cmd {
	if m.polls[name] == nil {
		m.polls[name] = &poll{}
		if a := m.board.account(name); a != nil {
			m.polls[name].settings = a.Written
		}
	}
	p, ctx, manager := m.polls[name], m.ctx, m.manager
	if p.busy {
		return nil
	}
	p.busy, p.began = true, m.now
	return background(func() (session.Standing, error) {
		// The Standing has any failure that matters.
		if asked {
			_ = manager.Refresh(ctx, name)
		} else {
			_ = manager.Poll(ctx, name)
		}
		return manager.Standing(name)
	}, func(m *model, a session.Standing, err error) tea.Cmd {
		p.busy, p.heard, p.last = false, true, m.now
		if p.failures++; err == nil && a.Error == "" {
			p.failures = 0
		}
		if m.notice.whileReading && !m.reading() {
			m.notice = notice{}
		}
		return m.reload()
	})
}

// reading reports whether any account is being read.
func (m *model) reading() bool {
	for _, p := range m.polls {
		if p.busy {
			return true
		}
	}
	return false
}

func (m *model) refresh() tea.Cmd {
	cmds := []tea.Cmd{m.reload()}
	for _, a := range m.board.Accounts {
		cmds = append(cmds, m.read(a.Name, true))
	}
	m.tell("Reading every account again.", m.paint.dim)
	m.notice.whileReading = true
	return tea.Batch(cmds...)
}
