package form

import (
	"cmp"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/keys"
)

// textLine is a control for free text. ctrl+n and ctrl+p step through any suggestions.
type textLine struct {
	def     session.Field
	entry   *Entry
	masking Masking
}

func (t *textLine) value() string { return t.entry.Text() }
func (t *textLine) rows() int     { return 1 }

func (t *textLine) key(_ int, k tea.KeyMsg) {
	switch k.Type {
	case tea.KeyCtrlN:
		t.entry.Set(stepChoice(t.def.Choices, t.value(), 1))
	case tea.KeyCtrlP:
		t.entry.Set(stepChoice(t.def.Choices, t.value(), -1))
	default:
		t.entry.Key(k)
	}
}

func (t *textLine) draw(_ int, look rowLook) []string {
	paint := look.paint
	if t.value() == "" && look.focused {
		return []string{paint.Selected.Render(" ") + paint.Dim.Render(t.def.Default)}
	}
	if t.value() == "" {
		return []string{paint.Dim.Render(cmp.Or(t.def.Default, "-"))}
	}
	masking := t.masking
	if masking == MaskNever && look.invalid {
		masking = MaskIfSecret // It may be a secret that was pasted into the wrong field.
	}
	return []string{t.entry.View(paint, look.width, look.focused, masking)}
}

func (t *textLine) hint(int) keys.Hint {
	if len(t.def.Choices) == 0 {
		return keys.Hint{}
	}
	return keys.Hint{Key: "ctrl+n", Does: "next suggestion"}
}

func (t *textLine) help(int) string {
	if help := choiceHelp(t.def.Choices, t.value()); help != "" {
		return help
	}
	if len(t.def.Choices) == 0 {
		return t.def.Help
	}
	var suggestions []string
	for _, choice := range t.def.Choices {
		suggestions = append(suggestions, choice.Value)
	}
	return t.def.Help + "\nSuggestions: " + strings.Join(suggestions, ", ")
}

// toggle is a control with one checkbox.
type toggle struct {
	def session.Field
	on  bool
}

func (t *toggle) value() string {
	if t.on {
		return "true"
	}
	return ""
}

func (t *toggle) key(_ int, k tea.KeyMsg) {
	if k.String() == " " {
		t.on = !t.on
	}
}

func (t *toggle) draw(int, rowLook) []string {
	if t.on {
		return []string{"[x]"}
	}
	return []string{"[ ]"}
}

func (t *toggle) rows() int          { return 1 }
func (t *toggle) isBox(int) bool     { return true }
func (t *toggle) hint(int) keys.Hint { return keys.Hint{Key: "space", Does: "tick"} }
func (t *toggle) help(int) string    { return t.def.Help }

// selector is a control that shows one of a field's choices at a time.
type selector struct {
	def    session.Field
	chosen string
}

func newSelector(def session.Field, value string) *selector {
	return &selector{def: def, chosen: cmp.Or(value, def.Default)}
}

func (s *selector) key(_ int, k tea.KeyMsg) {
	switch k.String() {
	case "right", "l", " ", "ctrl+n":
		s.chosen = stepChoice(s.def.Choices, s.chosen, 1)
	case "left", "h", "ctrl+p":
		s.chosen = stepChoice(s.def.Choices, s.chosen, -1)
	}
}

func (s *selector) draw(_ int, look rowLook) []string {
	return []string{look.paint.Dim.Render("‹ ") + s.chosen + look.paint.Dim.Render(" ›")}
}

func (s *selector) value() string      { return s.chosen }
func (s *selector) rows() int          { return 1 }
func (s *selector) hint(int) keys.Hint { return keys.Hint{Key: "←→", Does: "choose"} }
func (s *selector) help(int) string    { return cmp.Or(choiceHelp(s.def.Choices, s.chosen), s.def.Help) }

func indexOfChoice(choices []session.Choice, value string) int {
	return slices.IndexFunc(choices, func(choice session.Choice) bool { return choice.Value == value })
}

// choiceHelp returns what a value means, if it is one of the choices.
func choiceHelp(choices []session.Choice, value string) string {
	if at := indexOfChoice(choices, value); at >= 0 {
		return choices[at].Help
	}
	return ""
}

// stepChoice returns the choice after current if step is 1, or before it if step is -1,
// wrapping around. From a value that is not a choice, it goes to the first or the last.
func stepChoice(choices []session.Choice, current string, step int) string {
	if len(choices) == 0 {
		return current
	}
	at := indexOfChoice(choices, current)
	if at < 0 && step < 0 {
		at = 0
	}
	return choices[(at+step+len(choices))%len(choices)].Value
}
