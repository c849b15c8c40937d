package ui

import (
	"fmt"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"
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
	// drawn keeps the lines for as long as the size stays.
	drawn         []string
	width, height int
	// asked is when its content was sent for; zero once that has come.
	asked time.Time
}

func (p *page) waiting() bool { return !p.asked.IsZero() }

func (p *page) show(draw func(m *model, width int) []string) {
	p.draw, p.width, p.asked = draw, 0, time.Time{}
}

func (p *page) key(m *model, k tea.KeyMsg) tea.Cmd {
	switch {
	case p.scroll(k):
	case leaves(k), k.Type == tea.KeyEnter, k.String() == "?":
		m.close(p)
	default:
		return m.follow(p, k)
	}
	return nil
}

func leaves(k tea.KeyMsg) bool { return k.Type == tea.KeyEsc || k.String() == "q" }

func (p *page) view(m *model, width, height int) []string {
	if p.waiting() {
		p.drawn = []string{"", m.working("Working", p.asked)}
	} else if p.width != width || p.height != height {
		p.drawn, p.width, p.height = p.draw(m, width), width, height
	}
	return p.window(m.paint, m.paint.bold.on(p.title), p.drawn, width, height)
}

func (p *page) hints(*model) []hint { return p.scroller.hints(hint{"esc", "back"}) }

// loadPage opens a page whose content takes I/O.
func loadPage[T any](m *model, title string, load func() (T, error), draw func(m *model, content T, width int) []string) tea.Cmd {
	p := &page{title: title, asked: m.now}
	m.push(p)
	return background(load, func(m *model, content T, err error) tea.Cmd {
		p.show(func(m *model, width int) []string {
			if err != nil {
				return paragraph(m.advise(sentence(err)), m.paint.bad, 1, width)
			}
			return draw(m, content, width)
		})
		return m.reload()
	})
}
