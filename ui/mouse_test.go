package ui

import (
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
)

func (d *driver) clickAt(x, y int) {
	d.take(tea.MouseMsg{X: x, Y: y, Button: tea.MouseButtonLeft, Action: tea.MouseActionPress})
}

// clickOn clicks the first place where the screen has that text.
func (d *driver) clickOn(text string) {
	d.t.Helper()
	for y, line := range strings.Split(d.text(), "\n") {
		if before, _, found := strings.Cut(line, text); found {
			d.clickAt(ansi.StringWidth(before), y)
			return
		}
	}
	d.t.Fatalf("no %q in:\n%s", text, d.text())
}

func TestTheMouseSelectsUntilItIsTurnedOff(t *testing.T) {
	first := pretend.New("first")
	first.Fill(3)
	d := drive(t, conformance.NewRig(t, first.Fixture(), pretend.New("second").Fixture()), Options{}).open()
	d.clickOn("second")
	d.see(`(?s)0 of 3 live.*\[✓ second \w+\]`)
	d.clickOn("All")
	d.clickOn("Key 2")
	d.see("▸ Key 2")
	d.take(tea.MouseMsg{Button: tea.MouseButtonWheelUp})
	d.press("<64;10;5M") // the end of a split report, whose M is no key
	d.see("▸ Key 1")
	d.clickOn("Key 1")
	d.never("Sessions")
	d.press("esc", "M")
	d.clickOn("Key 0")
	d.see("▸ Key 1")
	if d.mouse.captured {
		t.Error("the terminal did not get the mouse back")
	}
}

func TestNoClickConfirms(t *testing.T) {
	_, r := withKeys(t, 1)
	d := drive(t, r, Options{}).open()
	d.press("x")
	d.see("yes, revoke")
	for y := range d.height {
		for x := 1; x < d.width; x += 4 {
			d.clickAt(x, y)
			if len(d.changes.running) > 0 {
				t.Fatalf("a click at %d,%d confirmed it", x, y)
			}
		}
	}
}
