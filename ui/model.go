package ui

import (
	"context"
	"os"
	"time"

	"github.com/charmbracelet/bubbles/spinner"
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/feed"
	"mayfly/ui/internal/header"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
	"mayfly/ui/internal/table"
)

// model is the root of the dashboard. It routes messages to the top screen, and draws what
// surrounds that screen.
type model struct {
	env     *env
	changes *changes
	setup   *setup
	actions *actions
	mouse   *mouse

	width  int
	height int
	// now is the time of the latest Update, which is the time that View shows.
	now     time.Time
	spinner spinner.Model
	// spinning says that a tick of the spinner is on its way.
	spinning bool

	// header and status are set by layOut.
	header header.Header
	status []string
}

// secondMsg arrives every second, to advance the countdowns and start the polls that are due.
type secondMsg struct{}

func newModel(ctx context.Context, manager *session.Manager, o Options) *model {
	e := &env{
		ctx:          ctx,
		manager:      manager,
		options:      o,
		paint:        style.NewPalette(os.Getenv("NO_COLOR") == ""),
		feed:         feed.New(ctx, manager),
		setClipboard: setSystemClipboard,
		subjects:     map[screen.Screen]*subject{},
	}
	m := &model{
		env:     e,
		setup:   &setup{env: e},
		mouse:   &mouse{wanted: os.Getenv("MAYFLY_MOUSE") != "off"},
		width:   80,
		height:  24,
		now:     time.Now(),
		spinner: spinner.New(spinner.WithSpinner(spinner.MiniDot)),
	}
	m.changes = &changes{env: e, setup: m.setup}
	m.actions = newActions(e, m.changes, m.setup, m.mouse)
	m.changes.actions = m.actions

	e.guide = newGuide(m.actions.offered(), manager.Protocols())
	e.table = table.New(e.feed, e.guide, o.ReadOnly)
	e.followAdvice = m.actions.followAdvice
	e.feed.OnChange = e.table.BoardChanged

	e.screens.Push(&homeScreen{Table: e.table, actions: m.actions})
	if len(e.board().Accounts) == 0 {
		m.setup.openWelcome()
	}
	m.layOut()
	return m
}

// Init implements tea.Model.
func (m *model) Init() tea.Cmd {
	polls := m.env.feed.PollDue()
	return tea.Batch(polls, nextSecond(), m.syncMouse(), m.startSpinner())
}

func nextSecond() tea.Cmd {
	return tea.Every(time.Second, func(time.Time) tea.Msg { return secondMsg{} })
}

// Update implements tea.Model.
func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	m.now = time.Now()
	cmd := m.handle(msg)
	m.env.retireStaleScreens()
	if !m.env.feed.Reading() {
		m.env.notice.ClearKind(notice.Refreshing)
	}
	m.layOut()
	return m, tea.Batch(cmd, m.syncMouse(), m.startSpinner())
}

func (m *model) handle(msg tea.Msg) tea.Cmd {
	switch msg := msg.(type) {
	case screen.Event:
		return msg()
	case tea.KeyMsg:
		return m.handleKey(msg)
	case tea.MouseMsg:
		return m.handleMouse(msg)
	case secondMsg:
		return tea.Batch(m.env.feed.PollDue(), m.env.feed.CheckForEdits(), nextSecond())
	case spinner.TickMsg:
		return m.turnSpinner(msg)
	case tea.WindowSizeMsg:
		m.resize(msg.Width, msg.Height)
	case tea.ResumeMsg, terminalReturnedMsg:
		m.mouse.captured = false // Bubble Tea takes the terminal back without the mouse.
	}
	return nil
}

// resize ignores the zero size that a terminal reports when it does not know its own.
func (m *model) resize(width, height int) {
	if width > 0 {
		m.width = width
		m.height = height
	}
}

func (m *model) handleKey(k tea.KeyMsg) tea.Cmd {
	switch {
	case k.Type == tea.KeyCtrlC, m.tooSmall() && k.String() == "q":
		return tea.Quit
	case k.Type == tea.KeyCtrlZ:
		return m.actions.suspend()
	case m.tooSmall(), isSplitMouseReport(k):
		return nil // No screen is on view in a window that is too small, so none gets keys.
	}
	m.env.notice.Clear()
	if k.Type == tea.KeyRunes && len(k.Runes) > 1 && !k.Paste {
		return m.handleBurst(k.Runes)
	}
	return m.env.screens.Top().Key(k)
}

// handleBurst handles characters that arrived together. They may be fast typing, or a paste
// that the terminal did not mark as one. They may navigate and fill in fields. Once a change's
// screen (a flow) is on top the rest are dropped, so that a pasted y cannot confirm its review.
func (m *model) handleBurst(characters []rune) tea.Cmd {
	var cmds []tea.Cmd
	for _, character := range characters {
		top := m.env.screens.Top()
		if _, isFlow := top.(*flow); isFlow {
			break
		}
		m.layOut() // The previous character may have opened this screen.
		cmds = append(cmds, top.Key(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{character}}))
	}
	return tea.Batch(cmds...)
}

// isWaiting reports whether anything on view waits for slow work.
func (m *model) isWaiting() bool {
	return screen.IsWaiting(m.env.screens.Top()) || len(m.changes.running) > 0 || len(m.env.waitingSince) > 0
}

// startSpinner starts the spinner when a wait begins. It stops by itself afterwards, so
// that an idle dashboard wakes only once a second.
func (m *model) startSpinner() tea.Cmd {
	if m.spinning || !m.isWaiting() {
		return nil
	}
	m.spinning = true
	return m.spinner.Tick
}

func (m *model) turnSpinner(tick spinner.TickMsg) tea.Cmd {
	m.spinning = m.isWaiting()
	if !m.spinning {
		return nil
	}
	var nextTick tea.Cmd
	m.spinner, nextTick = m.spinner.Update(tick)
	return nextTick
}
