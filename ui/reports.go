package ui

import (
	"fmt"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

// happening is an event's time and account, and its words. The account has names cells, or none.
func (m *model) happening(e *session.Event, names int) (lead, words string, with ink) {
	if lead = " " + m.paint.dim.on(e.At.Local().Format("Jan 02 15:04:05")) + "  "; names > 0 {
		lead += fit(e.Account, names) + "  "
	}
	if e.Failure != "" {
		with = m.paint.bad
	}
	return lead, show.Happening(e).Text, with
}

func longestAccount(events []session.Event) (longest int) {
	for i := range events {
		longest = max(longest, len(events[i].Account))
	}
	return longest
}

// activity is the latest history of one account, or of all.
func (m *model) activity(account string, width, height int) []string {
	lines := []string{m.paint.rule(m.paint.bold.on("Recent activity"), "H for all", width)}
	names := min(m.board.historyNames, width/4)
	var twins []string
	if a := m.board.account(account); a != nil {
		twins = a.Twins
	}
	for i := 0; i < len(m.board.history) && len(lines) < height; i++ {
		if e := &m.board.history[i]; account == "" || e.Account == account || slices.Contains(twins, e.Account) {
			lead, words, with := m.happening(e, names)
			lines = append(lines, lead+with.on(words))
		}
	}
	if len(lines) == 1 {
		return nil
	}
	return lines
}

func (m *model) openHistory() tea.Cmd {
	return loadPage(m, "History", m.manager.History, func(m *model, events []session.Event, width int) (lines []string) {
		names := min(longestAccount(events), width/4)
		for _, e := range events {
			lead, words, with := m.happening(&e, names)
			for _, piece := range show.Wrap(words, width-cells(lead), true) {
				lines, lead = append(lines, lead+with.on(piece)), fit("", cells(lead))
			}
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
		var ailing []string
		checks, failed := 0, 0
		for _, d := range diagnoses {
			block, before := []string{" " + m.paint.bold.on(d.Subject)}, failed
			checks += len(d.Findings)
			for _, f := range d.Findings {
				if f.Remedy == "" {
					block = append(block, m.paint.bulleted("   ✓ ", f.Check+": "+m.advise(f.Detail), "", width-1)...)
				} else {
					failed++
					block = slices.Concat(block, m.paint.bulleted("   ✗ ", f.Check+": "+m.advise(f.Detail), m.paint.bad, width-1), paragraph(m.advise(f.Remedy), "", 5, width))
				}
			}
			if failed > before {
				ailing = append(ailing, block...)
			} else {
				lines = append(lines, block...)
			}
		}
		verdict := (m.paint.good + m.paint.bold).on(fmt.Sprintf("✓ All %d checks passed", checks))
		if failed > 0 {
			verdict = m.paint.bad.on(fmt.Sprintf("✗ %d of %d checks failed", failed, checks))
		}
		return slices.Concat([]string{" " + verdict, ""}, ailing, lines)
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
			return append([]string{""}, m.paint.warningParagraph("Could not tell: "+m.advise(answer.Explain(&s)), width)...)
		}
		return append([]string{""}, paragraph(verdict+m.advise(answer.Explain(&s)), with, 1, width)...)
	})
}
