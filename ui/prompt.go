package ui

import (
	"context"
	"errors"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/prompt"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
)

var errPromptCancelled = errors.New("you cancelled the prompt; to be asked again, press r")

// Prompts lets work in the background ask the user for a secret, inside the dashboard.
// Its methods may be called from any goroutine, but only while Run is running.
type Prompts struct {
	// asking holds a value while a question is open, so that they come one at a time.
	asking  chan struct{}
	env     *env
	program *tea.Program
}

// NewPrompts returns the Prompts for one Run.
func NewPrompts() *Prompts { return &Prompts{asking: make(chan struct{}, 1)} }

func (p *Prompts) attach(e *env, program *tea.Program) {
	p.env = e
	p.program = program
}

// Secret asks for one line of text, which is masked. complaint, if set, says what was wrong
// with the previous answer.
func (p *Prompts) Secret(ctx context.Context, title, complaint string) (string, error) {
	if err := prompt.Allowed(ctx); err != nil {
		return "", err
	}
	select {
	case p.asking <- struct{}{}:
		defer func() { <-p.asking }()
	case <-ctx.Done():
		return "", ctx.Err()
	}

	question := &promptScreen{
		stack:     &p.env.screens,
		title:     title,
		complaint: complaint,
		entry:     form.NewEntry(""),
		answer:    make(chan string, 1),
	}
	p.open(question)
	select {
	case answer, given := <-question.answer:
		if !given {
			return "", errPromptCancelled
		}
		return answer, nil
	case <-ctx.Done():
		p.close(question)
		return "", ctx.Err()
	}
}

// Release hands the terminal to a program that run starts, such as a PIN entry.
func (p *Prompts) Release(run func()) {
	if err := p.program.ReleaseTerminal(); err != nil {
		return
	}
	defer func() {
		_ = p.program.RestoreTerminal()
		go p.env.send(terminalReturnedMsg{})
	}()
	run()
}

func (p *Prompts) open(s screen.Screen) {
	p.env.post(func() tea.Cmd {
		p.env.screens.Push(s)
		return nil
	})
}

func (p *Prompts) close(s screen.Screen) {
	p.env.post(func() tea.Cmd {
		p.env.screens.Close(s)
		return nil
	})
}

// promptScreen asks for one secret.
type promptScreen struct {
	stack     *screen.Stack
	title     string
	complaint string
	entry     *form.Entry
	// answer gets the text, or is closed if the user cancels.
	answer chan string
	frame  screen.Frame
}

// Modal keeps another screen from opening over the prompt, and taking the rest of the secret.
func (s *promptScreen) Modal() {}

// Lasting keeps the prompt open, since work is waiting for its answer.
func (s *promptScreen) Lasting() {}

func (s *promptScreen) Key(k tea.KeyMsg) tea.Cmd {
	switch k.Type {
	case tea.KeyEnter:
		s.answer <- s.entry.Text()
		s.stack.Close(s)
	case tea.KeyEsc:
		close(s.answer)
		s.stack.Close(s)
	default:
		s.entry.Key(k)
	}
	return nil
}

func (s *promptScreen) Layout(frame screen.Frame) { s.frame = frame }

func (s *promptScreen) View() []string {
	const margins = 4 // The cursor, and a space at the right.
	paint := s.frame.Paint
	lines := []string{
		s.frame.Rule(paint.Bold.Render(s.title), "typing is hidden"),
		"",
		paint.Cursor(true) + s.entry.View(paint, s.frame.Width-margins, true, form.MaskAlways),
		"",
	}
	if s.complaint != "" {
		lines = append(lines, paint.Warning(s.complaint, 1, s.frame.Width)...)
	}
	return lines
}

func (s *promptScreen) Hints() []keys.Hint {
	return []keys.Hint{{Key: "enter", Does: "continue"}, {Key: "esc", Does: "cancel"}}
}
