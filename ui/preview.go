package ui

import (
	"cmp"
	"slices"
	"strings"

	"mayfly/session"
)

// preview says what a key on the form's terms could do, in at most height lines.
func (m *model) preview(service session.Protocol, f *form, width, height int) []string {
	p, typed := m.paint, f.typed()
	var lines, warnings, faulty, hidden []string
	for _, field := range f.fields {
		if own := strings.TrimSpace(field.entry.text()); secretShaped(own) {
			hidden = append(hidden, own, "•••")
		}
		switch {
		case field.fault() == nil || field.blamed != nil:
		case field.Name == session.TermTTL, field.Name == session.TermLabel: // neither changes its powers
			delete(typed, field.Name)
		default:
			faulty = append(faulty, field.Title)
		}
	}
	request, err := service.ParseRequest(typed)
	if err != nil || faulty != nil {
		lines = paragraph("Complete "+cmp.Or(strings.Join(faulty, " and "), "the terms")+" to see this.", p.dim, 1, width)
	} else {
		key := previewOf(service, request)
		for _, power := range key.Powers {
			lines = append(lines, p.bulleted(" • ", strings.NewReplacer(hidden...).Replace(power), "", width-1)...)
		}
		for _, warning := range key.Warnings {
			warnings = append(warnings, p.warningParagraph(m.advise(warning, service.Terms...), width)...)
		}
	}
	more, room := "", max(height-1, 0)
	if len(lines)+len(warnings) > room { // warnings may take half
		lines, more = lines[:min(len(lines), max(room-len(warnings), (room+1)/2))], "more in the review"
	}
	lines = append(lines, warnings[:min(len(warnings), room-len(lines))]...)
	return append([]string{p.rule(p.bold.on("The key will be able to"), more, width)}, lines...)
}

// previewOf falls back on the terms themselves, for a protocol that has no Preview.
func previewOf(service session.Protocol, r session.Request) (key session.Preview) {
	if service.Preview != nil {
		return service.Preview(r)
	}
	term, _ := service.Term(session.TermPermission)
	for _, name := range r.Permissions {
		power := "use " + name
		if i := slices.IndexFunc(term.Choices, func(c session.Choice) bool { return c.Value == name }); i >= 0 && term.Choices[i].Help != "" {
			power += ": " + term.Choices[i].Help
		}
		key.Powers = append(key.Powers, power)
	}
	for _, a := range r.Allow {
		key.Powers = append(key.Powers, "spend up to "+a.Limit.String()+" "+a.Asset)
	}
	key.Warnings = []string{"The review has its powers in full."}
	return key
}
