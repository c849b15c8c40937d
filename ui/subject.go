package ui

import (
	"reflect"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// subject is the key, account or operation that a screen is about. A poll or another
// process can end any of those while the screen is open.
type subject struct {
	// isOn reports whether a board still has the subject.
	isOn func(*board.Board) bool
	// ifGone is what to tell the user once it does not.
	ifGone string
	// wasOnBoard is false for a key that was just granted, until a board has it.
	wasOnBoard bool
}

func keySubject(row *board.Row) subject {
	return subject{
		isOn:   func(b *board.Board) bool { return b.Row(row.ID) != nil },
		ifGone: "Mayfly has no record of " + row.Title() + " any more. That does not mean that the key was revoked.",
	}
}

// accountSubject counts an account as gone if its settings change, so that a form which
// holds the old ones cannot save them over the new.
func accountSubject(account *session.Standing) subject {
	return subject{
		isOn: func(b *board.Board) bool {
			current := b.Account(account.Name)
			return current != nil && reflect.DeepEqual(current.Written, account.Written)
		},
		ifGone: "The account " + account.Name + " was edited or removed while this screen was open.",
	}
}

func operationSubject(op show.AccountOperation) subject {
	return subject{
		isOn:   func(b *board.Board) bool { return b.Operation(op.ID) != nil },
		ifGone: style.Capitalize(op.Title) + " has ended: it went through, failed or was cancelled. To see which, go back to the table and press H.",
	}
}

func unfinishedRevocationSubject(row *board.Row) subject {
	return subject{
		isOn: func(b *board.Board) bool {
			current := b.Row(row.ID)
			return current != nil && current.NotRevoked()
		},
		ifGone: "The order to revoke " + row.Title() + " changed while this screen was open. The table shows whether the key can still act.",
	}
}

// retireWhenGone has a screen replaced by an explanation once its subject has gone.
func (e *env) retireWhenGone(s screen.Screen, to subject) {
	to.wasOnBoard = to.isOn(e.board())
	e.subjects[s] = &to
}

// retireStaleScreens puts an explanation in the place of each screen whose subject has gone.
// Just closing it would send the user's next key presses to the screen below. A form that
// is waiting for its own work is spared, since that work may be what changed the subject.
func (e *env) retireStaleScreens() {
	for s, subject := range e.subjects {
		switch {
		case !e.screens.IsOpen(s):
			delete(e.subjects, s)
		case subject.isOn(e.board()):
			subject.wasOnBoard = true
		case subject.wasOnBoard && !screen.IsWaiting(s):
			e.screens.Replace(s, &goneScreen{stack: &e.screens, message: subject.ifGone})
		}
	}
}

// goneScreen stands in for a screen whose subject has gone. It ignores everything but esc,
// because the user may still be typing for the old screen.
type goneScreen struct {
	stack   *screen.Stack
	message string
	frame   screen.Frame
}

func (s *goneScreen) Key(k tea.KeyMsg) tea.Cmd {
	if k.Type == tea.KeyEsc {
		s.stack.Close(s)
	}
	return nil
}

func (s *goneScreen) Layout(frame screen.Frame) { s.frame = frame }

func (s *goneScreen) View() []string {
	lines := []string{s.frame.Rule(s.frame.Paint.Bold.Render("This screen is out of date"), ""), ""}
	return append(lines, style.Paragraph(s.message, style.Plain, 1, s.frame.Width)...)
}

func (s *goneScreen) Hints() []keys.Hint { return []keys.Hint{keys.Back} }
