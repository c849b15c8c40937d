// Package keys has the key bindings that every screen shares, and the help bar's entries.
package keys

import (
	"slices"
	"strings"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/style"
)

// Hint is one entry of the help bar or the key reference.
type Hint struct {
	Key  string
	Does string
}

// Back is the hint of a screen that esc closes.
var Back = Hint{Key: "esc", Does: "back"}

var (
	up       = key.NewBinding(key.WithKeys("up", "k"))
	down     = key.NewBinding(key.WithKeys("down", "j"))
	pageUp   = key.NewBinding(key.WithKeys("pgup", "ctrl+u", "ctrl+b"))
	pageDown = key.NewBinding(key.WithKeys("pgdown", "ctrl+d", "ctrl+f"))
	first    = key.NewBinding(key.WithKeys("home", "g"))
	last     = key.NewBinding(key.WithKeys("end", "G"))
)

// MoveHints describes the keys that Move takes.
func MoveHints() []Hint {
	return []Hint{
		{Key: "↑↓ kj", Does: "move; so does the wheel"},
		{Key: "pgdn", Does: "a page down; pgup, a page up"},
		{Key: "g G", Does: "the first row, the last"},
	}
}

// Move applies a movement key to a position between 0 and end. It reports false for any
// other key, and then returns the position unchanged.
func Move(k tea.KeyMsg, position, end, pageSize int) (int, bool) {
	switch {
	case key.Matches(k, up):
		position--
	case key.Matches(k, down):
		position++
	case key.Matches(k, pageUp):
		position -= pageSize
	case key.Matches(k, pageDown):
		position += pageSize
	case key.Matches(k, first):
		position = 0
	case key.Matches(k, last):
		position = end
	default:
		return position, false
	}
	return max(min(position, end), 0), true
}

// IsBack reports whether a key closes a screen that has no text input.
func IsBack(k tea.KeyMsg) bool {
	return k.Type == tea.KeyEsc || k.String() == "q"
}

// HelpBar draws hints on one line. To fit, it drops hints from the end, but never the last.
func HelpBar(paint style.Palette, hints []Hint, width int) string {
	const separator = "  "
	entries := make([]string, len(hints))
	needed := 1 - len(separator) // The line starts with a space, and has one separator fewer than entries.
	for i, hint := range hints {
		entries[i] = paint.Accent.Render(hint.Key) + " " + hint.Does
		needed += style.Width(entries[i]) + len(separator)
	}
	for needed > width && len(entries) > 1 {
		dropped := len(entries) - 2
		needed -= style.Width(entries[dropped]) + len(separator)
		entries = slices.Delete(entries, dropped, dropped+1)
	}
	return " " + strings.Join(entries, separator)
}
