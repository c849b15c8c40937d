package ui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

// happening is an event in one line, with lead after its time.
func (m *model) happening(e *session.Event, lead string) string {
	with := ink("")
	if e.Failure != "" {
		with = m.paint.bad
	}
	return " " + m.paint.dim.on(e.At.Local().Format("Jan 02 15:04:05")) + "  " + lead + with.on(show.Happening(e).Text)
}

// activity is the latest history of one account, or of all.
func (m *model) activity(account string, width, height int) []string {
	lines := []string{m.paint.rule(m.paint.bold.on("Recent activity"), "H for all", width)}
	for i := 0; i < len(m.board.history) && len(lines) < height; i++ {
		if e := &m.board.history[i]; account == "" || e.Account == account {
			lines = append(lines, m.happening(e, fit(e.Account, 10)+" "))
		}
	}
	if len(lines) == 1 {
		return nil
	}
	return lines
}

func (m *model) openHistory() tea.Cmd {
	return loadPage(m, "History", m.manager.History, func(m *model, events []session.Event, width int) (lines []string) {
		for _, e := range events {
			lines = append(lines, m.happening(&e, fit(e.Account, 10)+" "))
			lines = append(lines, paragraph(m.advise(show.Happening(&e).Detail), m.paint.dim, 3, width)...)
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
					lines = append(lines, m.paint.bulleted("   ✓ ", f.Check+": "+m.advise(f.Detail), "", width-1)...)
				} else {
					lines = slices.Concat(lines, m.paint.bulleted("   ✗ ", f.Check+": "+m.advise(f.Detail), m.paint.bad, width-1), paragraph(m.advise(f.Remedy), m.paint.warn, 5, width))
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
	return loadPage(m, m.titled("May "+s.Title()+" act?", r.account), ask, func(m *model, answer session.Answer, width int) []string {
		verdict, with := "Yes: ", m.paint.good
		if len(answer.No) > 0 {
			verdict, with = "No: ", m.paint.bad
		} else if len(answer.Unsure) > 0 {
			verdict, with = "Could not tell: ", m.paint.warn
		}
		return append([]string{""}, paragraph(verdict+m.advise(answer.Explain(&s)), with, 1, width)...)
	})
}
