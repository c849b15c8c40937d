package keyfile

import (
	"encoding/hex"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"mayfly/internal/input"
	"mayfly/internal/testkit/seeded"
	"mayfly/keyring"
)

func TestParseEveryFormHoweverSaved(t *testing.T) {
	sui := suiData(t).Keys
	cases := map[string]string{
		keyA:                                             keyA,
		"0X" + strings.ToUpper(keyA):                     keyA,
		"“0x" + keyA + "”":                               keyA,
		"\u200b" + keyA + "\u00a0":                       keyA,
		"```json\n[\"" + keyA + "\"]\n```":               keyA,
		"\x1b[32m" + phraseA + "\x1b[0m":                 phraseA,
		keyA + " # deployer":                             keyA,
		b64(string(unhex(keyA))):                         keyA,
		keyB + ":p256":                                   keyB + ":p256",
		keyA + ":secp256k1":                              keyA + ":secp256k1",
		sui[0].Secret + sui[0].Public:                    sui[0].Secret + ":ed25519",
		strings.ToUpper(sui[1].Bech32):                   sui[1].Secret + ":secp256k1",
		`["` + sui[2].Bech32 + `"]`:                      sui[2].Secret + ":p256",
		"export PRIVATE_KEY='0x" + keyA + "';":           keyA,
		`$env:KEY = "` + keyA + `"#mine`:                 keyA,
		`set "PK=` + keyA + `"`:                          keyA,
		"NEXT_PUBLIC_PRIVATE_KEY=" + keyA:                keyA,
		"#PRIVATE_KEY=" + keyB + "\nPRIVATE_KEY=" + keyA: keyA,
		"A=" + keyA + "\nB=0x" + keyA:                    keyA,
		"RPC=https://h/a#b\nPRIVATE_KEY=\nAPI_KEY=your-key-here\nK=" + keyA:               keyA,
		"MEMWAL_ACCOUNT_ID=0x" + keyB + "\nTX_HASH=0x" + keyB + "\nK=" + keyA:             keyA,
		"Created a new keypair.\nAddress:     " + addressA + "\nPrivate key: 0x" + keyA:   keyA,
		`{"wallet": {"address": "` + addressA + `", "n": 1e999, "key": "` + keyA + `"}}`:  keyA,
		"MNEMONIC=\"" + strings.Replace(phraseA, " grace ", "\ngrace\n", 1) + "\"\nNET=x": phraseA,
		"MNEMONIC=\"" + phraseA + "\"\nfi":                                                phraseA,
		"NETWORK=main\n" + phraseA:                                                        phraseA,
		"Recovery phrase:\n" + phraseA:                                                    phraseA,
		`["` + strings.ReplaceAll(phraseA, " ", `", "`) + `"]`:                            phraseA,
	}
	for _, k := range sui {
		cases[k.Bech32] = k.Secret + ":" + string(k.kind())
		cases["SUI_KEY="+k.Entry] = cases[k.Bech32]
	}
	for content, want := range cases {
		for _, save := range savings {
			entries, err := Parse("", []byte(save(content)))
			if _, got, _ := strings.Cut(summary(entries), "="); err != nil || got != want {
				t.Errorf("%q gave %q, %v", save(content), got, err)
			}
		}
	}
}

func TestSeveralKeysAreAllOffered(t *testing.T) {
	for content, want := range map[string]string{
		"OWNER_KEY=" + keyA + "\nSEED=" + phraseA:   "OWNER_KEY=" + keyA + " | SEED=" + phraseA,
		keyA + "\n\n" + keyB:                        "line 1=" + keyA + " | line 3=" + keyB,
		phraseA + "\n" + phraseB:                    "line 1=" + phraseA + " | line 2=" + phraseB,
		"K=" + keyA + "\nK=" + keyB:                 "K=" + keyA + " | K (2)=" + keyB,
		"PRIVATE_KEYS=" + keyA + ", 0x" + keyB:      "PRIVATE_KEYS=" + keyA + " | PRIVATE_KEYS (2)=" + keyB,
		`{"` + keyB + `": "` + keyA + `"}`:          "entry 1=" + keyA,
		`{"a\u001b[2Jb": "` + keyA + `"}`:           "entry 1=" + keyA,
		"ozone drill grab fiber curtain: 0x" + keyA: "line 1=" + keyA,
	} {
		if entries, err := Parse("", []byte(content)); summary(entries) != want {
			t.Errorf("%q gave %s, %v", content, summary(entries), err)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for content, want := range map[string]string{
		"":                     "empty",
		"# " + keyA:            "all comments",
		"hello":                "not a key",
		"A=1\nB=2":             "no private key",
		keyA[:63]:              "63 hex digits",
		"0x" + keyA[:63] + "O": "not a hex digit",
		"OTHER=" + keyB + "\nPRIVATE_KEY=" + keyA[:30] + " " + keyA[30:]: "line 2: the key holds a character",
		keyA + ":bls":               "curve",
		keyA + keyB:                 "not a key",
		addressA:                    "an address",
		publicB:                     "a public key",
		"\x00\x01\x02\x00\x00\x00z": "not UTF-8",
		"{\n\"key\": \"" + keyA:     "line 2: the JSON is broken",
		"{\"key\": " + keyA + "}":   "JSON is broken",
		"OTHER=" + keyB + "\nPRIVATE_KEY=" + keyA[1:]:    "line 2: the key has 63",
		strings.Replace(phraseA, "fiber", "fibre", 1):    "word 4 ",
		strings.TrimSuffix(phraseA, " picnic"):           "11 words",
		strings.Replace(phraseA, "picnic", "abandon", 1): "checksum",
		keyA + strings.Repeat("\n", maxSize-len(keyA)+1): "larger than 1 MiB",
	} {
		_, err := Parse("keys.env", []byte(content))
		wantError(t, err, want)
		wantError(t, err, "keys.env: ")
	}
	for _, bad := range suiData(t).Invalid {
		if _, err := Parse("", []byte(bad.Bech32)); err == nil || repeats(err.Error(), bad.Bech32[10:], 8) {
			t.Errorf("%s: %v", bad.Why, err)
		}
	}
}

func TestSecretsFollowTheCurves(t *testing.T) {
	kindsOf := func(content string, kinds ...keyring.Kind) string {
		secrets, err := one(t, "", content).Secrets(evm, kinds, Unlock{})
		var got []keyring.Kind
		for _, s := range secrets {
			got = append(got, s.Kind())
			if !strings.HasPrefix(content, hex.EncodeToString(s.Reveal())) {
				t.Errorf("another key came out of %s", content)
			}
		}
		return fmt.Sprint(got, err != nil)
	}
	beyond := strings.Repeat("f", 64)
	for i, c := range [][2]string{
		{kindsOf(keyA, keyring.P256, keyring.Token, keyring.Ed25519), "[p256 ed25519] false"},
		{kindsOf(keyA+":p256", curves...), "[p256] false"},
		{kindsOf(keyA+":p256", keyring.Secp256k1), "[] false"},
		{kindsOf(beyond, curves...), "[ed25519] false"},
		{kindsOf(beyond, keyring.Secp256k1), "[] true"},
	} {
		if c[0] != c[1] {
			t.Errorf("case %d: %s, want %s", i, c[0], c[1])
		}
	}
	_, err := Entry{}.Secrets(evm, curves, Unlock{})
	wantError(t, err, "no key")
}

type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	e.read += len(p)
	return len(p), nil
}

func TestRead(t *testing.T) {
	if got := must(Read("-", strings.NewReader(keyA))); string(got) != keyA {
		t.Errorf("read %q", got)
	}
	source := &endless{}
	_, err := Read("-", source)
	wantError(t, err, "standard input: it is larger than 1 MiB")
	if source.read > maxSize+1 {
		t.Errorf("read %d bytes", source.read)
	}
	dir := t.TempDir()
	for path, want := range map[string]string{
		filepath.Join(dir, "missing"): "missing: ", dir: dir,
		"0x" + keyA: "looks like a key", keyA[:60]: "looks like a key", phraseA: "looks like a key",
	} {
		_, err := Read(path, nil)
		wantError(t, err, want)
	}
}

func TestAnEntryPrintsNoSecret(t *testing.T) {
	e := one(t, "", "SESSION_KEY="+keyA+"\nWALLET_ADDRESS=0x"+keyA)
	if shown := fmt.Sprintf("%v %+v %#v %x", e, e, e, e.Owner); repeats(shown, keyA, 12) || strings.Contains(shown, string(unhex(keyA)[:4])) {
		t.Error(shown)
	}
}

func drawKey(t *rapid.T) string {
	// A hash, since rapid prefers bytes that no real key has, such as all zeros.
	return hashHex(rapid.Uint64().Draw(t, "key"))
}

func TestAnyKeyInAnyDress(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		key := drawKey(t)
		pick := func(from ...string) string { return rapid.SampledFrom(from).Draw(t, "part") }
		quote := pick("", `"`, "'")
		content := pick("", "K=", "export PRIVATE_KEY = ", "key:\t") + quote + pick("", "0x", "0X") + pick(key, strings.ToUpper(key)) + quote + pick("", " ", "  # note")
		raw := []byte(rapid.SampledFrom(savings).Draw(t, "saving")(content))
		for _, read := range []func(string, []byte) ([]Entry, error){Parse, Scan} {
			if entries, err := read("", raw); err != nil || len(entries) != 1 || held(entries[0]) != key {
				t.Fatalf("%q gave %s, %v", raw, summary(entries), err)
			}
		}
	})
}

func TestADamagedKeyIsNeverEchoed(t *testing.T) {
	sui := suiData(t).Keys[0]
	seeded.Check(t, func(t *rapid.T) {
		secret := rapid.SampledFrom([]string{drawKey(t), sui.Bech32[10:], sui.Entry, phraseA}).Draw(t, "secret")
		at := rapid.IntRange(0, len(secret)-1).Draw(t, "at")
		content := secret[:at] + rapid.SampledFrom([]string{"", "=", ":", "\n", `"`, "=" + keyB + "\n"}).Draw(t, "damage") + secret[at+1:]
		for _, read := range []func(string, []byte) ([]Entry, error){Parse, Scan} {
			entries, err := read("", []byte(content))
			if shown := fmt.Sprint(entries, err); repeats(shown, secret, 28) {
				t.Fatalf("%q showed %s", content, shown)
			}
		}
	})
}

// FuzzParse also holds Scan to finding all that Parse does.
func FuzzParse(f *testing.F) {
	sui := suiData(f).Keys[0]
	for _, seed := range []string{keyA, "export K='" + sui.Bech32 + "'", `["` + sui.Entry + `"]`, "1. " + phraseA, keyB + ":p256", foundry(), b64("K=" + keyA), `"a\n%3D` + keyA} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		parsed, parseErr := Parse("", raw)
		scanned, scanErr := Scan("", raw)
		if (parseErr == nil) == (len(parsed) == 0) || (scanErr == nil) == (len(scanned) == 0) {
			t.Fatalf("%d entries and %v; %d and %v", len(parsed), parseErr, len(scanned), scanErr)
		}
		for _, e := range parsed {
			if !holds(scanned, held(e)) {
				t.Errorf("Scan missed %s", e.Name)
			}
		}
		for _, e := range append(parsed, scanned...) {
			if e.Name == "" || input.MayHoldSecret(e.Name) || strings.ContainsFunc(e.Name, func(r rune) bool { return r < ' ' || r > '~' }) {
				t.Errorf("the name %q", e.Name)
			}
			if e.Form == Key && len(e.material()) != keySize {
				t.Errorf("a key of %d bytes", len(e.material()))
			}
		}
	})
}
