package ui

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/show"
	"mayfly/ui/internal/header"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// The smallest window in which the dashboard shows anything.
const (
	minWidth  = 40
	minHeight = 12
)

func (m *model) tooSmall() bool { return m.width < minWidth || m.height < minHeight }

// layOut prepares the next frame. It lays out only the top screen, and none in a window
// that is too small, so a screen that has had Layout is one that the user is shown.
func (m *model) layOut() {
	if m.tooSmall() {
		return
	}
	e := m.env
	window := screen.Frame{Width: m.width, Height: m.height, Paint: e.paint, Now: m.now, Spinner: m.spinner.View()}
	m.header = header.Layout(window, header.Content{
		Board:         e.board(),
		Readings:      e.feed,
		Guide:         e.guide,
		Tab:           e.table.Tab(),
		Counts:        e.table.Counts(),
		Demo:          e.options.Demo,
		ReadOnly:      e.options.ReadOnly,
		OverTable:     e.screens.AtHome(),
		ChangeRunning: len(m.changes.running) > 0,
	})
	m.status = m.statusLines(window)
	e.screens.Top().Layout(window.Sized(m.width, m.bodyHeight()))
}

// bodyHeight is the room for the top screen.
func (m *model) bodyHeight() int {
	const helpBarLines = 1
	return m.height - len(m.header.Lines) - len(m.status) - helpBarLines
}

// statusLines returns what goes above the help bar, which is at least one line: a notice,
// or else work that goes on out of sight, or else the table's legend.
func (m *model) statusLines(window screen.Frame) []string {
	e := m.env
	if lines := e.notice.View(window.Sized(m.width, max(m.height/6, 2))); len(lines) > 0 {
		return lines
	}
	if hidden := m.changes.firstHidden(); hidden != nil {
		return []string{hidden.statusLine(window)}
	}
	if len(e.waitingSince) > 0 && !asksForInput(e.screens.Top()) {
		return []string{window.Working("Working", e.waitingSince[0])}
	}
	if legend := e.table.Legend(m.width); legend != "" && e.screens.AtHome() {
		return []string{style.Spaces(m.width-1-style.Width(legend)) + e.paint.Dim.Render(legend)}
	}
	return []string{""}
}

// asksForInput reports whether a screen is a question from work in the background, which
// is then waiting for the user and not the other way round.
func asksForInput(s screen.Screen) bool {
	switch s.(type) {
	case *promptScreen, *invitationScreen:
		return true
	default:
		return false
	}
}

// View implements tea.Model. It changes no state.
func (m *model) View() string {
	var lines []string
	if m.tooSmall() {
		message := fmt.Sprintf("Mayfly needs %dx%d; enlarge the window, or q to quit.", minWidth, minHeight)
		lines = style.First(show.Wrap(message, m.width, true), max(m.height, 1))
	} else {
		top := m.env.screens.Top()
		body := make([]string, m.bodyHeight())
		copy(body, top.View())
		helpBar := keys.HelpBar(m.env.paint, top.Hints(), m.width)
		lines = slices.Concat(m.header.Lines, body, m.status, []string{helpBar})
	}
	for i, line := range lines {
		if style.Width(line) > m.width {
			lines[i] = style.Cut(line, m.width)
		}
	}
	return strings.Join(lines, "\n")
}
