package keyring

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

var curves = []Kind{Secp256k1, Ed25519, P256}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func fromHex(kind Kind, digits string) Secret {
	return must(NewSecret(kind, must(hex.DecodeString(digits))))
}

func TestPublicKeysMatchTheStandards(t *testing.T) {
	for _, c := range []struct {
		kind            Kind
		private, public string
	}{
		// SEC 2's generator.
		{Secp256k1, strings.Repeat("0", 63) + "1", "0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"},
		// RFC 8032, test 1.
		{Ed25519, "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60", "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"},
		// RFC 6979, A.2.5.
		{P256, "c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721", "0360fed4ba255a9d31c961eb74c6356d68c049b8923b61fa6ce669622e60f29fb6"},
	} {
		if got := hex.EncodeToString(fromHex(c.kind, c.private).Public()); got != c.public {
			t.Errorf("%s: public key %s, want %s", c.kind, got, c.public)
		}
	}
}

func TestNewSecretRefuses(t *testing.T) {
	top := bytes.Repeat([]byte{0xff}, keySize)
	for _, c := range []struct {
		kind Kind
		raw  []byte
		want string
	}{
		{Secp256k1, make([]byte, keySize), "range"},
		{Secp256k1, top, "range"},
		{P256, make([]byte, keySize), "range"},
		{P256, top, "range"},
		{Ed25519, top[:31], "this one has 31"},
		{Token, nil, "empty"},
		{"rsa", top, "unknown kind"},
	} {
		if s, err := NewSecret(c.kind, c.raw); err == nil || !strings.Contains(err.Error(), c.want) || !s.IsZero() {
			t.Errorf("%s of %d bytes: %v, want %q", c.kind, len(c.raw), err, c.want)
		}
	}
}

func TestGenerate(t *testing.T) {
	for _, kind := range curves {
		a, b := must(Generate(kind)), must(Generate(kind))
		if a.Kind() != kind || a.Equal(b) || a.Name() == b.Name() || !itemName.MatchString(a.Name()) {
			t.Errorf("%s: got %s and %s", kind, a.Name(), b.Name())
		}
	}
}

func TestSecretOwnsItsBytes(t *testing.T) {
	raw := bytes.Repeat([]byte{7}, keySize)
	s, want := must(NewSecret(P256, raw)), must(NewSecret(P256, raw))
	if s.Equal(must(NewSecret(Ed25519, raw))) {
		t.Error("keys on two curves are equal")
	}
	clear(raw)
	clear(s.Reveal())
	clear(s.Public())
	if s.Reveal()[0] != 7 || s.Name() != want.Name() {
		t.Error("the secret changed with a copy")
	}
}

func TestSecretNeverPrints(t *testing.T) {
	s := must(NewSecret(Token, []byte("zzzzzzzz")))
	holder := struct {
		Open   Secret
		hidden Secret
	}{s, s}
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
		out := fmt.Sprintf(verb, holder) + fmt.Sprintf(verb, &s)
		for _, spelling := range []string{"zzzz", "7a7a7a7a", "122 122", "0x7a, 0x7a"} {
			if strings.Contains(out, spelling) {
				t.Errorf("%s prints the secret: %s", verb, out)
			}
		}
	}
	if out, err := json.Marshal(holder); err == nil {
		t.Errorf("marshalled as %s", out)
	}
}
