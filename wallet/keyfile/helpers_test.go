package keyfile

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"mayfly/internal/testkit/vectors"
	"mayfly/keyring"
	"mayfly/wallet"
)

const (
	// The key in testdata's keystores: SHA-256 of "throwaway keystore key".
	keyA     = "b2469b174d36d955f49a566e8c07bd521091adc88bbf7ae34305bef4e4f26ea5"
	addressA = "0xCa6d76D3940e1128E889D61b0BAFd4CB59242484"
	password = "pässword"
	keyB     = "006bc5e2602d50260fa033b3bd864d008b7d3e2ccc33217c4058ed7fbceed68d"
	publicB  = "03f3a1a2c9014c8c4b755816af6c1b33f7aa2f1016a92a11c2090b1861c2b0b48a" // on P-256
	// From the BIP-39 test vectors.
	phraseA      = "ozone drill grab fiber curtain grace pudding thank cruise elder eight picnic"
	phraseB      = "legal winner thank year wave sausage worth useful legal winner thank yellow"
	organization = "00000000-0000-4000-8000-000000000001"
)

var evm = wallet.EVMIdentity()

type suiKey struct {
	Scheme, Bech32, Path, Address string
	Secret                        string `json:"secret_hex"`
	Entry                         string `json:"keystore_entry"`
	Public                        string `json:"public_key_hex"`
	Flagged                       string `json:"public_key_base64"`
}

func (k suiKey) kind() keyring.Kind {
	return keyring.Kind(strings.Replace(k.Scheme, "secp256r1", "p256", 1))
}

type suiVectors struct {
	Keys     []suiKey
	Invalid  []struct{ Why, Bech32 string } `json:"invalid_bech32"`
	Mnemonic struct {
		Phrase  string
		Derived []suiKey
	}
}

func suiData(t testing.TB) suiVectors { return vectors.Load[suiVectors](t, "sui") }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(s)) }

func b64(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }

func utf16(s string, order unicode.Endianness, bom unicode.BOMPolicy) string {
	return must(unicode.UTF16(order, bom).NewEncoder().String(s))
}

// savings are the ways in which editors and shells save the same text.
var savings = []func(string) string{
	func(s string) string { return s },
	func(s string) string { return "\ufeff" + s },
	func(s string) string { return strings.ReplaceAll(s+"\n", "\n", "\r\n") },
	func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
	func(s string) string { return "\n \n# my key\n\n" + s + " \t\n\n// the end" },
	func(s string) string { return "# cl\xe9 priv\xe9e\n" + s },
	func(s string) string { return utf16(s+"\r\n", unicode.LittleEndian, unicode.UseBOM) },
	func(s string) string { return utf16(s, unicode.BigEndian, unicode.UseBOM) },
	func(s string) string { return utf16(s, unicode.LittleEndian, unicode.IgnoreBOM) },
}

// held spells an entry's key in hex, or its phrase.
func held(e Entry) string {
	if e.Form == Key {
		return hex.EncodeToString([]byte(e.material()))
	}
	return e.material()
}

// summary spells entries as "name=key", with any fixed curve after a colon.
func summary(entries []Entry) string {
	var parts []string
	for _, e := range entries {
		parts = append(parts, strings.TrimSuffix(fmt.Sprintf("%s=%s:%s", e.Name, held(e), e.kind), ":"))
	}
	return strings.Join(parts, " | ")
}

func one(t *testing.T, path, content string) Entry {
	t.Helper()
	entries, err := Parse(path, []byte(content))
	if err != nil || len(entries) != 1 {
		t.Fatalf("%d entries, %v", len(entries), err)
	}
	return entries[0]
}

// tree writes files, given as path and content in turn, into a new folder.
func tree(t *testing.T, files ...string) string {
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(dir, files[i])
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(files[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func parseAt(dir, name string) []Entry {
	path := filepath.Join(dir, name)
	return must(Parse(path, must(Read(path, nil))))
}

// wantError also checks that err holds no piece of the test secrets.
func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want an error with %q", err, want)
	}
	for _, secret := range []string{keyA, keyB, phraseA} {
		if repeats(err.Error(), secret, 8) {
			t.Errorf("the error repeats a secret: %v", err)
		}
	}
}

func repeats(shown, secret string, n int) bool {
	shown = strings.ToLower(shown)
	secret = strings.ToLower(secret)
	for i := 0; i+n <= len(secret); i++ {
		if strings.Contains(shown, secret[i:i+n]) {
			return true
		}
	}
	return false
}

func hashHex(n uint64) string { return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, n))) }

func holds(entries []Entry, want string) bool {
	return slices.ContainsFunc(entries, func(e Entry) bool { return held(e) == want })
}

// foundry is a keystore written by "cast wallet import" 1.7.1.
func foundry() string { return string(must(os.ReadFile("testdata/deployer"))) }
