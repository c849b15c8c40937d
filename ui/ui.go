package ui

import (
	"context"
	"errors"
	"os"

	tea "github.com/charmbracelet/bubbletea"
	"golang.org/x/term"

	"mayfly/internal/advice"
	"mayfly/internal/termguard"
	"mayfly/session"
)

func init() { termguard.Restore() }

// ErrDemo is Run's result when the user chose the demo on the first screen.
var ErrDemo = errors.New("the demo was chosen")

// framesPerSecond is a compromise: each tick of the renderer costs CPU while the dashboard
// is idle, and the first frame has to wait for one.
const framesPerSecond = 24

// Options configure the dashboard.
type Options struct {
	// Prompts is what the Manager asks for secrets through.
	Prompts *Prompts
	// Password asks for the password of a keystore that the user has named.
	Password func(ctx context.Context, keystore string, retry bool) (string, error)
	// Exec runs a shell command, or a shell if command is empty, with a key in its
	// environment. It has the terminal until it returns. It may be nil.
	Exec func(key session.Export, command string) error
	// Track is called for each change, so that the signing page can follow it. It may be nil.
	Track func() Tracker
	// ReadOnly removes every action that signs or deletes a secret.
	ReadOnly bool
	// Demo says that the services are a sandbox's.
	Demo bool
	// Payee is the address that the demo's spend form starts with.
	Payee string
	// SecondWallet is an address that has keys in the demo, and no account yet.
	SecondWallet string
	// Variables are the environment assignments that go before a command which is copied
	// for use in another shell.
	Variables string
}

// Run shows the dashboard until the user quits. If a change is still running then, the
// error wraps session.ErrUnsettled.
func Run(ctx context.Context, manager *session.Manager, o Options) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m := newModel(ctx, manager, o)
	if width, height, err := term.GetSize(int(os.Stdout.Fd())); err == nil {
		m.resize(width, height)
		m.layOut()
	}

	program := tea.NewProgram(m, tea.WithAltScreen(), tea.WithContext(ctx), tea.WithFPS(framesPerSecond), tea.WithoutSignalHandler())
	m.env.send = program.Send
	o.Prompts.attach(m.env, program)
	if _, err := program.Run(); err != nil && ctx.Err() == nil {
		return err
	}

	if running := m.changes.running; len(running) > 0 && !o.Demo {
		return advice.Errorf("%w: you quit while %q was still running; to see whether it went through, %s",
			session.ErrUnsettled, running[0].title, advice.Run(advice.List))
	}
	if m.setup.choseDemo {
		return ErrDemo
	}
	return nil
}
