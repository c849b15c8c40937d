package config

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/pelletier/go-toml/v2"

	"mayfly/session/internal/disk"
	"mayfly/session/provider"
)

// File is config.toml, which other processes and the user's editor share.
type File struct {
	Path  string
	Locks disk.Locks
	last  atomic.Pointer[Config]
}

// Scratch stands for a file that holds one account, and is only read.
func Scratch(a provider.Account) *File {
	f := &File{}
	f.last.Store(&Config{Accounts: []provider.Account{a}})
	return f
}

// Load reads the file. A missing one is empty.
func (f *File) Load() (Config, error) {
	if f.Path == "" {
		return f.Last(), nil
	}
	c, err := read(f.Path)
	if err == nil {
		f.last.Store(&c)
	}
	return c, err
}

// Last returns what the latest good Load or Edit did.
func (f *File) Last() Config { return *cmp.Or(f.last.Load(), &Config{}) }

// Edit applies edit to the file as it is now.
func (f *File) Edit(edit func(*Config) error) error {
	unlock, err := f.Locks.Take(context.Background(), "config", disk.WriteWait)
	if err != nil {
		return fmt.Errorf("cannot change %s: %w", f.Path, err)
	}
	defer unlock()
	c, err := read(f.Path)
	if err != nil {
		return err
	}
	if err := edit(&c); err != nil {
		return err
	}
	content := []byte(c.source())
	if sizeLimit.Admit(int64(len(content))) != nil {
		return fmt.Errorf("cannot change %s: it would pass the limit of %s; remove some accounts or comments", f.Path, sizeLimit)
	}
	if err := disk.Replace(f.Path, content); err != nil {
		return fmt.Errorf("cannot change %s: %w", f.Path, err)
	}
	f.last.Store(&c)
	return nil
}

// source returns the edited lines if they mean what they should, and otherwise
// the values alone.
func (c *Config) source() string {
	edited := strings.Join(c.lines, "\n") + "\n"
	if back, err := parse(edited); err == nil && back.values() == c.values() {
		return edited
	}
	return c.values()
}

func (c Config) values() string {
	out, _ := toml.Marshal(c) // strings and booleans always marshal
	return string(out)
}

func (c Config) valueLines() []string { return strings.Split(strings.TrimSpace(c.values()), "\n") }

// Add appends an account.
func (c *Config) Add(a provider.Account) {
	c.Accounts = append(c.Accounts, a)
	if len(c.lines) > 0 {
		c.lines = append(c.lines, "")
	}
	c.lines = append(c.lines, Config{Accounts: []provider.Account{a}}.valueLines()...)
}

// Replace keeps the account's comment lines, gathered under its header.
func (c *Config) Replace(i int, a provider.Account) {
	from, to := c.block(i)
	comments := slices.DeleteFunc(slices.Clone(c.lines[from:to]), func(line string) bool {
		return !remark(line) || strings.TrimSpace(line) == ""
	})
	c.Accounts[i] = a
	c.lines = slices.Replace(c.lines, from, to, slices.Insert(Config{Accounts: []provider.Account{a}}.valueLines(), 1, comments...)...)
}

// Remove deletes the i-th account.
func (c *Config) Remove(i int) {
	from, to := c.block(i)
	if from > 0 && strings.TrimSpace(c.lines[from-1]) == "" {
		from--
	}
	c.Accounts = slices.Delete(c.Accounts, i, i+1)
	c.lines = slices.Delete(c.lines, from, to)
}

// SetKeyring names the backend.
func (c *Config) SetKeyring(backend string) {
	c.Keyring = backend
	line := Config{Keyring: backend}.values()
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
