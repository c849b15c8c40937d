package account

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"mayfly/internal/advice"
	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// env is what an account lends its provider. It implements provider.Env,
// provider.Heights, provider.Browser and prompt.Turns, which document the methods.
type env struct {
	account  *Account
	suspects *suspects

	mu sync.Mutex
	// unsavedMemo was set by the provider, and is saved with the next listing.
	unsavedMemo json.RawMessage
	// memoSetAt is the state's position at that time. A memo says which keys the
	// records already have, so it does not apply to a file that has replaced them.
	memoSetAt state.Position
	// unlockErr is the latest failure to unlock a secret for this account.
	unlockErr error
}

// OwnerSecret returns the owner's key, which may take a prompt.
func (a *Account) OwnerSecret(ctx context.Context) (keyring.Secret, error) {
	return a.env.Owner(ctx)
}

// SessionSecret returns a session key's secret, which may take a prompt.
func (a *Account) SessionSecret(ctx context.Context, key string) (keyring.Secret, error) {
	secret, err := a.env.Secret(ctx, key)
	if errors.Is(err, provider.ErrNoSecret) {
		return secret, noSecretError(a.Registry.Store.ReadError())
	}
	return secret, err
}

// noSecretError explains a key that has no recorded secret. stateErr is the Store's
// ReadError: the state file is what says which keyring item belongs to which key.
func noSecretError(stateErr error) error {
	if stateErr == nil {
		return provider.ErrNoSecret
	}
	return redactedError{message: "its secret cannot be looked up: " + text.Clean(stateErr.Error()), cause: provider.ErrNoSecret}
}

// HoldsSecret reports, without opening the keyring, whether SessionSecret has a key.
func (a *Account) HoldsSecret(key string) bool {
	return a.env.Holds(key)
}

// unlock calls open, which may prompt. After a failure, background work gets the
// same error again, so that a poll does not repeat a prompt that was just declined.
func (e *env) unlock(ctx context.Context, open func() (keyring.Secret, error)) (keyring.Secret, error) {
	e.mu.Lock()
	previousErr := e.unlockErr
	e.mu.Unlock()
	if previousErr != nil && provider.Unasked(ctx) {
		return keyring.Secret{}, previousErr
	}

	secret, err := open()
	notAttempted := ctx.Err() != nil || errors.Is(err, prompt.ErrDeferred)
	if !notAttempted {
		e.mu.Lock()
		e.unlockErr = err
		e.mu.Unlock()
	}
	return secret, err
}

// readItem reads the keyring item whose name itemIn finds in the state.
func (e *env) readItem(ctx context.Context, itemIn func(*state.State) string) (keyring.Secret, error) {
	registry := e.account.Registry
	item := state.View(registry.Store, itemIn)
	if item == "" || registry.Store.InMemory() {
		return keyring.Secret{}, provider.ErrNoSecret
	}
	return e.unlock(ctx, func() (keyring.Secret, error) { return registry.Secrets.Get(ctx, item) })
}

func (e *env) Owner(ctx context.Context) (keyring.Secret, error) {
	a := e.account
	if a.OwnerKey == "" && a.Keystore == "" {
		return keyring.Secret{}, provider.ErrWatchOnly
	}
	secret, err := e.unlock(ctx, func() (keyring.Secret, error) {
		if a.OwnerKey != "" {
			return a.Registry.Secrets.Get(ctx, a.OwnerKey)
		}
		if a.Registry.OpenKeystore == nil {
			return keyring.Secret{}, advice.Errorf("this program cannot open a keystore; to attach the owner key, %s", advice.Run(advice.AttachOwnerKey, a.Name))
		}
		relock := prompt.UnlockWhilePrompting(ctx)
		defer relock()
		return a.Registry.OpenKeystore(ctx, a.Keystore, a.Service.Identity)
	})
	if err == nil && !a.IsOwnerKey(secret) {
		return keyring.Secret{}, advice.Errorf("the attached key is not that of %s; to attach the right one, %s",
			a.Owner, advice.Run(advice.AttachOwnerKey, a.Name))
	}
	return secret, err
}

func (e *env) Holds(key string) bool {
	if _, lent := e.suspects.secretOf(key); lent {
		return true
	}
	return state.View(e.account.Registry.Store, func(st *state.State) bool { return st.SessionItem(key) != "" })
}

func (e *env) Secret(ctx context.Context, key string) (keyring.Secret, error) {
	if secret, lent := e.suspects.secretOf(key); lent {
		return secret, nil
	}
	return e.readItem(ctx, func(st *state.State) string { return st.SessionItem(key) })
}

func (e *env) Login(ctx context.Context) (keyring.Secret, error) {
	token, err := e.readItem(ctx, func(st *state.State) string {
		return st.Records(e.account.RecordsKey()).LoginItem
	})
	if errors.Is(err, keyring.ErrNotFound) {
		return token, provider.ErrNoSecret // Another process has replaced the token.
	}
	return token, err
}

func (e *env) SaveLogin(ctx context.Context, token keyring.Secret) error {
	registry := e.account.Registry
	if registry.Store.InMemory() {
		return nil
	}
	// Saving the token only spares a later prompt, so no revocation waits for it.
	ctx = prompt.Optional(ctx)

	var oldItem string
	_, err := e.unlock(ctx, func() (keyring.Secret, error) {
		return token, registry.Secrets.Save(ctx, token, func(st *state.State) {
			records := e.account.ClaimRecords(st)
			oldItem = records.LoginItem
			records.LoginItem = token.Name()
		})
	})
	if err == nil && oldItem != "" && oldItem != token.Name() {
		_ = registry.Secrets.Remove(ctx, oldItem) // A stale token that stays does no harm.
	}
	return err
}

func (e *env) Seen(chain string) provider.Height {
	return e.account.Registry.Store.HighestSeen(chain)
}

func (e *env) See(chain string, height provider.Height) {
	e.account.Registry.Store.RecordHeight(chain, height)
}

func (e *env) LastMemo() json.RawMessage {
	return state.View(e.account.Registry.Store, func(st *state.State) json.RawMessage {
		return st.Records(e.account.RecordsKey()).Memo
	})
}

func (e *env) Memo() json.RawMessage {
	return state.View(e.account.Registry.Store, func(st *state.State) json.RawMessage {
		if unsaved := e.unsavedMemoFor(st); unsaved != nil {
			return unsaved
		}
		records := st.Records(e.account.RecordsKey())
		if records.MemoFor != e.account.settingsDigest() {
			return nil
		}
		return records.Memo
	})
}

func (e *env) SetMemo(memo json.RawMessage) {
	position := state.View(e.account.Registry.Store, (*state.State).Position)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.unsavedMemo = memo
	e.memoSetAt = position
}

// unsavedMemoFor returns the memo that the provider has set, unless the state has been
// replaced since.
func (e *env) unsavedMemoFor(st *state.State) json.RawMessage {
	e.mu.Lock()
	defer e.mu.Unlock()
	if st.ReplacedSince(e.memoSetAt) {
		return nil
	}
	return e.unsavedMemo
}

// takeUnsavedMemo is unsavedMemoFor, and also forgets the memo.
func (e *env) takeUnsavedMemo(st *state.State) json.RawMessage {
	memo := e.unsavedMemoFor(st)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.unsavedMemo = nil
	return memo
}

// Ask passes a request to the user's browser wallet. Background work never does.
func (e *env) Ask(ctx context.Context, request provider.WalletRequest) (json.RawMessage, error) {
	if err := prompt.Allowed(ctx); err != nil {
		return nil, fmt.Errorf("%w: %w", provider.ErrNotAsked, err)
	}
	browser := e.account.Registry.Browser
	if provider.Unasked(ctx) || browser == nil {
		return nil, advice.Errorf("%w, since this command does not open a browser; to be asked, %s", provider.ErrNotAsked, advice.Run(advice.List))
	}
	standing := e.account.Standing()
	request.Account = standing.Name
	request.Where = standing.Where()
	request.Mainnet = standing.Mainnet

	relock := prompt.InWallet(ctx)
	defer relock()
	leave, err := e.account.Registry.WalletQueue.Enter(ctx)
	if err != nil {
		return nil, notAskedInQueue(err)
	}
	defer leave()
	return browser.Ask(ctx, request)
}

func (e *env) TakeTurn(ctx context.Context) (turn context.Context, end func(), err error) {
	relock := prompt.InWallet(ctx)
	turn, release, err := e.account.Registry.WalletQueue.Reserve(ctx)
	if err != nil {
		relock()
		return nil, nil, notAskedInQueue(err)
	}
	// Requests during the turn must not take the lock back. They would wait for it while
	// every other account waits for the wallet.
	return prompt.Holding(turn, nil), func() {
		release()
		relock()
	}, nil
}

// notAskedInQueue explains a request whose context ended while it waited for its turn.
func notAskedInQueue(cause error) error {
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("the run was interrupted")
	}
	return fmt.Errorf("%w: %w", provider.ErrNotAsked, cause)
}
