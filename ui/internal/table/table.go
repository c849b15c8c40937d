// Package table is the dashboard's main view: the session keys, and the details of the
// selected one. It moves, filters and marks. What to do with a key is its owner's business.
//
// table.go has the state and handles input, view.go arranges the panes, columns.go decides
// which columns fit, and cells.go draws each of them.
package table

import (
	"maps"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/scroll"
)

// AllAccounts is the tab that shows the keys of every account.
const AllAccounts = ""

// keepEndedFor is how long a key that has just ended stays in the table.
const keepEndedFor = time.Minute

// Source is where a table gets its content.
type Source interface {
	board.Readings
	Board() *board.Board
	Order() board.Order
}

// Counts sums up the rows that pass the tab and the filter.
type Counts struct {
	Live int
	// Own counts the live keys that Mayfly itself logs in with.
	Own    int
	Urgent int

	lingering int
}

// Table lists the keys of one account, or of all.
type Table struct {
	source   Source
	guide    guide.Guide
	readOnly bool

	// tab is an account's name, or AllAccounts.
	tab       string
	showEnded bool
	filter    *form.Entry
	// filtering says that key presses go to the filter.
	filtering bool

	// rows are those of the board that pass the tab and the filter.
	rows   []*board.Row
	counts Counts
	cursor int
	// selectedID, marked and endedAt hold ids, so that a reload cannot move them to other keys.
	selectedID string
	marked     map[string]bool
	// endedAt has the keys that ended while the dashboard was open.
	endedAt map[string]time.Time

	frame  screen.Frame
	window scroll.Window
}

// New returns a table of all accounts. readOnly keeps it from suggesting a grant.
func New(source Source, g guide.Guide, readOnly bool) *Table {
	t := &Table{
		source:   source,
		guide:    g,
		readOnly: readOnly,
		filter:   form.NewEntry(""),
		marked:   map[string]bool{},
		endedAt:  map[string]time.Time{},
	}
	t.selectRows()
	return t
}

// Rows returns the rows that pass the tab and the filter. They are valid until the next change.
func (t *Table) Rows() []*board.Row { return t.rows }

// Counts sums up Rows.
func (t *Table) Counts() Counts { return t.counts }

// Tab returns the name of the account on view, or AllAccounts.
func (t *Table) Tab() string { return t.tab }

// Selected returns the row under the cursor, or nil if there are no rows.
func (t *Table) Selected() *board.Row {
	if len(t.rows) == 0 {
		return nil
	}
	return t.rows[t.cursor]
}

// Marked returns the ids of the marked keys, sorted.
func (t *Table) Marked() []string { return slices.Sorted(maps.Keys(t.marked)) }

// HasMarks reports whether any key is marked.
func (t *Table) HasMarks() bool { return len(t.marked) > 0 }

// ClearMarks unmarks every key.
func (t *Table) ClearMarks() { clear(t.marked) }

// ToggleMark marks or unmarks the selected key, if it can be revoked, and moves down.
func (t *Table) ToggleMark() {
	row := t.Selected()
	if row == nil {
		return
	}
	if t.marked[row.ID] {
		delete(t.marked, row.ID)
	} else if row.IsLive && !row.IsOwn {
		t.marked[row.ID] = true
	}
	t.moveTo(t.cursor + 1)
}

// ToggleEnded shows or hides the keys that are expired or revoked.
func (t *Table) ToggleEnded() {
	t.showEnded = !t.showEnded
	clear(t.endedAt)
	t.selectRows()
}

// StartFiltering sends the next key presses to the filter.
func (t *Table) StartFiltering() { t.filtering = true }

// Filtering reports whether key presses go to the filter.
func (t *Table) Filtering() bool { return t.filtering }

// ShowTab shows the keys of an account, or of AllAccounts.
func (t *Table) ShowTab(account string) {
	t.tab = account
	t.cursor = 0
	t.selectRows()
}

// Reveal puts the cursor on a key, now or as soon as the board has it.
func (t *Table) Reveal(id string) {
	t.filter.Set("")
	if row := t.source.Board().Row(id); row != nil && !t.isOnTab(row) {
		t.tab = AllAccounts
	}
	t.selectedID = id
	t.selectRows()
	t.selectedID = id // selectRows has chosen another row if the board lacks this one.
}

// BoardChanged takes in the source's new board.
func (t *Table) BoardChanged(before, after *board.Board) {
	if earlier := before.Account(t.tab); earlier != nil && after.Account(t.tab) == nil {
		t.tab = after.CurrentName(earlier)
	}
	isLive := func(id string) bool {
		row := after.Row(id)
		return row != nil && row.IsLive
	}
	for _, row := range before.Rows {
		if row.IsLive && !isLive(row.ID) {
			t.endedAt[row.ID] = time.Now()
		}
	}
	maps.DeleteFunc(t.endedAt, func(id string, at time.Time) bool {
		return time.Since(at) > keepEndedFor && id != t.selectedID
	})
	maps.DeleteFunc(t.marked, func(id string, _ bool) bool { return !isLive(id) })
	t.selectRows()
}

// selectRows picks the rows to show, and keeps the cursor on its key if that is among them.
func (t *Table) selectRows() {
	b := t.source.Board()
	selected := b.Row(t.selectedID)
	words := strings.Fields(strings.ToLower(t.filter.Text()))
	t.rows = t.rows[:0]
	t.counts = Counts{}
	for _, row := range b.Rows {
		if !t.isOnTab(row) || t.isHiddenAsEnded(row) || !row.Matches(words) {
			continue
		}
		if row == selected {
			t.cursor = len(t.rows)
		}
		t.rows = append(t.rows, row)
		t.counts.add(row)
	}
	t.moveTo(t.cursor)
}

func (c *Counts) add(row *board.Row) {
	if row.IsLive {
		c.Live++
	}
	if row.IsLive && row.IsOwn {
		c.Own++
	}
	if row.IsUrgent {
		c.Urgent++
	}
	if row.IsUrgent && row.State == session.Lingering { // Only an urgent key can be lingering.
		c.lingering++
	}
}

func (t *Table) isOnTab(row *board.Row) bool { return t.tab == AllAccounts || row.BelongsTo(t.tab) }

func (t *Table) isHiddenAsEnded(row *board.Row) bool {
	return !row.IsLive && !t.showEnded && t.endedAt[row.ID].IsZero()
}

func (t *Table) moveTo(index int) {
	t.cursor = max(min(index, len(t.rows)-1), 0)
	if row := t.Selected(); row != nil {
		t.selectedID = row.ID
	}
}

// Key handles the keys that move, filter and change tabs. It reports false for any other.
func (t *Table) Key(k tea.KeyMsg) bool {
	if t.filtering {
		t.filterKey(k)
		return true
	}
	if t.move(k) {
		return true
	}
	switch k.String() {
	case "right", "l", "tab":
		t.stepTab(1)
	case "left", "h", "shift+tab":
		t.stepTab(-1)
	case "esc":
		t.ClearMarks()
		t.clearFilter()
	default:
		return false
	}
	return true
}

func (t *Table) move(k tea.KeyMsg) bool {
	cursor, moved := keys.Move(k, t.cursor, len(t.rows)-1, t.window.Height())
	if moved {
		t.moveTo(cursor)
	}
	return moved
}

func (t *Table) filterKey(k tea.KeyMsg) {
	switch k.Type {
	case tea.KeyEnter:
		t.filtering = false
	case tea.KeyEsc:
		t.filtering = false
		t.clearFilter()
	case tea.KeyUp, tea.KeyDown:
		t.move(k)
	default:
		t.filter.Key(k)
		t.selectRows()
		t.moveToLabel(strings.ToLower(t.filter.Text()))
	}
}

func (t *Table) clearFilter() {
	t.filter.Set("")
	t.selectRows()
}

// moveToLabel selects the first live key that has exactly this label, if there is one.
func (t *Table) moveToLabel(label string) {
	if label == "" {
		return
	}
	at := slices.IndexFunc(t.rows, func(row *board.Row) bool { return row.IsLive && row.HasLabel(label) })
	if at >= 0 {
		t.moveTo(at)
	}
}

// stepTab goes to the next or the previous tab, wrapping around.
func (t *Table) stepTab(step int) {
	tabs := []string{AllAccounts}
	accounts := t.source.Board().Accounts
	for i := range accounts {
		tabs = append(tabs, accounts[i].Name)
	}
	at := slices.Index(tabs, t.tab)
	t.ShowTab(tabs[(at+step+len(tabs))%len(tabs)])
}

// Click selects the row that was clicked. It reports true if that was selected already,
// which asks to open it.
func (t *Table) Click(x, y int) bool {
	at, onRow := t.window.IndexAt(y - linesAboveRows)
	if !onRow || x >= listWidth(t.frame.Width) {
		return false
	}
	wasSelected := at == t.cursor
	t.moveTo(at)
	return wasSelected
}

// FilterHints returns the keys that apply while the table is Filtering.
func FilterHints() []keys.Hint {
	return []keys.Hint{
		{Key: "↑↓", Does: "move"},
		{Key: "enter", Does: "keep the filter"},
		{Key: "esc", Does: "clear it"},
	}
}
