package ui

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/show"
	"mayfly/session"
)

func (f *flow) view(m *model, width, height int) []string {
	p := m.paint
	switch {
	case f.phase == planning:
		return []string{p.rule(p.bold.on(f.title), "", width), "", m.working("Reading the service to prepare the review", f.began)}
	case f.phase == running:
		return f.progressView(m, width, height)
	case f.width == width:
	case f.phase == reviewing:
		f.drawn, f.width = f.review(m, width), width
	default:
		f.drawn, f.width = f.result(m, width), width
	}
	lines := f.window(p, f.heading(p), f.drawn, width, height)
	f.seen = f.seen || f.phase == reviewing && f.atEnd()
	return lines
}

func (f *flow) heading(p palette) string {
	title := p.bold.on(f.title)
	if f.phase == reviewing {
		title = p.accent.on("Review") + "  " + title
	}
	// Whatever has scrolled away, real money stays in sight.
	if f.change != nil && slices.ContainsFunc(f.change.Review.Sections, func(s session.Section) bool { return s.Mainnet }) {
		title = p.mainnet.on("MAINNET") + "  " + title
	}
	return title
}

func (f *flow) review(m *model, width int) (lines []string) {
	p := m.paint
	if f.signer() != "" {
		lines = paragraph(f.signer()+" is watch-only. Press a to sign with a browser wallet, its key or another signer.", p.bad, 1, width)
	} else if f.change.Blocked != nil {
		lines = paragraph(m.advise(sentence(f.change.Blocked)), p.bad, 1, width)
	}
	for _, s := range f.change.Review.Sections {
		if len(lines) > 0 {
			lines = append(lines, "")
		}
		if s.Account != "" {
			lines = append(lines, " "+p.bold.on(s.Account)+", on "+p.network(s.Mainnet).on(s.Where))
		}
		lines = append(lines, p.facts(m.advised(s.Lines, m.board.account(s.Account)), width)...)
	}
	return lines
}

func (f *flow) progressView(m *model, width, height int) []string {
	p, over := m.paint, 0
	for _, step := range f.progress {
		if step.Done || step.Failed {
			over++
		}
	}
	position := f.place(len(f.progress), height-4)
	if len(f.progress) > 1 {
		position = strings.TrimSpace(fmt.Sprintf("%d of %d ended %s", over, len(f.progress), position))
	}
	lines := []string{p.rule(f.heading(p), position, width), "", p.dim.on(" Under way for " + m.since(f.began)), ""}
	shown, subjects := f.progress[f.offset:min(f.offset+f.page, len(f.progress))], 0
	if over == len(f.progress) { // before the first stage, or reading the result back
		lines[2] = m.working("Under way", f.began)
	}
	for _, step := range shown {
		subjects = min(max(subjects, cells(step.Subject)), width/2)
	}
	for _, step := range shown {
		sign, with := p.accent.on(m.spinner.View()), ink("")
		if step.Done {
			sign, with = "✓", p.good
		} else if step.Failed {
			sign, with = "✗", p.bad
		}
		lines = append(lines, " "+with.on(sign)+" "+fit(step.Subject, subjects)+"  "+with.on(m.advise(step.Stage)))
	}
	return lines
}

func (f *flow) headline(m *model, width int) []string {
	switch p := m.paint; {
	case errors.Is(f.failure, session.ErrUnsettled):
		return p.warningParagraph(m.advise(sentence(f.failure)), width)
	case f.failure != nil:
		return paragraph(m.advise("✗ "+sentence(f.failure)), p.bad, 1, width)
	case !f.report.Finished():
		return paragraph(m.advise("✗ "+f.report.Summary), p.bad, 1, width)
	default:
		return paragraph(m.advise("✓ "+f.report.Summary), p.good+p.bold, 1, width)
	}
}

func (f *flow) result(m *model, width int) []string {
	p, r := m.paint, &f.report
	lines := append([]string{""}, f.headline(m, width)...)
	if steps := f.nextSteps(m); len(steps) > 0 {
		lines = append(lines, "")
		for i, a := range steps {
			lead := "    "
			if i == 0 {
				lead = p.bold.on("Next")
			}
			lines = append(lines, " "+lead+"  "+p.accent.on(a.key)+"  "+a.long)
		}
	}
	if s := r.Session; s != nil && m.board.account(s.Account) != nil {
		facts := m.facts(&row{Session: s, account: m.board.account(s.Account)}, width)
		last := max(slices.IndexFunc(facts, func(l session.Line) bool { return l.Name == "Permissions" }), min(len(facts), 5)-1)
		lines = slices.Concat(lines, []string{""}, p.facts(facts[:last+1], width))
	}
	for _, part := range show.Parts(r) {
		lines = append(lines, "", " "+p.tone(part.Tone).on(part.Heading))
		for _, item := range part.Items {
			lines = append(lines, paragraph(m.advise(item.Text), "", 3, width)...)
			lines = append(lines, paragraph(m.advise(item.Detail), "", 5, width)...)
		}
	}
	return lines
}
