package leakmatch

import (
	"slices"
	"strings"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// scheme is one way to derive an address from a secret: a curve, and a protocol's
// format for either owners or session keys.
type scheme struct {
	identity  provider.Identity
	kind      keyring.Kind
	addressOf func(keyring.Secret) (string, error)
	// sampleAddress is the address of a fixed key, and phrasePath is the derivation
	// path of a phrase's first account. Two schemes that agree on both are the same.
	sampleAddress string
	phrasePath    string
}

// newScheme reports false if the protocol has no addresses on that curve.
func newScheme(identity provider.Identity, kind keyring.Kind, addressOf func(keyring.Secret) (string, error)) (scheme, bool) {
	sample, _ := keyring.NewSecret(kind, slices.Repeat([]byte{1}, 32)) // It is in every curve's range.
	sampleAddress, err := addressOf(sample)
	s := scheme{identity: identity, kind: kind, addressOf: addressOf, sampleAddress: sampleAddress}
	if identity.PhrasePath != nil {
		s.phrasePath = identity.PhrasePath(kind, 0)
	}
	return s, err == nil
}

// schemeSet holds each scheme once, since many protocols share one.
type schemeSet []scheme

func (set *schemeSet) add(identity provider.Identity, kind keyring.Kind, addressOf func(keyring.Secret) (string, error)) {
	added, ok := newScheme(identity, kind, addressOf)
	if !ok {
		return
	}
	known := slices.ContainsFunc(*set, func(other scheme) bool {
		return other.sampleAddress == added.sampleAddress && other.phrasePath == added.phrasePath
	})
	if !known {
		*set = append(*set, added)
	}
}

// Curves returns every curve that a protocol uses for owners or session keys.
func Curves(identity provider.Identity) []keyring.Kind {
	if slices.Contains(identity.OwnerKinds, identity.KeyKind) {
		return identity.OwnerKinds
	}
	return append(slices.Clone(identity.OwnerKinds), identity.KeyKind)
}

// eachAddress visits the candidate's normalized address under each scheme. A key is
// derived only once for the schemes that share it.
func (c *candidate) eachAddress(schemes schemeSet, visit func(address string, secret keyring.Secret)) {
	type derivation struct {
		kind keyring.Kind
		path string
	}
	derived := make(map[derivation][]keyring.Secret, 3)
	for _, s := range schemes {
		how := derivation{kind: s.kind}
		if c.keys != nil {
			how.path = s.phrasePath
		}
		secrets, done := derived[how]
		if !done {
			secrets = c.secrets(s)
			derived[how] = secrets
		}
		for _, secret := range secrets {
			address, err := s.addressOf(secret)
			if err == nil && secret.Kind() == s.kind {
				visit(normalize(address), secret)
			}
		}
	}
}

func (c *candidate) secrets(s scheme) []keyring.Secret {
	if c.keys != nil {
		return c.keys(s.identity, []keyring.Kind{s.kind})
	}
	secret, err := keyring.NewSecret(s.kind, c.bytes[:])
	if err != nil {
		return nil // The bytes are outside this curve's range.
	}
	return []keyring.Secret{secret}
}

func normalize(address string) string {
	return strings.ToLower(strings.TrimSpace(address))
}
