// Package page shows scrolling text under a title.
package page

import (
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/scroll"
)

// Page is text that is only read. It keeps its lines until the width changes or Redraw is
// called, because a history or a review can have thousands.
type Page struct {
	// Title may be styled.
	Title string
	// Draw returns all lines of the page, however many fit the frame's height.
	Draw func(screen.Frame) []string

	frame   screen.Frame
	window  scroll.Window
	lines   []string
	isDrawn bool
}

// Redraw makes the next Layout call Draw again.
func (p *Page) Redraw() { p.isDrawn = false }

// Layout fits the page to a frame.
func (p *Page) Layout(frame screen.Frame) {
	if !p.isDrawn || frame.Width != p.frame.Width {
		p.lines = p.Draw(frame)
		p.isDrawn = true
	}
	p.frame = frame
	p.window.Resize(len(p.lines), frame.Height-1)
}

// View returns the title and the lines that fit under it.
func (p *Page) View() []string {
	title := p.frame.Rule(p.Title, p.window.Position())
	return append([]string{title}, p.window.Visible(p.lines)...)
}

// Scroll scrolls if k is a movement key, and reports whether it is.
func (p *Page) Scroll(k tea.KeyMsg) bool { return p.window.Key(k) }

// PageDown scrolls on by a page.
func (p *Page) PageDown() { p.window.PageDown() }

// AtEnd reports whether the last line is on view.
func (p *Page) AtEnd() bool { return p.window.AtEnd() }

// WithScrollHint adds the scrolling keys before the last of some hints, if the page scrolls.
func (p *Page) WithScrollHint(hints ...keys.Hint) []keys.Hint { return p.window.WithHint(hints...) }
