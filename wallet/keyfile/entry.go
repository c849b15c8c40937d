package keyfile

import (
	"errors"
	"slices"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// keySize is the size of a private key in bytes, on every supported curve.
const keySize = 32

// Form says what it takes to get a key out of an Entry.
type Form string

// The forms.
const (
	Key      Form = "key"      // It needs nothing.
	Phrase   Form = "phrase"   // It needs Unlock.Path or Unlock.Index.
	Keystore Form = "keystore" // It needs Unlock.Password.
)

// Use is what a file says that a key is for.
type Use string

const (
	// ForWallet is a wallet's key, or a key about which the file says nothing.
	ForWallet Use = ""
	// ForSession is a session key, which acts for Entry.Owner.
	ForSession Use = "session"
	// ForOther is a value whose name is not that of a wallet's key, such as JWT_SECRET.
	ForOther Use = "other"
	// ForAccount is an item of a list named "accounts". In Hardhat's configuration that
	// is a wallet's key, but elsewhere it could be an address.
	ForAccount Use = "account"
)

// Entry is one key, recovery phrase or keystore. It is safe to print.
type Entry struct {
	// Name is its variable, alias or line.
	Name string
	Form Form
	Use  Use
	// Address is the key's own address or public key, Owner is the wallet that a session
	// key acts for, and Organization is its Turnkey organisation. They are only what the
	// file claims, if anything. Derive a key's real address from its secret.
	Address, Owner, Organization string
	// Doubtful marks what Scan accepted for its shape alone. It may be a hash, an address
	// or a chance run of words, so it is no surprise if it matches nothing.
	Doubtful bool

	// kind is the key's curve. It is empty if the file does not determine it.
	kind keyring.Kind
	// material returns the key's bytes, the phrase or the keystore's JSON. It is a
	// function so that fmt cannot print it.
	material func() string
	// seed returns a phrase's BIP-39 seed, which is slow to compute and so is cached.
	seed func() []byte
}

func newEntry(form Form, kind keyring.Kind, material string) Entry {
	return Entry{Form: form, kind: kind, material: func() string { return material }}
}

// newKeyEntry returns the Entry of a plain key. kind may be empty.
func newKeyEntry(kind keyring.Kind, key []byte) Entry { return newEntry(Key, kind, string(key)) }

// keyBytes returns the private key of an Entry whose Form is Key.
func (e Entry) keyBytes() []byte { return []byte(e.material()) }

// Unlock holds what a phrase or a keystore needs. Other forms ignore it.
type Unlock struct {
	// Path is a derivation path. If it is empty, the usual path of account Index is used.
	Path  string
	Index uint32
	// Password is called at most once by each call of Secrets.
	Password func() (string, error)
}

// Secrets returns the entry's key on each of the given curves, in their order. It returns
// no keys and no error if the entry's own curve is not among them, or if the entry is a
// phrase and the identity derives no keys from phrases.
func (e Entry) Secrets(identity provider.Identity, kinds []keyring.Kind, unlock Unlock) ([]keyring.Secret, error) {
	if e.material == nil {
		return nil, errors.New("no key was chosen")
	}
	kinds = slices.DeleteFunc(slices.Clone(kinds), func(kind keyring.Kind) bool { return !e.canBe(kind) })
	switch {
	case len(kinds) == 0:
		return nil, nil
	case e.Form == Phrase:
		return e.derive(identity, kinds, unlock)
	case e.Form == Keystore:
		return e.decrypt(unlock.Password)
	}
	secrets, err := secretsOnCurves(kinds, func(keyring.Kind) ([]byte, error) { return e.keyBytes(), nil })
	if err != nil && e.Doubtful {
		return nil, nil // It was never a key.
	}
	return secrets, err
}

func (e Entry) canBe(kind keyring.Kind) bool {
	return kind != keyring.Token && (e.kind == "" || e.kind == kind)
}

// secretsOnCurves makes a secret for each curve on which keyFor gives a valid key. It
// fails only if there is no such curve.
func secretsOnCurves(kinds []keyring.Kind, keyFor func(keyring.Kind) ([]byte, error)) ([]keyring.Secret, error) {
	var secrets []keyring.Secret
	var lastErr error
	for _, kind := range kinds {
		key, err := keyFor(kind)
		if err != nil {
			lastErr = err
			continue
		}
		secret, err := keyring.NewSecret(kind, key)
		if err != nil {
			lastErr = err
			continue
		}
		secrets = append(secrets, secret)
	}
	if len(secrets) == 0 {
		return nil, lastErr
	}
	return secrets, nil
}
