package header

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
	"mayfly/ui/internal/table"
)

// firstTabLine is the window's line below the title bar.
const firstTabLine = 1

// Tab is the part of the window in which a click shows an account.
type Tab struct {
	Account string
	X       int
	Y       int
	Width   int
}

// label is the text of a tab, and the account that a click on it shows.
type label struct {
	text    string
	account string
}

// Health returns the sign for how an account's last listing went, and the sign's ink.
func Health(paint style.Palette, account *session.Standing, readings board.Readings) (string, style.Ink) {
	switch {
	case account.Error != "":
		return "✗", paint.Bad
	case account.Gap != "":
		return "!", paint.Alert()
	case !readings.HasRead(account.Name):
		return "…", paint.Dim
	default:
		return "✓", paint.Good
	}
}

// layOutTabs puts the tabs on one line if they fit, and otherwise in a grid.
func (c *Content) layOutTabs(frame screen.Frame) ([]string, []Tab) {
	if len(c.Board.Accounts) == 0 {
		return nil, nil
	}
	allText := "  All  "
	if c.Tab == table.AllAccounts {
		allText = " " + frame.Paint.Selected.Render("[All]") + " "
	}
	indent := style.Width(allText)
	room := frame.Width - indent

	var labels []label
	widest := 0
	total := 0
	for i := range c.Board.Accounts {
		account := &c.Board.Accounts[i]
		text := c.tabText(frame, account) + " "
		labels = append(labels, label{text: text, account: account.Name})
		widest = max(widest, style.Width(text))
		total += style.Width(text)
	}

	perLine := len(labels)
	fitsOneLine := total-1 <= room // The last tab needs no space after it.
	if !fitsOneLine {
		perLine = max(room/widest, 1)
		labels = c.pageOfTabs(frame.Paint, labels, perLine*max(frame.Height/8, 1))
		for i := range labels {
			labels[i].text = style.Fit(labels[i].text, widest)
		}
	}

	lines, tabs := placeTabs(labels, perLine, indent)
	lines[0] = allText + lines[0][indent:]
	return lines, append(tabs, Tab{Account: table.AllAccounts, Y: firstTabLine, Width: indent})
}

// placeTabs sets labels side by side under an indent, with perLine on each line.
func placeTabs(labels []label, perLine, indent int) ([]string, []Tab) {
	var lines []string
	var tabs []Tab
	for row := range slices.Chunk(labels, perLine) {
		line := style.Spaces(indent)
		x := indent
		for _, l := range row {
			width := style.Width(l.text)
			tabs = append(tabs, Tab{Account: l.account, X: x, Y: firstTabLine + len(lines), Width: width})
			line += l.text
			x += width
		}
		lines = append(lines, strings.TrimSuffix(line, " "))
	}
	return lines, tabs
}

// pageOfTabs returns at most capacity labels. If there are more, it returns the page that
// has the chosen tab, and a last label that counts the rest and leads to the next page.
func (c *Content) pageOfTabs(paint style.Palette, labels []label, capacity int) []label {
	if len(labels) <= capacity {
		return labels
	}
	pageSize := max(capacity-1, 1)
	chosen := max(c.Board.AccountIndex(c.Tab), 0)
	start := chosen / pageSize * pageSize
	end := min(start+pageSize, len(labels))
	page := slices.Clone(labels[start:end])
	if capacity == 1 {
		return page
	}
	more := fmt.Sprintf(" +%d more", len(labels)-len(page))
	return append(page, label{text: paint.Dim.Render(more), account: labels[end%len(labels)].account})
}

// tabText shows an account's health and the age of its data. It has the same width
// whether or not the tab is chosen, and as the age grows, so that the tabs stay in place.
func (c *Content) tabText(frame screen.Frame, account *session.Standing) string {
	const (
		widestName = 15
		ageWidth   = 3
	)
	paint := frame.Paint
	sign, signInk := Health(paint, account, c.Readings)
	name := " " + style.Cut(account.Name, widestName) + " "
	age := "-"
	if !account.ReadAt.IsZero() {
		age, _, _ = strings.Cut(show.Age(account.ReadAt, frame.Now), " ") // "5m ago" becomes "5m".
	}
	if account.Frozen {
		age += " frozen"
	}
	padding := style.Spaces(ageWidth - len(age))
	if account.Name == c.Tab {
		return paint.Selected.Render("["+sign+name+age+"]") + padding
	}
	return " " + signInk.Render(sign) + name + paint.Dim.Render(age) + " " + padding
}
