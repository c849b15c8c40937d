package ui

import (
	"regexp"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/screen"
)

// mouse tracks whether the dashboard gets mouse events. While it does, the terminal cannot
// select text.
type mouse struct {
	// wanted is the user's choice.
	wanted bool
	// captured is what the terminal was last told.
	captured bool
}

// terminalReturnedMsg says that another program has had the terminal, and has ended.
type terminalReturnedMsg struct{}

func (m *model) handleMouse(event tea.MouseMsg) tea.Cmd {
	if !m.mouse.wanted || m.tooSmall() || event.Action != tea.MouseActionPress {
		return nil
	}
	top := m.env.screens.Top()
	switch event.Button {
	case tea.MouseButtonWheelUp:
		return top.Key(tea.KeyMsg{Type: tea.KeyUp})
	case tea.MouseButtonWheelDown:
		return top.Key(tea.KeyMsg{Type: tea.KeyDown})
	case tea.MouseButtonLeft:
		return m.handleClick(event.X, event.Y)
	default:
		return nil
	}
}

func (m *model) handleClick(x, y int) tea.Cmd {
	m.env.notice.Clear()
	if account, onTab := m.header.TabAt(x, y); onTab && m.env.screens.AtHome() {
		m.env.table.ShowTab(account)
		return nil
	}
	bodyTop := len(m.header.Lines)
	if top, takesClicks := m.env.screens.Top().(screen.Clickable); takesClicks && y >= bodyTop {
		return top.Click(x, y-bodyTop)
	}
	return nil
}

// syncMouse captures or releases the mouse, if it is not as it should be. It is released
// while a link is on view, so that the user can select the link.
func (m *model) syncMouse() tea.Cmd {
	_, showsLink := m.env.screens.Top().(*invitationScreen)
	capture := m.mouse.wanted && !showsLink
	if capture == m.mouse.captured {
		return nil
	}
	m.mouse.captured = capture
	if capture {
		return tea.EnableMouseCellMotion
	}
	return tea.DisableMouse
}

var mouseReportTail = regexp.MustCompile(`^\[?<\d+;\d+;\d+[mM]$`)

// isSplitMouseReport recognises either half of a mouse report that was split between two
// reads, as happens with a fast wheel. Bubble Tea passes those on as keys.
func isSplitMouseReport(k tea.KeyMsg) bool {
	if k.Type != tea.KeyRunes || k.Paste {
		return false
	}
	typed := string(k.Runes)
	isHead := k.Alt && typed == "[" // The start of an escape sequence reads as alt+[.
	return isHead || mouseReportTail.MatchString(typed)
}
