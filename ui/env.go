package ui

import (
	"context"
	"errors"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/feed"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
	"mayfly/ui/internal/table"
)

// env is what the code that opens screens has in common. The components that draw those
// screens never get it.
type env struct {
	// These do not change while the dashboard runs, so any goroutine may use them.
	ctx     context.Context
	manager *session.Manager
	options Options
	paint   style.Palette
	guide   guide.Guide
	// send delivers a message to Update.
	send func(tea.Msg)
	// setClipboard does I/O. Tests replace it.
	setClipboard func(content string)

	// These may be used only from Update.
	feed    *feed.Feed
	table   *table.Table
	screens screen.Stack
	notice  notice.Line
	// subjects has what each open screen is about, if that can go away.
	subjects map[screen.Screen]*subject
	// followAdvice performs the action of a key that a page or a result has no use for.
	followAdvice func(from screen.Screen, k tea.KeyMsg) tea.Cmd
	// waitingSince has the start of each attempt that is in progress, oldest first.
	waitingSince []time.Time
}

// board returns the latest board. Do not keep it for later: ask again.
func (e *env) board() *board.Board { return e.feed.Board() }

// latest returns a row as the current board has it. It is nil if the board lacks the key,
// or if row is nil.
func (e *env) latest(row *board.Row) *board.Row {
	if row == nil {
		return nil
	}
	return e.board().Row(row.ID)
}

// post runs a function inside Update. It is for other goroutines.
func (e *env) post(event screen.Event) { e.send(event) }

// guideFor returns the guide for a screen on which a row is selected. row may be nil.
func (e *env) guideFor(row *board.Row) guide.Guide {
	if row == nil {
		return e.guide
	}
	return e.guide.WithSelection(row.ID)
}

// sayUnavailable tells the user why an action cannot be done. selected may be nil.
func (e *env) sayUnavailable(reason error, selected *board.Row) {
	e.notice.Show(notice.Warning, "Unavailable: "+e.guideFor(selected).Error(reason))
}

// attempt runs slow work that has no form to show it on. The status line shows that it is
// in progress, and a failure gets a page of its own.
func attempt[T any](e *env, work func() (T, error), done func(T) tea.Cmd) tea.Cmd {
	began := time.Now()
	e.waitingSince = append(e.waitingSince, began)
	return screen.Background(work, func(value T, err error) tea.Cmd {
		at := slices.Index(e.waitingSince, began)
		e.waitingSince = slices.Delete(e.waitingSince, at, at+1)
		if err != nil {
			e.showFailure(err)
			return e.feed.Reload()
		}
		return done(value)
	})
}

// showFailure opens a page with an error, unless the user has merely cancelled a prompt.
func (e *env) showFailure(err error) {
	if errors.Is(err, errPromptCancelled) {
		e.notice.Show(notice.Aside, "Cancelled, because the prompt was not answered.")
		return
	}
	e.openPage("That did not work", func(frame screen.Frame) []string {
		return append([]string{""}, style.Paragraph(e.guide.Sentence(err), frame.Paint.Bad, 1, frame.Width)...)
	})
}
