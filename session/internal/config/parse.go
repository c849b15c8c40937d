// Package config reads, checks and edits config.toml.
package config

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"mayfly/internal/bounded"
	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/provider"
)

// Config is config.toml. It keeps the original lines, so that an edit preserves comments.
type Config struct {
	Keyring    string             `toml:"keyring,omitempty"`
	Collection string             `toml:"keyring_collection,omitempty"`
	Accounts   []provider.Account `toml:"account,omitempty"`

	lines []string
}

// scalar lets a setting be written as a number or a boolean, without quotes.
type scalar struct{ text string }

func (s *scalar) UnmarshalText(b []byte) error {
	s.text = string(b)
	return nil
}

// PlainName reports whether a name is acceptable for an account or a network. Such a
// name is too short to be a private key, and cannot be mistaken for a flag.
func PlainName(name string) bool {
	forbidden := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsNumber(r) && !strings.ContainsRune("._-", r)
	}
	return name != "" && name[0] != '-' && utf8.RuneCountInString(name) <= 32 && !strings.ContainsFunc(name, forbidden)
}

// NameRule tells the user what PlainName accepts.
const NameRule = "use up to 32 letters, digits, dots, hyphens or underscores"

// sizeLimit, in MiB, has room for some thousands of accounts.
const sizeLimit bounded.Limit = 1

func read(path string) (Config, error) {
	raw, err := sizeLimit.Read(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Config{}, nil
	case errors.Is(err, bounded.ErrRefused):
		return Config{}, fmt.Errorf("%s was left untouched: %w; restore a backup, or move it away and add the accounts again", path, err)
	case err != nil:
		return Config{}, err
	}
	source, err := input.Decode(raw)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	c, err := parse(source)
	if err != nil {
		return Config{}, fmt.Errorf("%s, %w", path, err)
	}
	return c, nil
}

func parse(source string) (Config, error) {
	var file struct {
		Keyring    string `toml:"keyring"`
		Collection string `toml:"keyring_collection"`
		Accounts   []struct {
			provider.Account
			Settings map[string]scalar `toml:"settings"`
		} `toml:"account"`
	}
	if err := toml.NewDecoder(strings.NewReader(source)).DisallowUnknownFields().Decode(&file); err != nil {
		return Config{}, explainTOML(err, source)
	}
	c := Config{Keyring: file.Keyring, Collection: file.Collection}
	source = strings.TrimRight(source, "\n")
	if source != "" {
		c.lines = strings.Split(source, "\n")
	}
	for i, entry := range file.Accounts {
		a := entry.Account
		for name, value := range entry.Settings {
			if a.Settings == nil {
				a.Settings = provider.Values{}
			}
			a.Settings[name] = value.text
		}
		if cause := input.Lookalike(a.Name); cause != "" {
			return Config{}, fmt.Errorf("line %d: the account's name cannot be used: %s", c.Line(i, "name"), cause)
		}
		if !PlainName(a.Name) {
			return Config{}, fmt.Errorf("line %d: the account needs a name; %s", c.Line(i, "name"), NameRule)
		}
		if c.Index(a.Name) >= 0 {
			return Config{}, fmt.Errorf("line %d: two accounts are named %s; rename one", c.Line(i, "name"), a.Name)
		}
		c.Accounts = append(c.Accounts, a)
	}
	return c, nil
}

var stringOrComment = regexp.MustCompile(`"[^"]*"|'[^']*'|#.*`)

// explainTOML words a parse error. It gives the line's number but not its content,
// which may be a pasted secret.
func explainTOML(err error, source string) error {
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := strict.Errors[0]
		line, _ := first.Position()
		key := first.Key()
		return fmt.Errorf("line %d: unknown key %s; correct or remove it", line, input.Quoted(key[len(key)-1]))
	}
	line := 1
	if decode, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ = decode.Position()
	}
	if lines := strings.Split(source, "\n"); line <= len(lines) {
		if cause := input.Lookalike(stringOrComment.ReplaceAllString(lines[line-1], "")); cause != "" {
			return fmt.Errorf("line %d: %s", line, cause)
		}
	}
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	if input.LooksSecret(cause) || strings.Contains(cause, "struct") {
		cause = "this is not a key and value of the expected kind"
	}
	return fmt.Errorf("line %d: %s; correct the file", line, text.Clean(cause))
}

// Index finds an account by name, or returns -1.
func (c *Config) Index(name string) int {
	return slices.IndexFunc(c.Accounts, func(a provider.Account) bool { return strings.EqualFold(a.Name, name) })
}

var accountHeader = regexp.MustCompile(`^\s*\[\[\s*account\s*\]\]`)

// accountLines returns the range of lines from the i-th account's header to its last
// value; to is exclusive. If the file has no such header, the range is empty and at the end.
func (c *Config) accountLines(i int) (from, to int) {
	from = len(c.lines)
	to = len(c.lines)
	current := -1 // This is the account that the line belongs to.
	for n, line := range c.lines {
		isHeader := accountHeader.MatchString(line)
		if isHeader {
			current++
		}
		if current != i || isCommentOrBlank(line) {
			continue
		}
		if isHeader {
			from = n
		}
		to = n + 1
	}
	return from, to
}

func isCommentOrBlank(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '#'
}

func assignsKey(line, key string) bool {
	name, _, found := strings.Cut(line, "=")
	return found && strings.Trim(name, " \t\"'") == key
}

// Line returns the number of the line that sets a key of the i-th account, or else
// that of the account's header. Lines count from 1.
func (c *Config) Line(i int, key string) int {
	from, to := c.accountLines(i)
	at := slices.IndexFunc(c.lines[from:to], func(line string) bool { return assignsKey(line, key) })
	return min(from+max(at, 0)+1, len(c.lines))
}
