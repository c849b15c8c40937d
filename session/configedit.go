package session

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// editConfig applies edit to the file as it is now, and loads the result.
func (m *Manager) editConfig(edit func(*config) error) error {
	home := m.options.Home
	unlock, err := home.lock(context.Background(), "config", fileLockWait)
	if err != nil {
		return fmt.Errorf("cannot change %s: %w", home.ConfigFile(), err)
	}
	defer unlock()
	c, err := readConfig(home.ConfigFile())
	if err != nil {
		return err
	}
	if err := edit(&c); err != nil {
		return err
	}
	if err := replaceFile(home.ConfigFile(), []byte(c.source())); err != nil {
		return fmt.Errorf("cannot change %s: %w", home.ConfigFile(), err)
	}
	return m.reload()
}

// source returns the edited lines if they mean what they should, and otherwise
// the values alone.
func (c *config) source() string {
	edited := strings.Join(c.lines, "\n") + "\n"
	if back, err := parseConfig(edited); err == nil && back.values() == c.values() {
		return edited
	}
	return c.values()
}

func (c config) values() string {
	out, _ := toml.Marshal(c) // strings and booleans always marshal
	return string(out)
}

func (c config) valueLines() []string { return strings.Split(strings.TrimSpace(c.values()), "\n") }

func (c *config) add(a Account) {
	c.Accounts = append(c.Accounts, a)
	if len(c.lines) > 0 {
		c.lines = append(c.lines, "")
	}
	c.lines = append(c.lines, config{Accounts: []Account{a}}.valueLines()...)
}

// replace keeps the account's comment lines, gathered under its header.
func (c *config) replace(i int, a Account) {
	from, to := c.block(i)
	comments := slices.DeleteFunc(slices.Clone(c.lines[from:to]), func(line string) bool {
		return !remark(line) || strings.TrimSpace(line) == ""
	})
	c.Accounts[i] = a
	c.lines = slices.Replace(c.lines, from, to, slices.Insert(config{Accounts: []Account{a}}.valueLines(), 1, comments...)...)
}

func (c *config) remove(i int) {
	from, to := c.block(i)
	if from > 0 && strings.TrimSpace(c.lines[from-1]) == "" {
		from--
	}
	c.Accounts = slices.Delete(c.Accounts, i, i+1)
	c.lines = slices.Delete(c.lines, from, to)
}

func (c *config) setKeyring(backend string) {
	c.Keyring = backend
	line := config{Keyring: backend}.values()
	line = strings.TrimSpace(line)
	top, _ := c.block(0)
	if at := slices.IndexFunc(c.lines[:top], func(l string) bool { return assigns(l, "keyring") }); at >= 0 {
		c.lines[at] = line
	} else if len(c.lines) > 0 {
		c.lines = slices.Insert(c.lines, 0, line, "")
	} else {
		c.lines = []string{line}
	}
}
