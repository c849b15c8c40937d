package table

import (
	"slices"
	"strings"

	"mayfly/ui/internal/board"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// columnID identifies a column, whatever its heading reads.
type columnID int

const (
	labelColumn columnID = iota
	idColumn
	serviceColumn
	keyColumn
	stateColumn
	expiryColumn
	allowanceColumn
	secretColumn
	notesColumn
	signsColumn
)

type column struct {
	id      columnID
	heading string
	width   int
	draw    func(cell) (string, style.Ink)
}

// columns are the columns that fit a table of some width.
type columns struct {
	list []column
	// gap is the number of spaces between two columns.
	gap        int
	tableWidth int
}

// marginWidth is the room for the cursor and the mark, left of the first column.
const marginWidth = 2

// chooseColumns starts from the usual columns for a width, drops the least important until
// the rest fit, and shares out any room that is left.
func chooseColumns(b *board.Board, width int, hasSidePane bool) columns {
	c := narrowColumns(b)
	if width >= style.Wide {
		c = wideColumns(b)
	}
	c.tableWidth = width

	if len(b.NotRevoked) > 0 {
		// This is the only state that needs a wider column, and the allowance gives up the room.
		extra := style.Width(NotRevoked) - usualStateWidth
		c.widen(stateColumn, extra)
		c.widen(allowanceColumn, -extra)
	}
	if hasSidePane {
		c.drop(keyColumn) // The pane has the key in full.
	}
	for _, id := range []columnID{idColumn, keyColumn, allowanceColumn, signsColumn, expiryColumn} {
		if c.spareWidth() < 0 {
			c.drop(id)
		}
	}
	c.giveSpareWidth(labelColumn, 3)
	c.giveSpareWidth(notesColumn, 12)
	c.giveSpareWidth(allowanceColumn, 6)
	c.giveSpareWidth(labelColumn, 12)
	c.giveSpareWidth(notesColumn, width)
	return c
}

const usualStateWidth = 9

func wideColumns(b *board.Board) columns {
	return columns{gap: 2, list: []column{
		{id: labelColumn, heading: "LABEL", width: 12, draw: drawLabel},
		{id: idColumn, heading: "ID", width: 6, draw: drawID},
		newServiceColumn(b, ServiceName),
		{id: keyColumn, heading: "KEY", width: 11, draw: drawKey},
		{id: stateColumn, heading: "STATE", width: usualStateWidth, draw: drawState},
		{id: expiryColumn, heading: "EXPIRES", width: 7, draw: drawExpiry},
		{id: allowanceColumn, heading: "ALLOWANCE", width: 24, draw: drawAllowance},
		{id: secretColumn, heading: "SECRET", width: 6, draw: drawSecret},
		{id: notesColumn, heading: "NOTES", width: 12, draw: drawNotes},
	}}
}

func narrowColumns(b *board.Board) columns {
	return columns{gap: 1, list: []column{
		{id: labelColumn, heading: "LABEL", width: 11, draw: drawLabel},
		newServiceColumn(b, shortServiceName),
		{id: keyColumn, heading: "KEY", width: 9, draw: drawKey},
		{id: stateColumn, heading: "STATE", width: usualStateWidth, draw: drawState},
		{id: expiryColumn, heading: "EXPIRES", width: 7, draw: drawExpiry},
		{id: allowanceColumn, heading: "ALLOWANCE", width: 17, draw: drawAllowance},
		{id: signsColumn, width: 5, draw: drawSigns},
	}}
}

func (c *columns) drop(id columnID) {
	c.list = slices.DeleteFunc(c.list, func(col column) bool { return col.id == id })
}

// widen changes the width of a column, if the table has that column.
func (c *columns) widen(id columnID, cells int) {
	for i := range c.list {
		if c.list[i].id == id {
			c.list[i].width += cells
		}
	}
}

// giveSpareWidth widens a column into the unused room, by at most limit cells.
func (c *columns) giveSpareWidth(id columnID, limit int) {
	c.widen(id, max(min(c.spareWidth(), limit), 0))
}

// spareWidth is the unused room. It is negative if the columns do not fit.
func (c *columns) spareWidth() int {
	used := marginWidth + c.gap*(len(c.list)-1)
	for _, col := range c.list {
		used += col.width
	}
	return c.tableWidth - used
}

func (c *columns) drawHeadings(paint style.Palette) string {
	headings := make([]string, len(c.list))
	for i, col := range c.list {
		headings[i] = style.Fit(col.heading, col.width)
	}
	line := style.Spaces(marginWidth) + strings.Join(headings, style.Spaces(c.gap))
	return paint.Dim.Render(strings.TrimRight(line, " "))
}

func (c *columns) drawRow(frame *screen.Frame, row *board.Row, selected, marked bool) string {
	paint := &frame.Paint
	var line strings.Builder
	line.WriteString(paint.Accent.Render(margin(selected, marked)))
	for i, col := range c.list {
		content, ink := col.draw(cell{row: row, width: col.width, paint: paint, now: frame.Now})
		switch {
		case selected && i == 0:
			ink = paint.Selected
		case !row.IsLive:
			ink = paint.Dim
		case selected && ink != paint.Dim:
			ink += paint.Bold
		}
		if i > 0 {
			line.WriteString(style.Spaces(c.gap))
		}
		line.WriteString(ink.Render(style.Fit(content, col.width)))
	}
	return line.String()
}

func margin(selected, marked bool) string {
	cursor := " "
	if selected {
		cursor = "▸"
	}
	if marked {
		return cursor + "*"
	}
	return cursor + " "
}
