package ui

import (
	"errors"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// form edits some fields, and judges each as it is typed.
type form struct {
	title, intro string
	// verb says what enter does.
	verb   string
	fields []*field
	submit func(m *model, typed session.Values) tea.Cmd
	// aside, if set, draws a pane that follows what is typed.
	aside func(m *model, width, height int) []string

	// focus is the field that has the cursor, and row its place in that field.
	focus, row int
	// tried says that enter was pressed, so that empty fields may now complain.
	tried bool
	// busy is when its slow work began; zero while there is none.
	busy    time.Time
	failure error

	// top is the first line on view, and spots say whose each line is, as last drawn.
	top   int
	spots []spot
}

type field struct {
	session.Field
	entry *entry
	// control, if set, takes the place of a bare line of text.
	control control
	// check replaces Field.Value's judgement.
	check func(string) error
	// wary hides text that may be a secret even though the field accepts it.
	wary bool
	// blamed is the complaint about the value that was last submitted.
	blamed error
}

// A control edits a field's value on one or more rows, each a stop of the cursor.
type control interface {
	// text spells the value as it would be typed.
	text() string
	// fault is what is wrong that the text does not show.
	fault() error
	rows() int
	key(row int, k tea.KeyMsg)
	draw(m *model, row, width int, focused bool) []string
	// explain gives a row's keys, and a line of help.
	explain(row int) (hint, string)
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

func (f *field) text() string {
	if f.control != nil {
		return f.control.text()
	}
	return f.entry.text()
}

func (f *field) rows() int {
	if f.control != nil {
		return f.control.rows()
	}
	return 1
}

func (f *field) fault() error {
	switch {
	case f.blamed != nil:
		return f.blamed
	case f.control != nil && f.control.fault() != nil:
		return f.control.fault()
	case f.check != nil:
		return f.check(f.text())
	}
	_, err := f.Value(f.text())
	return err
}

// cycle steps through the choices, or the suggestions.
func (f *field) cycle(by int) {
	if n := len(f.Choices); n > 0 {
		at := slices.IndexFunc(f.Choices, func(c session.Choice) bool { return c.Value == f.entry.text() })
		f.entry.set(f.Choices[(max(at, min(-by, 0))+by+n)%n].Value)
	}
}

func (f *field) key(row int, k tea.KeyMsg) {
	f.blamed = nil
	switch key := k.String(); {
	case f.control != nil:
		f.control.key(row, k)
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

func (f *form) typed() session.Values {
	typed := session.Values{}
	for _, field := range f.fields {
		typed[field.Name] = field.text()
	}
	return typed
}

func (f *form) waiting() bool { return !f.busy.IsZero() }

// turn goes to the first row of another field.
func (f *form) turn(by int) { f.focus, f.row = (f.focus+by+len(f.fields))%len(f.fields), 0 }

// blame puts the cursor on a field, unless it is there already.
func (f *form) blame(at int) {
	if at != f.focus {
		f.focus, f.row = at, 0
	}
}

func (f *form) key(m *model, k tea.KeyMsg) tea.Cmd {
	switch {
	case k.Type == tea.KeyEsc:
		m.close(f)
	case f.waiting():
	case k.Type == tea.KeyDown && f.row < f.fields[f.focus].rows()-1:
		f.row++
	case k.Type == tea.KeyUp && f.row > 0:
		f.row--
	case k.Type == tea.KeyTab, k.Type == tea.KeyDown:
		f.turn(1)
	case k.Type == tea.KeyShiftTab:
		f.turn(-1)
	case k.Type == tea.KeyUp:
		f.turn(-1)
		f.row = f.fields[f.focus].rows() - 1
	case k.Type == tea.KeyEnter:
		f.tried, f.failure = true, nil
		for _, field := range f.fields {
			field.blamed = nil
		}
		if at := slices.IndexFunc(f.fields, func(field *field) bool { return field.fault() != nil }); at >= 0 {
			f.blame(at)
			return nil
		}
		return f.submit(m, f.typed())
	default:
		f.failure = nil
		f.fields[f.focus].key(f.row, k)
	}
	return nil
}

// click moves the cursor, and ticks a box.
func (f *form) click(m *model, x, y int) tea.Cmd {
	if y < 1 || y > len(f.spots) || f.spots[y-1].field < 0 || f.waiting() || f.aside != nil && m.width >= roomy && x > formWidth(m.width) {
		return nil
	}
	f.focus, f.row = f.spots[y-1].field, f.spots[y-1].row
	field := f.fields[f.focus]
	if list, ok := field.control.(*checklist); field.Kind == session.FieldToggle || ok && f.row < len(list.choices) {
		return f.key(m, tea.KeyMsg{Type: tea.KeySpace})
	}
	return nil
}

// reject shows an error beside the field that it blames, or else below the form.
func (f *form) reject(err error) {
	if errors.Is(err, keyfile.ErrKeyAsPath) {
		err = session.Invalid("file", "that looks like a key, not the name of a file; paste it under Key")
	}
	if blame, ok := errors.AsType[*session.InputError](err); ok {
		if at := slices.IndexFunc(f.fields, func(field *field) bool { return field.Name == blame.Field }); at >= 0 {
			f.blame(at)
			f.fields[at].blamed = blame.Err
			return
		}
	}
	f.failure = err
}

// await runs a form's slow work. A failure stays on the form, with all that was typed.
func await[T any](f *form, work func() (T, error), done func(*model, T) tea.Cmd) tea.Cmd {
	f.busy = time.Now()
	return background(work, func(m *model, value T, err error) tea.Cmd {
		switch f.busy = (time.Time{}); {
		case !m.showing(f):
			return m.reload()
		case err != nil:
			f.reject(err)
			return nil
		}
		return done(m, value)
	})
}
