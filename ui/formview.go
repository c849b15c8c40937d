package ui

import (
	"slices"
	"strings"

	"mayfly/session"
)

// spot is a stop of a form's cursor. A line that has none has the field -1.
type spot struct{ field, row int }

// formWidth is the fields' share of a roomy window, beside the aside.
func formWidth(width int) int { return min(width*2/3, 100) }

func (f *form) view(m *model, width, height int) []string {
	switch {
	case f.aside == nil:
		return f.fieldsView(m, width, height)
	case width >= roomy:
		left := formWidth(width)
		return m.paint.beside(f.fieldsView(m, left, height), f.aside(m, width-left-1, height), left, height)
	}
	// The aside has what the fields leave, and at least a quarter.
	least := len(f.aside(m, width, height/4+1))
	lines := f.fieldsView(m, width, height-least)
	if len(lines)+len(f.aside(m, width, height)) < height {
		lines = append(lines, "")
	}
	return append(lines, f.aside(m, width, height-len(lines))...)
}

func (f *form) fieldsView(m *model, width, height int) []string {
	p := m.paint
	var foot []string
	if f.failure != nil {
		foot = append([]string{""}, paragraph("✗ "+f.advise(m, f.failure), p.bad, 1, width)...)
	} else if f.waiting() {
		foot = []string{"", m.working("Working", f.busy)}
	}
	lines, spots, from, to := f.layOut(m, width)
	room := max(height-1-len(foot), 1)
	if len(lines) > room && lines[0] == "" {
		lines, spots, from, to = lines[1:], spots[1:], from-1, to-1
	}
	if f.top = max(min(max(f.top, to-room), from, len(lines)-room), 0); to <= room {
		f.top = 0
	}
	end := min(f.top+room, len(lines))
	f.spots = spots[f.top:end]
	var notes []string
	if slices.ContainsFunc(f.fields, func(field *field) bool {
		return slices.ContainsFunc(field.Choices, func(c session.Choice) bool { return c.Destructive })
	}) {
		notes = append(notes, destroys+" marks what destroys data")
	}
	if position := (&scroller{offset: f.top}).place(len(lines), room); position != "" {
		notes = append(notes, position)
	}
	return slices.Concat([]string{p.rule(f.title, strings.Join(notes, " · "), width)}, lines[f.top:end], foot)
}

// layOut draws every field. The lines from and to are those that the cursor needs on view.
func (f *form) layOut(m *model, width int) (lines []string, spots []spot, from, to int) {
	p := m.paint
	add := func(at spot, more ...string) {
		lines, spots = append(lines, more...), append(spots, slices.Repeat([]spot{at}, len(more))...)
	}
	nowhere := spot{field: -1}
	add(nowhere, append(paragraph(f.intro, "", 1, width), "")...)
	titles := 0
	for _, field := range f.fields {
		if field.Kind != session.FieldToggle { // a box can make way for its title
			titles = max(titles, cells(field.Title))
		}
	}
	titles = min(titles, width/3)
	indent := titles + 5
	for i, field := range f.fields {
		fault, title := field.fault(), fit(field.Title, titles)
		if field.Kind == session.FieldToggle && cells(field.Title) > titles {
			title = field.Title
		}
		if i > 0 && f.aside != nil && m.height >= 36 {
			add(nowhere, "")
		}
		if i == f.focus {
			title = p.bold.on(title)
		}
		var complaint []string
		if fault != nil && (f.tried || field.text() != "" || field.control != nil && field.control.fault() != nil) {
			complaint = paragraph("✗ "+f.advise(m, fault), p.bad, indent, width)
		}
		for row := range field.rows() {
			cursor, focused := "   ", i == f.focus && row == f.row
			if focused {
				cursor, from = p.accent.on(" ▸ "), len(lines)
			}
			for n, line := range field.draw(m, row, width-indent-1, focused && !f.waiting(), fault != nil) {
				if n == 0 {
					add(spot{i, row}, cursor+title+"  "+line)
				} else {
					add(nowhere, fit("", indent)+line)
				}
			}
			if title = fit("", titles); focused {
				add(nowhere, complaint...)
				add(nowhere, paragraph(field.guidance(row), p.dim, indent, width)...)
				complaint, to = nil, len(lines)
			}
		}
		add(nowhere, complaint...)
	}
	return lines, spots, from, to
}

func (f *form) advise(m *model, err error) string {
	var own []session.Field
	for _, field := range f.fields {
		own = append(own, field.Field)
	}
	return m.advise(sentence(err), own...)
}

func (f *field) draw(m *model, row, width int, focused, faulty bool) []string {
	if f.control != nil {
		return f.control.draw(m, row, width, focused)
	}
	return []string{f.value(m.paint, width, focused, faulty)}
}

func (f *field) value(p palette, width int, focused, faulty bool) string {
	switch value := f.entry.text(); {
	case f.Kind == session.FieldToggle && value != "":
		return "[x]"
	case f.Kind == session.FieldToggle:
		return "[ ]"
	case f.Kind == session.FieldChoice:
		return p.dim.on("‹ ") + value + p.dim.on(" ›")
	case value == "" && focused:
		return p.chosen.on(" ") + p.dim.on(f.Default)
	case value == "" && f.Default == "":
		return p.dim.on("-")
	case value == "":
		return p.dim.on(f.Default)
	}
	return f.entry.view(p, width, focused, f.wary || faulty)
}

// guidance is the field's help, with what it offers.
func (f *field) guidance(row int) string {
	if f.control != nil {
		_, help := f.control.explain(row)
		return help
	}
	var values []string
	for _, c := range f.Choices {
		if c.Value == f.entry.text() && c.Help != "" {
			return c.Help
		}
		values = append(values, c.Value)
	}
	if len(values) == 0 || f.Kind == session.FieldChoice {
		return f.Help
	}
	return f.Help + "\nOn offer: " + strings.Join(values, ", ")
}

func (f *form) hints(*model) []hint {
	hints := []hint{{"enter", f.verb}}
	if len(f.fields) > 1 {
		hints = append(hints, hint{"tab ↑↓", "move"})
	}
	switch field := f.fields[f.focus]; {
	case field.control != nil:
		if keys, _ := field.control.explain(f.row); keys.key != "" {
			hints = append(hints, keys)
		}
	case field.Kind == session.FieldToggle:
		hints = append(hints, hint{"space", "tick"})
	case field.Kind == session.FieldChoice:
		hints = append(hints, hint{"←→", "choose"})
	case len(field.Choices) > 0:
		hints = append(hints, hint{"ctrl+n", "next on offer"})
	}
	return append(hints, hint{"esc", "back"})
}
