package ui

import (
	"context"
	"errors"

	tea "github.com/charmbracelet/bubbletea"

	prompts "mayfly/internal/prompt"
)

// Prompts lets work in the background ask the user for a secret, inside the
// dashboard. It serves only while Run does.
type Prompts struct {
	turn    chan struct{}
	send    func(event)
	program *tea.Program
}

// NewPrompts returns the Prompts for one Run.
func NewPrompts() *Prompts { return &Prompts{turn: make(chan struct{}, 1)} }

func (p *Prompts) attach(send func(event), program *tea.Program) { p.send, p.program = send, program }

var errNotGiven = errors.New("its prompt was cancelled; press r to be asked again")

// Secret asks for one hidden line. Questions are put one at a time.
func (p *Prompts) Secret(ctx context.Context, title, complaint string) (string, error) {
	if err := prompts.Allowed(ctx); err != nil {
		return "", err
	}
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	s := &prompt{title: title, complaint: complaint, entry: newEntry(""), answer: make(chan string, 1)}
	s.entry.hidden = true
	p.send(func(m *model) tea.Cmd { m.stack = append(m.stack, s); return nil })
	select {
	case answer, given := <-s.answer:
		if !given {
			return "", errNotGiven
		}
		return answer, nil
	case <-ctx.Done():
		p.send(func(m *model) tea.Cmd { m.close(s); return nil })
		return "", ctx.Err()
	}
}

// Release hands the terminal to a program that run starts, such as a PIN entry.
func (p *Prompts) Release(run func()) {
	if p.program.ReleaseTerminal() == nil {
		defer func() { _ = p.program.RestoreTerminal(); go p.send((*model).regained) }()
		run()
	}
}

// prompt is the screen of one question.
type prompt struct {
	title, complaint string
	entry            *entry
	answer           chan string
}

func (s *prompt) key(m *model, k tea.KeyMsg) tea.Cmd {
	switch k.Type {
	case tea.KeyEnter:
		s.answer <- s.entry.text()
		m.close(s)
	case tea.KeyEsc:
		close(s.answer)
		m.close(s)
	default:
		s.entry.key(k)
	}
	return nil
}

func (s *prompt) view(m *model, width, _ int) []string {
	p := m.paint
	lines := []string{p.rule(p.bold.on(cut(s.title, width)), "hidden", width), "", p.accent.on(" ▸ ") + s.entry.view(p, width-4, true, true), ""}
	if s.complaint != "" {
		lines = append(lines, p.warningParagraph(s.complaint, width)...)
	}
	return lines
}

func (s *prompt) hints(*model) []hint { return []hint{{"enter", "go on"}, {"esc", "cancel"}} }
