package ui

import (
	"cmp"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
)

// lifetime offers the usual values that the service accepts, takes any other as
// text, and shows when the key would end.
type lifetime struct {
	field *field
	usual []string
	// picked counts while nothing is typed; it is -1 where there is no default.
	picked   int
	reminder bool
}

func newLifetime(f *field, reminder bool) *lifetime {
	l := &lifetime{field: f, usual: []string{"15m", "1h", "8h", "1d", "7d", "30d"}, reminder: reminder}
	l.usual = slices.DeleteFunc(l.usual, func(value string) bool { return f.check(value) != nil })
	if f.Default != "" && !slices.Contains(l.usual, f.Default) {
		span := func(s string) time.Duration { d, _ := input.Duration(s, time.Now()); return d }
		l.usual = append(l.usual, f.Default)
		slices.SortFunc(l.usual, func(a, b string) int { return cmp.Compare(span(a), span(b)) })
	}
	l.picked = slices.Index(l.usual, f.Default)
	return l
}

func (l *lifetime) text() string {
	if typed := l.field.entry.text(); strings.TrimSpace(typed) != "" || l.picked < 0 {
		return typed
	}
	return l.usual[l.picked]
}

func (l *lifetime) fault() error { return nil }

func (l *lifetime) rows() int { return 1 }

func (l *lifetime) key(_ int, k tea.KeyMsg) {
	switch picking := l.field.entry.text() == ""; {
	case picking && k.Type == tea.KeyRight:
		l.picked = min(l.picked+1, len(l.usual)-1)
	case picking && k.Type == tea.KeyLeft:
		l.picked = max(l.picked-1, min(l.picked, 0))
	case picking && k.Type == tea.KeySpace:
	default:
		l.field.entry.key(k)
	}
}

func (l *lifetime) draw(m *model, _, width int, focused bool) []string {
	p, line, picking := m.paint, "", l.field.entry.text() == ""
	for i, value := range l.usual {
		switch {
		case picking && i == l.picked && focused:
			line += p.chosen.on("[" + value + "]")
		case picking && i == l.picked:
			line += p.accent.on("[" + value + "]")
		case width >= 44: // a narrow window has room for the chosen one only
			line += p.dim.on(" " + value + " ")
		}
	}
	if line != "" {
		line += "  "
	}
	lines := []string{line + l.field.entry.viewOr("or type another", p, width-cells(line), focused && !picking)}
	if span, err := input.Duration(l.text(), m.now); err == nil {
		what := "ends "
		if l.reminder {
			what = "reminds you "
		}
		lines = append(lines, p.dim.on(what)+m.now.Add(span).Format("Mon 2 Jan 2006, 15:04 MST"))
	}
	return lines
}

func (l *lifetime) explain(int) (hint, string) {
	if l.field.entry.text() != "" {
		return hint{"ctrl+u", "back to the usual"}, l.field.Help
	}
	return hint{"←→", "choose"}, l.field.Help
}
