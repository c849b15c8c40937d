package ui

import (
	"os"
	"strings"

	"github.com/atotto/clipboard"
	"github.com/aymanbagabas/go-osc52/v2"
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/board"
	"mayfly/ui/internal/notice"
)

// copyExportCommand copies the command that prints a key's secret, and never the secret itself.
func (k *keyScreens) copyExportCommand(row *board.Row) tea.Cmd {
	return k.copyText("the command", strings.TrimSpace(k.options.Variables+" mayfly export "+row.ID))
}

func (k *keyScreens) copyAddress(row *board.Row) tea.Cmd {
	return k.copyText("the address or public key", row.Key)
}

func (k *keyScreens) copyLink(row *board.Row) tea.Cmd { return k.copyText("the link", row.Link) }

// copyText also shows the text, because there is no way to know whether the terminal took it.
func (e *env) copyText(what, content string) tea.Cmd {
	e.notice.Show(notice.Info, "Sent "+what+" to the clipboard: "+content)
	return func() tea.Msg {
		e.setClipboard(content)
		return nil
	}
}

// setSystemClipboard asks the terminal to set the clipboard, with OSC 52, which also works
// over SSH. On a local machine it tries the system's clipboard too, since some terminals refuse.
func setSystemClipboard(content string) {
	sequence := osc52.New(content)
	escapes := sequence.String()
	if os.Getenv("TMUX") != "" {
		escapes += sequence.Tmux().String()
	}
	_, _ = os.Stdout.WriteString(escapes)
	if os.Getenv("SSH_CONNECTION") == "" {
		_ = clipboard.WriteAll(content)
	}
}
