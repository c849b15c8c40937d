package ui

import (
	"errors"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/input"
	"mayfly/internal/show"
	"mayfly/session"
)

// destroys marks a choice that lets a key destroy data.
const destroys = "▲"

// checklist has a row for each of a field's choices: presets first, then boxes for
// a list, or else one of several. A last row takes what is not on offer.
type checklist struct {
	field   *field
	choices []session.Choice
	// ticked never holds a preset, only its members.
	ticked []string
}

func newChecklist(f *field) *checklist {
	c := &checklist{field: f}
	var plain []session.Choice
	for _, choice := range f.Choices {
		if c.preset(choice.Value) != nil {
			c.choices = append(c.choices, choice)
		} else {
			plain = append(plain, choice)
		}
	}
	if c.choices = append(c.choices, plain...); f.entry.text() != "" || f.Default == "" {
		return c
	}
	defaults, others := []string{f.Default}, []string(nil)
	if c.several() {
		defaults = input.Words(f.Default)
	}
	for _, value := range defaults {
		if preset := c.preset(value); preset != nil {
			c.ticked = append(c.ticked, preset.Members...)
		} else if slices.ContainsFunc(plain, func(choice session.Choice) bool { return choice.Value == value }) {
			c.ticked = append(c.ticked, value)
		} else {
			others = append(others, value)
		}
	}
	f.entry.set(strings.Join(others, " "))
	return c
}

func (c *checklist) several() bool { return c.field.Kind == session.FieldList }

func (c *checklist) preset(value string) *session.Preset {
	if i := slices.IndexFunc(c.field.Presets, func(p session.Preset) bool { return p.Value == value }); i >= 0 {
		return &c.field.Presets[i]
	}
	return nil
}

// on reports whether a value is ticked, or a preset is exactly what is ticked.
func (c *checklist) on(value string) bool {
	if preset := c.preset(value); preset != nil {
		return len(preset.Members) == len(c.ticked) && !slices.ContainsFunc(preset.Members, func(member string) bool { return !c.on(member) })
	}
	return slices.Contains(c.ticked, value)
}

// text names a preset where one fits, so that the same terms are spelt one way.
func (c *checklist) text() string {
	var words []string
	for _, choice := range c.choices {
		if !c.on(choice.Value) {
			continue
		}
		if words = append(words, choice.Value); c.preset(choice.Value) != nil {
			break
		}
	}
	return strings.TrimSpace(strings.Join(append(words, c.field.entry.text()), " "))
}

// fault refuses an empty list where that would silently mean the default.
func (c *checklist) fault() error {
	if c.field.Default != "" && c.text() == "" {
		return errors.New("choose at least one")
	}
	return nil
}

func (c *checklist) rows() int {
	if c.field.Kind == session.FieldChoice {
		return len(c.choices)
	}
	return len(c.choices) + 1
}

func (c *checklist) key(row int, k tea.KeyMsg) {
	if row == len(c.choices) {
		if c.field.entry.key(k); !c.several() && c.field.entry.text() != "" {
			c.ticked = nil
		}
		return
	}
	switch value := c.choices[row].Value; {
	case k.String() != " ":
	case c.preset(value) != nil:
		c.ticked = slices.Clone(c.preset(value).Members)
	case c.on(value) && c.field.Kind != session.FieldChoice:
		c.ticked = slices.DeleteFunc(c.ticked, func(v string) bool { return v == value })
	case c.several():
		c.ticked = append(c.ticked, value)
	default:
		c.ticked = []string{value}
		c.field.entry.set("")
	}
}

func (c *checklist) draw(m *model, row, width int, focused bool) []string {
	p := m.paint
	if row == len(c.choices) {
		return []string{"    " + c.field.entry.viewOr("or type another", p, width-4, focused)}
	}
	choice, names := c.choices[row], 0
	preset := c.preset(choice.Value)
	for _, other := range c.choices {
		if (c.preset(other.Value) == nil) == (preset == nil) {
			names = max(names, cells(other.Value))
		}
	}
	off, on := "( ) ", "(•) "
	if c.several() && preset == nil {
		off, on = "[ ] ", "[x] "
	}
	box, with := off, ink("")
	if c.on(choice.Value) {
		box, with = p.accent.on(on), p.bold
	}
	if focused {
		with = p.chosen
	}
	meaning, tint := choice.Help, p.dim
	if choice.Destructive {
		meaning, tint = destroys+" "+meaning, p.danger
	}
	lines, lead := []string(nil), box+with.on(choice.Value)+fit("", names-cells(choice.Value)+2)
	if meaning != "" && width-cells(lead) < 20 { // no room beside the name
		lines, lead = []string{lead}, "    "
	}
	for _, piece := range show.Wrap(meaning, width-cells(lead), true) {
		lines, lead = append(lines, lead+tint.on(piece)), fit("", cells(lead))
	}
	if preset != nil && preset.Caveat != "" && c.on(choice.Value) {
		lines = append(lines, p.warning("    ! ", m.advise(preset.Caveat, c.field.Field), width)...)
	}
	return lines
}

func (c *checklist) explain(row int) (hint, string) {
	switch {
	case row == len(c.choices):
		return hint{}, c.field.Help
	case c.several() && c.preset(c.choices[row].Value) == nil:
		return hint{"space", "tick"}, ""
	}
	return hint{"space", "choose"}, ""
}
