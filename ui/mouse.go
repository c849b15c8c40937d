package ui

import (
	"regexp"

	tea "github.com/charmbracelet/bubbletea"
)

// A clicker is a screen that takes clicks; y counts from its own first line. A
// review is none, so no click can confirm a signature.
type clicker interface {
	click(m *model, x, y int) tea.Cmd
}

// tabSpan is where an account's tab was last drawn.
type tabSpan struct {
	name        string
	y, from, to int
}

func (m *model) mouse(e tea.MouseMsg) tea.Cmd {
	if !m.useMouse || m.tooSmall() || e.Action != tea.MouseActionPress {
		return nil
	}
	switch e.Button {
	case tea.MouseButtonWheelUp:
		return m.top().key(m, tea.KeyMsg{Type: tea.KeyUp})
	case tea.MouseButtonWheelDown:
		return m.top().key(m, tea.KeyMsg{Type: tea.KeyDown})
	case tea.MouseButtonLeft:
		m.notice = notice{}
		for _, tab := range m.tabSpans {
			if m.top() == m.table && e.Y == tab.y && e.X >= tab.from && e.X < tab.to {
				m.table.showTab(m, tab.name)
			}
		}
		if screen, ok := m.top().(clicker); ok && e.Y >= m.bodyTop {
			return screen.click(m, e.X, e.Y-m.bodyTop)
		}
	}
	return nil
}

// holdMouse asks the terminal for the mouse or gives it back, as is now wanted. A
// link must stay free to be selected.
func (m *model) holdMouse() tea.Cmd {
	_, link := m.top().(*invitation)
	wanted := m.useMouse && !link
	if wanted == m.mouseHeld {
		return nil
	}
	if m.mouseHeld = wanted; wanted {
		return tea.EnableMouseCellMotion
	}
	return tea.DisableMouse
}

// regained follows any loan of the terminal, which Bubble Tea takes back without the mouse.
func (m *model) regained() tea.Cmd {
	m.mouseHeld = false
	return nil
}

func (m *model) toggleMouse() tea.Cmd {
	if m.useMouse = !m.useMouse; m.useMouse {
		m.tell("The mouse is on.", "")
	} else {
		m.tell("The mouse is off, so the terminal selects text as usual. M turns it on.", "")
	}
	return nil
}

var mouseReport = regexp.MustCompile(`^\[?<\d+;\d+;\d+[mM]$`)

// strayMouse spots the halves of a mouse report that was split between two reads,
// as happens under a fast wheel. Bubble Tea hands them on as keys.
func strayMouse(k tea.KeyMsg) bool {
	return k.Type == tea.KeyRunes && !k.Paste && (k.Alt && string(k.Runes) == "[" || len(k.Runes) > 1 && mouseReport.MatchString(string(k.Runes)))
}
