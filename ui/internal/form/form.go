// Package form edits a set of fields, and validates each as it is typed. A Form only
// reports that it was submitted or dismissed: acting on that is its owner's job.
//
// Start at form.go, which handles input; view.go draws. Each Field (field.go) has a
// control that edits its value: see simple.go, checklist.go, amounts.go and lifetime.go.
// entry.go is the line editor under all of them, and preview.go is the grant form's side pane.
package form

import (
	"errors"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/scroll"
)

// Result is what a key press asks of the form's owner.
type Result int

// The results.
const (
	// Handled asks for nothing.
	Handled Result = iota
	// Dismissed asks to close the form.
	Dismissed
	// Submitted says that the user pressed enter, and that every field is valid.
	Submitted
)

// position is a place where the cursor can stop.
type position struct {
	field int
	row   int
}

// Form is a list of fields with a cursor. It must have at least one field.
type Form struct {
	// Title may be styled.
	Title string
	Intro string
	// Verb says in the help bar what enter does.
	Verb   string
	Fields []*Field
	// Guide words the advice in errors.
	Guide guide.Guide
	// PreviewFor, if set, adds a pane that says what a key on the form's terms could do there.
	PreviewFor *session.Protocol

	cursor position
	// triedToSubmit lets empty fields complain, which they do not do at first.
	triedToSubmit bool
	// busySince is when the owner's slow work began. It is zero while there is none.
	busySince time.Time
	// failure is an error that belongs to no field.
	failure error

	// The rest is set by Layout.
	window      scroll.Window
	body        body
	fieldsWidth int
	lines       []string
}

// Values returns each field's value by its name.
func (f *Form) Values() session.Values {
	values := session.Values{}
	for _, field := range f.Fields {
		values[field.Name()] = field.control.value()
	}
	return values
}

// StartWaiting freezes the form while its owner does slow work. It can still be dismissed.
func (f *Form) StartWaiting() { f.busySince = time.Now() }

// StopWaiting undoes StartWaiting.
func (f *Form) StopWaiting() { f.busySince = time.Time{} }

// Waiting reports whether the form is frozen by StartWaiting.
func (f *Form) Waiting() bool { return !f.busySince.IsZero() }

// Reject shows an error. A session.InputError that names one of the fields appears beside
// that field, and any other error below the form.
func (f *Form) Reject(err error) {
	invalid, isInputError := errors.AsType[*session.InputError](err)
	if !isInputError {
		f.failure = err
		return
	}
	at := slices.IndexFunc(f.Fields, func(field *Field) bool { return field.Name() == invalid.Field })
	if at < 0 {
		f.failure = err
		return
	}
	f.focus(at)
	f.Fields[at].rejection = invalid.Err
}

// Suggest turns a field that TakesSuggestions into a list of choices. What the user has
// typed meanwhile moves to the list's last row, and the cursor goes with it.
func (f *Form) Suggest(field *Field, choices []session.Choice) {
	if len(choices) == 0 {
		return
	}
	typed := field.control.value()
	field.offer(choices, typed)
	if f.focused() == field && typed != "" {
		f.cursor.row = field.control.rows() - 1
	}
}

// Key handles a key press.
func (f *Form) Key(k tea.KeyMsg) Result {
	if k.Type == tea.KeyEsc {
		return Dismissed
	}
	if f.Waiting() {
		return Handled
	}
	switch k.Type {
	case tea.KeyEnter:
		return f.submit()
	case tea.KeyTab:
		f.stepField(1)
	case tea.KeyShiftTab:
		f.stepField(-1)
	case tea.KeyDown:
		f.moveDown()
	case tea.KeyUp:
		f.moveUp()
	default:
		f.edit(k)
	}
	return Handled
}

// Click moves the cursor to the row that was clicked, and ticks it if it is a box.
func (f *Form) Click(x, y int) {
	const titleLines = 1
	line, onBody := f.window.IndexAt(y - titleLines)
	if !onBody || x > f.fieldsWidth || f.Waiting() {
		return
	}
	clicked, isRow := f.body.rowAt[line]
	if !isRow {
		return
	}
	f.cursor = clicked
	boxes, hasBoxes := f.focused().control.(tickable)
	if hasBoxes && boxes.isBox(clicked.row) {
		f.edit(tea.KeyMsg{Type: tea.KeySpace})
	}
}

func (f *Form) focused() *Field { return f.Fields[f.cursor.field] }

// focus moves the cursor to a field's first row, unless it is in that field already.
func (f *Form) focus(field int) {
	if field != f.cursor.field {
		f.cursor = position{field: field}
	}
}

// stepField moves to the first row of the next or the previous field, wrapping around.
func (f *Form) stepField(step int) {
	count := len(f.Fields)
	f.cursor = position{field: (f.cursor.field + step + count) % count}
}

func (f *Form) moveDown() {
	if f.cursor.row < f.focused().control.rows()-1 {
		f.cursor.row++
		return
	}
	f.stepField(1)
}

func (f *Form) moveUp() {
	if f.cursor.row > 0 {
		f.cursor.row--
		return
	}
	f.stepField(-1)
	f.cursor.row = f.focused().control.rows() - 1
}

func (f *Form) edit(k tea.KeyMsg) {
	f.failure = nil
	f.focused().rejection = nil
	f.focused().control.key(f.cursor.row, k)
}

// submit forgets earlier rejections, and moves to the first invalid field if there is one.
func (f *Form) submit() Result {
	f.triedToSubmit = true
	f.failure = nil
	for _, field := range f.Fields {
		field.rejection = nil
	}
	for i, field := range f.Fields {
		if field.problem() != nil {
			f.focus(i)
			return Handled
		}
	}
	return Submitted
}

// Hints returns the keys that apply to the row under the cursor.
func (f *Form) Hints() []keys.Hint {
	hints := []keys.Hint{{Key: "enter", Does: f.Verb}}
	if len(f.Fields) > 1 {
		hints = append(hints, keys.Hint{Key: "tab ↑↓", Does: "move"})
	}
	if hint := f.focused().control.hint(f.cursor.row); hint.Key != "" {
		hints = append(hints, hint)
	}
	return append(hints, keys.Back)
}
