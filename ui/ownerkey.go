package ui

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/keysource"
	"mayfly/internal/onboard"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui/internal/form"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/screen"
	"mayfly/wallet/keyfile"
)

// ownerKey is an owner key that the user gave, with their answers on how to read and keep it.
type ownerKey struct {
	parsedKeys
	reader keysource.Reader
	// staysInFile says that the key is in a keystore, which is to be used where it is.
	staysInFile bool
}

// signer returns what will sign for an owner that was read from this key.
func (k ownerKey) signer(owner keysource.Owner) onboard.Signer {
	if k.staysInFile {
		return onboard.Signer{Keystore: k.path}
	}
	return onboard.Signer{Secret: owner.Secret}
}

// ownerKeyItems returns the menu items that ask for an owner key, and pass it to then.
func (s *setup) ownerKeyItems(then func(parsedKeys) tea.Cmd) []menu.Item {
	give := func() tea.Cmd {
		s.openKeyReader("The owner key", keysource.Accepted, func(_ *formScreen, keys parsedKeys) tea.Cmd { return then(keys) })
		return nil
	}
	return []menu.Item{
		{
			Title:  "Give a key, a recovery phrase or a key file",
			Help:   "What you type is hidden, and is stored only in your keyring.",
			Action: give,
		},
		{
			Title:  "Look for key files on this machine",
			Help:   "Lists the usual folders of " + keysource.Tools + ".",
			Action: func() tea.Cmd { return s.discoverKeyFiles(then) },
		},
	}
}

// discoverKeyFiles lists the key files of other tools. It reads one only when it is chosen.
func (s *setup) discoverKeyFiles(then func(parsedKeys) tea.Cmd) tea.Cmd {
	discover := func() ([]keyfile.Place, error) {
		home, _ := os.UserHomeDir() // Without one, the environment may still name some folders.
		return keyfile.Discover(home, os.Getenv), nil
	}
	return screen.Background(discover, func(places []keyfile.Place, _ error) tea.Cmd {
		items := s.keyFileItems(places, then)
		if len(items) == 0 {
			s.notice.Show(notice.Warning, "There are no key files in the usual folders; give the file's path instead.")
			return nil
		}
		intro := "Nothing has been opened yet. Mayfly reads the one that you choose, and never writes to it."
		s.openMenu("Key files on this machine", intro, items...)
		return nil
	})
}

func (s *setup) keyFileItems(places []keyfile.Place, then func(parsedKeys) tea.Cmd) []menu.Item {
	var items []menu.Item
	for _, place := range places {
		if place.Session {
			continue // It holds a session key, not an owner's.
		}
		items = append(items, menu.Item{
			Title:  place.Tool,
			Note:   text.Clean(filepath.Base(place.Path)),
			Help:   place.Path,
			Action: func() tea.Cmd { return attempt(s.env, keyInput{path: place.Path}.parse, then) },
		})
	}
	return items
}

// askHowToRead asks whatever a single recovery phrase or keystore needs, and then goes on.
func (s *setup) askHowToRead(keys parsedKeys, then func(ownerKey) tea.Cmd) tea.Cmd {
	key := ownerKey{parsedKeys: keys, reader: s.readerFor(keys)}
	if len(keys.entries) != 1 {
		return then(key)
	}
	switch entry := keys.entries[0]; {
	case entry.Form == keyfile.Phrase:
		s.askWhichAccountOfPhrase(key, then)
	case entry.Form == keyfile.Keystore && keys.path != "":
		s.askWhereToKeepKeystore(key, then)
	default:
		return then(key)
	}
	return nil
}

func (s *setup) askWhichAccountOfPhrase(key ownerKey, then func(ownerKey) tea.Cmd) {
	index := session.Field{Name: "index", Title: "Index", Default: "0", Help: "0 is a wallet's first account", Check: checkWith(parseAccountIndex)}
	path := session.Field{Name: "path", Title: "Or a path", Help: "a derivation path, such as m/44'/60'/0'/0/0"}
	f := &form.Form{
		Title:  s.paint.Bold.Render("Which account of the phrase?"),
		Verb:   "continue",
		Fields: []*form.Field{form.NewField(index, ""), form.NewField(path, "")},
	}
	s.openForm(f, func(_ *formScreen, values session.Values) tea.Cmd {
		key.reader.Index, _ = parseAccountIndex(values[index.Name]) // The form has checked it.
		key.reader.Path = strings.TrimSpace(values[path.Name])
		return then(key)
	})
}

func parseAccountIndex(typed string) (uint32, error) {
	const bits = 31 // In BIP-32 the top bit marks a hardened index.
	index, err := strconv.ParseUint(cmp.Or(strings.TrimSpace(typed), "0"), 10, bits)
	if err != nil {
		return 0, errors.New("give a whole number, 0 or more")
	}
	return uint32(index), nil
}

func (s *setup) askWhereToKeepKeystore(key ownerKey, then func(ownerKey) tea.Cmd) {
	inFile := key
	inFile.staysInFile = true
	leave := menu.Item{
		Title:  "Leave it where it is",
		Help:   "Mayfly asks for its password each time it signs.",
		Action: func() tea.Cmd { return then(inFile) },
	}
	copyToKeyring := menu.Item{
		Title:  "Copy its key into the keyring",
		Help:   "The password is asked once, now. The file is not changed.",
		Action: func() tea.Cmd { return then(key) },
	}
	s.openMenu("An encrypted keystore", "", leave, copyToKeyring)
}
