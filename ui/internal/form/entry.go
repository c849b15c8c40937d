package form

import (
	"regexp"
	"strings"

	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/ui/internal/style"
)

// Masking says when an Entry shows dots in place of its text.
type Masking int

// The kinds of masking.
const (
	MaskNever Masking = iota
	// MaskIfSecret hides text that looks like a private key or a recovery phrase.
	MaskIfSecret
	MaskAlways
)

// longHex matches more hex digits than an Ethereum address has, which may be a private
// key that is partly typed.
var longHex = regexp.MustCompile(`[0-9a-fA-F]{41}`)

func looksSecret(s string) bool { return input.LooksSecret(s) || longHex.MatchString(s) }

// Entry is one line of text that is being edited.
type Entry struct {
	editor textinput.Model
}

// NewEntry returns an entry with the cursor after value.
func NewEntry(value string) *Entry {
	e := &Entry{editor: textinput.New()}
	e.editor.Cursor.SetMode(cursor.CursorStatic)
	e.editor.KeyMap.Paste.SetEnabled(false) // That binding would run a clipboard program.
	e.editor.Focus()
	e.Set(value)
	return e
}

// Text returns what has been typed.
func (e *Entry) Text() string { return e.editor.Value() }

// Set replaces the text, and moves the cursor to its end.
func (e *Entry) Set(value string) {
	e.editor.SetValue(value)
	e.editor.CursorEnd()
}

// Key edits the text. Line breaks around a paste are dropped.
func (e *Entry) Key(k tea.KeyMsg) {
	if k.Paste {
		k.Runes = []rune(strings.Trim(string(k.Runes), "\r\n"))
	}
	e.editor, _ = e.editor.Update(k)
}

// View draws the text in exactly width cells. If the entry has the focus, it shows the
// cursor, and scrolls sideways to keep that on view.
func (e *Entry) View(paint style.Palette, width int, focused bool, masking Masking) string {
	shown := e.shownRunes(masking)
	if !focused {
		return style.Fit(string(shown), width)
	}
	shown = append(shown, ' ') // The cursor may be after the last character.
	at := e.editor.Position()
	start := min(max(at-width+1, 0), at)
	for start < at && style.Width(string(shown[start:at+1])) > width {
		start++ // Some characters take two cells.
	}
	before := string(shown[start:at])
	after := string(shown[at+1:])
	return style.Fit(before+paint.Selected.Render(string(shown[at]))+after, width)
}

// shownRunes returns one printable rune for each rune of the text.
func (e *Entry) shownRunes(masking Masking) []rune {
	masked := masking == MaskAlways || (masking == MaskIfSecret && looksSecret(e.Text()))
	runes := []rune(e.Text())
	for i, r := range runes {
		if masked {
			runes[i] = '•'
		} else if text.Clean(string(r)) == "" {
			runes[i] = '\uFFFD'
		}
	}
	return runes
}

// viewOr is View with MaskIfSecret, except that it shows a placeholder while the entry is empty.
func (e *Entry) viewOr(placeholder string, paint style.Palette, width int, focused bool) string {
	switch {
	case e.Text() != "":
		return e.View(paint, width, focused, MaskIfSecret)
	case focused:
		return style.Fit(paint.Selected.Render(" ")+paint.Dim.Render(placeholder), width)
	default:
		return style.Fit(paint.Dim.Render(placeholder), width)
	}
}
