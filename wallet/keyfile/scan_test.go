package keyfile

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/keyring"
)

func wrapped(s string, width int, lineBreak string) string {
	return regexp.MustCompile(fmt.Sprintf("(.{%d})", width)).ReplaceAllString(s, "${1}"+lineBreak)
}

func asPEM(der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}

// leaks spells a key in the ways that it turns up.
func leaks(key string) map[string]string {
	raw := unhex(key)
	sui := must(bech32.EncodeFromBase256(suiPrefix, append([]byte{1}, raw...)))
	p256 := must(ecdsa.ParseRawPrivateKey(elliptic.P256(), raw))
	pair := ed25519.NewKeyFromSeed(raw)
	return map[string]string{
		"source code":      `const account = privateKeyToAccount("0x` + key + `");`,
		"comment":          "# OLD_KEY=" + strings.ToUpper(key) + "\nKEY=" + hashHex(0),
		"public name":      "WALLET_ADDRESS=0x" + key + "\nKEY=" + hashHex(0),
		"broken JSON":      `{"a": [{"k": "` + key,
		"touching before":  "private" + key,
		"touching after":   key + "deployed",
		"wrapped":          "> " + wrapped(key, 30, "\n> "),
		"continued":        "--key " + wrapped(key, 40, "\\\n   "),
		"coloured":         key[:9] + "\x1b[01;31m" + key[9:20] + "\x1b[0m" + key[20:],
		"suiprivkey":       "| " + sui + " |",
		"cut suiprivkey":   wrapped(sui[:66], 40, "\n"),
		"sui.keystore":     `keys: ["` + b64("\x00"+string(raw)) + `"`,
		"in a URL":         "GET /?k=" + url.QueryEscape(b64("\x00"+string(raw))),
		"JWK":              `jwk {"d":"` + base64.RawURLEncoding.EncodeToString(raw) + `"}`,
		"Ed25519 pair":     b64(string(pair)),
		"byte array":       "Uint8Array " + strings.ReplaceAll(fmt.Sprintf("%d", raw), " ", ",\n  "),
		"Go bytes":         fmt.Sprintf("%#v", []byte(pair)),
		"SEC 1":            asPEM(must(x509.MarshalECPrivateKey(p256))),
		"PKCS 8 in JSON":   strconv.Quote(asPEM(must(x509.MarshalPKCS8PrivateKey(p256)))),
		"PKCS 8, Ed25519":  asPEM(must(x509.MarshalPKCS8PrivateKey(pair))),
		"Kubernetes":       "data:\n  key: " + b64("0x"+key),
		"base64 of a file": wrapped(b64("NETWORK=calibration\nSESSION_KEY="+key+"\n"), 76, "\n"),
		"Lotus":            hex.EncodeToString([]byte(`{"Type":"delegated","PrivateKey":"` + b64(string(raw)) + `"}`)),
	}
}

func TestScanFindsAKeyInAnyGuise(t *testing.T) {
	for name, content := range leaks(keyA) {
		for i, save := range savings {
			if entries, err := Scan("", []byte(save(content))); !holds(entries, keyA) {
				t.Errorf("%s, saving %d: %s, %v", name, i, summary(entries), err)
			}
		}
	}
}

func TestScanFindsAnyKeyAmongAnyBytes(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		key := drawKey(t)
		before := rapid.SliceOf(rapid.Byte()).Draw(t, "before")
		after := rapid.SliceOf(rapid.Byte()).Draw(t, "after")
		for name, content := range leaks(key) {
			if entries, err := Scan("", fmt.Appendf(nil, "%s %s %s", before, content, after)); !holds(entries, key) {
				t.Fatalf("%s: %s, %v", name, summary(entries), err)
			}
		}
	})
}

func TestScanFindsKeysOnNeighbouringLines(t *testing.T) {
	before := leaks(keyB)
	after := leaks(keyA)
	before["bare"] = keyB
	before["0x"] = "0x" + keyB
	after["bare"] = keyA
	for first, a := range before {
		for second, b := range after {
			if entries, _ := Scan("", []byte(a+"\n"+b)); !holds(entries, keyA) || !holds(entries, keyB) {
				t.Errorf("%s, then %s: %v and %v", first, second, holds(entries, keyB), holds(entries, keyA))
			}
		}
	}
}

func TestScanFindsTheOddOnes(t *testing.T) {
	unchecked := strings.Replace(phraseA, "picnic", "abandon", 1)
	for content, want := range map[string]string{
		"key " + keyB[2:]:                         keyB,
		"A=1\n" + savings[6]("K="+keyA):           keyA,
		`log("seed:\n` + phraseA + `")`:           phraseA,
		"?m=" + url.PathEscape(phraseA) + "&x=1":  phraseA,
		phraseB + " " + phraseA + " " + phraseB:   phraseA,
		"mnemonicToAccount('" + unchecked + "')":  unchecked,
		"MNEMONIC_B64: " + b64(phraseA):           phraseA,
		"PRIVATE_KEY=" + keyB[9:] + "\nK=" + keyA: keyA,
	} {
		if entries, err := Scan("", []byte(content)); !holds(entries, want) {
			t.Errorf("%q: %s, %v", content, summary(entries), err)
		}
	}
}

func TestScanNamesAndRanks(t *testing.T) {
	content := "sent 0x" + strings.Repeat("0", 64) + "\n\n# SESSION_KEY=0x" + keyA + "\nagain " + keyA + "\nTX_HASH=" + keyB
	entries := must(Scan("", []byte(content)))
	var got []string
	for _, e := range entries {
		if _, err := e.Secrets(evm, evm.OwnerKinds, Unlock{}); err != nil {
			t.Errorf("%s: %v", e.Name, err)
		}
		got = append(got, fmt.Sprint(e.Name, " ", e.Doubtful))
	}
	if want := "[SESSION_KEY false line 1 true TX_HASH true]"; fmt.Sprint(got) != want {
		t.Errorf("%v, want %s", got, want)
	}
}

func TestScanReadsAKeyOnEveryCurve(t *testing.T) {
	e := must(Scan("default.private", []byte(keyA)))[0]
	if got := must(e.Secrets(evm, []keyring.Kind{keyring.Secp256k1}, Unlock{})); len(got) != 1 {
		t.Error("a file's name hid a reading")
	}
}

func TestScanFindsAKeystoreAndNotItsHex(t *testing.T) {
	for _, content := range []string{geth(), "KEYSTORE='" + geth() + "'", "log " + string(must(json.Marshal(geth())))} {
		entries := must(Scan("", []byte(content)))
		got, err := entries[0].Secrets(evm, curves, with(password))
		if err != nil || entries[0].Form != Keystore || hex.EncodeToString(got[0].Reveal()) != keyA {
			t.Errorf("%s: %v", content, err)
		}
		if !strings.HasPrefix(content, "log") && len(entries) != 1 {
			t.Errorf("%d entries in %s", len(entries), content)
		}
	}
}

func TestScanReportsAKeystoreThatItCannotOpen(t *testing.T) {
	e := must(Scan("", []byte(strings.Replace(geth(), "aes-128-ctr", "aes-128-cbc", 1))))[0]
	_, err := e.Secrets(evm, curves, with(password))
	wantError(t, err, "damaged")
}

func TestScanNeverAnswersWithNothing(t *testing.T) {
	for content, want := range map[string]string{
		"OWNER=" + addressA: "nothing in it", "PK\x03\x04\xff\x00": "unpack it", strings.Repeat(keyA, maxSize/64+1): "larger than 1 MiB",
	} {
		_, err := Scan("leak", []byte(content))
		wantError(t, err, want)
	}
}

func BenchmarkScanALargeLog(b *testing.B) {
	var log []byte
	for n := uint64(0); len(log) < maxSize-200; n++ {
		log = fmt.Appendf(log, `{"level":"info","msg":"sent the \"order\" again","tx":"0x%s"}`+"\n", hashHex(n))
	}
	for b.Loop() {
		must(Scan("", log))
	}
}
