package ui

import (
	"regexp"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/ui/internal/screen"
)

// inboxSize holds all that a running change reports while a test lets simulated time pass.
// A sender that blocked would stop that clock.
const inboxSize = 1 << 15

// driver runs the model as Bubble Tea would, but without a terminal or the tick of each second.
type driver struct {
	*model
	*env
	t testing.TB
	// inbox has the messages of commands that have finished.
	inbox chan tea.Msg
	quit  bool
	// afterUpdate, if set, is called between each Update and the first View after it.
	afterUpdate func()
}

func drive(t testing.TB, r *conformance.Rig, o Options) *driver {
	t.Helper()
	m := newModel(r.Ctx, r.Manager, o)
	d := &driver{model: m, env: m.env, t: t, inbox: make(chan tea.Msg, inboxSize)}
	d.send = func(msg tea.Msg) { d.inbox <- msg }
	d.setClipboard = func(string) {}
	if o.Prompts != nil {
		o.Prompts.attach(d.env, nil)
	}
	t.Cleanup(d.finishReading) // Nothing may be writing to the home when it is removed.
	return d
}

// withKeys returns a service that has n keys, and a home with its account, "a".
func withKeys(t testing.TB, n int) (*pretend.Service, *conformance.Rig) {
	t.Helper()
	service := pretend.New("a")
	service.Fill(n)
	return service, conformance.NewRig(t, service.Fixture())
}

// open reads the accounts, as the first tick would.
func (d *driver) open() *driver {
	d.do(d.feed.PollDue)
	d.finishReading()
	return d
}

func (d *driver) finishReading() {
	for d.feed.Reading() || d.feed.Loading() {
		d.take(<-d.inbox)
	}
}

// do runs a function inside Update.
func (d *driver) do(event screen.Event) { d.take(event) }

func (d *driver) start(cmd tea.Cmd) {
	if cmd != nil {
		go func() { d.inbox <- cmd() }()
	}
}

// take hands a message to the model, and checks that the next frame fits.
func (d *driver) take(msg tea.Msg) {
	switch msg := msg.(type) {
	case tea.BatchMsg:
		for _, cmd := range msg {
			d.start(cmd)
		}
	case tea.QuitMsg:
		d.quit = true
	default:
		_, cmd := d.Update(msg)
		d.start(cmd)
		if d.afterUpdate != nil {
			d.afterUpdate()
		}
		d.text()
	}
}

func (d *driver) setSize(width, height int) { d.take(tea.WindowSizeMsg{Width: width, Height: height}) }

// showLater shows the frame of a later time, until the next message.
func (d *driver) showLater(by time.Duration) {
	d.now = d.now.Add(by)
	d.layOut()
}

var namedKeys = map[string]tea.KeyType{
	"enter": tea.KeyEnter, "esc": tea.KeyEsc, "space": tea.KeySpace, "backspace": tea.KeyBackspace,
	"tab": tea.KeyTab, "shift+tab": tea.KeyShiftTab,
	"up": tea.KeyUp, "down": tea.KeyDown, "left": tea.KeyLeft, "right": tea.KeyRight,
	"pgup": tea.KeyPgUp, "pgdown": tea.KeyPgDown, "home": tea.KeyHome, "end": tea.KeyEnd,
	"ctrl+c": tea.KeyCtrlC, "ctrl+n": tea.KeyCtrlN, "ctrl+p": tea.KeyCtrlP, "ctrl+u": tea.KeyCtrlU,
}

// press sends named keys, and types anything else as characters that arrive together.
func (d *driver) press(keys ...string) {
	for _, key := range keys {
		named, isNamed := namedKeys[key]
		switch {
		case named == tea.KeySpace:
			d.take(tea.KeyMsg{Type: named, Runes: []rune{' '}})
		case isNamed:
			d.take(tea.KeyMsg{Type: named})
		default:
			d.take(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(key)})
		}
	}
}

func (d *driver) paste(text string) {
	d.take(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(text), Paste: true})
}

// text returns the frame without its styles, and fails the test if it overflows the window.
func (d *driver) text() string {
	d.t.Helper()
	frame := d.View()
	lines := strings.Split(frame, "\n")
	for _, line := range lines {
		if ansi.StringWidth(line) > d.width || len(lines) > d.height {
			d.t.Fatalf("the frame overflows %dx%d:\n%s", d.width, d.height, frame)
		}
	}
	return ansi.Strip(frame)
}

// see lets commands finish until the frame matches.
func (d *driver) see(pattern string) {
	d.t.Helper()
	wanted := regexp.MustCompile(pattern)
	timeout := time.After(time.Minute)
	for !wanted.MatchString(d.text()) {
		select {
		case msg := <-d.inbox:
			d.take(msg)
		case <-timeout:
			d.t.Fatalf("no match for %s in:\n%s", pattern, d.text())
		}
	}
}

// never fails the test if the current frame matches.
func (d *driver) never(pattern string) {
	d.t.Helper()
	if regexp.MustCompile(pattern).MatchString(d.text()) {
		d.t.Fatalf("a match for %s in:\n%s", pattern, d.text())
	}
}
