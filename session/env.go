package session

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"mayfly/internal/prompt"
	"mayfly/keyring"
	"mayfly/session/internal/state"
)

// env is the Env, and the Heights, of one account.
type env struct {
	a *account

	mu   sync.Mutex
	memo json.RawMessage // set, and not yet in the records
	// suspects are keys that the provider should look up, with any secret that it
	// may sign with though it is not in the keyring.
	suspects []*map[string]keyring.Secret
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
	if ctx.Err() == nil && !errors.Is(err, prompt.ErrPutOff) {
		e.refusal = err
	}
	return secret, err
}

// item reads the keyring item that the state names.
func (e *env) item(ctx context.Context, named func(*state.State) string) (keyring.Secret, error) {
	name := state.View(e.a.m.store, named)
	if name == "" || e.a.m.store.Scratch {
		return keyring.Secret{}, ErrNoSecret
	}
	return e.unlock(ctx, func() (keyring.Secret, error) { return e.a.m.secrets.Get(ctx, name) })
}

func (e *env) Owner(ctx context.Context) (keyring.Secret, error) {
	a := e.a
	if a.OwnerKey == "" && a.Keystore == "" {
		return keyring.Secret{}, ErrWatchOnly
	}
	secret, err := e.unlock(ctx, func() (keyring.Secret, error) {
		if a.OwnerKey != "" {
			return a.m.secrets.Get(ctx, a.OwnerKey)
		}
		defer prompt.Aside(ctx)()
		return a.m.options.OpenKeystore(ctx, a.Keystore, a.service.Identity)
	})
	if err == nil && !a.ownedBy(secret) {
		return keyring.Secret{}, fmt.Errorf("the attached key is not that of %s; attach the right one with 'mayfly account edit'", a.Owner)
	}
	return secret, err
}

func (e *env) Holds(key string) bool {
	return !e.borrowed(key).IsZero() || state.View(e.a.m.store, func(st *state.State) bool { return st.Item(key) != "" })
}

func (e *env) Secret(ctx context.Context, key string) (keyring.Secret, error) {
	if secret := e.borrowed(key); !secret.IsZero() {
		return secret, nil
	}
	return e.item(ctx, func(st *state.State) string { return st.Item(key) })
}

func (e *env) Login(ctx context.Context) (keyring.Secret, error) {
	token, err := e.item(ctx, func(st *state.State) string { return st.Records(e.a.recordsKey()).Login })
	if errors.Is(err, keyring.ErrNotFound) {
		err = ErrNoSecret // another process has replaced it
	}
	return token, err
}

func (e *env) SaveLogin(ctx context.Context, token keyring.Secret) error {
	if e.a.m.store.Scratch {
		return nil
	}
	if ctx.Value(urgentKey{}) != nil || ctx.Value(afreshKey{}) != nil {
		ctx = prompt.PutOff(ctx) // no revocation waits for a passphrase, to save tomorrow's prompt
	}
	var old string
	_, err := e.unlock(ctx, func() (keyring.Secret, error) {
		return token, e.a.m.secrets.Keep(ctx, token, func(st *state.State) {
			b := st.Open(e.a.recordsKey(), e.a.origin)
			old, b.Login = b.Login, token.Name()
		})
	})
	if err == nil && old != "" && old != token.Name() {
		_ = e.a.m.secrets.Remove(ctx, old) // a stale token that stays does no harm
	}
	return err
}

func (e *env) Seen(chain string) Height   { return e.a.m.store.Seen(chain) }
func (e *env) See(chain string, h Height) { e.a.m.store.See(chain, h) }

func (e *env) LastMemo() json.RawMessage {
	return state.View(e.a.m.store, func(st *state.State) json.RawMessage { return st.Records(e.a.recordsKey()).Memo })
}

func (e *env) Memo() json.RawMessage {
	e.mu.Lock()
	memo := e.memo
	e.mu.Unlock()
	return state.View(e.a.m.store, func(st *state.State) json.RawMessage {
		if b := st.Records(e.a.recordsKey()); memo == nil && b.MemoFor == e.a.settingsDigest() {
			return b.Memo
		}
		return memo
	})
}

func (e *env) SetMemo(memo json.RawMessage) { e.swapMemo(memo) }

func (e *env) swapMemo(memo json.RawMessage) json.RawMessage {
	e.mu.Lock()
	defer e.mu.Unlock()
	memo, e.memo = e.memo, memo
	return memo
}

// suspect has the provider look keys up, and lends it their secrets, until end is called.
func (e *env) suspect(keys map[string]keyring.Secret) (end func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.suspects = append(e.suspects, &keys)
	return func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.suspects = slices.DeleteFunc(e.suspects, func(other *map[string]keyring.Secret) bool { return other == &keys })
	}
}

func (e *env) borrowed(key string) keyring.Secret {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, keys := range e.suspects {
		if secret := (*keys)[key]; !secret.IsZero() {
			return secret
		}
	}
	return keyring.Secret{}
}

func (e *env) suspected() (all []string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, keys := range e.suspects {
		all = slices.AppendSeq(all, maps.Keys(*keys))
	}
	slices.Sort(all)
	return slices.Compact(all)
}
