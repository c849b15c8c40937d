package session

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"mayfly/internal/input"
	"mayfly/internal/text"
)

// config is config.toml. It keeps its lines, so that an edit spares comments.
type config struct {
	Keyring    string    `toml:"keyring,omitempty"`
	Collection string    `toml:"keyring_collection,omitempty"`
	Accounts   []Account `toml:"account,omitempty"`

	lines []string
}

// scalar lets a setting be written as a number or a boolean, without quotes.
type scalar struct{ text string }

func (s *scalar) UnmarshalText(b []byte) error {
	s.text = string(b)
	return nil
}

// plainName is too short to be a key, and cannot be taken for a flag.
func plainName(name string) bool {
	odd := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsNumber(r) && !strings.ContainsRune("._-", r)
	}
	return name != "" && name[0] != '-' && utf8.RuneCountInString(name) <= 32 && !strings.ContainsFunc(name, odd)
}

const plainNameRule = "use up to 32 letters, digits, dots, hyphens or underscores"

func readConfig(path string) (config, error) {
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return config{}, nil
	}
	if err != nil {
		return config{}, err
	}
	source, err := input.Decode(raw)
	if err != nil {
		return config{}, fmt.Errorf("%s: %w", path, err)
	}
	c, err := parseConfig(source)
	if err != nil {
		return config{}, fmt.Errorf("%s, %w", path, err)
	}
	return c, nil
}

func parseConfig(source string) (config, error) {
	var file struct {
		Keyring    string `toml:"keyring"`
		Collection string `toml:"keyring_collection"`
		Accounts   []struct {
			Account
			Settings map[string]scalar `toml:"settings"`
		} `toml:"account"`
	}
	if err := toml.NewDecoder(strings.NewReader(source)).DisallowUnknownFields().Decode(&file); err != nil {
		return config{}, explainTOML(err)
	}
	c := config{Keyring: file.Keyring, Collection: file.Collection}
	if source = strings.TrimRight(source, "\n"); source != "" {
		c.lines = strings.Split(source, "\n")
	}
	for i, entry := range file.Accounts {
		a := entry.Account
		for name, value := range entry.Settings {
			if a.Settings == nil {
				a.Settings = Values{}
			}
			a.Settings[name] = value.text
		}
		if !plainName(a.Name) {
			return config{}, fmt.Errorf("line %d: the account needs a name; %s", c.line(i, "name"), plainNameRule)
		}
		if c.index(a.Name) >= 0 {
			return config{}, fmt.Errorf("line %d: two accounts are named %s; rename one", c.line(i, "name"), a.Name)
		}
		c.Accounts = append(c.Accounts, a)
	}
	return c, nil
}

// explainTOML gives the line but not its content, which may be a pasted secret.
func explainTOML(err error) error {
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := strict.Errors[0]
		line, _ := first.Position()
		key := first.Key()
		return fmt.Errorf("line %d: unknown key %s; correct or remove it", line, quoted(key[len(key)-1]))
	}
	line := 1
	if decode, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ = decode.Position()
	}
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	if input.LooksSecret(cause) || strings.Contains(cause, "struct") {
		cause = "this is not a key and value of the expected kind"
	}
	return fmt.Errorf("line %d: %s; correct the file", line, text.Clean(cause))
}

// quoted repeats something typed, unless it may be a secret.
func quoted(typed string) string {
	const longest = 44 // an EVM address fits, in either spelling
	if input.LooksSecret(typed) || len(typed) > longest {
		return "(not shown, in case it is a secret)"
	}
	return `"` + text.Clean(typed) + `"`
}

func (c *config) index(name string) int {
	return slices.IndexFunc(c.Accounts, func(a Account) bool { return strings.EqualFold(a.Name, name) })
}

var accountHeader = regexp.MustCompile(`^\s*\[\[\s*account\s*\]\]`)

// block returns the range of lines from the i-th account's header to its last
// value. It is empty, at the end, if the file spells its accounts another way.
func (c *config) block(i int) (from, to int) {
	from, to = len(c.lines), len(c.lines)
	for n, line := range c.lines {
		if accountHeader.MatchString(line) {
			if i--; i == -1 {
				from = n
			}
		}
		if i == -1 && !remark(line) {
			to = n + 1
		}
	}
	return from, to
}

func remark(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '#'
}

func assigns(line, key string) bool {
	name, _, found := strings.Cut(line, "=")
	return found && strings.Trim(name, " \t\"'") == key
}

// line finds a key of the i-th account, or else its header, counting from 1.
func (c *config) line(i int, key string) int {
	from, to := c.block(i)
	at := slices.IndexFunc(c.lines[from:to], func(line string) bool { return assigns(line, key) })
	return min(from+max(at, 0)+1, len(c.lines))
}
