package ui

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/text"
)

// A waiter is a screen that at times waits for slow work.
type waiter interface{ waiting() bool }

func (m *model) waiting() bool {
	w, ok := m.top().(waiter)
	return ok && w.waiting() || len(m.running) > 0 || len(m.attempts) > 0
}

// spin starts the spinner when a wait begins. It stops by itself, so an idle
// dashboard ticks only for its countdowns.
func (m *model) spin() tea.Cmd {
	if m.spinning || !m.waiting() {
		return nil
	}
	m.spinning = true
	return m.spinner.Tick
}

func (m *model) turnSpinner(tick tea.Msg) (next tea.Cmd) {
	if m.spinning = m.waiting(); m.spinning {
		m.spinner, next = m.spinner.Update(tick)
	}
	return next
}

func (m *model) since(began time.Time) string { return text.Span(max(m.now.Sub(began), 0)) }

// working is a line with motion, the stage and the time so far.
func (m *model) working(stage string, began time.Time) string {
	return " " + m.paint.accent.on(m.spinner.View()) + " " + stage + m.paint.dim.on(" · "+m.since(began))
}

// awaited is background for work that has no screen to show that it goes on.
func awaited[T any](work func() (T, error), done func(*model, T, error) tea.Cmd) tea.Cmd {
	return func() tea.Msg {
		return event(func(m *model) tea.Cmd {
			m.attempts = append(m.attempts, m.now)
			return background(work, func(m *model, value T, err error) tea.Cmd {
				m.attempts = m.attempts[1:]
				return done(m, value, err)
			})
		})
	}
}
