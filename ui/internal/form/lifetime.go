package form

import (
	"cmp"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/session"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/style"
)

var commonLifetimes = []string{"15m", "1h", "8h", "1d", "7d", "30d"}

// lifetime is the control for a key's lifetime. It offers the common values that the
// service accepts, takes any other as text, and shows when the key would expire.
type lifetime struct {
	def     session.Field
	offered []string
	// picked is an index into offered, or -1 if none is picked. Typed text overrides it.
	picked int
	typed  *Entry
	// onlyReminds says that the service's keys never expire, so the time is only a reminder.
	onlyReminds bool
}

func newLifetime(def session.Field, check func(string) error, onlyReminds bool) *lifetime {
	var offered []string
	for _, value := range commonLifetimes {
		if check(value) == nil {
			offered = append(offered, value)
		}
	}
	if def.Default != "" && !slices.Contains(offered, def.Default) {
		offered = append(offered, def.Default)
		slices.SortFunc(offered, func(a, b string) int { return cmp.Compare(lengthOf(a), lengthOf(b)) })
	}
	return &lifetime{
		def:         def,
		offered:     offered,
		picked:      slices.Index(offered, def.Default),
		typed:       NewEntry(""),
		onlyReminds: onlyReminds,
	}
}

// lengthOf parses a lifetime that is known to be valid.
func lengthOf(value string) time.Duration {
	length, _ := input.Duration(value, time.Now())
	return length
}

func (l *lifetime) value() string {
	if strings.TrimSpace(l.typed.Text()) != "" || l.picked < 0 {
		return l.typed.Text()
	}
	return l.offered[l.picked]
}

func (l *lifetime) rows() int { return 1 }

// isPicking reports whether the arrow keys pick a value, as they do while nothing is typed.
func (l *lifetime) isPicking() bool { return l.typed.Text() == "" }

func (l *lifetime) key(_ int, k tea.KeyMsg) {
	if !l.isPicking() {
		l.typed.Key(k)
		return
	}
	switch k.Type {
	case tea.KeyRight:
		l.picked = min(l.picked+1, len(l.offered)-1)
	case tea.KeyLeft:
		if l.picked > 0 {
			l.picked--
		}
	case tea.KeySpace:
		return // A leading space would end the picking with nothing to show for it.
	default:
		l.typed.Key(k)
	}
}

func (l *lifetime) draw(_ int, look rowLook) []string {
	offered := l.drawOffered(look)
	typed := l.typed.viewOr("or type another", look.paint, look.width-style.Width(offered), look.focused && !l.isPicking())
	lines := []string{offered + typed}

	length, err := input.Duration(l.value(), look.now)
	if err != nil {
		return lines
	}
	event := "expires "
	if l.onlyReminds {
		event = "does not expire; reminds you "
	}
	return append(lines, look.paint.Dim.Render(event)+look.now.Add(length).Format("Mon 2 Jan 2006, 15:04 MST"))
}

// drawOffered draws the offered values, or in a narrow window only the one that is picked.
func (l *lifetime) drawOffered(look rowLook) string {
	const widthForAll = 44
	pickedInk := look.paint.Accent
	if look.focused {
		pickedInk = look.paint.Selected
	}
	line := ""
	for i, value := range l.offered {
		if l.isPicking() && i == l.picked {
			line += pickedInk.Render("[" + value + "]")
		} else if look.width >= widthForAll {
			line += look.paint.Dim.Render(" " + value + " ")
		}
	}
	if line == "" {
		return ""
	}
	return line + "  "
}

func (l *lifetime) hint(int) keys.Hint {
	if l.isPicking() {
		return keys.Hint{Key: "←→", Does: "choose"}
	}
	return keys.Hint{Key: "ctrl+u", Does: "clear"}
}

func (l *lifetime) help(int) string { return l.def.Help }
