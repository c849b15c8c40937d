package form

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/style"
)

// control edits the value of one field. It has one or more rows, each of which the
// form's cursor can stop on.
type control interface {
	// value spells the value as it would be typed on the command line.
	value() string
	rows() int
	key(row int, k tea.KeyMsg)
	// draw returns one or more lines for a row.
	draw(row int, look rowLook) []string
	// hint returns the keys that edit a row, or the zero Hint if typing does.
	hint(row int) keys.Hint
	// help returns the text to show under a row while the cursor is on it.
	help(row int) string
}

// selfChecking is a control that can hold a mistake which its value does not show.
type selfChecking interface {
	mistake() error
}

// tickable is a control with rows that a click ticks, as space does.
type tickable interface {
	isBox(row int) bool
}

// rowLook is what a control needs to draw one row.
type rowLook struct {
	paint   style.Palette
	now     time.Time
	width   int
	focused bool
	// invalid says that the field's value does not pass its check.
	invalid bool
}

// Field is one input of a form.
type Field struct {
	def     session.Field
	control control
	// check validates the control's value.
	check func(string) error
	// rejection is what the form's owner said against the value that was last submitted.
	rejection error
}

// NewField returns the input for a field's definition, with an initial value. A line of
// text is masked only while it is invalid and looks like a secret.
func NewField(def session.Field, value string) *Field {
	switch def.Kind {
	case session.FieldToggle:
		return newField(def, &toggle{def: def, on: value != ""})
	case session.FieldChoice:
		return newField(def, newSelector(def, value))
	default:
		return NewMaskedField(def, value, MaskNever)
	}
}

// NewMaskedField returns a line of text that may hold a secret.
func NewMaskedField(def session.Field, value string, masking Masking) *Field {
	return newField(def, &textLine{def: def, entry: NewEntry(value), masking: masking})
}

func newField(def session.Field, c control) *Field {
	check := func(typed string) error {
		_, err := def.Value(typed)
		return err
	}
	return &Field{def: def, control: c, check: check}
}

// NewTermField returns the input for one of a service's grant terms.
func NewTermField(service session.Protocol, term session.Field) *Field {
	field := NewField(term, "")
	field.check = func(typed string) error { return service.CheckTerm(term, typed) }
	switch {
	case term.Name == session.TermTTL:
		field.control = newLifetime(term, field.check, service.Reminders)
	case len(term.Choices) > 0:
		field.offer(term.Choices, "")
	case term.Name == session.TermKey:
		// This takes a public key, which the user may confuse with the private one.
		field.control = &textLine{def: term, entry: NewEntry(""), masking: MaskIfSecret}
	}
	return field
}

// Name returns the name of the field's definition.
func (f *Field) Name() string { return f.def.Name }

// TakesSuggestions reports whether the field is a bare line of text, which Form.Suggest
// can turn into a list.
func (f *Field) TakesSuggestions() bool {
	_, isText := f.control.(*textLine)
	return isText
}

// offer gives a term a row for each choice. typed goes on the last row, which takes free text.
func (f *Field) offer(choices []session.Choice, typed string) {
	f.def.Choices = choices
	if f.def.Name == session.TermAllow {
		f.control = newAmounts(f.def, typed)
	} else {
		f.control = newChecklist(f.def, typed)
	}
}

// problem says what is wrong with the field's value, or returns nil.
func (f *Field) problem() error {
	if f.rejection != nil {
		return f.rejection
	}
	if err := f.controlMistake(); err != nil {
		return err
	}
	return f.check(f.control.value())
}

func (f *Field) controlMistake() error {
	if checker, checksItself := f.control.(selfChecking); checksItself {
		return checker.mistake()
	}
	return nil
}

// isUntouched reports whether the field is simply empty, which is no reason to complain
// before the user submits the form.
func (f *Field) isUntouched() bool {
	return f.control.value() == "" && f.controlMistake() == nil
}
