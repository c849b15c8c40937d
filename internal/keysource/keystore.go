package keysource

import (
	"context"
	"errors"

	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/keyfile"
)

// Keystores returns a function for session.Options.OpenKeystore. password may be called
// from several goroutines at once.
func Keystores(password Password) func(context.Context, string, session.Identity) (keyring.Secret, error) {
	return func(ctx context.Context, path string, id session.Identity) (keyring.Secret, error) {
		entries, err := ReadKeystore(path)
		if err != nil {
			return keyring.Secret{}, err
		}
		reader := Reader{Name: path, Password: password}
		secrets, err := reader.readings(ctx, entries[0], id, id.OwnerKinds)
		if err != nil {
			return keyring.Secret{}, err
		}
		if len(secrets) == 0 {
			return keyring.Secret{}, errors.New("the keystore's key is not of a kind that this service uses")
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
	if err != nil {
		return nil, err
	}
	if len(entries) != 1 || entries[0].Form != keyfile.Keystore {
		return nil, errors.New("that file is not an encrypted keystore; give it as a key file instead")
	}
	return entries, nil
}
