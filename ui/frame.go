package ui

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

const minWidth, minHeight = 40, 12

func (m *model) tooSmall() bool { return m.width < minWidth || m.height < minHeight }

// View draws the header, the top screen and the help bar.
func (m *model) View() string {
	var lines []string
	if m.tooSmall() {
		lines = show.Wrap(fmt.Sprintf("Mayfly needs %dx%d; enlarge the window, or q to quit.", minWidth, minHeight), m.width, true)
		lines = lines[:min(len(lines), max(m.height, 1))]
	} else {
		tabs := m.tabs()
		if len(tabs) > 1 && m.top() != m.table && m.height < 30 { // the screen needs those lines more
			tabs = nil
		}
		lines = slices.Concat([]string{m.titleBar()}, tabs, m.troubles())
		m.bodyTop = len(lines)
		status := m.status()
		room := m.height - len(lines) - len(status) - 1
		body := m.top().view(m, m.width, room)
		body = body[:min(len(body), room)]
		lines = slices.Concat(lines, body, make([]string, room-len(body)), status, []string{m.helpBar()})
	}
	for i, line := range lines {
		if cells(line) > m.width {
			lines[i] = cut(line, m.width)
		}
	}
	return strings.Join(lines, "\n")
}

func (m *model) titleBar() string {
	p := m.paint
	left := " " + p.accent.on("Mayfly")
	if m.Demo {
		left += "  " + p.warn.on("DEMO") + p.dim.on(" local EVM and stand-ins")
	}
	if m.ReadOnly {
		left += "  " + p.warn.on("READ-ONLY")
	}
	var right []string
	if len(m.board.Accounts) > 0 {
		right = append(right, m.liveCount())
	}
	if m.table.urgent > 0 {
		right = append(right, p.warn.on(fmt.Sprintf("%d urgent", m.table.urgent)))
	}
	if m.board.Keyring != "" {
		right = append(right, p.dim.on("keyring: "+m.board.Keyring))
	}
	for ; len(right) > 0; right = right[:len(right)-1] {
		joined := strings.Join(right, p.dim.on(" · "))
		if gap := m.width - cells(left) - cells(joined) - 1; gap > 1 {
			return left + strings.Repeat(" ", gap) + joined
		}
	}
	return left
}

// liveCount counts the live rows of the table, and says so if it hides others.
func (m *model) liveCount() string {
	t, count := m.table, fmt.Sprint(m.board.live)
	if m.board.incomplete > 0 {
		count += "+"
	}
	if count += " live"; t.live < m.board.live {
		count = fmt.Sprintf("%d of %s", t.live, count)
	}
	if t.own > 0 {
		count += m.paint.dim.on(fmt.Sprintf(" (%d Mayfly's own)", t.own))
	}
	return count
}

// health is an account's state as a sign and a colour.
func (m *model) health(a *session.Standing) (sign string, with ink) {
	switch {
	case a.Error != "":
		return "✗", m.paint.bad
	case a.Gap != "":
		return "!", m.paint.warn + m.paint.bold
	case m.polls[a.Name] == nil || !m.polls[a.Name].heard:
		return "…", m.paint.dim
	}
	return "✓", m.paint.good
}

func (m *model) chip(a *session.Standing) string {
	sign, with := m.health(a)
	name := " " + cut(a.Name, 15) + " "
	age := strings.TrimSuffix(show.Age(a.ReadAt, m.now), " ago")
	if a.ReadAt.IsZero() {
		age = "-"
	}
	if a.Frozen {
		age += " frozen"
	}
	pad := fit("", 3-len(age))
	if a.Name == m.table.tab {
		return m.paint.chosen.on("["+sign+name+age+"]") + pad
	}
	return " " + with.on(sign) + name + m.paint.dim.on(age) + " " + pad
}

// tabs shows each account's health and the age of its data. Where they do not
// fit, it shows those around the chosen one and sums up the rest.
func (m *model) tabs() []string {
	accounts := m.board.Accounts
	if m.tabSpans = m.tabSpans[:0]; len(accounts) == 0 {
		return nil
	}
	chips, widest, total := make([]string, len(accounts)), 0, 0
	for i := range accounts {
		chips[i] = m.chip(&accounts[i])
		widest, total = max(widest, cells(chips[i])+1), total+cells(chips[i])+1
	}
	lead := "  All  "
	if m.table.tab == "" {
		lead = " " + m.paint.chosen.on("[All]") + " "
	}
	room := m.width - cells(lead)
	m.tabSpans = append(m.tabSpans, tabSpan{"", 1, 0, cells(lead)})
	if total <= room+1 {
		x := cells(lead)
		for i, chip := range chips {
			to := x + cells(chip)
			m.tabSpans, x = append(m.tabSpans, tabSpan{accounts[i].Name, 1, x, to}), to+1
		}
		return []string{lead + strings.Join(chips, " ")}
	}
	perLine, shown := max(room/widest, 1), accounts
	if most := perLine * max(m.height/8, 1); len(chips) > most {
		page := max(most-1, 1)
		from := max(m.board.index(m.table.tab), 0) / page * page
		to := min(from+page, len(chips))
		chips, shown = chips[from:to], accounts[from:to:to]
		if more := fmt.Sprintf(" +%d more", len(accounts)-len(chips)); most > 1 {
			chips, shown = append(chips, m.paint.dim.on(more)), append(shown, accounts[to%len(accounts)]) // a click turns the page
		}
	}
	for i := range shown {
		x := cells(lead) + i%perLine*widest
		m.tabSpans = append(m.tabSpans, tabSpan{shown[i].Name, 1 + i/perLine, x, x + widest})
	}
	var lines []string
	for row := range slices.Chunk(chips, perLine) {
		line := lead
		for _, chip := range row {
			line += fit(chip, widest)
		}
		lines, lead = append(lines, line), fit("", cells(lead))
	}
	return lines
}

// troubles says what is wrong, since the rows alone may then mislead.
func (m *model) troubles() []string {
	var problem, lines []string
	if m.board.Problem != "" { // it ends with what to do, so it gets more than a line
		problem = abridge(m.paint.bulleted(" ✗ ", m.advise(m.board.Problem), m.paint.bad, m.width-1), max(m.height/8, 1), m.paint.bad)
	}
	for i := range m.board.Accounts {
		switch a := &m.board.Accounts[i]; {
		case a.Was != "":
			lines = append(lines, m.paint.bad.on(" ✗ "+a.Name+" is a former account whose keys may be live; press a"))
		case a.Error != "":
			lines = append(lines, m.paint.bad.on(" ✗ "+a.Name+" cannot be read: "+m.advise(a.Trouble())))
		case a.Gap != "":
			lines = append(lines, m.paint.caution(a.Name+" is incomplete: "+m.advise(a.Trouble())))
		}
	}
	if most := max(m.height/12-len(problem), 1); len(lines) > most {
		rest := fmt.Sprintf(" ✗ %s not read in full; press a for the causes", text.Count(m.board.incomplete, "account"))
		lines = append(lines[:most-1], m.paint.bad.on(rest))
	}
	lines = append(problem, lines...)
	// What runs here has a line of its own.
	if n := m.board.unsettled; n > 0 && len(m.running) == 0 {
		how := "; press u to finish or cancel"
		if m.ReadOnly || m.top() != m.table {
			how = ""
		}
		lines = append(lines, m.paint.caution(text.Count(n, "unsettled operation")+how))
	}
	if n := len(m.board.notRevoked); n > 0 && len(m.running) == 0 && m.top() == m.table {
		lines = append(lines, m.paint.caution(m.notRevokedSummary(n)))
	}
	return lines
}

func (m *model) notRevokedSummary(keys int) string {
	summary := text.Count(keys, "unfinished revocation")
	if m.ReadOnly {
		return summary
	}
	return summary + "; press u to finish or withdraw"
}

// status is a notice, or else the stage of a change that runs out of sight.
func (m *model) status() []string {
	if m.now.Before(m.notice.until) {
		most := max(m.height/6, 2)
		if m.notice.warning {
			return abridge(m.paint.warningParagraph(m.notice.text, m.width), most, "")
		}
		return abridge(paragraph(m.notice.text, m.notice.ink, 1, m.width), most, m.notice.ink)
	}
	for _, f := range m.running {
		if !m.showing(f) {
			return []string{m.working(cut(f.title+": "+m.advise(f.latest), m.width-28), f.began) + m.paint.dim.on("  (P shows it)")}
		}
	}
	_, asking := m.top().(*prompt)
	if _, link := m.top().(*invitation); len(m.attempts) > 0 && !link && !asking {
		return []string{m.working("Working", m.attempts[0])}
	}
	if m.top() == m.table && tableWidth(m.width) < roomy && len(m.table.rows) > 0 {
		return []string{m.paint.dim.on(fmt.Sprintf("%*s", m.width-1, "● secret here   ○ elsewhere   ! warning   N new"))}
	}
	return []string{""}
}

// helpBar drops hints from the end to fit, but never the last.
func (m *model) helpBar() string {
	var parts []string
	for _, h := range m.top().hints(m) {
		parts = append(parts, m.paint.accent.on(h.key)+" "+h.does)
	}
	for len(parts) > 1 && cells(strings.Join(parts, "  "))+1 > m.width {
		parts = slices.Delete(parts, len(parts)-2, len(parts)-1)
	}
	return " " + strings.Join(parts, "  ")
}
