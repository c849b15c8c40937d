package lookup

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"mayfly/internal/input"
	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/provider"
)

// hurriedGrace is how long a hurried search waits for the other accounts once it
// has found its keys.
const hurriedGrace = time.Second

// Search resolves names against the services. It first reads the accounts where
// the keys were last seen, and every other one before it calls a key dead or unknown.
type Search struct {
	Registry *account.Registry
	Names    []string
	Mode     account.ReadMode
	// Hurried says that a revocation waits. Once a live key is found, no other
	// account may prompt or take long.
	Hurried bool

	// Results holds the accounts that the search has read so far.
	Results account.ReadResults
}

// NewSearch returns an unhurried search for some names.
func NewSearch(registry *account.Registry, names []string) *Search {
	return &Search{Registry: registry, Names: names, Mode: account.Normal, Results: account.ReadResults{}}
}

// AddSuspects has the accounts look up each name that is an address, even if their
// discovery misses it, until remove is called. A name that could be a secret is
// never sent to a service.
func (s *Search) AddSuspects() (remove func()) {
	return s.Registry.AddSuspects(func(a *account.Account) account.Suspects {
		suspects := account.Suspects{}
		for _, name := range s.Names {
			address, isAddress := ParseAddress(a, name)
			if isAddress && !input.LooksSecret(name) {
				suspects[address] = keyring.Secret{}
			}
		}
		return suspects
	})
}

// Resolve returns the key that each name means, without duplicates.
func (s *Search) Resolve(ctx context.Context) ([]provider.Session, error) {
	var lastSeenOn []*account.Account
	for _, name := range s.Names {
		if a := s.knownAccountOf(name); a != nil {
			lastSeenOn = append(lastSeenOn, a)
		}
	}
	if !s.Hurried {
		// Their twins are needed only if this fails.
		s.readAll(ctx, lastSeenOn)
	}
	s.read(ctx, account.WithTwins(lastSeenOn), s.hasAnswer)

	var candidates []*account.Account
	for _, name := range s.unresolvedNames() {
		candidates = append(candidates, s.CandidateAccounts(name)...)
	}
	s.read(ctx, candidates, func() bool { return len(s.unresolvedNames()) == 0 })
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	var keys []provider.Session
	for _, name := range s.Names {
		key, err := s.pick(name)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(keys, func(other provider.Session) bool { return other.ID == key.ID }) {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// pick is Pick, except that it does not settle for a dead key, or for none, while
// an account that could have a live one is unread.
func (s *Search) pick(name string) (provider.Session, error) {
	matches := Matches(name, s.Registry.Visible())
	key, err := Pick(name, matches)
	others := lists.Filter(s.CandidateAccounts(name), func(a *account.Account) bool { return a.Name != key.Account })
	incomplete := account.FirstIncomplete(others)
	switch {
	case incomplete == nil:
		return key, err
	case len(matches) == 0:
		return key, fmt.Errorf("%w: %s was not found, but %w", account.ErrIncomplete, input.Quoted(name), incomplete)
	case err == nil && !isCertain(name, &key):
		return key, fmt.Errorf("%w: %s is %s on %s (id %s), but %w", account.ErrIncomplete, input.Quoted(name), key.State, key.Account, key.ID, incomplete)
	}
	return key, err
}

// isCertain reports whether no key on another account could be meant instead.
func isCertain(name string, key *provider.Session) bool {
	return key.ID == Normalize(name) || key.State.Live()
}

// knownAccountOf returns the configured account of the one key that a name certainly
// means, or nil if there is no such key.
func (s *Search) knownAccountOf(name string) *account.Account {
	key, err := Pick(name, Matches(name, s.Registry.Visible()))
	if err != nil || !isCertain(name, &key) {
		return nil
	}
	a, err := s.Registry.Named(key.Account)
	if err != nil || a.Former {
		return nil
	}
	return a
}

func (s *Search) unresolvedNames() []string {
	return lists.Filter(s.Names, func(name string) bool { return s.knownAccountOf(name) == nil })
}

// CandidateAccounts returns the configured accounts that could have a key of that
// name: for an address, those whose service has such addresses, and otherwise all.
func (s *Search) CandidateAccounts(name string) []*account.Account {
	configured := s.Registry.Configured()
	fitting := lists.Filter(configured, func(a *account.Account) bool {
		_, isAddress := ParseAddress(a, name)
		return isAddress
	})
	if len(fitting) == 0 {
		return configured
	}
	return fitting
}

// ReadInFull reads every account that could have a key of that name, unless the
// search already has its complete listing or its failure.
func (s *Search) ReadInFull(ctx context.Context, name string) {
	maps.DeleteFunc(s.Results, func(_ *account.Account, result account.ReadResult) bool {
		return result.Err == nil && !result.Complete
	})
	maps.Copy(s.Results, account.RefreshAll(ctx, s.unread(s.CandidateAccounts(name)), account.Normal))
}

// hasAnswer reports whether an account has answered, or has failed with no twin to try.
func (s *Search) hasAnswer() bool {
	for a, result := range s.Results {
		if result.Err == nil || len(s.unread(a.Twins())) == 0 {
			return true
		}
	}
	return false
}

// HasReadInFull reports whether the search has a complete listing of an account's keys,
// from the account itself or from a twin.
func (s *Search) HasReadInFull(a *account.Account) bool {
	isComplete := func(a *account.Account) bool { return s.Results[a].Complete }
	return isComplete(a) || (slices.ContainsFunc(a.Twins(), isComplete) && a.EndpointIsKnown())
}

// unread returns those of the accounts that the search still needs to read, each once.
func (s *Search) unread(accounts []*account.Account) []*account.Account {
	return lists.Filter(s.Registry.Configured(), func(a *account.Account) bool {
		_, alreadyRead := s.Results[a]
		return !alreadyRead && slices.Contains(accounts, a) && !s.HasReadInFull(a)
	})
}

// read is readAll, except in a hurried search of several accounts. That first tries
// without prompts, and stops there if it has enough.
func (s *Search) read(ctx context.Context, accounts []*account.Account, hasEnough func() bool) {
	unread := s.unread(accounts)
	if s.Hurried && len(unread) > 1 && s.readWithoutPrompts(ctx, unread, hasEnough) {
		return
	}
	s.readAll(ctx, accounts)
}

// readAll reads those of the accounts that are still unread, and waits for them all.
func (s *Search) readAll(ctx context.Context, accounts []*account.Account) {
	maps.Copy(s.Results, account.RefreshAll(ctx, s.unread(accounts), s.Mode))
}

// readWithoutPrompts reads accounts in parallel, and gives up on the slow ones
// shortly after hasEnough becomes true. It reports whether that happened.
func (s *Search) readWithoutPrompts(ctx context.Context, accounts []*account.Account, hasEnough func() bool) bool {
	ctx, cancel := context.WithCancel(prompt.Deferred(ctx))
	defer cancel()

	type answer struct {
		account *account.Account
		result  account.ReadResult
	}
	answers := make(chan answer, len(accounts))
	for _, a := range accounts {
		go func() { answers <- answer{a, a.ResultOf(a.Refresh(ctx, s.Mode))} }()
	}

	var graceOver <-chan time.Time
	for range accounts {
		select {
		case answered := <-answers:
			if !errors.Is(answered.result.Err, prompt.ErrDeferred) {
				s.Results[answered.account] = answered.result
			}
			if graceOver == nil && hasEnough() {
				graceOver = time.After(hurriedGrace)
			}
		case <-graceOver:
			return true
		}
	}
	return graceOver != nil
}
