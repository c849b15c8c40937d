package ui

import (
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui/internal/notice"
)

// openImport asks for the secret of a session key that was granted elsewhere, and stores it.
func (s *setup) openImport() tea.Cmd {
	intro := "Give a session key's private key, or a file such as session.env or credentials.json. " +
		"Mayfly finds its session, and stores the secret in your keyring."
	s.openKeyReader("Import a session key", intro, func(f *formScreen, keys parsedKeys) tea.Cmd {
		reader := s.readerFor(keys)
		store := func() ([]session.Session, error) {
			candidates, err := reader.Candidates(s.ctx, keys.entries)
			if err != nil {
				return nil, err
			}
			return s.manager.Import(s.ctx, candidates)
		}
		return await(f, store, func(imported []session.Session) tea.Cmd { return s.showImported(imported, keys) })
	})
	return nil
}

// showImported selects the first of the imported keys, of which there is at least one.
func (s *setup) showImported(imported []session.Session, source parsedKeys) tea.Cmd {
	s.screens.Home()
	s.table.Reveal(imported[0].ID)
	message := "✓ Imported " + text.Count(len(imported), "key") + "."
	if source.path != "" {
		message += " The file still holds the secret; delete it once nothing else reads it."
	}
	s.notice.Show(notice.Success, message)
	return s.feed.Reload()
}
