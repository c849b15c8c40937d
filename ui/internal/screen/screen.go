// Package screen defines what a screen of the dashboard is, the stack of open screens,
// and how work in the background reports back.
package screen

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/text"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/style"
)

// Screen fills the space between the header and the help bar. Only Key and Layout may
// change its state.
type Screen interface {
	// Key handles a key press.
	Key(tea.KeyMsg) tea.Cmd
	// Layout fits the screen to a frame. The top screen gets this call at the end of every
	// Update, so it always has had one before View, Hints or Key.
	Layout(Frame)
	// View returns the screen's lines. Whatever exceeds the frame is cut off.
	View() []string
	// Hints returns the entries of the help bar. The last one is never dropped.
	Hints() []keys.Hint
}

// Clickable is a Screen that takes mouse clicks. A review is not one, so no click can
// confirm a signature.
type Clickable interface {
	// Click handles a left click. y counts from the screen's own first line.
	Click(x, y int) tea.Cmd
}

// Waiter is a Screen that sometimes waits for slow work. The spinner turns while it does.
type Waiter interface {
	Waiting() bool
}

// IsWaiting reports whether s is a Waiter that is waiting.
func IsWaiting(s Screen) bool {
	waiter, isWaiter := s.(Waiter)
	return isWaiter && waiter.Waiting()
}

// Frame is what a component needs to draw itself: a size, a palette and the time.
type Frame struct {
	Width  int
	Height int
	Paint  style.Palette
	Now    time.Time
	// Spinner is the spinner's current glyph.
	Spinner string
}

// Sized returns the frame with another size.
func (f Frame) Sized(width, height int) Frame {
	f.Width = width
	f.Height = height
	return f
}

// Rule draws a title line across the frame.
func (f Frame) Rule(title, note string) string { return f.Paint.Rule(title, note, f.Width) }

// Since spells the time that has passed since began.
func (f Frame) Since(began time.Time) string { return text.Span(max(f.Now.Sub(began), 0)) }

// Working draws a line with the spinner, a stage and the time so far.
func (f Frame) Working(stage string, began time.Time) string {
	return " " + f.Paint.Accent.Render(f.Spinner) + " " + stage + f.Paint.Dim.Render(" · "+f.Since(began))
}

// Event is a message that carries its own handler. Update calls it, so unlike a command
// it may change the dashboard's state.
type Event func() tea.Cmd

// Background returns a command that runs slow work outside Update, and then hands the
// result to done inside Update. work must not touch the dashboard's state.
func Background[T any](work func() (T, error), done func(T, error) tea.Cmd) tea.Cmd {
	return func() tea.Msg {
		value, err := work()
		return Event(func() tea.Cmd { return done(value, err) })
	}
}
