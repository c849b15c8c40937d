// Package menu is a scrolling list of choices, some of which may be checkboxes. A Menu
// only reports what the user chose: acting on that is its owner's job.
package menu

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/scroll"
	"mayfly/ui/internal/style"
)

// Item is one row of a menu.
type Item struct {
	// ID, if set, lets the cursor follow the item when SetItems moves it.
	ID    string
	Title string
	// Note is shown beside the title, and may be styled.
	Note string
	// Help is shown below the list while the cursor is on the item.
	Help string
	// Hotkey, if set, is a character that chooses the item at once.
	Hotkey string
	// Unavailable, if set, says why the item cannot be chosen or ticked. It replaces Help.
	Unavailable string
	// Checkbox makes an item that is ticked with space instead of being chosen.
	Checkbox bool
	Ticked   bool
	// Action is for the menu's owner to call when the item is chosen.
	Action func() tea.Cmd
}

// Result is what a key press or a click asks of the menu's owner.
type Result int

// The results.
const (
	// Handled asks for nothing.
	Handled Result = iota
	// Dismissed asks to close the menu.
	Dismissed
	// Chosen asks to act on the selected item.
	Chosen
	// Accepted asks to act on the ticked items.
	Accepted
)

// Menu is a list of items with a cursor. It may be empty.
type Menu struct {
	Title string
	Intro string
	// Items may be edited in place. Use SetItems to replace them.
	Items []Item

	cursor int
	frame  screen.Frame
	window scroll.Window
	// intro is the part of Intro that fits, wrapped, with an empty line after it.
	intro []string
}

// SetItems replaces the items, and keeps the cursor on the item with the same ID if there is one.
func (m *Menu) SetItems(items []Item) {
	selectedID := m.Selected().ID
	m.Items = items
	m.cursor = max(min(m.cursor, len(items)-1), 0)
	m.Select(selectedID)
}

// Select moves the cursor to the item with an ID, if there is one.
func (m *Menu) Select(id string) {
	at := slices.IndexFunc(m.Items, func(item Item) bool { return item.ID == id })
	if id != "" && at >= 0 {
		m.cursor = at
	}
}

// Selected returns the item under the cursor, or the zero Item if the menu is empty.
func (m *Menu) Selected() Item {
	if len(m.Items) == 0 {
		return Item{}
	}
	return m.Items[m.cursor]
}

// Key handles a key press.
func (m *Menu) Key(k tea.KeyMsg) Result {
	if cursor, moved := keys.Move(k, m.cursor, len(m.Items)-1, m.window.Height()); moved {
		m.cursor = cursor
		return Handled
	}
	hasHotkey := func(item Item) bool { return k.Type == tea.KeyRunes && item.Hotkey == k.String() }
	if at := slices.IndexFunc(m.Items, hasHotkey); at >= 0 {
		m.cursor = at
		return m.choose()
	}
	switch {
	case keys.IsBack(k):
		return Dismissed
	case k.Type == tea.KeyEnter:
		return m.choose()
	case k.Type == tea.KeySpace:
		m.toggle()
	}
	return Handled
}

// Click handles a click on the menu's line y. It ticks a checkbox, selects an item, or
// chooses the item that is selected already.
func (m *Menu) Click(y int) Result {
	at, onItem := m.window.IndexAt(y - m.linesAboveItems())
	if !onItem {
		return Handled
	}
	wasSelected := at == m.cursor
	m.cursor = at
	if m.Selected().Checkbox {
		m.toggle()
		return Handled
	}
	if wasSelected {
		return m.choose()
	}
	return Handled
}

func (m *Menu) choose() Result {
	item := m.Selected()
	switch {
	case item.Checkbox:
		return Accepted
	case len(m.Items) == 0, item.Unavailable != "":
		return Handled
	default:
		return Chosen
	}
}

func (m *Menu) toggle() {
	item := m.Selected()
	if item.Checkbox && item.Unavailable == "" {
		m.Items[m.cursor].Ticked = !item.Ticked
	}
}

// Layout fits the menu to a frame, and scrolls its cursor into view.
func (m *Menu) Layout(frame screen.Frame) {
	const (
		linesForHelp = 3
		fewestItems  = 2
	)
	m.frame = frame
	intro := style.Paragraph(m.Intro, style.Plain, 1, frame.Width)
	m.intro = append(style.First(intro, frame.Height-linesForHelp-fewestItems), "")
	room := frame.Height - m.linesAboveItems() - linesForHelp
	m.window.Resize(len(m.Items), max(room, fewestItems))
	m.window.Reveal(m.cursor, m.cursor+1)
}

func (m *Menu) linesAboveItems() int { return 1 + len(m.intro) }

// View draws the menu.
func (m *Menu) View() []string {
	titleWidth := 0
	for _, item := range m.Items {
		titleWidth = max(titleWidth, style.Width(item.Title))
	}
	lines := []string{m.frame.Rule(m.frame.Paint.Bold.Render(m.Title), m.window.Position())}
	lines = append(lines, m.intro...)
	start, end := m.window.Range()
	for i := start; i < end; i++ {
		lines = append(lines, m.drawItem(m.Items[i], i == m.cursor, titleWidth))
	}
	lines = append(lines, "")
	return append(lines, m.drawHelp()...)
}

func (m *Menu) drawItem(item Item, selected bool, titleWidth int) string {
	paint := m.frame.Paint
	ink := style.Plain
	note := item.Note
	if item.Unavailable != "" {
		ink = paint.Dim
		if note == "" {
			note = paint.Dim.Render("unavailable")
		}
	}
	if selected {
		ink = paint.Selected
	}
	padding := style.Spaces(titleWidth - style.Width(item.Title) + 2)
	return paint.Cursor(selected) + drawCheckbox(paint, item) + ink.Render(item.Title) + padding + note
}

func drawCheckbox(paint style.Palette, item Item) string {
	switch {
	case !item.Checkbox:
		return ""
	case item.Ticked:
		return "[x] "
	case item.Unavailable != "":
		return paint.Dim.Render("[-] ")
	default:
		return "[ ] "
	}
}

func (m *Menu) drawHelp() []string {
	item := m.Selected()
	if item.Unavailable != "" {
		return m.frame.Paint.Warning("Unavailable: "+item.Unavailable, 1, m.frame.Width)
	}
	return style.Paragraph(item.Help, m.frame.Paint.Dim, 1, m.frame.Width)
}

// Hints returns the keys that apply to the selected item.
func (m *Menu) Hints() []keys.Hint {
	move := keys.Hint{Key: "↑↓", Does: "move"}
	switch {
	case len(m.Items) == 0:
		return []keys.Hint{keys.Back}
	case m.Selected().Checkbox:
		return []keys.Hint{move, {Key: "space", Does: "tick"}, {Key: "enter", Does: "continue"}, keys.Back}
	default:
		return []keys.Hint{move, {Key: "enter", Does: "choose"}, keys.Back}
	}
}
