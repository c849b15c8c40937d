// Package keyfile reads private keys in the forms that people have them. Read
// a file, Parse or Scan it into entries, and ask an Entry for its Secrets.
//
// It never writes, and no error or name repeats what a file holds.
package keyfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
)

const (
	maxSize = 1 << 20
	keySize = 32
)

// ErrPassword means that a keystore's password is wrong; asking again may help.
var ErrPassword = errors.New("wrong password for the keystore")

// ErrKeyAsPath means that there is no such file, and that its name may be a secret.
var ErrKeyAsPath = errors.New("that looks like a key, not the name of a key file; pipe the key in with --key-file -, and clear it from your shell's history")

var errTooLarge = errors.New("it is larger than 1 MiB, which no key file is; copy the part with the key into a smaller file")

// Form says what it takes to get a key out of an Entry.
type Form string

// The forms.
const (
	Key      Form = "key"      // nothing
	Phrase   Form = "phrase"   // Unlock.Path or Unlock.Index
	Keystore Form = "keystore" // Unlock.Password
)

// Use is what a file says that a key is for.
type Use string

// The uses.
const (
	ForWallet  Use = ""        // or it does not say
	ForSession Use = "session" // it acts for Entry.Owner
	ForOther   Use = "other"   // its name is not that of a wallet's key, as with JWT_SECRET
	ForAccount Use = "account" // a wallet's key, as in Hardhat's list, unless it could be an address
)

// Entry is one key, recovery phrase or keystore. It is safe to print.
type Entry struct {
	Name string // its variable, alias or line
	Form Form
	Use  Use
	// Address is the key's own address or public key, Owner the wallet that a
	// session key acts for, and Organization its Turnkey organisation. They are
	// what the file claims, if anything: take a key's real name from its secret.
	Address, Owner, Organization string
	// Doubtful marks what Scan took for its shape alone. It may be a hash, an
	// address or a chance run of words, so it is no surprise if it matches nothing.
	Doubtful bool

	kind keyring.Kind // empty where the form leaves the curve open
	// material gives the key, the phrase or the keystore's JSON. It is a function
	// so that fmt cannot print it.
	material func() string
	seed     func() []byte // a phrase's, worked out once
}

func newEntry(form Form, kind keyring.Kind, material string) Entry {
	return Entry{Form: form, kind: kind, material: func() string { return material }}
}

// Unlock holds what a phrase or a keystore needs. Other forms ignore it.
type Unlock struct {
	Path     string // a derivation path; when empty, the usual one of account Index
	Index    uint32
	Password func() (string, error) // called at most once by each Secrets
}

// Secrets returns every reading of e on the given curves, in their order. It
// returns none, and no error, when e's own curve is not among them, or e is a
// phrase and id has no keys that come from phrases.
func (e Entry) Secrets(id provider.Identity, kinds []keyring.Kind, u Unlock) ([]keyring.Secret, error) {
	if e.material == nil {
		return nil, errors.New("no key was chosen")
	}
	kinds = slices.DeleteFunc(slices.Clone(kinds), func(k keyring.Kind) bool {
		return k == keyring.Token || e.kind != "" && k != e.kind
	})
	switch {
	case len(kinds) == 0:
		return nil, nil
	case e.Form == Phrase:
		return derive(e.seed, id, kinds, u)
	case e.Form == Keystore:
		return e.decrypt(u.Password)
	}
	secrets, err := readings(kinds, func(keyring.Kind) ([]byte, error) { return []byte(e.material()), nil })
	if e.Doubtful {
		return secrets, nil
	}
	return secrets, err
}

// readings fails only when no curve gives a key.
func readings(kinds []keyring.Kind, bytesOn func(keyring.Kind) ([]byte, error)) ([]keyring.Secret, error) {
	var secrets []keyring.Secret
	var failure error
	for _, kind := range kinds {
		raw, err := bytesOn(kind)
		if err != nil {
			failure = err
			continue
		}
		secret, err := keyring.NewSecret(kind, raw)
		if err != nil {
			failure = err
			continue
		}
		secrets = append(secrets, secret)
	}
	if len(secrets) == 0 {
		return nil, failure
	}
	return secrets, nil
}

// Read returns a key file's bytes, or those of stdin when path is "-".
func Read(path string, stdin io.Reader) ([]byte, error) {
	source := stdin
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, unopened(path, err)
		}
		defer f.Close()
		source = f
	}
	raw, err := io.ReadAll(io.LimitReader(source, maxSize+1))
	if err != nil {
		return nil, about(path, err)
	}
	if len(raw) > maxSize {
		return nil, about(path, errTooLarge)
	}
	return raw, nil
}

// Exists says why there is nothing at a path, as Read would, without opening it.
func Exists(path string) error {
	if _, err := os.Stat(path); err != nil {
		return unopened(path, err)
	}
	return nil
}

func unopened(path string, err error) error {
	if input.MayHoldSecret(path) {
		return ErrKeyAsPath
	}
	return about(path, err)
}

// beside returns the text of a file that only adds hints to a key file, or ""
// when it cannot be had.
func beside(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	raw, _ := Read(path, nil)
	content, _ := input.Decode(raw)
	return content
}

// about puts the file's name before err, unless the name may be a secret.
func about(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	switch {
	case path == "":
		return err
	case path == "-":
		path = "standard input"
	case input.MayHoldSecret(path):
		path = "the key file"
	}
	return fmt.Errorf("%s: %w", text.Clean(path), err)
}
