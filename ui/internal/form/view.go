package form

import (
	"slices"
	"strings"

	"mayfly/session"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// body is the scrolling part of a form: its introduction and all its fields.
type body struct {
	lines []string
	// rowAt maps the index of each line that begins a row to that row.
	rowAt map[int]position
	// The lines from cursorStart up to cursorEnd are the cursor's row, with its error and help.
	cursorStart int
	cursorEnd   int
}

func (b *body) add(lines ...string) { b.lines = append(b.lines, lines...) }

// View returns the lines that Layout drew.
func (f *Form) View() []string { return f.lines }

// Layout draws the form in a frame, and scrolls its cursor into view.
func (f *Form) Layout(frame screen.Frame) {
	switch {
	case f.PreviewFor == nil:
		f.lines = f.layOutFields(frame)
	case frame.Width >= style.Wide:
		f.lines = f.layOutBesidePreview(frame)
	default:
		f.lines = f.layOutAbovePreview(frame)
	}
}

func (f *Form) layOutBesidePreview(frame screen.Frame) []string {
	const widestFields = 100
	left := min(frame.Width*2/3, widestFields)
	fields := f.layOutFields(frame.Sized(left, frame.Height))
	preview := f.drawPreview(frame.Sized(frame.Width-left-1, frame.Height))
	return frame.Paint.SideBySide(fields, preview, left, frame.Height)
}

// layOutAbovePreview gives the preview what the fields leave, and at least a quarter of the height.
func (f *Form) layOutAbovePreview(frame screen.Frame) []string {
	preview := func(height int) []string { return f.drawPreview(frame.Sized(frame.Width, height)) }
	reserved := len(preview(frame.Height/4 + 1))
	lines := f.layOutFields(frame.Sized(frame.Width, frame.Height-reserved))
	roomToSpare := len(lines)+len(preview(frame.Height)) < frame.Height
	if roomToSpare {
		lines = append(lines, "")
	}
	return append(lines, preview(frame.Height-len(lines))...)
}

// layOutFields draws the title, the part of the body that fits, and the footer.
func (f *Form) layOutFields(frame screen.Frame) []string {
	footer := f.drawFooter(frame)
	room := max(frame.Height-1-len(footer), 1)

	intro := append(style.Paragraph(f.Intro, style.Plain, 1, frame.Width), "")
	f.body = f.drawBody(frame, intro)
	if f.Intro == "" && len(f.body.lines) > room {
		f.body = f.drawBody(frame, nil) // There is no room for an empty first line.
	}
	f.fieldsWidth = frame.Width
	f.window.Resize(len(f.body.lines), room)
	if f.body.cursorEnd <= room {
		f.window.Reveal(0, f.body.cursorEnd) // The introduction fits too.
	} else {
		f.window.Reveal(f.body.cursorStart, f.body.cursorEnd)
	}

	title := frame.Rule(f.Title, f.titleNote())
	return slices.Concat([]string{title}, f.window.Visible(f.body.lines), footer)
}

func (f *Form) titleNote() string {
	var notes []string
	if f.hasDestructiveChoice() {
		notes = append(notes, style.DestructiveSign+" marks what destroys data")
	}
	if position := f.window.Position(); position != "" {
		notes = append(notes, position)
	}
	return strings.Join(notes, " · ")
}

func (f *Form) hasDestructiveChoice() bool {
	for _, field := range f.Fields {
		if slices.ContainsFunc(field.def.Choices, func(choice session.Choice) bool { return choice.Destructive }) {
			return true
		}
	}
	return false
}

func (f *Form) drawFooter(frame screen.Frame) []string {
	switch {
	case f.failure != nil:
		return append([]string{""}, f.drawError(frame, f.failure, 1)...)
	case f.Waiting():
		return []string{"", frame.Working("Working", f.busySince)}
	default:
		return nil
	}
}

func (f *Form) drawError(frame screen.Frame, err error, indent int) []string {
	return style.Paragraph("✗ "+f.guideWithFields().Sentence(err), frame.Paint.Bad, indent, frame.Width)
}

// guideWithFields returns a guide that knows this form's fields to be on view.
func (f *Form) guideWithFields() guide.Guide {
	defs := make([]session.Field, len(f.Fields))
	for i, field := range f.Fields {
		defs[i] = field.def
	}
	return f.Guide.WithFields(defs)
}

func (f *Form) drawBody(frame screen.Frame, intro []string) body {
	const heightForSpacing = 32
	spaced := f.PreviewFor != nil && frame.Height >= heightForSpacing

	b := body{rowAt: map[int]position{}}
	b.add(intro...)
	for i := range f.Fields {
		if i > 0 && spaced {
			b.add("")
		}
		f.drawField(&b, frame, i)
	}
	return b
}

// titleWidth is the width of the column of titles. A toggle's title does not count, since
// its box can move aside.
func (f *Form) titleWidth(formWidth int) int {
	width := 0
	for _, field := range f.Fields {
		if field.def.Kind != session.FieldToggle {
			width = max(width, style.Width(field.def.Title))
		}
	}
	return min(width, formWidth/3)
}

// drawField adds a field's rows to the body. Its error goes under the cursor's row if the
// field has the cursor, and otherwise under its last row.
func (f *Form) drawField(b *body, frame screen.Frame, index int) {
	const margins = 5 // The cursor before a title, and two spaces after it.
	field := f.Fields[index]
	titleWidth := f.titleWidth(frame.Width)
	indent := titleWidth + margins

	problem := field.problem()
	var errorLines []string
	if problem != nil && (f.triedToSubmit || !field.isUntouched()) {
		errorLines = f.drawError(frame, problem, indent)
	}
	look := rowLook{
		paint:   frame.Paint,
		now:     frame.Now,
		width:   frame.Width - indent - 1,
		invalid: problem != nil,
	}

	title := f.drawTitle(frame.Paint, index, titleWidth)
	for row := range field.control.rows() {
		here := position{field: index, row: row}
		hasCursor := here == f.cursor
		look.focused = hasCursor && !f.Waiting()

		start := len(b.lines)
		b.rowAt[start] = here
		lead := frame.Paint.Cursor(hasCursor) + title + "  "
		b.add(style.Hang(lead, field.control.draw(row, look), style.Plain)...)
		title = style.Spaces(titleWidth)

		if hasCursor {
			b.add(errorLines...)
			b.add(style.Paragraph(field.control.help(row), frame.Paint.Dim, indent, frame.Width)...)
			b.cursorStart = start
			b.cursorEnd = len(b.lines)
		}
	}
	if index != f.cursor.field {
		b.add(errorLines...)
	}
}

func (f *Form) drawTitle(paint style.Palette, index, width int) string {
	def := f.Fields[index].def
	if def.Kind == session.FieldToggle {
		width = max(width, style.Width(def.Title))
	}
	title := style.Fit(def.Title, width)
	if index == f.cursor.field {
		return paint.Bold.Render(title)
	}
	return title
}
