package ui

import (
	"cmp"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

// order is a way to sort the table.
type order int

const (
	byUrgency order = iota
	byExpiry
	byUsage
	byLabel
	byAccount
	orders
)

func (o order) String() string {
	return [...]string{"urgency", "expiry", "usage", "label", "account"}[o]
}

// board is a snapshot with all that takes a pass over it worked out, away from
// the goroutine that answers keys.
type board struct {
	session.Snapshot
	rows                        []*row
	live, incomplete, unsettled int
	// notRevoked are the keys whose revocation was ordered, with nothing signed for it.
	notRevoked []*row
	// history is newest first, and pasts has each session's share of it, by id.
	history []session.Event
	pasts   map[string][]*session.Event
	// historyNames is the length of its longest account name.
	historyNames int
	// due is, by account, the first deadline since it was read.
	due map[string]time.Time
}

type row struct {
	*session.Session
	account *session.Standing
	// These are what a filter searches, in lower case.
	label, words, names string
	usage               float64
	// These spare a filter the trip to every Session.
	live, own, urgent bool
}

// isOnTab reports whether a tab shows the row. Accounts that are twins show the same rows.
func (r *row) isOnTab(tab string) bool {
	return tab == "" || r.Account == tab || slices.Contains(r.account.Twins, tab)
}

// fits looks inside an id or an address only for a word too long to be there by chance.
func (r *row) fits(word string) bool {
	const long = 4
	return strings.Contains(r.words, word) || strings.HasPrefix(r.names, word) || (len(word) >= long || strings.HasPrefix(word, "0x")) && strings.Contains(r.names, word)
}

func loadBoard(manager *session.Manager, by order) *board {
	b := newBoard(manager.Snapshot(), by)
	b.history, _ = manager.History() // the snapshot has any fault as its Problem
	b.pasts, b.historyNames = map[string][]*session.Event{}, longestAccount(b.history)
	for i := range b.history {
		e := &b.history[i]
		b.pasts[e.ID] = append(b.pasts[e.ID], e)
	}
	return b
}

func newBoard(snap session.Snapshot, by order) *board {
	b := &board{Snapshot: snap, due: map[string]time.Time{}, rows: make([]*row, len(snap.Sessions))}
	b.unsettled = len(show.UnsettledOf(b.Accounts))
	accounts := map[string]*session.Standing{}
	for i := range b.Accounts {
		a := &b.Accounts[i]
		if accounts[a.Name] = a; !a.Complete() {
			b.incomplete++
		}
	}
	now := time.Now()
	for i := range b.Sessions {
		s := &b.Sessions[i]
		a := accounts[s.Account]
		// One string, so that a filter reads one place in memory.
		all := strings.ToLower(strings.Join([]string{s.ID, s.Key + "\n" + s.Label + "\n", string(s.State), a.Name, a.Protocol, a.Network, a.Net()}, " "))
		r := &row{Session: s, account: a, usage: s.Usage(), live: s.State.Live(), own: s.Own}
		r.names, r.words, _ = strings.Cut(all, "\n")
		r.label, _, _ = strings.Cut(r.words, "\n")
		b.rows[i] = r
		if !s.State.Live() {
			continue
		}
		if b.live++; s.Own {
			continue
		}
		b.rows[i].urgent = s.Urgent(now)
		if s.NotRevoked() {
			b.notRevoked = append(b.notRevoked, r)
		}
		localExpiry := s.ExpiresAt.Add(-s.ClockOffset)
		if due := b.due[a.Name]; localExpiry.After(a.ReadAt) && (due.IsZero() || localExpiry.Before(due)) {
			b.due[a.Name] = localExpiry
		}
	}
	if by != byUrgency {
		slices.SortStableFunc(b.rows, func(x, y *row) int { return cmp.Or(x.group()-y.group(), by.compare(x, y)) })
	}
	return b
}

// group keeps standing credentials and dead keys apart under every order.
func (r *row) group() int {
	switch {
	case !r.State.Live():
		return 2
	case r.Permanent:
		return 1
	}
	return 0
}

func (o order) compare(x, y *row) int {
	switch o {
	case byExpiry:
		// As unsigned numbers, the zero time is later than any other.
		return cmp.Compare(uint64(x.ExpiresAt.Unix()), uint64(y.ExpiresAt.Unix()))
	case byUsage:
		return cmp.Compare(y.usage, x.usage)
	case byLabel:
		return cmp.Compare(x.label, y.label)
	}
	return cmp.Compare(x.Account, y.Account)
}

func (b *board) index(account string) int {
	return slices.IndexFunc(b.Accounts, func(a session.Standing) bool { return a.Name == account })
}

func (b *board) account(name string) *session.Standing {
	if i := b.index(name); i >= 0 {
		return &b.Accounts[i]
	}
	return nil
}

// renamed returns the present name of an account of an earlier board. It is empty if the
// account has been removed.
func (b *board) renamed(name string, earlier *board) string {
	if earlier == nil || earlier.account(name) == nil {
		return ""
	}
	for _, a := range b.Accounts {
		if a.ID == earlier.account(name).ID && a.Was == "" {
			return a.Name
		}
	}
	return ""
}

func (b *board) row(id string) *row {
	if i := slices.IndexFunc(b.rows, func(r *row) bool { return r.ID == id }); i >= 0 {
		return b.rows[i]
	}
	return nil
}

// loading lets one snapshot be taken at a time, so that none overtakes a newer.
type loading struct{ busy, again bool }

func (m *model) reload() tea.Cmd {
	if m.loading.busy {
		m.loading.again = true
		return nil
	}
	m.loading = loading{busy: true}
	manager, by := m.manager, m.table.order
	return background(func() (*board, error) { return loadBoard(manager, by), nil }, func(m *model, b *board, _ error) tea.Cmd {
		m.adopt(b)
		if m.loading.busy = false; m.loading.again {
			return m.reload()
		}
		return m.pollDue()
	})
}

func (m *model) adopt(b *board) {
	before := m.board
	m.board = b
	m.table.follow(m, before)
}
