package ui

import (
	"context"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/keysource"
	"mayfly/internal/leak"
	"mayfly/session"
)

// openLeak asks for a leaked key or file, and revokes every live key that is found in it.
func (c *changes) openLeak() tea.Cmd {
	question := keyQuestion{
		title: "A key has leaked",
		intro: "Mayfly finds the session keys in what you give it and, after a review, revokes them on all your accounts. " +
			"It does not store or show the secrets.",
		fileHelp: "a file, folder or archive; Mayfly does not change it",
	}
	c.openKeyInput(question, func(s *formScreen, given keyInput) tea.Cmd {
		prepare := func() (session.Search, error) {
			search, err := keysource.Search([]leak.Source{leakSource(given)}, c.options.Password)
			return search, explainKeyAsPath(err)
		}
		return await(s, prepare, func(search session.Search) tea.Cmd { return c.revokeLeaked(search, s) })
	})
	return nil
}

func leakSource(given keyInput) leak.Source {
	if given.pasted != "" {
		return leak.Source{Name: "the pasted text", Stream: strings.NewReader(given.pasted)}
	}
	return leak.Source{Name: expandPath(given.path)}
}

func (c *changes) revokeLeaked(search session.Search, origin *formScreen) tea.Cmd {
	return c.propose(proposal{
		title:  "Revoke leaked keys",
		origin: origin,
		plan: func(ctx context.Context) (*session.Change, error) {
			return c.manager.PlanRevokeLeaked(ctx, session.Leak{Search: search})
		},
	})
}
