package ui

import (
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

// ink is an escape sequence that starts a style; the empty one is plain.
type ink string

func (i ink) on(s string) string {
	if i == "" || s == "" {
		return s
	}
	return string(i) + s + ansi.ResetStyle
}

// palette uses only the terminal's own colours, which its theme has already
// matched to a light or a dark background.
type palette struct {
	bold, dim, accent, good, warn, bad, danger, mainnet, chosen ink
}

func newPalette(colour bool) palette {
	tint := func(style ansi.Style, c ansi.BasicColor) ink {
		if colour {
			style = style.ForegroundColor(c)
		}
		if len(style) == 0 {
			return ""
		}
		return ink(style.String())
	}
	var plain ansi.Style
	return palette{
		bold: ink(plain.Bold().String()), dim: ink(plain.Faint().String()),
		accent: tint(plain.Bold(), ansi.Cyan), good: tint(plain, ansi.Green), warn: tint(plain, ansi.Yellow),
		bad: tint(plain.Bold(), ansi.Red), danger: tint(plain, ansi.Red), mainnet: tint(plain.Bold(), ansi.Magenta), chosen: ink(plain.Bold().Reverse(true).String()),
	}
}

func (p palette) tone(t show.Tone) ink {
	return [...]ink{p.bold, p.good + p.bold, p.bad, p.warn + p.bold}[t]
}

func (p palette) state(s session.State) ink {
	switch s {
	case session.Active:
		return p.good
	case session.Expired, session.Revoked:
		return p.dim
	case session.Unknown:
		return p.bad
	}
	return p.warn
}

func (p palette) network(mainnet bool) ink {
	if mainnet {
		return p.mainnet
	}
	return ""
}

// bar draws an allowance. Only one that is all gone fills the last cell.
func (p palette) bar(a session.Allowance, width int) string {
	share := a.Share()
	filled, with := min(int(min(share, 1)*float64(width)+0.5), width-1), p.good
	switch {
	case !a.Limit.IsPositive():
		filled, with = 0, p.dim
	case share >= 1:
		filled, with = width, p.bad
	case share >= session.NearCap:
		with = p.warn
	case share > 0:
		filled = max(filled, 1)
	default:
		filled = 0
	}
	return p.meter(filled, width, with)
}

func (p palette) meter(filled, width int, with ink) string {
	return with.on(strings.Repeat("■", filled)) + p.dim.on(strings.Repeat("·", width-filled))
}

// rule is a full-width line with a title at its left and a note at its right.
func (p palette) rule(title, note string, width int) string {
	if note != "" {
		note = " " + note + " "
	}
	title = cut(title, width-4)
	if cells(title)+cells(note)+5 > width {
		note = ""
	}
	return p.dim.on("─ ") + title + " " + p.dim.on(strings.Repeat("─", max(width-4-cells(title)-cells(note), 0))+note+"─")
}

// facts lays lines out in two columns.
func (p palette) facts(lines []session.Line, width int) (out []string) {
	names := show.NameWidth(lines)
	for i, l := range lines {
		name, value := show.Columns(lines, i)
		lead, pieces := p.dim.on(fit(name, names)), show.Wrap(value, width-names-3, true)
		if l.Warning {
			lead = (p.warn + p.bold).on(fit(name, names))
		} else if len(pieces) > 1 && (name == "" || i+1 < len(lines) && lines[i+1].Name == l.Name) {
			pieces = hang(value, width-names-3)
		}
		for _, piece := range pieces {
			out, lead = append(out, " "+lead+"  "+piece), fit("", names)
		}
	}
	return out
}

// hang wraps an item of a list with its later lines indented, unless that would split a word.
func hang(s string, width int) []string {
	pieces := show.Wrap(s, width-2, false)
	if slices.ContainsFunc(pieces, func(piece string) bool { return cells(piece) > width-2 }) {
		return show.Wrap(s, width, true)
	}
	for i := 1; i < len(pieces); i++ {
		pieces[i] = "  " + pieces[i]
	}
	return pieces
}

// beside sets two panes side by side, the left one width cells wide.
func (p palette) beside(left, right []string, width, height int) []string {
	lines := make([]string, height)
	for i := range lines {
		l, r := "", ""
		if i < len(left) {
			l = left[i]
		}
		if i < len(right) {
			r = right[i]
		}
		lines[i] = fit(l, width) + p.dim.on("│") + r
	}
	return lines
}

// warning has only its sign in yellow, which is hard to read on a light background.
func (p palette) warning(bullet, s string, width int) []string {
	return p.bulleted((p.warn + p.bold).on(bullet), s, "", width)
}

func (p palette) warningParagraph(s string, width int) []string { return p.warning(" ! ", s, width-1) }

// caution is a warning of one line, in bold.
func (p palette) caution(s string) string { return (p.warn + p.bold).on(" ! ") + p.bold.on(s) }

// bulleted wraps text to hang from a bullet.
func (p palette) bulleted(bullet, s string, with ink, width int) (out []string) {
	for _, piece := range show.Wrap(text.Clean(s), width-cells(bullet), true) {
		out, bullet = append(out, with.on(bullet+piece)), fit("", cells(bullet))
	}
	return out
}

// paragraph wraps text under an indent.
func paragraph(s string, with ink, indent, width int) (out []string) {
	for line := range strings.Lines(s) {
		for _, piece := range show.Wrap(text.Clean(strings.TrimRight(line, "\n")), width-indent-1, true) {
			out = append(out, strings.Repeat(" ", indent)+with.on(piece))
		}
	}
	return out
}

// abridge keeps the first lines, and marks the last if there were more.
func abridge(lines []string, most int, with ink) []string {
	if len(lines) <= most {
		return lines
	}
	return append(lines[:most-1], lines[most-1]+with.on("…"))
}

// cells is the width of s. Most lines are ASCII, styles and our own signs, which
// need no search for graphemes.
func cells(s string) int {
	width, styling := 0, false
	for _, r := range s {
		switch {
		case styling && (r == '[' || r == ';' || r >= '0' && r <= '9'):
		case styling && r == 'm', !styling && r == ansi.ESC:
			styling = !styling
		case !styling && (r >= ' ' && r <= '~' || strings.ContainsRune("─·■│…●○✓▸", r)):
			width++
		default:
			return ansi.StringWidth(s)
		}
	}
	return width
}

func cut(s string, width int) string { return ansi.Truncate(s, max(width, 0), "…") }

// fit cuts or pads s to exactly width cells.
func fit(s string, width int) string {
	size := cells(s)
	if size > width {
		s = cut(s, width)
		size = cells(s)
	}
	return s + strings.Repeat(" ", max(width-size, 0))
}

// sentence gives an error a capital, as a screen shows it.
func sentence(err error) string {
	s := err.Error()
	if s != "" && s[0] >= 'a' && s[0] <= 'z' && !strings.HasPrefix(s, "http") && !strings.HasPrefix(s, "ws") {
		s = string(s[0]-'a'+'A') + s[1:]
	}
	return s
}
