package table

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/style"
)

// These take the place of the state of a key that was meant to be dead.
const (
	NotRevoked = "Not revoked"
	cameBack   = "Came back"
)

// cell is what a column needs to draw one row. Each draw function returns the cell's text
// and its usual ink, which the table overrides for a selected or dead key.
type cell struct {
	row   *board.Row
	width int
	paint *style.Palette
	now   time.Time
}

// ServiceName names an account's service and network.
func ServiceName(account *session.Standing) string {
	const widest = 21
	return style.Cut(account.Where(), widest)
}

// shortServiceName is for a narrow table. It still tells real money from a test network.
func shortServiceName(account *session.Standing) string {
	const widest = 16
	isBuiltIn := account.Service.Network(account.Network).Name != ""
	switch {
	case account.Mainnet:
		return account.Service.Title + " MAIN"
	case isBuiltIn:
		return account.Service.Title + " test"
	default:
		return style.Cut(account.Where(), widest)
	}
}

// newServiceColumn returns a column that is wide enough for the name of every account's service.
func newServiceColumn(b *board.Board, name func(*session.Standing) string) column {
	const heading = "SERVICE"
	width := len(heading)
	for i := range b.Accounts {
		width = max(width, style.Width(name(&b.Accounts[i])))
	}
	draw := func(c cell) (string, style.Ink) {
		return name(c.row.Standing), c.paint.ForNetwork(c.row.Standing.Mainnet)
	}
	return column{id: serviceColumn, heading: heading, width: width, draw: draw}
}

func drawLabel(c cell) (string, style.Ink) {
	if c.row.Label == "" {
		return "(" + c.row.ID + ")", c.paint.Dim
	}
	return c.row.Label, style.Plain
}

func drawID(c cell) (string, style.Ink) { return c.row.ID, c.paint.Dim }

// drawKey abbreviates the address. In a narrow column it shortens the head, to keep the tail.
func drawKey(c cell) (string, style.Ink) {
	const headLength = 6 // That of text.Short.
	short := []rune(text.Short(c.row.Key))
	if excess := len(short) - c.width; excess > 0 {
		short = slices.Delete(short, headLength-excess, headLength)
	}
	return string(short), c.paint.Dim
}

func drawState(c cell) (string, style.Ink) {
	switch {
	case c.row.NotRevoked():
		return NotRevoked, c.paint.Bad
	case c.row.Returned && c.row.IsLive:
		return cameBack, c.paint.Bad
	default:
		return string(c.row.State), c.paint.ForState(c.row.State)
	}
}

func drawExpiry(c cell) (string, style.Ink) {
	countdown := show.Countdown(c.row.Session, c.now)
	if len(countdown) > c.width {
		countdown, _, _ = strings.Cut(countdown, " ") // "364d 23h" becomes "364d".
	}
	rightAligned := style.Spaces(c.width-len(countdown)) + countdown
	if c.row.EndsWithin(session.NearExpiry, c.now) {
		return rightAligned, c.paint.Warn
	}
	return rightAligned, style.Plain
}

func drawAllowance(c cell) (string, style.Ink) {
	allowance, capped := c.row.Fullest()
	switch {
	case !capped && c.row.Root:
		return c.row.Cap, c.paint.Bad
	case c.row.Permanent:
		return "long-lived key", c.paint.Dim
	case !capped:
		return cmp.Or(c.row.Cap, "-"), c.paint.Dim
	case allowance.Remainder:
		// Only what is left is known, so there is no share to draw as a bar.
		return firstThatFits(c.width, show.Usage(c.row.Session), "capped"), style.Plain
	}

	barWidth := allowanceBarWidth(c.width)
	fraction := allowance.Used.String() + "/" + allowance.Limit.String()
	figures := firstThatFits(c.width-barWidth-1,
		show.Usage(c.row.Session), fraction+" "+allowance.Asset, fraction, show.Percent(allowance))
	if !c.row.IsLive {
		return figures, style.Plain
	}
	return c.paint.AllowanceBar(allowance, barWidth) + " " + figures, style.Plain
}

// allowanceBarWidth is what remains of a column after the room for the figures.
func allowanceBarWidth(columnWidth int) int {
	const (
		shortestBar = 4
		longestBar  = 10
		wideColumn  = 21
	)
	figuresWidth := 13
	if columnWidth >= wideColumn {
		figuresWidth = 18
	}
	return min(max(columnWidth-figuresWidth, shortestBar), longestBar)
}

// firstThatFits returns the first text that fits a width, or else the last. A number that
// was cut short would mislead, so a shorter form takes its place.
func firstThatFits(width int, texts ...string) string {
	for _, candidate := range texts {
		if style.Width(candidate) <= width {
			return candidate
		}
	}
	return texts[len(texts)-1]
}

func drawSecret(c cell) (string, style.Ink) {
	switch {
	case c.row.Own:
		return "", style.Plain
	case c.row.Local:
		return "● here", style.Plain
	default:
		return "○", c.paint.Dim
	}
}

func drawNotes(c cell) (string, style.Ink) {
	notes := strings.Join(show.Flags(c.row.Session), " · ")
	if c.row.Own {
		return notes, c.paint.Dim
	}
	return notes, c.paint.Warn
}

// drawSigns stands in for the secret and notes columns. Each sign has a position of its own.
func drawSigns(c cell) (string, style.Ink) {
	if c.row.Own {
		return "own", c.paint.Dim
	}
	secret := c.paint.Dim.Render("○")
	if c.row.Local {
		secret = "●"
	}
	attention := " "
	if c.row.Underway != "" {
		attention = c.paint.Warn.Render("…")
	} else if len(c.row.Warnings) > 0 && c.row.IsLive {
		attention = c.paint.Alert().Render("!")
	}
	isNew := ""
	if c.row.New {
		isNew = c.paint.Accent.Render("N")
	}
	return secret + " " + attention + " " + isNew, style.Plain
}
