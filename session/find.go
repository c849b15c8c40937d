package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"mayfly/internal/input"
	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/internal/state"
)

// ErrIncomplete means that an account which matters was not read in full.
var ErrIncomplete = errors.New("incomplete")

// Find reads from the services the sessions that the names mean. A name is an
// id, a label, a key, or a prefix of an id or key.
func (m *Manager) Find(ctx context.Context, names ...string) ([]Session, error) {
	s := m.newSearch(names)
	defer s.suspect()()
	return s.resolve(ctx)
}

// search resolves names. It reads first where they were last seen, and
// everywhere before it takes one for dead or unknown.
type search struct {
	m     *Manager
	names []string
	read  readings
	// urgent says that a revocation waits, so that once a live key is found no
	// other account may prompt or take long.
	urgent bool
}

func (m *Manager) newSearch(names []string) *search {
	return &search{m: m, names: names, read: readings{}}
}

// suspect has an address looked up even if discovery misses it. Anything that
// could be a secret is only compared, never sent.
func (s *search) suspect() (end func()) {
	return s.m.suspect(func(a *account) map[string]keyring.Secret {
		keys := map[string]keyring.Secret{}
		for _, name := range s.names {
			if key, ok := a.keyNamed(name); ok && !input.LooksSecret(name) {
				keys[key] = keyring.Secret{}
			}
		}
		return keys
	})
}

// certain returns the account of the one key that a name means without a search,
// if there is such a key.
func (s *search) certain(name string) *account {
	key, err := single(name, matches(name, s.m.all(), false))
	if a, missing := s.m.account(key.Account); err == nil && missing == nil && !a.former && (key.ID == lower(name) || key.State.Live()) {
		return a
	}
	return nil
}

// where lists the accounts that could have a key of that name.
func (s *search) where(name string) []*account {
	all := s.m.configured()
	if parse := slices.DeleteFunc(slices.Clone(all), func(a *account) bool { _, ok := a.keyNamed(name); return !ok }); len(parse) > 0 {
		return parse
	}
	return all
}

func (s *search) resolve(ctx context.Context) (found []Session, err error) {
	var near, far []*account
	for _, name := range s.names {
		near = append(near, s.certain(name))
	}
	s.look(ctx, near, func() bool { return len(s.read) > 0 })
	for _, name := range s.names {
		if s.certain(name) == nil {
			far = append(far, s.where(name)...)
		}
	}
	s.look(ctx, far, func() bool {
		return !slices.ContainsFunc(s.names, func(name string) bool { return s.certain(name) == nil })
	})
	for _, name := range s.names {
		fits := matches(name, s.m.all(), false)
		key, err := single(name, fits)
		// Nothing live was found, so an unread account may be the one that has it.
		if unread := unread(s.where(name), key.Account); unread != "" && len(fits) == 0 {
			err = fmt.Errorf("%w: %s was not found, but %s", ErrIncomplete, input.Quoted(name), unread)
		} else if unread != "" && err == nil && !key.State.Live() && key.ID != lower(name) {
			err = fmt.Errorf("%w: %s is %s on %s (id %s), but %s", ErrIncomplete, input.Quoted(name), key.State, key.Account, key.ID, unread)
		}
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(found, func(other Session) bool { return other.ID == key.ID }) {
			found = append(found, key)
		}
	}
	return found, nil
}

// look reads the accounts that have not been read. An urgent search gives up on
// the rest shortly after it has enough.
func (s *search) look(ctx context.Context, accounts []*account, enough func() bool) {
	left := func() []*account {
		return slices.DeleteFunc(slices.Clone(s.m.configured()), func(a *account) bool { _, read := s.read[a]; return read || !slices.Contains(accounts, a) })
	}
	if todo := left(); s.urgent && len(todo) > 1 {
		quiet, stop := context.WithCancel(prompt.PutOff(ctx))
		defer stop()
		results := make(chan readings, len(todo))
		for _, a := range todo {
			go func() { results <- refreshAll(quiet, []*account{a}) }()
		}
		var grace <-chan time.Time
		for range todo {
			select {
			case result := <-results:
				maps.DeleteFunc(result, func(_ *account, r reading) bool { return errors.Is(r.err, prompt.ErrPutOff) })
				if maps.Copy(s.read, result); grace == nil && enough() {
					grace = time.After(time.Second)
				}
			case <-grace:
				return
			}
		}
		if grace != nil {
			return
		}
	}
	maps.Copy(s.read, refreshAll(ctx, left()))
}

func unread(accounts []*account, except string) string {
	for _, a := range accounts {
		if s := a.standing(); !s.Complete() && a.Name != except {
			return fmt.Sprintf("%s could not be read in full: %s", a.Name, s.Trouble())
		}
	}
	return ""
}

func (a *account) keyNamed(name string) (string, bool) {
	const shortestKey = 40 // some services pad short hex, which is more likely an id
	if a.service.Open == nil || len(name) < shortestKey {
		return "", false
	}
	key, err := a.service.Identity.ParseKey(name)
	return key, err == nil
}

// matches returns the known sessions that fit a name in the closest way.
func matches(name string, accounts []*account, dropped bool) []Session {
	typed := lower(name)
	var byID, byName, byPrefix []Session
	for _, a := range accounts {
		key, _ := a.keyNamed(name)
		for _, s := range state.View(a.m.store, func(st *state.State) []Session { return a.rows(st, dropped) }) {
			switch {
			case typed == "":
			case s.ID == typed:
				byID = append(byID, s)
			case strings.EqualFold(s.Key, key), strings.EqualFold(s.Key, typed), strings.EqualFold(s.Label, typed), a.alsoNames(&s, typed):
				byName = append(byName, s)
			case strings.HasPrefix(s.ID, typed), len(typed) > len(s.ID) && strings.HasPrefix(strings.ToLower(s.Key), typed):
				byPrefix = append(byPrefix, s)
			}
		}
	}
	for _, list := range [][]Session{byID, byName} {
		if len(list) > 0 {
			return list
		}
	}
	return byPrefix
}

// alsoNames reports whether typed, in lower case, is another way in which a key is shown.
func (a *account) alsoNames(s *Session, typed string) bool {
	if strings.HasSuffix(typed, ")") {
		return strings.EqualFold(s.Title(), typed)
	}
	if head, tail, cut := strings.Cut(strings.Replace(typed, "...", "…", 1), "…"); cut {
		const shortest = 8 // as in the dashboard's narrowest column
		return len(head)+len(tail) >= shortest && strings.HasPrefix(lower(s.Key), head) && strings.HasSuffix(lower(s.Key), tail)
	}
	aliases := a.service.Identity.Aliases
	return aliases != nil && slices.ContainsFunc(aliases(*s), func(alias string) bool {
		return alias != "" && strings.TrimPrefix(lower(alias), "0x") == strings.TrimPrefix(typed, "0x")
	})
}

func live(sessions []Session) []Session {
	return slices.DeleteFunc(slices.Clone(sessions), func(s Session) bool { return !s.State.Live() })
}

// single picks the only match, or the only live one: a label outlives rotation.
func single(name string, matches []Session) (Session, error) {
	if alive := live(matches); len(alive) > 0 {
		matches = alive
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) == 0 && input.LooksSecret(name):
		return Session{}, errors.New("no session has that key; if it is a private key, put it in a file and use --key-file")
	case len(matches) == 0:
		return Session{}, fmt.Errorf("no session matches %s; 'mayfly list --all' shows them", input.Quoted(name))
	}
	var lines strings.Builder
	for _, s := range matches {
		fmt.Fprintf(&lines, "\n  %s  %s  %s  %s  %s", s.ID, s.Account, text.Short(s.Key), s.State, s.Label)
	}
	return Session{}, Invalid("", "%s is ambiguous; use one of these ids:%s", input.Quoted(name), lines.String())
}

// findFor is Find for one name, and an action that the session must allow.
func (m *Manager) findFor(ctx context.Context, action Action, name string) (*account, Session, error) {
	found, err := m.Find(ctx, name)
	if err != nil {
		return nil, Session{}, err
	}
	s := found[0]
	a, err := m.account(s.Account)
	if err != nil || action == "" {
		return a, s, err
	}
	standing := a.standing()
	if err := standing.able(action, &s); err != nil {
		return nil, s, fmt.Errorf("cannot %s %s: %w", action, s.Title(), err)
	}
	if standing.Error != "" && (action == ActExtend || action == ActRotate) {
		return nil, s, fmt.Errorf("cannot %s %s, because %s cannot be read: %s", action, s.Title(), a.Name, standing.Error)
	}
	return a, s, nil
}

// recall is for work that needs no service, and asks one only if it must. It
// also knows the keys that former accounts have left, even dropped ones.
func (m *Manager) recall(ctx context.Context, name string) (*account, Session, error) {
	fits := matches(name, m.all(), false)
	if len(fits) == 0 {
		fits = matches(name, m.ever(), true)
	}
	s, err := single(name, fits)
	if err != nil {
		return m.findFor(ctx, "", name)
	}
	a, err := m.account(s.Account)
	return a, s, err
}
