// Package ui is the dashboard. A model holds the latest snapshot and a stack of
// screens, one to a file. Update and View do no I/O: that runs in commands,
// which come back as events.
package ui

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/charmbracelet/bubbles/spinner"
	tea "github.com/charmbracelet/bubbletea"
	"golang.org/x/term"

	"mayfly/internal/termguard"
	"mayfly/session"
)

func init() { termguard.Restore() }

// ErrDemo is Run's result when the user chose the demo on the first screen.
var ErrDemo = errors.New("the demo was chosen")

// Options configure the dashboard.
type Options struct {
	// Prompts is what the Manager asks for secrets through.
	Prompts *Prompts
	// Password unlocks a keystore that the user points at.
	Password func(ctx context.Context, keystore string, retry bool) (string, error)
	// Exec runs a shell command, or if that is empty a shell, with a key in its
	// environment. It has the terminal until it returns. It may be nil.
	Exec     func(key session.Export, command string) error
	ReadOnly bool
	// Demo says that the services are a sandbox's, and Payee whom a spend there pays.
	Demo  bool
	Payee string
	// SecondWallet is an address that has keys there, and no account yet.
	SecondWallet string
	// Variables go before a command that is copied for another shell.
	Variables string
}

// Run shows the dashboard until the user quits.
func Run(ctx context.Context, manager *session.Manager, o Options) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	m := newModel(ctx, manager, o)
	m.suspends = underJobControl()
	if width, height, err := term.GetSize(int(os.Stdout.Fd())); err == nil && width > 0 {
		m.width, m.height = width, height
	}
	// Each tick of the renderer costs CPU when idle, and the first frame waits for one.
	const framesPerSecond = 24
	program := tea.NewProgram(m, tea.WithAltScreen(), tea.WithContext(ctx), tea.WithFPS(framesPerSecond), tea.WithoutSignalHandler())
	m.send = func(e event) { program.Send(e) }
	o.Prompts.attach(m.send, program)
	if _, err := program.Run(); err != nil && ctx.Err() == nil {
		return err
	}
	if len(m.running) > 0 && !o.Demo {
		return fmt.Errorf("%w: quit during %q; 'mayfly list' shows what became of it", session.ErrUnsettled, m.running[0].title)
	}
	return m.result
}

// An event is a message that knows what to do with the model.
type event func(*model) tea.Cmd

// A screen fills the space between the header and the help bar.
type screen interface {
	key(m *model, k tea.KeyMsg) tea.Cmd
	// view returns at most height lines.
	view(m *model, width, height int) []string
	hints(m *model) []hint
}

// hint is one entry of the help bar.
type hint struct{ key, does string }

type model struct {
	ctx     context.Context
	manager *session.Manager
	Options
	// send delivers an event from any goroutine.
	send   func(event)
	result error

	width, height int
	now           time.Time
	paint         palette

	actions []action
	board   *board
	loading loading
	polls   map[string]*poll
	table   *table
	// stack has the table at the bottom.
	stack []screen
	// running are the changes under way, on screen or not.
	running []*flow
	// accountsCheckedAt is when followAccounts last looked at config.toml.
	accountsCheckedAt time.Time
	// attempts has the start of each wait that has no screen of its own.
	attempts []time.Time
	notice   notice
	spinner  spinner.Model
	spinning bool

	// useMouse is the user's choice, and mouseHeld what the terminal was last told.
	useMouse, mouseHeld bool
	// tabSpans and bodyTop say where things were last drawn.
	tabSpans []tabSpan
	bodyTop  int

	// suspends says that a shell is there to resume us.
	suspends    bool
	lastCommand string
}

// notice is a passing message above the help bar.
type notice struct {
	text    string
	ink     ink
	warning bool
	until   time.Time
	// whileReading ends it early, once no account is being read.
	whileReading bool
}

func newModel(ctx context.Context, manager *session.Manager, o Options) *model {
	m := &model{
		ctx: ctx, manager: manager, Options: o, width: 80, height: 24, now: time.Now(),
		paint: newPalette(os.Getenv("NO_COLOR") == ""), polls: map[string]*poll{}, table: newTable(), actions: offered(o.ReadOnly),
		spinner: spinner.New(spinner.WithSpinner(spinner.MiniDot)), useMouse: os.Getenv("MAYFLY_MOUSE") != "off",
	}
	m.stack = []screen{m.table}
	m.adopt(loadBoard(manager, byUrgency))
	if len(m.board.Accounts) == 0 {
		m.push(welcome())
	}
	return m
}

func (m *model) Init() tea.Cmd { return tea.Batch(m.pollDue(), tick(), m.holdMouse(), m.spin()) }

func tick() tea.Cmd {
	return tea.Every(time.Second, func(time.Time) tea.Msg {
		return event(func(m *model) tea.Cmd { return tea.Batch(m.pollDue(), m.followAccounts(), tick()) })
	})
}

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	m.now = time.Now()
	var cmd tea.Cmd
	switch msg := msg.(type) {
	case event:
		cmd = msg(m)
	case tea.WindowSizeMsg:
		if msg.Width > 0 {
			m.width, m.height = msg.Width, msg.Height
		}
	case tea.KeyMsg:
		cmd = m.key(msg)
	case tea.MouseMsg:
		cmd = m.mouse(msg)
	case tea.ResumeMsg:
		cmd = m.regained()
	case spinner.TickMsg:
		cmd = m.turnSpinner(msg)
	}
	return m, tea.Batch(cmd, m.holdMouse(), m.spin())
}

func (m *model) key(k tea.KeyMsg) tea.Cmd {
	if k.Type == tea.KeyCtrlC || m.tooSmall() && k.String() == "q" {
		return tea.Quit
	}
	if k.Type == tea.KeyCtrlZ {
		return m.suspend()
	}
	if m.tooSmall() || strayMouse(k) {
		return nil // nothing is confirmed unseen
	}
	m.notice = notice{}
	if k.Type != tea.KeyRunes || len(k.Runes) == 1 || k.Paste {
		return m.top().key(m, k)
	}
	// Keys that arrive together may be fast typing, or a paste that the terminal
	// did not mark. They move and type, but confirm nothing.
	var cmds []tea.Cmd
	for _, r := range k.Runes {
		if _, confirms := m.top().(*flow); !confirms {
			cmds = append(cmds, m.top().key(m, tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}}))
		}
	}
	return tea.Batch(cmds...)
}

func (m *model) suspend() tea.Cmd {
	if !m.suspends {
		m.warn("There is no shell here to suspend to.")
		return nil
	}
	return tea.Suspend
}

func (m *model) top() screen { return m.stack[len(m.stack)-1] }

// push opens a screen, under any prompt that is waiting for an answer.
func (m *model) push(s screen) {
	at := len(m.stack)
	if _, asking := m.top().(*prompt); asking {
		at--
	}
	m.stack = slices.Insert(m.stack, at, s)
}

func (m *model) close(s screen) {
	m.stack = slices.DeleteFunc(m.stack, func(open screen) bool { return open == s })
}

func (m *model) showing(s screen) bool { return slices.Contains(m.stack, s) }

// home closes the menus and forms that led to something now done.
func (m *model) home() {
	m.stack = slices.DeleteFunc(m.stack, func(s screen) bool {
		switch s.(type) {
		case *table, *prompt, *flow, *invitation:
			return false
		}
		return true
	})
}

func (m *model) tell(text string, with ink) { m.tellAsIs(m.advise(text), with) }

func (m *model) tellAsIs(text string, with ink) {
	const lasts = 8 * time.Second
	m.notice = notice{text: text, ink: with, until: m.now.Add(lasts)}
}

func (m *model) warn(text string) {
	m.tell(text, "")
	m.notice.warning = true
}

// background runs slow work, and then done in Update.
func background[T any](work func() (T, error), done func(*model, T, error) tea.Cmd) tea.Cmd {
	return func() tea.Msg {
		value, err := work()
		return event(func(m *model) tea.Cmd { return done(m, value, err) })
	}
}
