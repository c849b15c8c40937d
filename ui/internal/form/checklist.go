package form

import (
	"errors"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/style"
)

// checklist is a control with a row for each of a field's choices. They are checkboxes if
// the field is a list, and otherwise radio buttons. Presets, which stand for several
// choices, come first. Unless only the choices are allowed, a last row takes free text.
type checklist struct {
	def     session.Field
	choices []session.Choice
	// ticked never holds a preset, only its members.
	ticked []string
	other  *Entry
}

// newChecklist starts with typed on the last row, or with the field's default if typed is empty.
func newChecklist(def session.Field, typed string) *checklist {
	c := &checklist{def: def, other: NewEntry(typed)}
	var presets, singles []session.Choice
	for _, choice := range def.Choices {
		if c.isPreset(choice.Value) {
			presets = append(presets, choice)
		} else {
			singles = append(singles, choice)
		}
	}
	c.choices = slices.Concat(presets, singles)
	if typed == "" && def.Default != "" {
		c.tickDefaults()
	}
	return c
}

func (c *checklist) tickDefaults() {
	defaults := []string{c.def.Default}
	if c.allowsSeveral() {
		defaults = input.Words(c.def.Default)
	}
	var unlisted []string
	for _, value := range defaults {
		switch {
		case c.isPreset(value):
			c.ticked = append(c.ticked, c.preset(value).Members...)
		case indexOfChoice(c.choices, value) >= 0:
			c.ticked = append(c.ticked, value)
		default:
			unlisted = append(unlisted, value)
		}
	}
	c.other.Set(strings.Join(unlisted, " "))
}

func (c *checklist) allowsSeveral() bool { return c.def.Kind == session.FieldList }

func (c *checklist) allowsOther() bool { return c.def.Kind != session.FieldChoice }

// preset returns the preset with a name, or nil.
func (c *checklist) preset(value string) *session.Preset {
	for i := range c.def.Presets {
		if c.def.Presets[i].Value == value {
			return &c.def.Presets[i]
		}
	}
	return nil
}

func (c *checklist) isPreset(value string) bool { return c.preset(value) != nil }

// isOn reports whether a choice is ticked. A preset is on if exactly its members are.
func (c *checklist) isOn(value string) bool {
	preset := c.preset(value)
	if preset == nil {
		return slices.Contains(c.ticked, value)
	}
	for _, member := range preset.Members {
		if !slices.Contains(c.ticked, member) {
			return false
		}
	}
	return len(preset.Members) == len(c.ticked)
}

// value names a preset where one fits, so that the same terms are always spelt the same way.
func (c *checklist) value() string {
	var words []string
	for _, choice := range c.choices {
		if !c.isOn(choice.Value) {
			continue
		}
		words = append(words, choice.Value)
		if c.isPreset(choice.Value) {
			break // Presets come first, and this one covers all that is ticked.
		}
	}
	words = append(words, c.other.Text())
	return strings.TrimSpace(strings.Join(words, " "))
}

// mistake refuses an empty list where that would silently mean the default.
func (c *checklist) mistake() error {
	if c.def.Default != "" && c.value() == "" {
		return errors.New("choose at least one")
	}
	return nil
}

func (c *checklist) rows() int {
	if c.allowsOther() {
		return len(c.choices) + 1
	}
	return len(c.choices)
}

func (c *checklist) isBox(row int) bool { return row < len(c.choices) }

func (c *checklist) key(row int, k tea.KeyMsg) {
	if c.isBox(row) {
		if k.String() == " " {
			c.toggle(c.choices[row].Value)
		}
		return
	}
	c.other.Key(k)
	if !c.allowsSeveral() && c.other.Text() != "" {
		c.ticked = nil
	}
}

func (c *checklist) toggle(value string) {
	switch {
	case c.isPreset(value):
		c.ticked = slices.Clone(c.preset(value).Members)
	case c.isOn(value) && c.allowsOther():
		c.ticked = slices.DeleteFunc(c.ticked, func(ticked string) bool { return ticked == value })
	case c.allowsSeveral():
		c.ticked = append(c.ticked, value)
	default:
		c.ticked = []string{value}
		c.other.Set("")
	}
}

// boxWidth is the width of a checkbox or radio button, with the space after it.
const boxWidth = 4

func (c *checklist) draw(row int, look rowLook) []string {
	paint := look.paint
	if !c.isBox(row) {
		return []string{style.Spaces(boxWidth) + c.other.viewOr("or type another", paint, look.width-boxWidth, look.focused)}
	}
	choice := c.choices[row]
	meaning := choice.Help
	meaningInk := paint.Dim
	if choice.Destructive {
		meaning = style.DestructiveSign + " " + meaning
		meaningInk = paint.Danger
	}

	const narrowestMeaning = 20
	var lines []string
	lead := c.drawName(choice.Value, look)
	if meaning != "" && look.width-style.Width(lead) < narrowestMeaning {
		lines = append(lines, lead) // The meaning goes below the name.
		lead = style.Spaces(boxWidth)
	}
	pieces := show.Wrap(meaning, look.width-style.Width(lead), true)
	lines = append(lines, style.Hang(lead, pieces, meaningInk)...)

	preset := c.preset(choice.Value)
	if preset != nil && preset.Caveat != "" && c.isOn(choice.Value) {
		lines = append(lines, paint.Warning(preset.Caveat, boxWidth, look.width)...)
	}
	return lines
}

// drawName draws a choice's box and name, padded to align with the other presets, or with
// the other single choices.
func (c *checklist) drawName(value string, look rowLook) string {
	nameWidth := 0
	for _, other := range c.choices {
		if c.isPreset(other.Value) == c.isPreset(value) {
			nameWidth = max(nameWidth, style.Width(other.Value))
		}
	}
	box := c.drawBox(value, look.paint)
	ink := style.Plain
	if look.focused {
		ink = look.paint.Selected
	} else if c.isOn(value) {
		ink = look.paint.Bold
	}
	return box + ink.Render(value) + style.Spaces(nameWidth-style.Width(value)+2)
}

func (c *checklist) drawBox(value string, paint style.Palette) string {
	switch {
	case c.isCheckbox(value) && c.isOn(value):
		return paint.Accent.Render("[x] ")
	case c.isCheckbox(value):
		return "[ ] "
	case c.isOn(value):
		return paint.Accent.Render("(•) ")
	default:
		return "( ) "
	}
}

// isCheckbox reports whether a choice can be combined with others, unlike a radio button.
func (c *checklist) isCheckbox(value string) bool { return c.allowsSeveral() && !c.isPreset(value) }

func (c *checklist) hint(row int) keys.Hint {
	switch {
	case !c.isBox(row):
		return keys.Hint{}
	case c.isCheckbox(c.choices[row].Value):
		return keys.Hint{Key: "space", Does: "tick"}
	default:
		return keys.Hint{Key: "space", Does: "choose"}
	}
}

func (c *checklist) help(row int) string {
	if c.isBox(row) {
		return ""
	}
	return c.def.Help
}
