package table

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/ui/internal/detail"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// linesAboveRows counts the title and the column headings.
const linesAboveRows = 2

// listWidth returns the width of the list of keys. In a wide window that leaves room for
// the details beside it.
func listWidth(windowWidth int) int {
	const (
		widePane, windowForWidePane     = 83, 180
		narrowPane, windowForNarrowPane = 65, 150
	)
	switch {
	case windowWidth >= windowForWidePane:
		return max(windowWidth-widePane, style.Wide)
	case windowWidth >= windowForNarrowPane:
		return windowWidth - narrowPane
	default:
		return windowWidth
	}
}

// Legend explains the signs that a narrow table has in place of its last columns, and the
// state "lingering" if a row has it. It is empty if there is nothing to explain.
func (t *Table) Legend(windowWidth int) string {
	var entries []string
	if listWidth(windowWidth) < style.Wide && len(t.rows) > 0 {
		entries = append(entries, "● secret here", "○ not here", "! warning", "N new")
	}
	if t.counts.lingering > 0 {
		entries = append(entries, "lingering: works past its expiry")
	}
	return strings.Join(entries, "  ")
}

// Layout fits the table to a frame, and scrolls its cursor into view.
func (t *Table) Layout(frame screen.Frame) {
	const shortestPane = 3
	t.frame = frame
	room := frame.Height - linesAboveRows
	if !t.hasSidePane() {
		room -= t.gapAbovePane() + max(frame.Height/3, shortestPane)
	}
	t.window.Resize(len(t.rows), room)
	t.window.Reveal(t.cursor, t.cursor+1)
}

func (t *Table) hasSidePane() bool { return listWidth(t.frame.Width) < t.frame.Width }

// gapAbovePane is the number of empty lines between the list and the details below it.
func (t *Table) gapAbovePane() int {
	const heightForGap = 28
	if t.frame.Height >= heightForGap {
		return 1
	}
	return 0
}

// View draws the list of keys, with the selected key's details beside or below it.
func (t *Table) View() []string {
	frame := t.frame
	if len(t.rows) == 0 {
		return append([]string{frame.Rule(t.title(), ""), ""}, t.drawEmpty()...)
	}
	lines := t.drawList()
	details := detail.Of(t.Selected(), t.source.Board(), t.guide)
	if !t.hasSidePane() {
		lines = append(lines, make([]string, t.gapAbovePane())...)
		return append(lines, details.Pane(frame.Sized(frame.Width, frame.Height-len(lines)))...)
	}

	const shortestActivity = 4
	left := listWidth(frame.Width)
	if room := frame.Height - len(lines) - 1; room >= shortestActivity {
		b := t.source.Board()
		lines = append(lines, "")
		lines = append(lines, detail.RecentActivity(frame.Sized(left, room), b, b.Account(t.tab))...)
	}
	pane := details.Pane(frame.Sized(frame.Width-left-1, frame.Height))
	return frame.Paint.SideBySide(lines, pane, left, frame.Height)
}

func (t *Table) drawList() []string {
	paint := t.frame.Paint
	width := listWidth(t.frame.Width)
	columns := chooseColumns(t.source.Board(), width, t.hasSidePane())
	lines := []string{paint.Rule(t.title(), t.position(), width), columns.drawHeadings(paint)}
	start, end := t.window.Range()
	for i := start; i < end; i++ {
		row := t.rows[i]
		lines = append(lines, columns.drawRow(&t.frame, row, i == t.cursor, t.marked[row.ID]))
	}
	return lines
}

func (t *Table) title() string {
	const filterWidth = 24
	paint := t.frame.Paint
	account := t.source.Board().Account(t.tab)

	title := paint.Bold.Render("Sessions")
	if t.filtering || t.filter.Text() != "" {
		filter := t.filter.View(paint, filterWidth, t.filtering, form.MaskIfSecret)
		title = paint.Bold.Render("Filter") + " /" + strings.TrimRight(filter, " ")
	} else if account != nil {
		facts := strings.Join(append([]string{account.Where()}, account.Notes...), " · ")
		title = paint.Bold.Render(account.Name) + "  " + paint.ForNetwork(account.Mainnet).Render(t.guide.Text(facts, account.Advice))
	}
	if t.HasMarks() {
		title += "  " + paint.Accent.Render(fmt.Sprintf("%d marked", len(t.marked)))
	}
	return title
}

func (t *Table) position() string {
	position := fmt.Sprintf("by %s · %d of %d", t.source.Order(), t.cursor+1, len(t.rows))
	if t.showEnded {
		return "with ended · " + position
	}
	return position
}

// coverage counts the accounts of the tab by how far this run has read them.
type coverage struct {
	complete int
	// failed are unreadable or incomplete.
	failed int
	unread int
	// readingSince is the start of the oldest listing of an unread account, or zero.
	readingSince time.Time
}

func (t *Table) coverage() coverage {
	var c coverage
	accounts := t.source.Board().Accounts
	for i := range accounts {
		account := &accounts[i]
		if t.tab != AllAccounts && account.Name != t.tab {
			continue
		}
		switch {
		case account.Error != "" || account.Gap != "":
			c.failed++
		case t.source.HasRead(account.Name) && !account.ReadAt.IsZero():
			c.complete++
		default:
			c.unread++
			began, reading := t.source.ReadingSince(account.Name)
			if reading && (c.readingSince.IsZero() || began.Before(c.readingSince)) {
				c.readingSince = began
			}
		}
	}
	return c
}

// Waiting reports whether the table is empty only because an account is still being read.
func (t *Table) Waiting() bool {
	if len(t.rows) > 0 || t.filter.Text() != "" {
		return false
	}
	accounts := t.coverage()
	return accounts.failed == 0 && !accounts.readingSince.IsZero()
}

// drawEmpty says why there are no rows. It claims that there are no keys only if every
// account of the tab has been read in full, in this run.
func (t *Table) drawEmpty() []string {
	accounts := t.coverage()
	switch {
	case len(t.source.Board().Accounts) == 0:
		return t.drawMessage("No accounts yet.", "Press a to add a wallet; its address is enough to start.")
	case t.filter.Text() != "":
		return t.drawMessage("Nothing matches the filter.", "Press esc to clear it.")
	case accounts.failed > 0:
		return t.drawMessage(
			"There may be keys that are not shown: "+text.Count(accounts.failed, "account")+" could not be read in full.",
			"Press r to try again, or a for the cause and the account's settings.")
	case accounts.unread > 0:
		began := accounts.readingSince
		if began.IsZero() {
			began = t.frame.Now
		}
		stage := t.frame.Paint.Bold.Render("Reading " + text.Count(accounts.unread, "account"))
		return []string{"  " + t.frame.Working(stage, began)}
	}
	headline := "No live keys on " + text.Count(accounts.complete, "account") + "."
	if t.readOnly {
		return t.drawMessage(headline, "Press . to show ended keys, or a to add a wallet.")
	}
	return t.drawMessage(headline, "Press n to grant a key, . to show ended ones, or a to add a wallet.")
}

func (t *Table) drawMessage(headline, next string) []string {
	const indent = 3
	return slices.Concat(
		style.Paragraph(headline, t.frame.Paint.Bold, indent, t.frame.Width),
		[]string{""},
		style.Paragraph(next, style.Plain, indent, t.frame.Width),
	)
}
