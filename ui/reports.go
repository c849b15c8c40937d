package ui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

func (m *model) openHistory() tea.Cmd {
	return loadPage(m, "History", m.manager.History, func(m *model, events []session.Event, width int) (lines []string) {
		for _, e := range events {
			item, with := show.Happening(&e), ink("")
			if e.Failure != "" {
				with = m.paint.bad
			}
			lines = append(lines, " "+m.paint.dim.on(e.At.Local().Format("Jan 02 15:04:05"))+"  "+fit(e.Account, 10)+" "+with.on(item.Text))
			lines = append(lines, paragraph(item.Detail, m.paint.dim, 3, width)...)
		}
		if len(lines) == 0 {
			lines = []string{" Nothing has been granted or revoked here yet."}
		}
		return lines
	})
}

func (m *model) openDoctor() tea.Cmd {
	ctx, manager := m.ctx, m.manager
	diagnose := func() ([]session.Diagnosis, error) { return manager.Doctor(ctx), nil }
	return loadPage(m, "Doctor", diagnose, func(m *model, diagnoses []session.Diagnosis, width int) (lines []string) {
		for _, d := range diagnoses {
			lines = append(lines, " "+m.paint.bold.on(d.Subject))
			for _, f := range d.Findings {
				if f.Remedy == "" {
					lines = append(lines, paragraph("✓ "+f.Check+": "+f.Detail, "", 3, width)...)
				} else {
					lines = slices.Concat(lines, paragraph("✗ "+f.Check+": "+f.Detail, m.paint.bad, 3, width), paragraph(f.Remedy, m.paint.warn, 5, width))
				}
			}
		}
		return lines
	})
}

func (m *model) openCheck(r *row) tea.Cmd {
	ctx, manager, s := m.ctx, m.manager, *r.Session
	ask := func() (session.Answer, error) {
		found, err := manager.Find(ctx, s.ID)
		if err != nil {
			return session.Answer{}, err
		}
		s = found[0]
		return manager.Check(ctx, s, session.Limits{Probe: true})
	}
	return loadPage(m, "May "+s.Title()+" act?", ask, func(m *model, answer session.Answer, width int) []string {
		verdict, with := "Yes: ", m.paint.good
		if len(answer.No) > 0 {
			verdict, with = "No: ", m.paint.bad
		} else if len(answer.Unsure) > 0 {
			verdict, with = "Could not tell: ", m.paint.warn
		}
		return append([]string{""}, paragraph(verdict+answer.Explain(&s), with, 1, width)...)
	})
}
