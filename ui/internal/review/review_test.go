package review

import (
	"slices"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/screen"
)

var (
	typedY  = tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune("y")}
	pastedY = tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune("y"), Paste: true}
	small   = screen.Frame{Width: 80, Height: 10}
)

// longReview has a last line that reads "the end".
func longReview(action session.Action) *Review {
	lines := slices.Repeat([]session.Line{{Name: "Powers", Value: "more"}}, 30)
	lines = append(lines, session.Line{Name: "Fee", Value: "the end"})
	change := &session.Change{Review: session.Review{Action: action, Sections: []session.Section{{Lines: lines}}}}
	return New(change, &board.Board{}, guide.Guide{})
}

func TestAGrantIsConfirmedOnlyAfterItsLastLineWasShown(t *testing.T) {
	r := longReview(session.ActGrant)
	for range 10 {
		if r.Key(typedY) == Confirmed {
			t.Fatal("it was confirmed before it was laid out")
		}
	}
	for range 10 {
		r.Layout(small)
		endIsOnView := strings.Contains(strings.Join(r.View(), "\n"), "the end")
		if r.Key(pastedY) == Confirmed {
			t.Fatal("a paste confirmed it")
		}
		confirmed := r.Key(typedY) == Confirmed
		if confirmed != endIsOnView {
			t.Fatalf("confirmed is %v with this on view:\n%s", confirmed, strings.Join(r.View(), "\n"))
		}
		if confirmed {
			return
		}
	}
	t.Error("y did not page to the end")
}

func TestARevocationNeedsOnlyItsFirstPage(t *testing.T) {
	r := longReview(session.ActRevoke)
	if r.Key(typedY) == Confirmed {
		t.Fatal("it was confirmed before it was laid out")
	}
	r.Layout(small)
	if r.Key(typedY) != Confirmed {
		t.Error("it was not confirmed")
	}
}

func TestProgressSaysWhatItCounts(t *testing.T) {
	progress := NewProgress("Revoke")
	progress.Record(session.Progress{Subject: "One", Done: true})
	progress.Record(session.Progress{Subject: "Two"})
	progress.Layout(small)
	if title := progress.View()[0]; !strings.HasSuffix(title, " 1 of 2 finished ─") {
		t.Error(title)
	}
}
