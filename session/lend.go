package session

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"mayfly/keyring"
)

// env is the Env of one account.
type env struct {
	m *Manager
	a *account

	mu   sync.Mutex
	memo json.RawMessage // set, and not yet in the book
	// lent holds keys that the provider may look up and sign with, though they
	// are not in the keyring. A key that is only suspected has a zero secret.
	lent map[string]keyring.Secret
	// refusal is the last failure to unlock something for this account.
	refusal error
}

// unlock does not put a prompt that was just declined before the user again,
// unless they asked for something.
func (e *env) unlock(ctx context.Context, open func() (keyring.Secret, error)) (keyring.Secret, error) {
	e.mu.Lock()
	refusal := e.refusal
	e.mu.Unlock()
	if refusal != nil && Unasked(ctx) {
		return keyring.Secret{}, refusal
	}
	secret, err := open()
	e.mu.Lock()
	defer e.mu.Unlock()
	if ctx.Err() == nil {
		e.refusal = err
	}
	return secret, err
}

func (e *env) item(ctx context.Context, name string) (keyring.Secret, error) {
	if name == "" {
		return keyring.Secret{}, ErrNoSecret
	}
	return e.unlock(ctx, func() (keyring.Secret, error) { return e.m.secrets.get(ctx, name) })
}

func (e *env) Owner(ctx context.Context) (secret keyring.Secret, err error) {
	switch a := e.a; {
	case a.OwnerKey != "":
		secret, err = e.item(ctx, a.OwnerKey)
	case a.Keystore != "":
		secret, err = e.unlock(ctx, func() (keyring.Secret, error) {
			return e.m.options.OpenKeystore(ctx, a.Keystore, a.service.Identity)
		})
	default:
		err = ErrWatchOnly
	}
	if err == nil && !e.a.ownedBy(secret) {
		return keyring.Secret{}, fmt.Errorf("the attached key is not that of %s; attach the right one with 'mayfly account edit'", e.a.Owner)
	}
	return secret, err
}

func (e *env) borrowed(key string) keyring.Secret {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.lent[key]
}

func (e *env) Holds(key string) (held bool) {
	e.m.store.view(func(st *state) { held = st.holds(key) })
	return held || !e.borrowed(key).IsZero()
}

func (e *env) Secret(ctx context.Context, key string) (keyring.Secret, error) {
	if secret := e.borrowed(key); !secret.IsZero() {
		return secret, nil
	}
	var item string
	e.m.store.view(func(st *state) { item = st.Held[strings.ToLower(key)] })
	return e.item(ctx, item)
}

func (e *env) Login(ctx context.Context) (keyring.Secret, error) {
	var item string
	e.m.store.view(func(st *state) { item = st.book(e.a.book).Login })
	token, err := e.item(ctx, item)
	if errors.Is(err, keyring.ErrNotFound) {
		err = ErrNoSecret // another process has replaced it
	}
	return token, err
}

func (e *env) SaveLogin(ctx context.Context, token keyring.Secret) error {
	var old string
	_, err := e.unlock(ctx, func() (keyring.Secret, error) {
		return token, e.m.secrets.keep(ctx, token, func(st *state) {
			b := st.openBook(e.a.book)
			old, b.Login = b.Login, token.Name()
		})
	})
	if err == nil && old != "" && old != token.Name() {
		_ = e.m.secrets.remove(ctx, old) // a stale token that stays does no harm
	}
	return err
}

func (e *env) Memo() json.RawMessage {
	e.mu.Lock()
	memo := e.memo
	e.mu.Unlock()
	if memo == nil {
		e.m.store.view(func(st *state) {
			if b := st.book(e.a.book); b.MemoFor == e.a.settingsDigest() {
				memo = b.Memo
			}
		})
	}
	return memo
}

func (e *env) SetMemo(memo json.RawMessage) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.memo = memo
}

// fileMemo moves a memo that was set into the book.
func (e *env) fileMemo(b *book) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if json.Valid(e.memo) {
		b.Memo, b.MemoFor = e.memo, e.a.settingsDigest()
	}
	e.memo = nil
}

// lend makes keys suspects, and their secrets usable, until end is called.
func (e *env) lend(keys map[string]keyring.Secret) (end func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.lent == nil {
		e.lent = map[string]keyring.Secret{}
	}
	maps.Copy(e.lent, keys)
	return func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		for key := range keys {
			delete(e.lent, key)
		}
	}
}

func (e *env) suspects() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Sorted(maps.Keys(e.lent))
}

// Candidates returns every reading, on the given curves, of the keys in a file.
type Candidates func(id Identity, kinds []keyring.Kind) []keyring.Secret

// suspect names the candidates as this account would, and says whether its
// owner key is among them.
func (a *account) suspect(candidates Candidates) (keys map[string]keyring.Secret, owner bool) {
	keys = map[string]keyring.Secret{}
	if a.service.Open == nil {
		return keys, false
	}
	id := a.service.Identity
	kinds := slices.Clone(id.OwnerKinds)
	if !slices.Contains(kinds, id.KeyKind) {
		kinds = append(kinds, id.KeyKind)
	}
	for _, secret := range candidates(id, kinds) {
		if a.ownedBy(secret) {
			owner = true
		} else if key, err := id.KeyOf(secret); err == nil {
			keys[key] = secret
		}
	}
	return keys, owner
}
