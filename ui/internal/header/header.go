// Package header draws what is above every screen: the title bar, a tab for each account,
// and alerts about whatever makes the rows misleading. Its functions have no state.
package header

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
	"mayfly/ui/internal/table"
)

// Content is what the header shows.
type Content struct {
	Board    *board.Board
	Readings board.Readings
	Guide    guide.Guide
	// Tab and Counts are those of the table.
	Tab    string
	Counts table.Counts

	Demo     bool
	ReadOnly bool
	// OverTable says that the table is on view, so that its keys work.
	OverTable bool
	// ChangeRunning says that this dashboard is carrying out a change. That has a status
	// line of its own, and is no cause for an alert.
	ChangeRunning bool
}

// Header is a header that has been laid out.
type Header struct {
	Lines []string
	Tabs  []Tab
}

// Layout draws the header. The frame is the whole window.
func Layout(frame screen.Frame, c Content) Header {
	const heightForAllTabs = 30
	tabLines, tabs := c.layOutTabs(frame)
	if len(tabLines) > 1 && !c.OverTable && frame.Height < heightForAllTabs {
		tabLines = nil // The screen below needs those lines more.
		tabs = nil
	}
	lines := slices.Concat([]string{c.titleBar(frame)}, tabLines, c.alerts(frame))
	return Header{Lines: lines, Tabs: tabs}
}

// TabAt returns the account whose tab is at a position in the window, if there is one.
func (h Header) TabAt(x, y int) (account string, found bool) {
	for _, tab := range h.Tabs {
		if y == tab.Y && x >= tab.X && x < tab.X+tab.Width {
			return tab.Account, true
		}
	}
	return "", false
}

// titleBar has the name and mode at its left, and as many figures as fit at its right.
func (c *Content) titleBar(frame screen.Frame) string {
	paint := frame.Paint
	left := " " + paint.Accent.Render("Mayfly")
	if c.Demo {
		left += "  " + paint.Warn.Render("DEMO") + paint.Dim.Render(" local EVM and stand-ins")
	}
	if c.ReadOnly {
		left += "  " + paint.Warn.Render("READ-ONLY")
	}

	var figures []string
	if len(c.Board.Accounts) > 0 {
		figures = append(figures, c.liveCount(paint))
	}
	if c.Counts.Urgent > 0 {
		figures = append(figures, paint.Warn.Render(fmt.Sprintf("%d urgent", c.Counts.Urgent)))
	}
	if c.Board.Keyring != "" {
		figures = append(figures, paint.Dim.Render("keyring: "+c.Board.Keyring))
	}
	for count := len(figures); count > 0; count-- {
		right := strings.Join(figures[:count], paint.Dim.Render(" · "))
		gap := frame.Width - style.Width(left) - style.Width(right) - 1
		if gap > 1 {
			return left + style.Spaces(gap) + right
		}
	}
	return left
}

// liveCount reads "3 live", or "1 of 3 live" if the table hides some. A plus sign says
// that there may be more, since an account was not read in full.
func (c *Content) liveCount(paint style.Palette) string {
	count := fmt.Sprint(c.Board.LiveKeys)
	if c.Board.IncompleteAccounts > 0 {
		count += "+"
	}
	count += " live"
	if c.Counts.Live < c.Board.LiveKeys {
		count = fmt.Sprintf("%d of %s", c.Counts.Live, count)
	}
	if c.Counts.Own > 0 {
		count += paint.Dim.Render(fmt.Sprintf(" (%d Mayfly's own)", c.Counts.Own))
	}
	return count
}

func (c *Content) alerts(frame screen.Frame) []string {
	fileLines := c.fileProblem(frame)
	accountLines := c.accountProblems(frame.Paint, max(frame.Height/12-len(fileLines), 1))
	return slices.Concat(fileLines, accountLines, c.unfinishedChanges(frame.Paint))
}

// fileProblem shows a fault in Mayfly's own files. It may take several lines, because the
// message ends with what to do.
func (c *Content) fileProblem(frame screen.Frame) []string {
	if c.Board.Problem == "" {
		return nil
	}
	lines := style.Bulleted(" ✗ ", c.Board.Problem, frame.Paint.Bad, frame.Width-1)
	return style.Abridge(lines, max(frame.Height/8, 1), frame.Paint.Bad)
}

// accountProblems has a line for each account that was not read in full. If there are more
// than limit, the last line sums them up.
func (c *Content) accountProblems(paint style.Palette, limit int) []string {
	var lines []string
	for i := range c.Board.Accounts {
		account := &c.Board.Accounts[i]
		switch {
		case account.Was != "":
			lines = append(lines, paint.Bad.Render(" ✗ "+account.Name+" (removed or edited) may still have live keys; press a"))
		case account.Error != "":
			lines = append(lines, paint.Bad.Render(" ✗ "+account.Name+" cannot be read (press d): "+c.Guide.Text(account.Error, account.Advice)))
		case account.Gap != "":
			lines = append(lines, paint.WarningLine(account.Name+" may have more keys: "+c.Guide.Text(account.Gap, account.Advice)))
		}
	}
	if len(lines) <= limit {
		return lines
	}
	summary := " ✗ " + text.Count(c.Board.IncompleteAccounts, "account") + " not read in full; press a for the causes"
	return append(lines[:limit-1], paint.Bad.Render(summary))
}

// unfinishedChanges counts the unsettled operations and the unfinished revocations. It
// names the key that deals with them only where that key works.
func (c *Content) unfinishedChanges(paint style.Palette) []string {
	if c.ChangeRunning {
		return nil
	}
	canAct := c.OverTable && !c.ReadOnly
	var lines []string
	if count := len(c.Board.Unsettled); count > 0 {
		line := text.Count(count, "unsettled operation") + " (signed, not confirmed)"
		if canAct {
			line += "; press u to resolve"
		}
		lines = append(lines, paint.WarningLine(line))
	}
	if count := len(c.Board.NotRevoked); count > 0 && c.OverTable {
		line := text.Count(count, "unfinished revocation") + " (still able to act)"
		if canAct {
			line += "; press u to resolve"
		}
		lines = append(lines, paint.WarningLine(line))
	}
	return lines
}
