package ui

import (
	"errors"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
)

// form edits some fields, and judges each as it is typed.
type form struct {
	title, intro string
	// verb says what enter does.
	verb   string
	fields []*field
	submit func(m *model, typed session.Values) tea.Cmd

	focus int
	// tried says that enter was pressed, so that empty fields may now complain.
	tried, busy bool
	failure     error
}

type field struct {
	session.Field
	entry *entry
	// check replaces Field.Value's judgement.
	check func(string) error
	// wary hides text that may be a secret even though the field accepts it.
	wary bool
	// blamed is the complaint about the value that was last submitted.
	blamed error
}

func newField(f session.Field, value string) *field {
	if value == "" && f.Kind == session.FieldChoice {
		value = f.Default
	}
	return &field{Field: f, entry: newEntry(value)}
}

func hiddenField(f session.Field) *field {
	hidden := newField(f, "")
	hidden.entry.hidden = true
	return hidden
}

func (f *field) fault() error {
	if f.blamed != nil {
		return f.blamed
	}
	if f.check != nil {
		return f.check(f.entry.text())
	}
	_, err := f.Value(f.entry.text())
	return err
}

// cycle steps through the choices, or the suggestions.
func (f *field) cycle(by int) {
	if n := len(f.Choices); n > 0 {
		at := slices.IndexFunc(f.Choices, func(c session.Choice) bool { return c.Value == f.entry.text() })
		f.entry.set(f.Choices[(max(at, min(-by, 0))+by+n)%n].Value)
	}
}

func (f *field) key(k tea.KeyMsg) {
	f.blamed = nil
	switch key := k.String(); {
	case f.Kind == session.FieldToggle:
		if key == " " && f.entry.text() == "" {
			f.entry.set("true")
		} else if key == " " {
			f.entry.set("")
		}
	case key == "ctrl+n", f.Kind == session.FieldChoice && (key == "right" || key == " " || key == "l"):
		f.cycle(1)
	case key == "ctrl+p", f.Kind == session.FieldChoice && (key == "left" || key == "h"):
		f.cycle(-1)
	case f.Kind != session.FieldChoice:
		f.entry.key(k)
	}
}

func (f *form) key(m *model, k tea.KeyMsg) tea.Cmd {
	n := len(f.fields)
	switch {
	case k.Type == tea.KeyEsc:
		m.close(f)
	case f.busy:
	case k.Type == tea.KeyTab, k.Type == tea.KeyDown:
		f.focus = (f.focus + 1) % n
	case k.Type == tea.KeyShiftTab, k.Type == tea.KeyUp:
		f.focus = (f.focus + n - 1) % n
	case k.Type == tea.KeyEnter:
		f.tried, f.failure = true, nil
		typed := session.Values{}
		for _, field := range f.fields {
			field.blamed, typed[field.Name] = nil, field.entry.text()
		}
		if at := slices.IndexFunc(f.fields, func(field *field) bool { return field.fault() != nil }); at >= 0 {
			f.focus = at
			return nil
		}
		return f.submit(m, typed)
	default:
		f.failure = nil
		f.fields[f.focus].key(k)
	}
	return nil
}

// reject shows an error beside the field that it blames, or else below the form.
func (f *form) reject(err error) {
	if blame, ok := errors.AsType[*session.InputError](err); ok {
		if at := slices.IndexFunc(f.fields, func(field *field) bool { return field.Name == blame.Field }); at >= 0 {
			f.focus, f.fields[at].blamed = at, blame.Err
			return
		}
	}
	f.failure = err
}

// await runs a form's slow work. A failure stays on the form, with all that was typed.
func await[T any](f *form, work func() (T, error), done func(*model, T) tea.Cmd) tea.Cmd {
	f.busy = true
	return background(work, func(m *model, value T, err error) tea.Cmd {
		switch f.busy = false; {
		case !m.showing(f):
			return m.reload()
		case err != nil:
			f.reject(err)
			return nil
		}
		return done(m, value)
	})
}

func (f *form) view(m *model, width, height int) []string {
	p := m.paint
	lines := append(paragraph(f.intro, "", 1, width), "")
	titles := 0
	for _, field := range f.fields {
		titles = max(titles, cells(field.Title))
	}
	titles = min(titles, width/3)
	indent, focusAt, focusEnd := titles+5, 0, 0
	for i, field := range f.fields {
		cursor, title, focused := "   ", fit(field.Title, titles), i == f.focus
		if focused {
			cursor, title, focusAt = p.accent.on(" ▸ "), p.bold.on(title), len(lines)
		}
		fault := field.fault()
		lines = append(lines, cursor+title+"  "+field.value(p, width-indent-1, focused && !f.busy, fault != nil))
		if fault != nil && (f.tried || field.entry.text() != "") {
			lines = append(lines, paragraph("✗ "+sentence(fault), p.bad, indent, width)...)
		}
		if focused {
			lines = append(lines, paragraph(field.guidance(), p.dim, indent, width)...)
			focusEnd = len(lines)
		}
	}
	var foot []string
	if f.failure != nil {
		foot = append([]string{""}, paragraph("✗ "+sentence(f.failure), p.bad, 1, width)...)
	} else if f.busy {
		foot = []string{"", p.dim.on(" Working…")}
	}
	room := max(height-1-len(foot), 1)
	top := min(max(focusEnd-room, 0), focusAt)
	return slices.Concat([]string{p.rule(f.title, "", width)}, lines[top:min(top+room, len(lines))], foot)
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
func (f *field) guidance() string {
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
	case field.Kind == session.FieldToggle:
		hints = append(hints, hint{"space", "tick"})
	case field.Kind == session.FieldChoice:
		hints = append(hints, hint{"←→", "choose"})
	case len(field.Choices) > 0:
		hints = append(hints, hint{"ctrl+n", "next on offer"})
	}
	return append(hints, hint{"esc", "back"})
}
