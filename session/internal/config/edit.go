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

// Scratch returns a File that holds one account and has no path. It cannot be edited.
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

// Last returns the result of the latest successful Load or Edit, without I/O.
func (f *File) Last() Config {
	return *cmp.Or(f.last.Load(), &Config{})
}

// Edit reads the file, applies edit and writes the result, all under a lock.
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
	content := []byte(c.render())
	if sizeLimit.CheckSize(int64(len(content))) != nil {
		return fmt.Errorf("cannot change %s: it would exceed the limit of %s; remove some accounts or comments", f.Path, sizeLimit)
	}
	if err := disk.Replace(f.Path, content); err != nil {
		return fmt.Errorf("cannot change %s: %w", f.Path, err)
	}
	f.last.Store(&c)
	return nil
}

// render returns the file's new content. It keeps the user's lines, comments
// included, if those parse to the right values. Otherwise it writes the values alone.
func (c *Config) render() string {
	edited := strings.Join(c.lines, "\n") + "\n"
	reparsed, err := parse(edited)
	if err == nil && reparsed.marshal() == c.marshal() {
		return edited
	}
	return c.marshal()
}

func (c Config) marshal() string {
	out, _ := toml.Marshal(c) // Strings and booleans always marshal.
	return string(out)
}

func (c Config) marshalLines() []string { return strings.Split(strings.TrimSpace(c.marshal()), "\n") }

// Add appends an account.
func (c *Config) Add(a provider.Account) {
	c.Accounts = append(c.Accounts, a)
	if len(c.lines) > 0 {
		c.lines = append(c.lines, "")
	}
	c.lines = append(c.lines, Config{Accounts: []provider.Account{a}}.marshalLines()...)
}

// Replace replaces the i-th account. Its comment lines are kept, gathered under its header.
func (c *Config) Replace(i int, a provider.Account) {
	from, to := c.accountLines(i)
	comments := slices.DeleteFunc(slices.Clone(c.lines[from:to]), func(line string) bool {
		return !isCommentOrBlank(line) || strings.TrimSpace(line) == ""
	})
	c.Accounts[i] = a
	lines := Config{Accounts: []provider.Account{a}}.marshalLines()
	lines = slices.Insert(lines, 1, comments...)
	c.lines = slices.Replace(c.lines, from, to, lines...)
}

// Remove deletes the i-th account.
func (c *Config) Remove(i int) {
	from, to := c.accountLines(i)
	if from > 0 && strings.TrimSpace(c.lines[from-1]) == "" {
		from--
	}
	c.Accounts = slices.Delete(c.Accounts, i, i+1)
	c.lines = slices.Delete(c.lines, from, to)
}

// SetKeyring sets the keyring backend.
func (c *Config) SetKeyring(backend string) {
	c.Keyring = backend
	setting := strings.TrimSpace(Config{Keyring: backend}.marshal())
	firstAccount, _ := c.accountLines(0)
	existing := slices.IndexFunc(c.lines[:firstAccount], func(line string) bool { return assignsKey(line, "keyring") })
	switch {
	case existing >= 0:
		c.lines[existing] = setting
	case len(c.lines) > 0:
		c.lines = slices.Insert(c.lines, 0, setting, "")
	default:
		c.lines = []string{setting}
	}
}
