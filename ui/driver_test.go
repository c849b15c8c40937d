package ui

import (
	"regexp"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"mayfly/internal/testkit/conformance"
)

// driver runs the model as Bubble Tea would, without a terminal or a clock.
type driver struct {
	*model
	t     testing.TB
	inbox chan tea.Msg
	quit  bool
}

func drive(t testing.TB, r *conformance.Rig, o Options) *driver {
	t.Helper()
	d := &driver{model: newModel(r.Ctx, r.Manager, o), t: t, inbox: make(chan tea.Msg, 1024)}
	d.send = func(e event) { d.inbox <- e }
	if o.Prompts != nil {
		o.Prompts.attach(d.send, nil)
	}
	t.Cleanup(func() {
		// Nothing may be writing to the home when it is removed.
		for d.loading.busy || d.reading() {
			d.take(<-d.inbox)
		}
	})
	return d
}

func (d *driver) start(cmd tea.Cmd) {
	if cmd != nil {
		go func() { d.inbox <- cmd() }()
	}
}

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
		d.text()
	}
}

var namedKeys = map[string]tea.KeyType{
	"enter": tea.KeyEnter, "esc": tea.KeyEsc, "tab": tea.KeyTab, "space": tea.KeySpace, "down": tea.KeyDown, "right": tea.KeyRight,
	"up": tea.KeyUp, "ctrl+u": tea.KeyCtrlU, "ctrl+c": tea.KeyCtrlC,
}

// press sends named keys, and types anything else as keys that arrive together.
func (d *driver) press(keys ...string) {
	for _, key := range keys {
		if named, ok := namedKeys[key]; ok {
			d.take(tea.KeyMsg{Type: named})
		} else {
			d.take(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(key)})
		}
	}
}

func (d *driver) paste(text string) {
	d.take(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(text), Paste: true})
}

// text is the screen, which must fit the window.
func (d *driver) text() string {
	d.t.Helper()
	lines := strings.Split(d.View(), "\n")
	for _, line := range lines {
		if ansi.StringWidth(line) > d.width || len(lines) > d.height {
			d.t.Fatalf("the screen overflows %dx%d:\n%s", d.width, d.height, d.View())
		}
	}
	return ansi.Strip(strings.Join(lines, "\n"))
}

// see lets commands finish until the screen matches.
func (d *driver) see(pattern string) {
	d.t.Helper()
	limit := time.After(time.Minute)
	for wanted := regexp.MustCompile(pattern); !wanted.MatchString(d.text()); {
		select {
		case msg := <-d.inbox:
			d.take(msg)
		case <-limit:
			d.t.Fatalf("no match for %s in:\n%s", pattern, d.text())
		}
	}
}

func (d *driver) never(pattern string) {
	d.t.Helper()
	if regexp.MustCompile(pattern).MatchString(d.text()) {
		d.t.Fatalf("a match for %s in:\n%s", pattern, d.text())
	}
}

// open reads the accounts, as the first tick would.
func (d *driver) open() *driver {
	d.start(d.pollDue())
	for d.reading() || d.loading.busy {
		d.take(<-d.inbox)
	}
	return d
}
