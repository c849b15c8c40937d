package ui

import (
	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"
)

// moving has the keys that move through any list. One of each pair has the help for both.
var moving = struct{ up, down, pageUp, pageDown, first, last key.Binding }{
	up:       key.NewBinding(key.WithKeys("up", "k")),
	down:     key.NewBinding(key.WithKeys("down", "j"), key.WithHelp("↑↓ kj", "move; so does the wheel")),
	pageUp:   key.NewBinding(key.WithKeys("pgup", "ctrl+u", "ctrl+b")),
	pageDown: key.NewBinding(key.WithKeys("pgdown", "ctrl+d", "ctrl+f"), key.WithHelp("pgdn", "a page down; pgup, a page up")),
	first:    key.NewBinding(key.WithKeys("home", "g")),
	last:     key.NewBinding(key.WithKeys("end", "G"), key.WithHelp("g G", "the first row, the last")),
}

func describe(b key.Binding) hint { return hint{b.Help().Key, b.Help().Desc} }

func move(k tea.KeyMsg, at, last, page int) (to int, moved bool) {
	switch {
	case key.Matches(k, moving.up):
		at--
	case key.Matches(k, moving.down):
		at++
	case key.Matches(k, moving.pageUp):
		at -= page
	case key.Matches(k, moving.pageDown):
		at += page
	case key.Matches(k, moving.first):
		at = 0
	case key.Matches(k, moving.last):
		at = last
	default:
		return at, false
	}
	return max(min(at, last), 0), true
}
