package ui

import (
	"fmt"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/show"
	"mayfly/session"
)

// scroller shows a window on lines that may not fit.
type scroller struct {
	// last is the greatest offset, and page the window's height, as last drawn.
	offset, last, page int
}

func (s *scroller) scroll(k tea.KeyMsg) bool {
	to, moved := move(k, s.offset, s.last, s.page)
	s.offset = to
	return moved
}

func (s *scroller) atEnd() bool { return s.offset >= s.last }

// place fixes the window on a number of lines, and words its position.
func (s *scroller) place(lines, height int) (position string) {
	s.page = max(height, 1)
	s.last = max(lines-s.page, 0)
	switch s.offset = min(s.offset, s.last); {
	case s.last == 0:
		return ""
	case s.atEnd():
		return "↑ end"
	}
	return fmt.Sprintf("↓ %d more", s.last-s.offset)
}

// window returns a title rule and the lines that fit under it.
func (s *scroller) window(p palette, title string, lines []string, width, height int) []string {
	position := s.place(len(lines), height-1)
	return append([]string{p.rule(title, position, width)}, lines[s.offset:min(s.offset+s.page, len(lines))]...)
}

func (s *scroller) hints(rest ...hint) []hint {
	if s.last > 0 {
		return slices.Insert(rest, len(rest)-1, hint{"↑↓", "scroll"})
	}
	return rest
}

// page is a screen that is only read.
type page struct {
	scroller
	title string
	draw  func(m *model, width int) []string
	// drawn keeps the lines for as long as the width stays.
	drawn []string
	width int
}

func (p *page) show(draw func(m *model, width int) []string) { p.draw, p.width = draw, 0 }

func (p *page) key(m *model, k tea.KeyMsg) tea.Cmd {
	if !p.scroll(k) && (leaves(k) || k.Type == tea.KeyEnter || k.String() == "?") {
		m.close(p)
	}
	return nil
}

func leaves(k tea.KeyMsg) bool { return k.Type == tea.KeyEsc || k.String() == "q" }

func (p *page) view(m *model, width, height int) []string {
	if p.width != width {
		p.drawn, p.width = p.draw(m, width), width
	}
	return p.window(m.paint, m.paint.bold.on(p.title), p.drawn, width, height)
}

func (p *page) hints(*model) []hint { return p.scroller.hints(hint{"esc", "back"}) }

// loadPage opens a page whose content takes I/O.
func loadPage[T any](m *model, title string, load func() (T, error), draw func(m *model, content T, width int) []string) tea.Cmd {
	p := &page{title: title, draw: func(m *model, _ int) []string { return []string{m.paint.dim.on(" Working…")} }}
	m.push(p)
	return background(load, func(m *model, content T, err error) tea.Cmd {
		p.show(func(m *model, width int) []string {
			if err != nil {
				return paragraph(sentence(err), m.paint.bad, 1, width)
			}
			return draw(m, content, width)
		})
		return m.reload()
	})
}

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
