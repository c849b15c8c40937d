package ui

import (
	"regexp"
	"strings"

	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/internal/text"
)

// entry is one line of text being edited.
type entry struct {
	editor textinput.Model
	// hidden never shows what is typed.
	hidden bool
}

func newEntry(value string) *entry {
	e := &entry{editor: textinput.New()}
	e.editor.Cursor.SetMode(cursor.CursorStatic)
	e.editor.KeyMap.Paste.SetEnabled(false) // it would run a clipboard program
	e.editor.Focus()
	e.set(value)
	return e
}

func (e *entry) text() string { return e.editor.Value() }

func (e *entry) set(value string) {
	e.editor.SetValue(value)
	e.editor.CursorEnd()
}

func (e *entry) key(k tea.KeyMsg) {
	if k.Paste {
		k.Runes = []rune(strings.Trim(string(k.Runes), "\r\n"))
	}
	e.editor, _ = e.editor.Update(k)
}

// longHex is more digits than an Ethereum address has: a key, part typed.
var longHex = regexp.MustCompile(`[0-9a-fA-F]{41}`)

func secretShaped(s string) bool { return input.LooksSecret(s) || longHex.MatchString(s) }

// viewOr shows a placeholder while nothing is typed.
func (e *entry) viewOr(placeholder string, p palette, width int, focused bool) string {
	switch {
	case e.text() != "":
		return e.view(p, width, focused, true)
	case focused:
		return fit(p.chosen.on(" ")+p.dim.on(placeholder), width)
	}
	return fit(p.dim.on(placeholder), width)
}

// view draws width cells around the cursor. With wary set it hides text that has
// the shape of a secret.
func (e *entry) view(p palette, width int, focused, wary bool) string {
	value := e.text()
	runes := []rune(value)
	masked := e.hidden || wary && secretShaped(value)
	for i, r := range runes {
		if masked {
			runes[i] = '•'
		} else if text.Clean(string(r)) == "" {
			runes[i] = '\uFFFD'
		}
	}
	if !focused {
		return fit(string(runes), width)
	}
	runes = append(runes, ' ')
	at := e.editor.Position()
	from := max(at-width+1, 0)
	for from < at && cells(string(runes[from:at+1])) > width {
		from++
	}
	return fit(string(runes[from:at])+p.chosen.on(string(runes[at]))+string(runes[at+1:]), width)
}
