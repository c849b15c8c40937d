package ui

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// Invitation is a link to the signing page, for the user to open.
type Invitation struct {
	URL string
	// Opened says that a browser was started with the link.
	Opened bool
	// Forward, if set, is the command that makes the link reachable from another machine.
	Forward string
	// Skip gives up the request that waits for the page.
	Skip func()
}

// Invite shows a link until withdraw is called.
func (p *Prompts) Invite(i Invitation) (withdraw func()) {
	s := &invitationScreen{Invitation: i, env: p.env, began: time.Now()}
	p.open(s)
	return func() { p.close(s) }
}

// invitationScreen shows the link while a request waits for the signing page.
type invitationScreen struct {
	Invitation
	env   *env
	began time.Time
	frame screen.Frame
}

// Lasting keeps the link on view, since work is waiting for the page.
func (s *invitationScreen) Lasting() {}

func (s *invitationScreen) Waiting() bool { return true }

func (s *invitationScreen) Key(k tea.KeyMsg) tea.Cmd {
	switch {
	case keys.IsBack(k):
		s.env.screens.Close(s)
		return func() tea.Msg {
			s.Skip()
			return nil
		}
	case k.String() == "c":
		return s.env.copyText("the link", s.URL)
	default:
		return nil
	}
}

func (s *invitationScreen) Layout(frame screen.Frame) { s.frame = frame }

func (s *invitationScreen) View() []string {
	paint := s.frame.Paint
	lines := []string{s.frame.Rule(paint.Bold.Render("Continue in your browser"), ""), ""}
	add := func(paragraph string, ink style.Ink, indent int) {
		lines = append(lines, style.Paragraph(paragraph, ink, indent, s.frame.Width)...)
		lines = append(lines, "")
	}
	switch {
	case s.Forward != "":
		add("On the machine that has your wallet, run", style.Plain, 1)
		add(s.Forward, paint.Accent, 3)
		add("and then open this link in its browser:", style.Plain, 1)
	case s.Opened:
		add("A tab should have opened. If not, use this link:", style.Plain, 1)
	default:
		add("Open this link in the browser that has your wallet:", style.Plain, 1)
	}
	add(s.URL, paint.Accent, 3)
	if s.Opened {
		add(`If your wallet is in a different browser, choose "Use another browser" in the tab.`, style.Plain, 1)
	}
	add("The link works once. Your private key stays in your wallet.", paint.Dim, 1)
	return append(lines, s.frame.Working("Waiting for the page", s.began))
}

func (s *invitationScreen) Hints() []keys.Hint {
	return []keys.Hint{{Key: "c", Does: "copy the link"}, {Key: "esc", Does: "cancel"}}
}
