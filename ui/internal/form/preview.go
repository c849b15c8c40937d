package form

import (
	"cmp"
	"strings"

	"mayfly/session"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// drawPreview says what a key on the form's terms could do. If that does not all fit,
// the warnings may take half of the room.
func (f *Form) drawPreview(frame screen.Frame) []string {
	powers, warnings := f.previewLines(frame)
	room := max(frame.Height-1, 0)
	note := ""
	if len(powers)+len(warnings) > room {
		powers = style.First(powers, max(room-len(warnings), (room+1)/2))
		warnings = style.First(warnings, room-len(powers))
		note = "more in the review"
	}
	lines := []string{frame.Rule(frame.Paint.Bold.Render("The key will be able to"), note)}
	lines = append(lines, powers...)
	return append(lines, warnings...)
}

func (f *Form) previewLines(frame screen.Frame) (powers, warnings []string) {
	terms, invalidTitles := f.termsForPreview()
	request, err := f.PreviewFor.ParseRequest(terms)
	if err != nil || len(invalidTitles) > 0 {
		missing := cmp.Or(strings.Join(invalidTitles, " and "), "the terms")
		return style.Paragraph("Complete "+missing+" to see this.", frame.Paint.Dim, 1, frame.Width), nil
	}

	preview := previewOf(f.PreviewFor, request)
	redactor := f.secretRedactor()
	for _, power := range preview.Powers {
		powers = append(powers, style.Bulleted(" • ", redactor.Replace(power), style.Plain, frame.Width-1)...)
	}
	for _, warning := range preview.Warnings {
		warning = f.Guide.Text(warning, preview.Advice)
		warnings = append(warnings, frame.Paint.Warning(redactor.Replace(warning), 1, frame.Width)...)
	}
	return powers, warnings
}

// termsForPreview returns the form's values, and the titles of the invalid fields that
// prevent a preview. An invalid lifetime or label is left out instead, since neither
// changes a key's powers.
func (f *Form) termsForPreview() (terms session.Values, invalidTitles []string) {
	terms = f.Values()
	for _, field := range f.Fields {
		if field.problem() == nil || field.rejection != nil {
			continue
		}
		if field.Name() == session.TermTTL || field.Name() == session.TermLabel {
			delete(terms, field.Name())
		} else {
			invalidTitles = append(invalidTitles, field.def.Title)
		}
	}
	return terms, invalidTitles
}

// secretRedactor masks any free text of the form that looks like a secret, since a
// preview repeats what was typed.
func (f *Form) secretRedactor() *strings.Replacer {
	var replacements []string
	for _, field := range f.Fields {
		if typed := strings.TrimSpace(freeText(field.control)); looksSecret(typed) {
			replacements = append(replacements, typed, "•••")
		}
	}
	return strings.NewReplacer(replacements...)
}

// freeText returns the part of a control's value that the user typed rather than chose.
func freeText(c control) string {
	switch c := c.(type) {
	case *checklist:
		return c.other.Text()
	case *amounts:
		return c.other.Text()
	default:
		return c.value()
	}
}

// previewOf asks the protocol for its preview, or lists the terms themselves if it has none.
func previewOf(service *session.Protocol, request session.Request) session.Preview {
	if service.Preview != nil {
		return service.Preview(request)
	}
	preview := session.Preview{Warnings: []string{"This list may be incomplete; the review shows all its powers."}}
	term, _ := service.Term(session.TermPermission)
	for _, name := range request.Permissions {
		power := "use " + name
		if meaning := choiceHelp(term.Choices, name); meaning != "" {
			power += ": " + meaning
		}
		preview.Powers = append(preview.Powers, power)
	}
	for _, allowance := range request.Allow {
		preview.Powers = append(preview.Powers, "spend up to "+allowance.Limit.String()+" "+allowance.Asset)
	}
	return preview
}
