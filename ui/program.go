package ui

import (
	"errors"
	"io"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

func cannotRun(m *model, r *row) error {
	switch {
	case m.Exec == nil:
		return errors.New("this dashboard runs no programs")
	case len(m.running) > 0: // it would stall while the program has the terminal
		return errors.New("a change is under way; let it end first")
	}
	return noSecret(m, r)
}

// openProgram asks for a command to run with the key in its environment.
func (m *model) openProgram(r *row) tea.Cmd {
	command := newField(session.Field{Name: "command", Title: "Command", Help: "as you would type it in your shell; empty opens a shell"}, m.lastCommand)
	command.wary = true
	f := &form{
		title: m.titled("Run a program with "+r.Title(), r.account), verb: "run", fields: []*field{command},
		intro: "It gets the key's secret in the variables that " + r.account.Service.Title + "'s own tools read. The dashboard comes back when it ends.",
	}
	for _, warning := range show.BeforeUse(r.Session) {
		f.intro = m.advise(warning) + ".\n" + f.intro
	}
	f.submit = func(m *model, typed session.Values) tea.Cmd {
		line := strings.TrimSpace(typed["command"])
		// The keyring may have a question, so it is read while there is still a screen.
		export := func() (session.Export, error) { _, e, err := m.manager.Export(m.ctx, r.ID); return e, err }
		return await(f, export, func(m *model, key session.Export) tea.Cmd {
			m.close(f)
			m.lastCommand = line
			return tea.Exec(loan(func() error { return m.Exec(key, line) }), func(err error) tea.Msg {
				return event(func(m *model) tea.Cmd {
					if err != nil {
						m.warn("The program did not succeed: " + err.Error())
					}
					return tea.Batch(m.regained(), m.read(r.Account, false))
				})
			})
		})
	}
	m.push(f)
	return nil
}

// loan is work that has the terminal to itself, as a tea.ExecCommand.
type loan func() error

func (l loan) Run() error        { return l() }
func (loan) SetStdin(io.Reader)  {}
func (loan) SetStdout(io.Writer) {}
func (loan) SetStderr(io.Writer) {}
