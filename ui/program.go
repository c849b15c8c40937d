package ui

import (
	"errors"
	"io"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/screen"
)

var commandField = session.Field{
	Name:  "command",
	Title: "Command",
	Help:  "as you would type it in your shell; leave it empty to open a shell",
}

func (k *keyScreens) checkCanRunProgram(row *board.Row) error {
	if k.options.Exec == nil {
		return errors.New("programs cannot be run from this dashboard")
	}
	if len(k.changes.running) > 0 {
		// The change would stall for as long as the program has the terminal.
		return errors.New("a change is in progress; wait until it has finished")
	}
	return checkHasSecret(row)
}

// openProgram asks for a command to run with the key in its environment.
func (k *keyScreens) openProgram(row *board.Row) tea.Cmd {
	intro := ""
	for _, warning := range show.WarningsBeforeUse(row.Session) {
		intro += k.guide.Text(warning, row.Advice) + ".\n"
	}
	intro += "The program gets the key's secret in the environment variables that " + row.Standing.Service.Title +
		"'s own tools read. The dashboard comes back when it ends."
	f := &form.Form{
		Title:  k.paint.AccountTitle("Run a program with "+row.Title(), row.Standing),
		Intro:  intro,
		Verb:   "run",
		Fields: []*form.Field{form.NewMaskedField(commandField, k.lastCommand, form.MaskIfSecret)},
	}
	opened := k.openForm(f, func(s *formScreen, values session.Values) tea.Cmd {
		// The keyring may ask for its passphrase, so it is read while the dashboard has the terminal.
		export := func() (session.Export, error) {
			_, exported, err := k.manager.Export(k.ctx, row.ID)
			return exported, err
		}
		return await(s, export, func(exported session.Export) tea.Cmd {
			s.close()
			return k.runProgram(strings.TrimSpace(values[commandField.Name]), exported, row.Account)
		})
	})
	k.retireWhenGone(opened, keySubject(row))
	return nil
}

// runProgram hands the terminal to a command. Afterwards it lists the key's account, since
// the program may have used the key.
func (k *keyScreens) runProgram(command string, key session.Export, account string) tea.Cmd {
	k.lastCommand = command
	program := foreground(func() error { return k.options.Exec(key, command) })
	return tea.Exec(program, func(err error) tea.Msg {
		return screen.Event(func() tea.Cmd {
			if err != nil {
				k.notice.Show(notice.Warning, "The program failed: "+k.guide.Error(err))
			}
			returned := func() tea.Msg { return terminalReturnedMsg{} }
			return tea.Batch(returned, k.feed.Poll(account))
		})
	})
}

// foreground is a tea.ExecCommand for work that uses the terminal directly.
type foreground func() error

func (f foreground) Run() error        { return f() }
func (foreground) SetStdin(io.Reader)  {}
func (foreground) SetStdout(io.Writer) {}
func (foreground) SetStderr(io.Writer) {}
