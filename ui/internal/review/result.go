package review

import (
	"errors"

	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/detail"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// Result is how a change ended.
type Result struct {
	Report *session.Report
	// Err is why planning or running failed. Report may be partly filled in beside it.
	Err error
	// Key is the key that was granted or changed, or nil.
	Key *detail.Key
	// Next are the actions that put a new key to use.
	Next  []keys.Hint
	Guide guide.Guide
}

// Draw returns all lines of the result, with the verdict first.
func (r Result) Draw(frame screen.Frame) []string {
	lines := append([]string{""}, r.verdict(frame)...)
	if len(r.Next) > 0 {
		lines = append(lines, "")
		lines = append(lines, r.nextActions(frame.Paint)...)
	}
	if r.Key != nil {
		lines = append(lines, "")
		lines = append(lines, r.Key.Summary(frame)...)
	}
	for _, part := range show.Parts(r.Report) {
		lines = append(lines, "", " "+frame.Paint.ForTone(part.Tone).Render(part.Heading))
		for _, item := range part.Items {
			steps := r.Report.Advice
			steps.Add(item.Next)
			lines = append(lines, style.Paragraph(r.Guide.Text(item.Text, steps), style.Plain, 3, frame.Width)...)
			lines = append(lines, style.Paragraph(r.Guide.Text(item.Detail, steps), style.Plain, 5, frame.Width)...)
		}
	}
	return lines
}

func (r Result) verdict(frame screen.Frame) []string {
	paint := frame.Paint
	summary := r.Guide.Text(r.Report.Summary, r.Report.Advice)
	switch {
	case errors.Is(r.Err, session.ErrUnsettled):
		// It may yet go through, so it is not shown as a failure.
		return paint.Warning(r.Guide.Sentence(r.Err), 1, frame.Width)
	case r.Err != nil:
		return style.Paragraph("✗ "+r.Guide.Sentence(r.Err), paint.Bad, 1, frame.Width)
	case !r.Report.Finished():
		return style.Paragraph("✗ "+summary, paint.Bad, 1, frame.Width)
	default:
		return style.Paragraph("✓ "+summary, paint.Success(), 1, frame.Width)
	}
}

func (r Result) nextActions(paint style.Palette) []string {
	var actions []string
	for _, next := range r.Next {
		actions = append(actions, paint.Accent.Render(next.Key)+"  "+next.Does)
	}
	return style.Hang(" "+paint.Bold.Render("Next")+"  ", actions, style.Plain)
}
