package detail

import (
	"slices"

	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// History draws events in full, with their failures and receipts.
func History(frame screen.Frame, events []session.Event, g guide.Guide) []string {
	if len(events) == 0 {
		return []string{" Nothing has been granted or revoked here yet."}
	}
	nameWidth := min(board.LongestAccountName(events), frame.Width/4)
	var lines []string
	for i := range events {
		event := &events[i]
		happening := show.DescribeEvent(event)
		lead := eventLead(frame.Paint, event, nameWidth)
		pieces := show.Wrap(happening.Text, frame.Width-style.Width(lead), true)
		lines = append(lines, style.Hang(lead, pieces, eventInk(frame.Paint, event))...)
		lines = append(lines, style.Paragraph(g.Text(happening.Detail, event.Advice), frame.Paint.Dim, 3, frame.Width)...)
	}
	return lines
}

// RecentActivity draws the latest events of an account and its twins, or of all accounts
// if account is nil. It returns nothing if there are none.
func RecentActivity(frame screen.Frame, b *board.Board, account *session.Standing) []string {
	nameWidth := min(b.HistoryNameWidth, frame.Width/4)
	var lines []string
	for i := 0; i < len(b.History) && len(lines) < frame.Height-1; i++ {
		event := &b.History[i]
		if account == nil || event.Account == account.Name || slices.Contains(account.Twins, event.Account) {
			lines = append(lines, eventLine(frame.Paint, event, nameWidth))
		}
	}
	if len(lines) == 0 {
		return nil
	}
	heading := frame.Rule(frame.Paint.Bold.Render("Recent activity"), "H for all")
	return slices.Insert(lines, 0, heading)
}

// eventLine draws an event on one line, however long.
func eventLine(paint style.Palette, event *session.Event, nameWidth int) string {
	return eventLead(paint, event, nameWidth) + eventInk(paint, event).Render(show.DescribeEvent(event).Text)
}

// eventLead draws an event's time, and its account unless nameWidth is zero.
func eventLead(paint style.Palette, event *session.Event, nameWidth int) string {
	lead := " " + paint.Dim.Render(event.At.Local().Format("Jan 02 15:04:05")) + "  "
	if nameWidth > 0 {
		lead += style.Fit(event.Account, nameWidth) + "  "
	}
	return lead
}

func eventInk(paint style.Palette, event *session.Event) style.Ink {
	if event.Failure != "" {
		return paint.Bad
	}
	return style.Plain
}
