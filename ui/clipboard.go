package ui

import (
	"os"
	"strings"

	"github.com/atotto/clipboard"
	"github.com/aymanbagabas/go-osc52/v2"
	tea "github.com/charmbracelet/bubbletea"
)

func (m *model) copyExport(r *row) tea.Cmd {
	return m.copy("the command", strings.TrimSpace(m.Variables+" mayfly export "+r.ID))
}

// copy asks the terminal to set the clipboard, which also works over SSH, and
// tries the system's own too, for terminals that will not.
func (m *model) copy(what, content string) tea.Cmd {
	m.tellAsIs("Sent "+what+" to the clipboard: "+content, "")
	return func() tea.Msg {
		sequence := osc52.New(content)
		escapes := sequence.String()
		if os.Getenv("TMUX") != "" {
			escapes += sequence.Tmux().String()
		}
		_, _ = os.Stdout.WriteString(escapes)
		if os.Getenv("SSH_CONNECTION") == "" {
			_ = clipboard.WriteAll(content)
		}
		return nil
	}
}
