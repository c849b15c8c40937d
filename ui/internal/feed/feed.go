// Package feed keeps the dashboard's board up to date. It polls each account's service,
// notices edits by other processes, and loads a new board after either.
//
// All methods must be called from Update. Those that need I/O return it as a command.
package feed

import (
	"context"
	"reflect"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/screen"
)

// editCheckInterval is how often the feed looks for edits by other processes.
const editCheckInterval = 3 * time.Second

// Feed holds the current board, and the polling state of each account.
type Feed struct {
	// OnChange is called whenever a board has replaced another. Set it before the first reload.
	OnChange func(before, after *board.Board)

	ctx     context.Context
	manager *session.Manager
	board   *board.Board
	order   board.Order
	polls   map[string]*poll

	// loading says that a board is being loaded. Only one is at a time, so that none can
	// overtake a newer one. reloadWanted asks for another after it.
	loading      bool
	reloadWanted bool
	// afterNextLoad are the calls that wait for a board whose loading has not begun yet.
	afterNextLoad []func() tea.Cmd

	editsCheckedAt time.Time
}

// New returns a feed whose first board is what the manager has stored. It asks no service.
func New(ctx context.Context, manager *session.Manager) *Feed {
	return &Feed{
		ctx:     ctx,
		manager: manager,
		board:   board.Load(manager, board.ByUrgency),
		polls:   map[string]*poll{},
	}
}

// Board returns the current board.
func (f *Feed) Board() *board.Board { return f.board }

// Order returns the order that the user last asked for.
func (f *Feed) Order() board.Order { return f.order }

// SortNext reloads the board in the next order.
func (f *Feed) SortNext() tea.Cmd {
	f.order = f.order.Next()
	return f.Reload()
}

// Loading reports whether a board is being loaded.
func (f *Feed) Loading() bool { return f.loading }

// Reload loads a new board in the background.
func (f *Feed) Reload() tea.Cmd {
	if f.loading {
		f.reloadWanted = true
		return nil
	}
	f.loading = true
	f.reloadWanted = false
	order := f.order
	waiting := f.afterNextLoad
	f.afterNextLoad = nil

	load := func() (*board.Board, error) { return board.Load(f.manager, order), nil }
	return screen.Background(load, func(loaded *board.Board, _ error) tea.Cmd {
		return f.finishLoading(loaded, waiting)
	})
}

// ReloadThen reloads the board, and calls then once it shows all that has happened so far.
func (f *Feed) ReloadThen(then func() tea.Cmd) tea.Cmd {
	f.afterNextLoad = append(f.afterNextLoad, then)
	return f.Reload()
}

func (f *Feed) finishLoading(loaded *board.Board, waiting []func() tea.Cmd) tea.Cmd {
	before := f.board
	f.board = loaded
	f.loading = false
	f.OnChange(before, loaded)

	reloadAgain := f.reloadWanted
	var cmds []tea.Cmd
	for _, then := range waiting {
		cmds = append(cmds, then())
	}
	if reloadAgain {
		return tea.Batch(append(cmds, f.Reload())...)
	}
	return tea.Batch(append(cmds, f.PollDue())...)
}

// CheckForEdits reloads the board if another process has added, edited, removed or read an
// account, or has replaced the state file. It may be called often.
func (f *Feed) CheckForEdits() tea.Cmd {
	if time.Since(f.editsCheckedAt) < editCheckInterval {
		return nil
	}
	f.editsCheckedAt = time.Now()
	readAccounts := func() ([]session.Standing, error) { return f.manager.Accounts(), nil }
	return screen.Background(readAccounts, func(accounts []session.Standing, _ error) tea.Cmd {
		if slices.EqualFunc(accounts, f.board.Accounts, isUnchanged) {
			return nil
		}
		for _, account := range accounts {
			_, reading := f.ReadingSince(account.Name)
			recordsAreGone := account.ReadAt.IsZero() && account.Error == ""
			if recordsAreGone && !reading {
				f.ResetPolling(account.Name)
			}
		}
		return f.Reload()
	})
}

func isUnchanged(a, b session.Standing) bool {
	return sameSettings(a.Written, b.Written) && a.ReadAt.Equal(b.ReadAt)
}

func sameSettings(a, b session.Account) bool { return reflect.DeepEqual(a, b) }
