package ui

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/page"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// menuScreen puts a menu on the stack, and acts on what the user chooses.
type menuScreen struct {
	menu.Menu
	stack *screen.Stack
	// refresh, if set, is called before each layout, to keep the menu in step with the board.
	refresh func()
	// accept acts on the ticked items. A menu with checkboxes must have it.
	accept func() tea.Cmd
}

// openMenu opens a menu. Choosing an item leaves it open, unless the item's action closes it.
func (e *env) openMenu(title, intro string, items ...menu.Item) *menuScreen {
	s := &menuScreen{Menu: menu.Menu{Title: title, Intro: intro, Items: items}, stack: &e.screens}
	e.screens.Push(s)
	return s
}

// openConfirmation asks a question whose first answer is no. yes is the text of the other.
func (e *env) openConfirmation(title, intro, yes string, do func() tea.Cmd) *menuScreen {
	s := e.openMenu(title, intro)
	s.Items = []menu.Item{
		{Title: "No, go back", Action: s.closeThen(func() tea.Cmd { return nil })},
		{Title: yes, Action: s.closeThen(do)},
	}
	return s
}

// closeThen returns an item's action that closes the menu before it does anything else.
func (s *menuScreen) closeThen(do func() tea.Cmd) func() tea.Cmd {
	return func() tea.Cmd {
		s.stack.Close(s)
		return do()
	}
}

func (s *menuScreen) Layout(frame screen.Frame) {
	if s.refresh != nil {
		s.refresh()
	}
	s.Menu.Layout(frame)
}

func (s *menuScreen) Key(k tea.KeyMsg) tea.Cmd { return s.act(s.Menu.Key(k)) }

func (s *menuScreen) Click(_, y int) tea.Cmd { return s.act(s.Menu.Click(y)) }

func (s *menuScreen) act(result menu.Result) tea.Cmd {
	switch result {
	case menu.Chosen:
		return s.Selected().Action()
	case menu.Accepted:
		return s.accept()
	case menu.Dismissed:
		s.stack.Close(s)
	}
	return nil
}

// formScreen puts a form on the stack, and hands on what the user submits.
type formScreen struct {
	*form.Form
	env *env
	// submit gets values that have passed each field's check. The form stays open.
	submit func(*formScreen, session.Values) tea.Cmd
}

func (e *env) openForm(f *form.Form, submit func(*formScreen, session.Values) tea.Cmd) *formScreen {
	f.Guide = e.guide
	s := &formScreen{Form: f, env: e, submit: submit}
	e.screens.Push(s)
	return s
}

func (s *formScreen) Key(k tea.KeyMsg) tea.Cmd {
	switch s.Form.Key(k) {
	case form.Submitted:
		return s.submit(s, s.Values())
	case form.Dismissed:
		s.close()
	}
	return nil
}

func (s *formScreen) Click(x, y int) tea.Cmd {
	s.Form.Click(x, y)
	return nil
}

func (s *formScreen) close() { s.env.screens.Close(s) }

// await runs a form's slow work. A failure is shown on the form, which keeps all that was
// typed. If the user has left the form meanwhile, done is not called.
func await[T any](s *formScreen, work func() (T, error), done func(T) tea.Cmd) tea.Cmd {
	s.StartWaiting()
	return screen.Background(work, func(value T, err error) tea.Cmd {
		s.StopWaiting()
		if !s.env.screens.IsOpen(s) {
			return s.env.feed.Reload()
		}
		if err != nil {
			s.Reject(err)
			return nil
		}
		return done(value)
	})
}

// pageScreen puts a page on the stack.
type pageScreen struct {
	page.Page
	env *env
	// loading says that the content has not arrived yet.
	loading bool
	// alwaysRedraw is for content that depends on more than the width.
	alwaysRedraw bool
}

func (e *env) openPage(title string, draw func(screen.Frame) []string) *pageScreen {
	s := &pageScreen{Page: page.Page{Title: e.paint.Bold.Render(title), Draw: draw}, env: e}
	e.screens.Push(s)
	return s
}

// loadPage opens a page whose content needs I/O.
func loadPage[T any](e *env, title string, load func() (T, error), draw func(screen.Frame, T) []string) tea.Cmd {
	began := time.Now()
	s := e.openPage(title, func(frame screen.Frame) []string {
		return []string{"", frame.Working("Working", began)}
	})
	s.loading = true
	return screen.Background(load, func(content T, err error) tea.Cmd {
		s.loading = false
		s.Draw = func(frame screen.Frame) []string {
			if err != nil {
				return style.Paragraph(e.guide.Sentence(err), frame.Paint.Bad, 1, frame.Width)
			}
			return draw(frame, content)
		}
		s.Redraw()
		return e.feed.Reload()
	})
}

func (s *pageScreen) Waiting() bool { return s.loading }

func (s *pageScreen) Layout(frame screen.Frame) {
	if s.loading || s.alwaysRedraw {
		s.Redraw()
	}
	s.Page.Layout(frame)
}

func (s *pageScreen) Key(k tea.KeyMsg) tea.Cmd {
	if s.Scroll(k) {
		return nil
	}
	if keys.IsBack(k) || k.Type == tea.KeyEnter || k.String() == "?" {
		s.env.screens.Close(s)
		return nil
	}
	return s.env.followAdvice(s, k)
}

func (s *pageScreen) Hints() []keys.Hint { return s.WithScrollHint(keys.Back) }
