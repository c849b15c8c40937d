package provider

import (
	"context"
	"encoding/json"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/prompt"
	"mayfly/keyring"
)

var (
	// ErrWatchOnly means that the owner's signature is needed and nothing can give it.
	ErrWatchOnly = advice.Errorf("the account is watch-only, so it cannot sign; to attach its owner key, %s",
		advice.Run(advice.AttachOwnerKey))
	// ErrNoSecret means that a key's secret is not on this machine.
	ErrNoSecret = advice.Errorf("its secret is not in this keyring; to add it, %s, or if the state file was lost, %s",
		advice.Run(advice.Import), advice.Run(advice.RescanKeyring))
)

// Env is what the Manager lends a provider. Reading a secret may prompt the
// user, so List does it only where the service demands a login.
type Env interface {
	// Owner returns the owner's key, or ErrWatchOnly; that includes an account
	// with an outside signer. Call it once a step: a keystore asks every time.
	Owner(ctx context.Context) (keyring.Secret, error)
	// Holds reports, without opening the keyring, whether Secret has key's secret.
	Holds(key string) bool
	// Secret returns a session key's secret, or ErrNoSecret.
	Secret(ctx context.Context, key string) (keyring.Secret, error)
	// Login returns the token that SaveLogin kept, or ErrNoSecret.
	Login(ctx context.Context) (keyring.Secret, error)
	// SaveLogin keeps a login token in the keyring, in place of the last one.
	SaveLogin(ctx context.Context, token keyring.Secret) error
	// Memo returns the provider's notes on this account; see Recall.
	Memo() json.RawMessage
	// SetMemo replaces them. They reach the disk with the next listing.
	SetMemo(json.RawMessage)
}

// Heights is an Env that remembers the highest block seen on each chain, across
// accounts and edits. A node that is behind that block cannot confirm anything.
type Heights interface {
	// Seen returns the highest block seen so far.
	Seen(chain string) Height
	// See records a block, unless it is behind the highest.
	See(chain string, h Height)
	// LastMemo is like Memo, but returns the notes even if the account's settings
	// have changed. Older releases kept the height there.
	LastMemo() json.RawMessage
}

// Height is a block or a checkpoint. Time is set where a chain can fork.
type Height struct {
	Number uint64    `json:"number"`
	Time   time.Time `json:"time,omitzero"`
}

// Behind reports whether h is older than seen. A lower block with a later time
// is not: it is on a new fork.
func (h Height) Behind(seen Height) bool {
	return h.Number < seen.Number && !h.Time.After(seen.Time)
}

// Unasked reports whether ctx is that of background work, which opens no
// wallet's dialog and repeats no prompt that was just declined.
func Unasked(ctx context.Context) bool { return prompt.IsUnasked(ctx) }

// Recall returns what Remember last kept, or the zero T. Notes hold no secret,
// and are dropped when the account's settings change.
func Recall[T any](env Env) T {
	var notes, zero T
	if json.Unmarshal(env.Memo(), &notes) != nil {
		return zero
	}
	return notes
}

// Remember keeps notes between runs, such as a scan's checkpoint.
func Remember[T any](env Env, notes T) error {
	raw, err := json.Marshal(notes)
	if err == nil {
		env.SetMemo(raw)
	}
	return err
}
