package ui

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/text"
)

// afterglow is how long a key that has just ended stays in the table.
const afterglow = time.Minute

// table is the main screen: the sessions, and the chosen one's details.
type table struct {
	tab       string // an account's name; empty for all
	order     order
	showEnded bool
	filter    *entry
	filtering bool

	// rows are those that pass the tab and the filter.
	rows        []*row
	cursor, top int
	page        int
	// live, own and urgent count among those rows.
	live, own, urgent int
	// reading says that it is empty until an account has been read.
	reading bool
	// selected and marks hold ids, so that a refresh cannot move them.
	selected string
	marks    map[string]bool
	ended    map[string]time.Time
}

func newTable() *table {
	return &table{filter: newEntry(""), marks: map[string]bool{}, ended: map[string]time.Time{}}
}

func (t *table) current() *row {
	if len(t.rows) == 0 {
		return nil
	}
	return t.rows[t.cursor]
}

// follow takes in a new board.
func (t *table) follow(m *model, before *board) {
	if m.board.account(t.tab) == nil {
		t.tab = m.board.renamed(t.tab, before)
	}
	live := make(map[string]bool, len(m.board.rows))
	for _, r := range m.board.rows {
		live[r.ID] = r.State.Live()
	}
	if before != nil {
		for _, r := range before.rows {
			if r.State.Live() && !live[r.ID] {
				t.ended[r.ID] = m.now
			}
		}
	}
	maps.DeleteFunc(t.ended, func(id string, at time.Time) bool { return m.now.Sub(at) > afterglow && id != t.selected })
	maps.DeleteFunc(t.marks, func(id string, _ bool) bool { return !live[id] })
	t.sift(m)
}

// sift picks the rows to show, and keeps the cursor on its session.
func (t *table) sift(m *model) {
	words := strings.Fields(strings.ToLower(t.filter.text()))
	t.rows, t.live, t.own, t.urgent = t.rows[:0], 0, 0, 0
	for _, r := range m.board.rows {
		if !r.isOnTab(t.tab) || !t.showEnded && !r.live && t.ended[r.ID].IsZero() ||
			slices.ContainsFunc(words, func(word string) bool { return !r.fits(word) }) {
			continue
		}
		if t.rows = append(t.rows, r); r.urgent {
			t.urgent++
		}
		if r.live {
			if t.live++; r.own {
				t.own++
			}
		}
	}
	if at := slices.IndexFunc(t.rows, func(r *row) bool { return r.ID == t.selected }); at >= 0 {
		t.cursor = at
	}
	t.moveTo(t.cursor)
}

func (t *table) moveTo(i int) {
	t.cursor = max(min(i, len(t.rows)-1), 0)
	if r := t.current(); r != nil {
		t.selected = r.ID
	}
}

// reveal puts the cursor on a session, as soon as the board has it.
func (t *table) reveal(m *model, id string) {
	t.filter.set("")
	if r := m.board.row(id); r != nil && !r.isOnTab(t.tab) {
		t.tab = ""
	}
	t.selected = id
	t.sift(m)
	t.selected = id
}

func (t *table) key(m *model, k tea.KeyMsg) tea.Cmd {
	if t.filtering {
		return t.filterKey(m, k)
	}
	if to, moved := move(k, t.cursor, len(t.rows)-1, t.page); moved {
		t.moveTo(to)
		return nil
	}
	switch k.String() {
	case "right", "l", "tab":
		t.turnTab(m, 1)
	case "left", "h", "shift+tab":
		t.turnTab(m, -1)
	case "esc":
		clear(t.marks)
		t.filter.set("")
		t.sift(m)
	default:
		return m.perform(k, t.current())
	}
	return nil
}

func (t *table) filterKey(m *model, k tea.KeyMsg) tea.Cmd {
	switch k.Type {
	case tea.KeyEnter:
		t.filtering = false
	case tea.KeyEsc:
		t.filtering = false
		t.filter.set("")
	case tea.KeyUp, tea.KeyDown:
		to, _ := move(k, t.cursor, len(t.rows)-1, t.page)
		t.moveTo(to)
	default:
		t.filter.key(k)
		t.sift(m)
		if typed := strings.ToLower(t.filter.text()); typed != "" {
			if at := slices.IndexFunc(t.rows, func(r *row) bool { return r.label == typed && r.live }); at >= 0 {
				t.moveTo(at)
			}
		}
		return nil
	}
	t.sift(m)
	return nil
}

func (t *table) turnTab(m *model, by int) {
	tabs := len(m.board.Accounts) + 1
	next := (m.board.index(t.tab) + 1 + by + tabs) % tabs
	name := ""
	if next > 0 {
		name = m.board.Accounts[next-1].Name
	}
	t.showTab(m, name)
}

func (t *table) showTab(m *model, name string) {
	t.tab, t.cursor = name, 0
	t.sift(m)
}

// click selects a row, or opens the one that is selected.
func (t *table) click(m *model, x, y int) tea.Cmd {
	const above = 2 // the rule and the columns' titles
	at := t.top + y - above
	switch {
	case y < above || y >= above+t.page || at >= len(t.rows) || x >= tableWidth(m.width):
	case at == t.cursor:
		return m.openDetail(t.rows[at])
	default:
		t.moveTo(at)
	}
	return nil
}

func (t *table) waiting() bool { return t.reading }

// tableWidth leaves room on a wide screen for the details beside the table.
func tableWidth(width int) int {
	switch {
	case width >= 180:
		return max(roomy, width-83)
	case width >= 150:
		return width - 65
	}
	return width
}

func (t *table) view(m *model, width, height int) []string {
	p, left := m.paint, tableWidth(width)
	if t.reading = false; len(t.rows) == 0 {
		return append([]string{p.rule(t.title(m), "", width), ""}, t.emptyState(m, width)...)
	}
	if left < width {
		lines := t.rowsView(m, left, height)
		if room := height - len(lines) - 1; room >= 4 {
			lines = slices.Concat(lines, []string{""}, m.activity(t.tab, left, room))
		}
		return p.beside(lines, m.pane(t.current(), width-left-1, height), left, height)
	}
	air := min(height/28, 1)
	lines := append(t.rowsView(m, width, height-air-max(height/3, 3)), make([]string, air)...)
	return append(lines, m.pane(t.current(), width, height-len(lines))...)
}

func (t *table) rowsView(m *model, width, height int) []string {
	t.page = min(max(height-2, 1), len(t.rows))
	t.top = max(min(t.top, t.cursor, len(t.rows)-t.page), t.cursor-t.page+1)
	columns := layOut(m, width)
	lines := []string{m.paint.rule(t.title(m), t.position(), width), columns.header(m.paint)}
	for i, r := range t.rows[t.top : t.top+t.page] {
		lines = append(lines, columns.draw(m, r, t.top+i == t.cursor, t.marks[r.ID]))
	}
	return lines
}

func (t *table) title(m *model) string {
	title := m.paint.bold.on("Sessions")
	if a := m.board.account(t.tab); a != nil {
		title = m.paint.bold.on(a.Name) + "  " + m.paint.network(a.Mainnet).on(strings.Join(append([]string{a.Where()}, a.Notes...), " · "))
	}
	if t.filtering || t.filter.text() != "" {
		title = m.paint.bold.on("Filter") + " /" + strings.TrimRight(t.filter.view(m.paint, 24, t.filtering, true), " ")
	}
	if len(t.marks) > 0 {
		title += "  " + m.paint.accent.on(fmt.Sprintf("%d marked", len(t.marks)))
	}
	return title
}

func (t *table) position() string {
	note := fmt.Sprintf("by %s · %d of %d", t.order, t.cursor+1, len(t.rows))
	if t.showEnded {
		note = "with ended · " + note
	}
	return note
}

// emptyState says "no keys" only of accounts that were read in full, in this run.
func (t *table) emptyState(m *model, width int) []string {
	var unread, failing, read int
	began := m.now
	for i := range m.board.Accounts {
		switch a := &m.board.Accounts[i]; {
		case t.tab != "" && a.Name != t.tab:
		case a.Error != "" || a.Gap != "":
			failing++
		case m.polls[a.Name] == nil || !m.polls[a.Name].heard || a.ReadAt.IsZero():
			if unread++; m.polls[a.Name] != nil && m.polls[a.Name].busy && m.polls[a.Name].began.Before(began) {
				began = m.polls[a.Name].began
			}
		default:
			read++
		}
	}
	headline, next := "No live sessions on "+text.Count(read, "account")+".", "Press n to grant a key, . to show ended ones, or a to add a wallet."
	switch {
	case len(m.board.Accounts) == 0:
		headline, next = "No accounts yet.", "Press a to add a wallet; its address is enough to start."
	case t.filter.text() != "":
		headline, next = "Nothing matches the filter.", "Press esc to clear it."
	case failing > 0:
		headline, next = "There may be keys that are not shown: "+text.Count(failing, "account")+" could not be read in full.", "Press r to try again, or a for the cause and the account's settings."
	case unread > 0:
		t.reading = began.Before(m.now)
		return []string{"  " + m.working(m.paint.bold.on("Reading "+text.Count(unread, "account")), began)}
	case m.ReadOnly:
		next = "Press . to show ended keys, or a to add a wallet."
	}
	return slices.Concat(paragraph(headline, m.paint.bold, 3, width), []string{""}, paragraph(next, "", 3, width))
}

func (t *table) hints(m *model) []hint {
	if t.filtering {
		return []hint{{"↑↓", "move"}, {"enter", "keep the filter"}, {"esc", "clear it"}}
	}
	return m.actionHints(t.current())
}
