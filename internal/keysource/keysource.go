// Package keysource turns the entries of a key file into what the Manager takes, in the
// same way for the command line and the dashboard.
//
//   - owner.go finds the owner keys in a file, and refusal.go explains the keys that it passes over.
//   - candidates.go offers every reading of a file, to be matched with known sessions.
//   - keystore.go unlocks a keystore that stays where it is.
//   - search.go connects the search of a leak to the Manager.
package keysource

import (
	"context"
	"errors"
	"path/filepath"

	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// Password asks for a keystore's password. retry says that the last one was wrong.
type Password func(ctx context.Context, keystore string, retry bool) (string, error)

const (
	passwordTries = 3
	// phraseDepth is how many of a recovery phrase's accounts are searched for a known one.
	phraseDepth = 20
)

// Reader derives secrets from the entries of one file.
type Reader struct {
	// Name is the file's name, for prompts.
	Name     string
	Password Password
	// Path or Index picks a recovery phrase's account.
	Path  string
	Index uint32
	// Chosen is the name or address of an entry that the user has picked as the owner's
	// key. It is accepted even if it looks like a session key or another kind of secret.
	Chosen string
	// Known holds the saved accounts and their keys. A known session key is not taken for
	// an owner's unless it is Chosen, and a known address or public key never is.
	Known session.Snapshot
}

// readings returns an entry's secret on each of the given curves, since most formats do
// not say which one it is for. It asks again after a wrong password.
func (r Reader) readings(ctx context.Context, entry keyfile.Entry, id session.Identity, kinds []keyring.Kind) ([]keyring.Secret, error) {
	for try := 1; ; try++ {
		askPassword := func() (string, error) { return r.Password(ctx, filepath.Base(r.Name), try > 1) }
		secrets, err := entry.Secrets(id, kinds, keyfile.Unlock{Path: r.Path, Index: r.Index, Password: askPassword})
		if !errors.Is(err, keyfile.ErrPassword) || try == passwordTries {
			return secrets, err
		}
	}
}

// deepReadings is readings, except that for a recovery phrase it covers the first
// phraseDepth accounts, unless the user has picked one.
func (r Reader) deepReadings(ctx context.Context, entry keyfile.Entry, id session.Identity, kinds []keyring.Kind) ([]keyring.Secret, error) {
	accountPicked := r.Path != "" || r.Index != 0
	if entry.Form != keyfile.Phrase || accountPicked {
		return r.readings(ctx, entry, id, kinds)
	}
	var all []keyring.Secret
	for index := range uint32(phraseDepth) {
		r.Index = index
		secrets, err := r.readings(ctx, entry, id, kinds)
		all = append(all, secrets...)
		if err != nil {
			return all, err
		}
	}
	return all, nil
}
