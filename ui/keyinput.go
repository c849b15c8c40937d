package ui

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/keysource"
	"mayfly/session"
	"mayfly/ui/internal/form"
	"mayfly/wallet/keyfile"
)

// keyInput is a key as the user gave it: exactly one of the fields is set.
type keyInput struct {
	pasted string
	path   string
}

// keyQuestion is the wording of a form that asks for a key or a file.
type keyQuestion struct {
	title    string
	intro    string
	fileHelp string
}

const (
	keyFieldName  = "key"
	fileFieldName = "file"
)

// openKeyInput asks for either a key or a file. Neither field ever shows a secret.
func (e *env) openKeyInput(question keyQuestion, submit func(*formScreen, keyInput) tea.Cmd) {
	key := session.Field{Name: keyFieldName, Title: "Key", Help: "paste a private key or recovery phrase, or tab to give a file"}
	file := session.Field{Name: fileFieldName, Title: "File", Help: question.fileHelp}
	f := &form.Form{
		Title: e.paint.Bold.Render(question.title),
		Intro: question.intro,
		Verb:  "continue",
		Fields: []*form.Field{
			form.NewMaskedField(key, "", form.MaskAlways),
			form.NewMaskedField(file, "", form.MaskIfSecret),
		},
	}
	e.openForm(f, func(s *formScreen, values session.Values) tea.Cmd {
		given := keyInput{pasted: values[keyFieldName], path: values[fileFieldName]}
		if (given.pasted == "") == (given.path == "") {
			s.Reject(errors.New("give either a key or a file, but not both"))
			return nil
		}
		return submit(s, given)
	})
}

// openKeyReader asks for a key or a file, and parses it.
func (e *env) openKeyReader(title, intro string, then func(*formScreen, parsedKeys) tea.Cmd) {
	question := keyQuestion{title: title, intro: intro, fileHelp: "the file's path; Mayfly does not change the file"}
	e.openKeyInput(question, func(s *formScreen, given keyInput) tea.Cmd {
		return await(s, given.parse, func(parsed parsedKeys) tea.Cmd { return then(s, parsed) })
	})
}

// parsedKeys are the keys in a paste or a file. They may still be encrypted.
type parsedKeys struct {
	// path is absolute. It is empty for a paste.
	path    string
	entries []keyfile.Entry
}

// parse reads the file, if there is one, and finds the keys.
func (in keyInput) parse() (parsedKeys, error) {
	path := expandPath(in.path)
	if path == "" {
		entries, err := keyfile.Parse("", []byte(in.pasted))
		return parsedKeys{entries: entries}, err
	}
	content, err := keyfile.Read(path, strings.NewReader(""))
	if err != nil {
		return parsedKeys{}, explainKeyAsPath(err)
	}
	path, err = filepath.Abs(path)
	if err != nil {
		return parsedKeys{}, err
	}
	entries, err := keyfile.Parse(path, content)
	return parsedKeys{path: path, entries: entries}, err
}

// explainKeyAsPath points to the right field if a key was typed in the place of a path.
func explainKeyAsPath(err error) error {
	if errors.Is(err, keyfile.ErrKeyAsPath) {
		return session.Invalid(fileFieldName, "that looks like a key, not the name of a file; paste it under Key")
	}
	return err
}

// expandPath reads a path as a shell would. It also removes the quotes that a terminal adds
// to a file that is dropped on it.
func expandPath(typed string) string {
	path := strings.Trim(strings.TrimSpace(typed), `"'`)
	if rest, underHome := strings.CutPrefix(path, "~/"); underHome {
		home, _ := os.UserHomeDir() // Without one, reading the file fails and says so.
		return filepath.Join(home, rest)
	}
	return path
}

// readerFor returns what decrypts and interprets some parsed keys.
func (e *env) readerFor(keys parsedKeys) keysource.Reader {
	return keysource.Reader{Name: keys.path, Password: e.options.Password, Known: e.board().Snapshot}
}
