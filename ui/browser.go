package ui

import (
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
)

// Invitation is a link to the signing page, for the user to open.
type Invitation struct {
	URL string
	// Opened says that a browser was started. Forward, if set, is the command to run first.
	Opened  bool
	Forward string
	// Skip gives up the request that waits for the page.
	Skip func()
}

// Invite shows a link until withdraw is called.
func (p *Prompts) Invite(i Invitation) (withdraw func()) {
	s := &invitation{i, time.Now()}
	p.send(func(m *model) tea.Cmd { m.push(s); return nil })
	return func() { p.send(func(m *model) tea.Cmd { m.close(s); return nil }) }
}

type invitation struct {
	Invitation
	began time.Time
}

func (s *invitation) waiting() bool { return true }

func (s *invitation) key(m *model, k tea.KeyMsg) tea.Cmd {
	switch {
	case leaves(k):
		m.close(s)
		return func() tea.Msg { s.Skip(); return nil }
	case k.String() == "c":
		return m.copy("the link", s.URL)
	}
	return nil
}

func (s *invitation) view(m *model, width, _ int) []string {
	p := m.paint
	lead := paragraph("Open this link in the browser that has your wallet:", "", 1, width)
	if s.Forward != "" {
		lead = slices.Concat(paragraph("On the machine that has your wallet, run", "", 1, width), []string{""},
			paragraph(s.Forward, p.accent, 3, width), []string{""}, paragraph("and then open this link in its browser:", "", 1, width))
	} else if s.Opened {
		lead = paragraph("A tab should have opened. If not, use this link:", "", 1, width)
	}
	return slices.Concat([]string{p.rule(p.bold.on("Go on in your browser"), "", width), ""}, lead, []string{""},
		paragraph(s.URL, p.accent, 3, width), []string{""}, paragraph("It works once. Your wallet keeps its key.", p.dim, 1, width),
		[]string{"", m.working("Waiting for the page", s.began)})
}

func (s *invitation) hints(*model) []hint { return []hint{{"c", "copy the link"}, {"esc", "give up"}} }

// askWallet takes an address from a wallet in the browser, which then signs for it.
func (m *model) askWallet() tea.Cmd {
	ctx, manager := m.ctx, m.manager
	m.tell("Choose the wallet in your browser's tab.", m.paint.dim)
	return attempt(func() ([]offer, error) {
		address, err := manager.AskAddress(ctx, "")
		if err != nil {
			return nil, err
		}
		protocols := slices.DeleteFunc(slices.Clone(manager.Protocols()), func(p session.Protocol) bool { return p.Wallet == "" })
		offers, err := recognise(protocols, address)
		for i := range offers {
			offers[i].signer = session.BrowserSigner
		}
		return offers, err
	}, (*model).openServices)
}
