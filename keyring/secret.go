package keyring

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"github.com/ethereum/go-ethereum/crypto"
)

// Kind says what a secret's bytes are.
type Kind string

// The three curves hold a 32-byte scalar or seed; a Token is opaque text.
const (
	Secp256k1 Kind = "secp256k1"
	Ed25519   Kind = "ed25519"
	P256      Kind = "p256"
	Token     Kind = "token"
)

const keySize = 32

// Secret is a private key or bearer token. It prints as a placeholder and
// refuses to be marshalled; only Reveal gives the bytes.
type Secret struct {
	kind   Kind
	public []byte
	// reveal is a function because fmt prints unexported fields of an enclosing struct
	// by reflection, without asking Format.
	reveal func() []byte
}

// Generate makes a random key on one of the three curves.
func Generate(kind Kind) (Secret, error) {
	// A random scalar is out of range once in 2^32 tries at worst, so a failure that
	// persists has another cause, such as an unknown kind.
	const attempts = 4
	raw := make([]byte, keySize)
	var lastErr error
	for range attempts {
		_, _ = rand.Read(raw) // It never fails.
		secret, err := NewSecret(kind, raw)
		if err == nil {
			return secret, nil
		}
		lastErr = err
	}
	return Secret{}, lastErr
}

// NewSecret checks raw and copies it. Its errors never repeat the input.
func NewSecret(kind Kind, raw []byte) (Secret, error) {
	public, err := publicKey(kind, raw)
	if err != nil {
		return Secret{}, err
	}
	raw = bytes.Clone(raw)
	return Secret{kind: kind, public: public, reveal: func() []byte { return bytes.Clone(raw) }}, nil
}

// publicKey validates a secret's bytes and returns its public key. A token has none.
func publicKey(kind Kind, raw []byte) ([]byte, error) {
	if kind == Token {
		if len(raw) == 0 {
			return nil, errors.New("the token is empty")
		}
		return nil, nil
	}
	if len(raw) != keySize {
		return nil, fmt.Errorf("%s keys must be %d bytes long, but this one has %d", kind, keySize, len(raw))
	}
	outOfRange := fmt.Errorf("not a valid %s key: the number is outside the curve's range", kind)
	switch kind {
	case Secp256k1:
		key, err := crypto.ToECDSA(raw)
		if err != nil {
			return nil, outOfRange
		}
		return crypto.CompressPubkey(&key.PublicKey), nil
	case Ed25519:
		// An ed25519.PrivateKey is the seed followed by the public key.
		return ed25519.NewKeyFromSeed(raw)[ed25519.SeedSize:], nil
	case P256:
		key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), raw)
		if err != nil {
			return nil, outOfRange
		}
		point, err := key.PublicKey.Bytes()
		if err != nil {
			return nil, outOfRange
		}
		return compressPoint(point), nil
	default:
		return nil, fmt.Errorf("unknown kind of key %q", kind)
	}
}

// compressPoint turns SEC 1's uncompressed form, which is 4, x and y, into the compressed
// one: 2 for an even y or 3 for an odd y, and then x.
func compressPoint(point []byte) []byte {
	x := point[1 : 1+keySize]
	yParity := point[len(point)-1] & 1
	return append([]byte{2 + yParity}, x...)
}

// Kind is empty for the zero Secret.
func (s Secret) Kind() Kind { return s.kind }

// IsZero reports whether s holds nothing.
func (s Secret) IsZero() bool { return s.reveal == nil }

// Reveal returns a copy of the private bytes.
func (s Secret) Reveal() []byte {
	if s.IsZero() {
		return nil
	}
	return s.reveal()
}

// Public returns the public key: 33 compressed bytes, or 32 for Ed25519.
// A token has none.
func (s Secret) Public() []byte { return bytes.Clone(s.public) }

// Equal compares in constant time.
func (s Secret) Equal(other Secret) bool {
	return s.kind == other.kind && subtle.ConstantTimeCompare(s.Reveal(), other.Reveal()) == 1
}

// Name is the secret's item name in the keyring. It follows from the content,
// so a secret is stored once and no item is ever overwritten by another.
func (s Secret) Name() string {
	subject := s.public
	if s.kind == Token {
		subject = s.Reveal()
	}
	sum := sha256.Sum256(subject)
	return fmt.Sprintf("mayfly-%s-%s", s.kind, hex.EncodeToString(sum[:16]))
}

// Format prints a placeholder under every verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[secret]") }

// MarshalText always fails, so a secret cannot slip into JSON or TOML.
func (Secret) MarshalText() ([]byte, error) {
	return nil, errors.New("a secret cannot be written out")
}
