package ui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// column is one column of the table. cell returns its text and ink.
type column struct {
	title string
	width int
	cell  func(m *model, r *row, width int) (string, ink)
}

type columns []column

// roomy is the width from which every column is spelt out.
const roomy = 118

func layOut(m *model, width int) columns {
	service := 0
	for i := range m.board.Accounts {
		service = max(service, cells(where(&m.board.Accounts[i], width >= roomy)))
	}
	// The one state that needs a wider column takes the room from the allowance.
	const usualState = 9
	state := usualState
	if len(m.board.notRevoked) > 0 {
		state = cells(notRevokedState)
	}
	borrowed := state - usualState
	var cs columns
	if width >= roomy {
		cs = columns{
			{"LABEL", 12, labelCell}, {"ID", 6, idCell}, {"SERVICE", max(service, 7), serviceCell(true)}, {"KEY", 11, keyCell},
			{"STATE", state, stateCell}, {"EXPIRES", 7, expiryCell}, {"ALLOWANCE", 24 - borrowed, allowanceCell}, {"SECRET", 6, secretCell}, {"NOTES", 12, notesCell},
		}
	} else {
		cs = columns{
			{"LABEL", 11, labelCell}, {"SERVICE", max(service, 7), serviceCell(false)}, {"KEY", 9, keyCell},
			{"STATE", state, stateCell}, {"EXPIRES", 7, expiryCell}, {"ALLOWANCE", 17 - borrowed, allowanceCell}, {"", 5, signsCell},
		}
	}
	if width < m.width { // the pane beside it has the key in full
		cs = slices.DeleteFunc(cs, func(c column) bool { return c.title == "KEY" })
	}
	gap := 1 + min(width/roomy, 1)
	spare := func() int {
		left := width - 2 + gap
		for _, c := range cs {
			left -= c.width + gap
		}
		return left
	}
	for _, title := range []string{"ID", "KEY", "ALLOWANCE", "", "EXPIRES"} {
		if spare() < 0 {
			cs = slices.DeleteFunc(cs, func(c column) bool { return c.title == title })
		}
	}
	grow := func(title string, most int) {
		if i := slices.IndexFunc(cs, func(c column) bool { return c.title == title }); i >= 0 {
			cs[i].width += max(min(spare(), most), 0)
		}
	}
	grow("LABEL", 3)
	grow("NOTES", 12)
	grow("ALLOWANCE", 6)
	grow("LABEL", 12)
	grow("NOTES", width)
	for i := range cs[:len(cs)-1] {
		cs[i].title = fit(cs[i].title, cs[i].width+gap) // its size is the column's pitch
	}
	return cs
}

func (cs columns) header(p palette) string {
	line := "  "
	for _, c := range cs {
		line += c.title
	}
	return p.dim.on(line)
}

func (cs columns) draw(m *model, r *row, chosen, marked bool) string {
	var line strings.Builder
	cursor, mark := " ", " "
	if chosen {
		cursor = "▸"
	}
	if marked {
		mark = "*"
	}
	line.WriteString(m.paint.accent.on(cursor + mark))
	for i, c := range cs {
		cell, with := c.cell(m, r, c.width)
		switch {
		case chosen && i == 0:
			with = m.paint.chosen
		case !r.State.Live():
			with = m.paint.dim
		case chosen && with != m.paint.dim:
			with += m.paint.bold
		}
		line.WriteString(with.on(fit(cell, c.width)))
		line.WriteString(strings.Repeat(" ", max(len(c.title)-c.width, 0)))
	}
	return line.String()
}

// where names service and network; the short form still tells real money from play.
func where(a *session.Standing, long bool) string {
	builtIn := slices.ContainsFunc(a.Service.Networks, func(n session.Network) bool { return n.Name == a.Network })
	switch {
	case long:
		return cut(a.Where(), 21)
	case a.Mainnet:
		return a.Service.Title + " MAIN"
	case builtIn:
		return a.Service.Title + " test"
	}
	return cut(a.Where(), 16)
}

func labelCell(m *model, r *row, _ int) (string, ink) {
	if r.Label == "" {
		return "(" + r.ID + ")", m.paint.dim
	}
	return r.Label, ""
}

func idCell(m *model, r *row, _ int) (string, ink) { return r.ID, m.paint.dim }

func serviceCell(long bool) func(*model, *row, int) (string, ink) {
	return func(m *model, r *row, _ int) (string, ink) {
		return where(r.account, long), m.paint.network(r.account.Mainnet)
	}
}

func keyCell(m *model, r *row, width int) (string, ink) {
	short := []rune(text.Short(r.Key))
	if over := len(short) - width; over > 0 {
		short = slices.Delete(short, 6-over, 6)
	}
	return string(short), m.paint.dim
}

// These take the place of the state of a key that was meant to be dead.
const (
	notRevokedState = "Not revoked"
	cameBackState   = "Came back"
)

func stateCell(m *model, r *row, _ int) (string, ink) {
	switch {
	case r.NotRevoked():
		return notRevokedState, m.paint.bad
	case r.Returned && r.State.Live():
		return cameBackState, m.paint.bad
	}
	return string(r.State), m.paint.state(r.State)
}

func expiryCell(m *model, r *row, width int) (string, ink) {
	left := fmt.Sprintf("%*s", width, show.Countdown(r.Session, m.now))
	if cells(left) > width { // "364d 23h"
		left, _, _ = strings.Cut(left, " ")
		left = fmt.Sprintf("%*s", width, left)
	}
	if r.EndsWithin(session.NearExpiry, m.now) {
		return left, m.paint.warn
	}
	return left, ""
}

func allowanceCell(m *model, r *row, width int) (string, ink) {
	a, capped := r.Fullest()
	switch {
	case !capped && r.Root:
		return r.Cap, m.paint.bad
	case r.Permanent:
		return "long-lived key", m.paint.dim
	case !capped:
		return cmp.Or(r.Cap, "-"), m.paint.dim
	case a.Remainder && cells(show.Usage(r.Session)) > width:
		return "capped", ""
	case a.Remainder:
		return show.Usage(r.Session), ""
	}
	bar := min(max(width-13, 4), 10)
	if width > 20 {
		bar = min(width-18, 10)
	}
	// A figure is never cut short: a shorter form takes its place.
	figures := show.Percent(a)
	for _, form := range []string{fmt.Sprintf("%s/%s", a.Used, a.Limit), fmt.Sprintf("%s/%s %s", a.Used, a.Limit, a.Asset), show.Usage(r.Session)} {
		if cells(form) < width-bar {
			figures = form
		}
	}
	if !r.State.Live() {
		return figures, ""
	}
	return m.paint.bar(a, bar) + " " + figures, ""
}

func secretCell(m *model, r *row, _ int) (string, ink) {
	if r.Own {
		return "", ""
	}
	if r.Local {
		return "● here", ""
	}
	return "○", m.paint.dim
}

func notesCell(m *model, r *row, _ int) (string, ink) {
	flags := strings.Join(show.Flags(r.Session), " · ")
	if r.Own {
		return flags, m.paint.dim
	}
	return flags, m.paint.warn
}

// signsCell is the secret and the notes, each sign in a place of its own.
func signsCell(m *model, r *row, _ int) (string, ink) {
	if r.Own {
		return "own", m.paint.dim
	}
	secret, note, fresh := m.paint.dim.on("○"), " ", ""
	if r.Local {
		secret = "●"
	}
	switch {
	case r.Underway != "":
		note = m.paint.warn.on("…")
	case len(r.Warnings) > 0 && r.State.Live():
		note = (m.paint.warn + m.paint.bold).on("!")
	}
	if r.New {
		fresh = m.paint.accent.on("N")
	}
	return secret + " " + note + " " + fresh, ""
}
