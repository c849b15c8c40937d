package ui

import (
	"cmp"
	"slices"

	tea "github.com/charmbracelet/bubbletea"
)

// menu offers a choice. Items that have a box are ticked with space.
type menu struct {
	title, intro string
	items        []item
	// rebuild, if set, keeps the content in step with the board.
	rebuild func(*model, *menu)
	// accept takes the ticked boxes on enter.
	accept func(*model) tea.Cmd

	cursor, top, page int
	// above is the number of lines over the items, as last drawn.
	above int
}

type item struct {
	title, note string
	// help shows while the cursor is on the item, and why in its place.
	help   string
	hotkey string
	why    error
	box    *bool
	choose func(*model) tea.Cmd
}

// confirm asks a question whose first answer is no.
func confirm(title, intro, yes string, do func(*model) tea.Cmd) *menu {
	menu := &menu{title: title, intro: intro}
	menu.items = []item{
		{title: "No, go back", choose: func(m *model) tea.Cmd { m.close(menu); return nil }},
		{title: yes, choose: func(m *model) tea.Cmd { m.close(menu); return do(m) }},
	}
	return menu
}

func (u *menu) update(m *model) {
	if u.rebuild != nil {
		u.rebuild(m, u)
		u.cursor = min(u.cursor, len(u.items)-1)
	}
}

func (u *menu) key(m *model, k tea.KeyMsg) tea.Cmd {
	u.update(m)
	if to, moved := move(k, u.cursor, len(u.items)-1, u.page); moved {
		u.cursor = to
		return nil
	}
	if at := slices.IndexFunc(u.items, func(it item) bool { return it.hotkey == k.String() }); at >= 0 && k.Type == tea.KeyRunes {
		u.cursor, k = at, tea.KeyMsg{Type: tea.KeyEnter}
	}
	switch it := u.items[u.cursor]; {
	case leaves(k):
		m.close(u)
	case k.Type == tea.KeyEnter && it.box != nil:
		return u.accept(m)
	case it.why != nil:
	case k.Type == tea.KeySpace && it.box != nil:
		*it.box = !*it.box
	case k.Type == tea.KeyEnter:
		return it.choose(m)
	}
	return nil
}

// click ticks a box, selects an item, or chooses the one that is selected.
func (u *menu) click(m *model, _, y int) tea.Cmd {
	at := u.top + y - u.above
	switch {
	case y < u.above || y >= u.above+u.page || at >= len(u.items):
	case u.items[at].box != nil:
		u.cursor = at
		return u.key(m, tea.KeyMsg{Type: tea.KeySpace})
	case at == u.cursor:
		return u.key(m, tea.KeyMsg{Type: tea.KeyEnter})
	default:
		u.cursor = at
	}
	return nil
}

func (u *menu) view(m *model, width, height int) []string {
	u.update(m)
	p := m.paint
	head := paragraph(m.advise(u.intro), "", 1, width)
	head = append(head[:min(len(head), max(height-5, 0))], "")
	help := paragraph(m.advise(u.items[u.cursor].help), p.dim, 1, width)
	if why := u.items[u.cursor].why; why != nil {
		help = p.warningParagraph("Unavailable: "+m.advise(why.Error()), width)
	}
	const helpLines = 3
	u.page = min(max(height-1-len(head)-helpLines, 2), len(u.items))
	u.top = max(min(u.top, u.cursor, len(u.items)-u.page), u.cursor-u.page+1)
	position := (&scroller{offset: u.top}).place(len(u.items), u.page)
	titles := 0
	for _, it := range u.items {
		titles = max(titles, cells(it.title))
	}
	lines := append([]string{p.rule(p.bold.on(u.title), position, width)}, head...)
	u.above = len(lines)
	for i, it := range u.items[u.top : u.top+u.page] {
		cursor, box, with := "   ", "", ink("")
		if it.why != nil {
			with, it.note = p.dim, cmp.Or(it.note, p.dim.on("unavailable"))
		}
		if u.top+i == u.cursor {
			cursor, with = p.accent.on(" ▸ "), p.chosen
		}
		switch {
		case it.box == nil:
		case *it.box:
			box = "[x] "
		case it.why != nil:
			box = p.dim.on("[-] ")
		default:
			box = "[ ] "
		}
		lines = append(lines, cursor+box+with.on(it.title)+fit("", titles-cells(it.title)+2)+it.note)
	}
	return slices.Concat(lines, []string{""}, help)
}

func (u *menu) hints(*model) []hint {
	if u.items[u.cursor].box != nil {
		return []hint{{"↑↓", "move"}, {"space", "tick"}, {"enter", "go on with the ticked"}, {"esc", "back"}}
	}
	return []hint{{"↑↓", "move"}, {"enter", "choose"}, {"esc", "back"}}
}
