package ui

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/keysource"
	"mayfly/internal/leak"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// source is keys as the user gave them.
type source struct {
	path    string // empty for typed text
	entries []keyfile.Entry
}

// chosen narrows a source to the entry that the user picked, whose name then matters no more.
func (s source) chosen(e keyfile.Entry) source {
	if e.Use == keyfile.ForOther {
		e.Use = keyfile.ForWallet
	}
	return source{s.path, []keyfile.Entry{e}}
}

type parser = func(path string, raw []byte) ([]keyfile.Entry, error)

// typedPath reads a path as a shell would, or as a terminal pastes a dropped file.
func typedPath(path string) string {
	path = strings.Trim(strings.TrimSpace(path), `"'`)
	if rest, found := strings.CutPrefix(path, "~/"); found {
		home, _ := os.UserHomeDir() // without one, the read fails and says so
		return filepath.Join(home, rest)
	}
	return path
}

func readSource(path, typed string, parse parser) (s source, err error) {
	raw := []byte(typed)
	if path = typedPath(path); path != "" {
		if raw, err = keyfile.Read(path, strings.NewReader("")); err != nil {
			return s, err
		}
		if s.path, err = filepath.Abs(path); err != nil {
			return s, err
		}
	}
	s.entries, err = parse(s.path, raw)
	return s, err
}

func (m *model) reader(s source) keysource.Reader {
	return keysource.Reader{Name: s.path, Password: m.Password, Known: m.board.Snapshot}
}

// keyForm asks for a key, or a file that holds some, and reads it.
func (m *model) keyForm(title, intro string, parse parser, then func(*model, *form, source) tea.Cmd) *form {
	return m.keyOrFile(title, intro, "its path; Mayfly only reads it", func(f *form, key, path string) tea.Cmd {
		read := func() (source, error) { return readSource(path, key, parse) }
		return await(f, read, func(m *model, s source) tea.Cmd { return then(m, f, s) })
	})
}

func (m *model) keyOrFile(title, intro, pathHelp string, then func(f *form, key, path string) tea.Cmd) *form {
	path := newField(session.Field{Name: "file", Title: "File", Help: pathHelp}, "")
	path.wary = true
	f := &form{title: m.paint.bold.on(title), intro: intro, verb: "go on", fields: []*field{
		hiddenField(session.Field{Name: "key", Title: "Key", Help: "paste a private key or recovery phrase, or tab to give a file"}), path,
	}}
	f.submit = func(_ *model, typed session.Values) tea.Cmd {
		if (typed["key"] == "") == (typed["file"] == "") {
			f.reject(errors.New("give either a key or a file"))
			return nil
		}
		return then(f, typed["key"], typed["file"])
	}
	return f
}

func (m *model) openLeak() tea.Cmd {
	intro := "Mayfly finds the keys, and revokes them on every account where they are live. It does not store or show them."
	m.push(m.keyOrFile("A key has leaked", intro, "a file, folder or archive; Mayfly only reads it", func(f *form, key, path string) tea.Cmd {
		password := m.Password
		return await(f, func() (session.Search, error) {
			if key != "" {
				return keysource.Search([]leak.Source{{Name: "the pasted text", Stream: strings.NewReader(key)}}, password)
			}
			return keysource.Search([]leak.Source{{Name: typedPath(path)}}, password)
		}, func(m *model, search session.Search) tea.Cmd {
			return m.begin(&flow{title: "Revoke leaked keys", origin: f, plan: func(ctx context.Context) (*session.Change, error) {
				return m.manager.PlanRevokeLeaked(ctx, session.Leak{Search: search})
			}})
		})
	}))
	return nil
}

func (m *model) openImport() tea.Cmd {
	intro := "A bare key, a session.env or a credentials.json. Mayfly matches it to its session and stores it in the keyring."
	m.push(m.keyForm("Import a session key", intro, keyfile.Parse, func(m *model, f *form, s source) tea.Cmd {
		reader := m.reader(s)
		return await(f, func() ([]session.Session, error) {
			keys, err := reader.Candidates(m.ctx, s.entries)
			if err != nil {
				return nil, err
			}
			return m.manager.Import(m.ctx, keys)
		}, func(m *model, imported []session.Session) tea.Cmd {
			m.home()
			m.table.reveal(m, imported[0].ID)
			note := "✓ Imported " + text.Count(len(imported), "key") + "."
			if s.path != "" {
				note += " The file still holds the secret; delete it once nothing else reads it."
			}
			m.tell(note, m.paint.good)
			return m.reload()
		})
	}))
	return nil
}

// openDiscovered lists other tools' key files. It opens one only when it is chosen.
func (m *model) openDiscovered(then func(*model, source) tea.Cmd) tea.Cmd {
	return background(func() ([]keyfile.Place, error) {
		home, err := os.UserHomeDir()
		return keyfile.Discover(home, os.Getenv), err
	}, func(m *model, places []keyfile.Place, _ error) tea.Cmd {
		menu := &menu{title: "Key files on this machine", intro: "Nothing has been opened yet. Mayfly reads the one that you choose, and never writes to it."}
		for _, place := range places {
			if place.Session {
				continue
			}
			menu.items = append(menu.items, item{title: place.Tool, note: text.Clean(filepath.Base(place.Path)), help: place.Path, choose: func(*model) tea.Cmd {
				return attempt(func() (source, error) { return readSource(place.Path, "", keyfile.Parse) }, then)
			}})
		}
		if len(menu.items) == 0 {
			m.warn("There are no key files in the usual folders; give a path instead.")
			return nil
		}
		m.push(menu)
		return nil
	})
}

// attempt runs a menu's slow work; a failure is a page of its own.
func attempt[T any](work func() (T, error), done func(*model, T) tea.Cmd) tea.Cmd {
	return awaited(work, func(m *model, value T, err error) tea.Cmd {
		if err == nil {
			return done(m, value)
		}
		if errors.Is(err, errNotGiven) {
			m.tell("Cancelled at the prompt.", m.paint.dim)
			return m.reload()
		}
		m.push(&page{title: "That did not work", draw: func(m *model, width int) []string {
			return append([]string{""}, paragraph(m.advise(sentence(err)), m.paint.bad, 1, width)...)
		}})
		return m.reload()
	})
}
