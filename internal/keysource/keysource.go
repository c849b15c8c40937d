// Package keysource turns the entries of a key file into what the Manager takes,
// for both fronts: an owner key, a keystore that unlocks, or candidates to match.
package keysource

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// Password asks for a keystore's password. retry says that the last was wrong.
type Password func(ctx context.Context, keystore string, retry bool) (string, error)

const (
	passwordTries = 3
	// phraseDepth is how many of a phrase's accounts are searched for a known one.
	phraseDepth = 20
)

// Reader opens the entries of one file.
type Reader struct {
	Name     string // of the file, for prompts
	Password Password
	// Path or Index picks a phrase's account.
	Path  string
	Index uint32
	// Chosen names an entry, or its owner, that is to be an owner whatever it seems to be.
	Chosen string
	// Known has the keys that are not taken for an owner unasked, and the public names that never are.
	Known session.Snapshot
}

// secrets returns every reading of an entry on the given curves.
func (r Reader) secrets(ctx context.Context, e keyfile.Entry, id session.Identity, kinds []keyring.Kind) (found []keyring.Secret, err error) {
	for try := range passwordTries {
		found, err = e.Secrets(id, kinds, keyfile.Unlock{Path: r.Path, Index: r.Index, Password: func() (string, error) {
			return r.Password(ctx, filepath.Base(r.Name), try > 0)
		}})
		if !errors.Is(err, keyfile.ErrPassword) {
			break
		}
	}
	return found, err
}

// searched also tries a phrase's first accounts, unless one was picked.
func (r Reader) searched(ctx context.Context, e keyfile.Entry, id session.Identity, kinds []keyring.Kind) ([]keyring.Secret, error) {
	found, err := r.secrets(ctx, e, id, kinds)
	if e.Form != keyfile.Phrase || r.Path != "" || r.Index != 0 {
		return found, err
	}
	for r.Index = 1; r.Index < phraseDepth && err == nil; r.Index++ {
		var more []keyring.Secret
		more, err = r.secrets(ctx, e, id, kinds)
		found = append(found, more...)
	}
	return found, err
}

// Owner is an owner key that a file offers.
type Owner struct {
	keyfile.Entry
	Secret keyring.Secret
	Owner  string
}

// Fill gives an account the settings that the key's file knows and it lacks.
func (o Owner) Fill(a *session.Account, p session.Protocol) {
	const organization = "organization"
	takes := slices.ContainsFunc(p.Settings, func(f session.Field) bool { return f.Name == organization })
	if takes && a.Settings[organization] == "" && o.Organization != "" {
		a.Settings[organization] = o.Organization
	}
}

// Owners returns the file's keys that can own an account of p, at least one.
// Where the owner is known, it returns the key of that owner alone. Otherwise it
// passes over session keys and other secrets, and says what they are.
func (r Reader) Owners(ctx context.Context, entries []keyfile.Entry, p session.Protocol, known string) ([]Owner, error) {
	id, read := p.Identity, r.secrets
	if known != "" {
		var err error
		if known, err = id.ParseOwner(known); err != nil {
			return nil, &session.InputError{Field: "owner", Err: err}
		}
		read = r.searched
	}
	var owners, unclear []Owner
	var refusals []error
	for _, e := range entries {
		secrets, err := read(ctx, e, id, id.OwnerKinds)
		if err != nil {
			return nil, err
		}
		for i, secret := range secrets {
			owner, err := id.OwnerOf(secret)
			switch {
			case err != nil:
			case owner == known:
				return []Owner{{e, secret, owner}}, nil
			case i > 0, slices.ContainsFunc(owners, func(o Owner) bool { return o.Owner == owner }):
			default:
				if refusal := r.refusal(Owner{e, secret, owner}, secrets, id); refusal != nil {
					if refusals = append(refusals, refusal); e.Use == keyfile.ForOther {
						unclear = append(unclear, Owner{e, secret, owner})
					}
				} else {
					owners = append(owners, Owner{e, secret, owner})
				}
			}
		}
	}
	switch {
	case len(owners) == 0 && known == "" && len(unclear) > 1 && len(unclear) == len(refusals):
		return unclear, nil // the user must choose one by name
	case len(owners) == 0 && len(refusals) > 0:
		return nil, errors.Join(refusals...)
	case len(owners) == 0:
		return nil, fmt.Errorf("none of these keys is of a kind that %s uses; give another", p.Title)
	case known != "":
		return nil, fmt.Errorf("that is the key of %s, not of the owner %s; give the matching key", owners[0].Owner, known)
	}
	return owners, nil
}

// refusal says why a key is not taken for an owner's, and what to do instead.
func (r Reader) refusal(o Owner, readings []keyring.Secret, id session.Identity) error {
	if account := r.publicOn(o.Secret); account != "" {
		return fmt.Errorf("%s is public: it is an address or a public key of the account %s. Give the wallet's private key, or --owner ADDRESS to watch", o.Name, account)
	}
	if r.Chosen != "" && (strings.EqualFold(r.Chosen, o.Name) || strings.EqualFold(r.Chosen, o.Owner)) {
		return nil
	}
	insist := "If it is the wallet's own key, choose it with --key-name " + text.Quote(o.Name)
	sessions := r.Known.Sessions
	for _, secret := range readings {
		key, _ := id.KeyOf(secret)
		if at := slices.IndexFunc(sessions, func(s session.Session) bool { return s.Key == key && !s.Own && !s.Permanent }); at >= 0 {
			return fmt.Errorf("that is the session key %s of %s, not a wallet's own key; 'mayfly import --key-file' stores it. %s", sessions[at].Title(), sessions[at].Account, insist)
		}
	}
	_, noAddress := id.ParseOwner("0x" + hex.EncodeToString(o.Secret.Reveal()))
	wallet, unfit := id.ParseOwner(o.Entry.Owner)
	switch {
	case unfit == nil && slices.ContainsFunc(readings, func(s keyring.Secret) bool { owner, _ := id.OwnerOf(s); return owner == wallet }):
	case o.Use == keyfile.ForSession, unfit == nil && o.Form == keyfile.Key:
		what, address := "is a session key, not the wallet's own", cmp.Or(o.Entry.Owner, "ADDRESS")
		if o.Use != keyfile.ForSession {
			what = "is not the key of the wallet that the file names, so it may be a session key"
		}
		return fmt.Errorf("%s %s. Add the account with --owner %s, then store the key with 'mayfly import --key-file'. %s", o.Name, what, address, insist)
	case o.Use == keyfile.ForOther, o.Use == keyfile.ForAccount && noAddress == nil:
		return fmt.Errorf("%s has a key's size, but is not named as a wallet's key: it may be another secret, or public. Give the wallet's key, or --owner ADDRESS to watch. %s", o.Name, insist)
	}
	return nil
}

// publicOn names the account, if any, where these very bytes are an address or a public key.
func (r Reader) publicOn(secret keyring.Secret) string {
	digits := hex.EncodeToString(secret.Reveal())
	for _, a := range r.Known.Accounts {
		if strings.HasSuffix(a.Owner, digits) {
			return a.Name
		}
	}
	for _, s := range r.Known.Sessions {
		if strings.HasSuffix(s.Key, digits) {
			return s.Account
		}
	}
	return ""
}

// Candidates offers every reading of the entries. A keystore is unlocked first;
// the error names any that was not, and the candidates hold the rest all the same.
func (r Reader) Candidates(ctx context.Context, entries []keyfile.Entry) (session.Candidates, error) {
	var unlocked []keyring.Secret
	var locked error
	entries = slices.DeleteFunc(slices.Clone(entries), func(e keyfile.Entry) bool {
		if e.Form == keyfile.Keystore {
			secrets, err := r.secrets(ctx, e, session.Identity{}, []keyring.Kind{keyring.Secp256k1})
			if unlocked = append(unlocked, secrets...); err != nil {
				locked = fmt.Errorf("its keystore was not opened: %w", err)
			}
		}
		return e.Form == keyfile.Keystore
	})
	return func(id session.Identity, kinds []keyring.Kind) []keyring.Secret {
		found := slices.Clone(unlocked)
		for _, e := range entries {
			if ctx.Err() != nil {
				break
			}
			secrets, _ := r.searched(ctx, e, id, kinds) // a scalar may be out of one curve's range
			found = append(found, secrets...)
		}
		return found
	}, locked
}

// Keystores is Options.OpenKeystore. password is called side by side.
func Keystores(password Password) func(context.Context, string, session.Identity) (keyring.Secret, error) {
	return func(ctx context.Context, path string, id session.Identity) (keyring.Secret, error) {
		entries, err := ReadKeystore(path)
		if err != nil {
			return keyring.Secret{}, err
		}
		secrets, err := Reader{Name: path, Password: password}.secrets(ctx, entries[0], id, id.OwnerKinds)
		if err == nil && len(secrets) == 0 {
			err = errors.New("the keystore's key is not of a kind that this service uses")
		}
		if err != nil {
			return keyring.Secret{}, err
		}
		return secrets[0], nil
	}
}

// ReadKeystore returns the one entry of an encrypted keystore.
func ReadKeystore(path string) ([]keyfile.Entry, error) {
	if path == "-" {
		return nil, errors.New("a keystore that stays where it is needs a path")
	}
	raw, err := keyfile.Read(path, nil)
	if err != nil {
		return nil, err
	}
	entries, err := keyfile.Parse(path, raw)
	if err == nil && (len(entries) != 1 || entries[0].Form != keyfile.Keystore) {
		err = errors.New("that file is not an encrypted keystore; give it as a key file instead")
	}
	return entries, err
}
