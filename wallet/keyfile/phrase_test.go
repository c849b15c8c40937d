package keyfile

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/tyler-smith/go-bip39"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/sui"
)

// The addresses are those of viem 2.58.13.
func TestEthereumAccounts(t *testing.T) {
	e := one(t, "", strings.Repeat("test ", 11)+"junk")
	for want, u := range map[string]Unlock{
		"0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266": {},
		"0x70997970C51812dc3A010C7d01b50e0d17dc79C8": {Index: 1},
		"0x14dC79964da2C08b23698B3D3cc7Ca32193d9955": {Path: "m/44'/60'/0'/0/007", Index: 1},
		"0x98e503f35D0a019cB0a251aD243a4cCFCF371F46": {Path: " M/44h/60H/2’/0/0 "},
	} {
		if got := must(evm.OwnerOf(must(e.Secrets(evm, evm.OwnerKinds, u))[0])); got != want {
			t.Errorf("%+v: %s, want %s", u, got, want)
		}
	}
}

func TestSuiAccounts(t *testing.T) {
	id := sui.Identity()
	v := suiData(t).Mnemonic
	e := one(t, "", v.Phrase)
	for _, want := range v.Derived {
		got := must(e.Secrets(id, id.OwnerKinds, Unlock{Path: want.Path}))
		if len(got) != 1 || hex.EncodeToString(got[0].Reveal()) != want.Secret || must(id.OwnerOf(got[0])) != want.Address {
			t.Errorf("%s gave another key, or %d of them", want.Path, len(got))
		}
	}
	var got []string
	for _, s := range append(must(e.Secrets(id, id.OwnerKinds, Unlock{})), must(e.Secrets(id, id.OwnerKinds[:1], Unlock{Index: 1}))...) {
		got = append(got, must(id.OwnerOf(s)))
	}
	if want := []string{v.Derived[0].Address, v.Derived[3].Address, v.Derived[5].Address, v.Derived[1].Address}; fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("%v, want %v", got, want)
	}
}

func TestDerivationRefuses(t *testing.T) {
	e := one(t, "", phraseA)
	for _, path := range []string{"44'/60'", "m/", "m/0//1", "m/2147483648", "m/-1", "m/0x10", "m/1''", keyA} {
		_, err := e.Secrets(evm, evm.OwnerKinds, Unlock{Path: path})
		wantError(t, err, "not a derivation path")
	}
	_, err := e.Secrets(evm, evm.OwnerKinds, Unlock{Index: 1 << 31})
	wantError(t, err, "at most")
	_, err = e.Secrets(sui.Identity(), curves, Unlock{Path: "m/44'/784'/0'/0/0"})
	wantError(t, err, "hardened")
	if got, err := e.Secrets(session.Identity{}, []keyring.Kind{keyring.P256}, Unlock{}); got != nil || err != nil {
		t.Errorf("a service without phrases got %d keys, %v", len(got), err)
	}
}

func TestAnyPhraseHoweverWritten(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		phrase := must(bip39.NewMnemonic(unhex(drawKey(t))[:4*rapid.IntRange(4, 8).Draw(t, "size")]))
		words := strings.Fields(phrase)
		pick := func(from ...string) string { return rapid.SampledFrom(from).Draw(t, "part") }
		number := pick("", "%d. ", "%d)", "%02d: ", "#%d ", "%d\t")
		columns := 1
		if number != "" && rapid.Bool().Draw(t, "columns") {
			columns = 3
		}
		var content string
		for place := range words {
			i := place%columns*len(words)/columns + place/columns
			if number != "" {
				content += fmt.Sprintf(number, i+1)
			}
			content += pick(words[i], strings.ToUpper(words[i]), strings.ToUpper(words[i][:1])+words[i][1:]) + pick(" ", "   ", "\n", ", ", "\t", "\u00a0", "\n\n")
		}
		save := rapid.SampledFrom(savings).Draw(t, "saving")
		if entries, err := Parse("", []byte(save(content))); err != nil || len(entries) != 1 || held(entries[0]) != phrase {
			t.Fatalf("%q gave %s, %v", content, summary(entries), err)
		}
		if entries, err := Scan("", []byte(save("<p>here is my secret seed phrase "+content+" keep safe</p>"))); !holds(entries, phrase) {
			t.Fatalf("%q scanned as %s, %v", content, summary(entries), err)
		}
	})
}

func FuzzParsePath(f *testing.F) {
	f.Add("m/44'/60h/0/2147483647")
	f.Fuzz(func(t *testing.T, typed string) {
		path, err := parsePath(typed)
		if err != nil {
			return
		}
		spelt := "m"
		for _, step := range path {
			spelt += fmt.Sprintf("/%d%s", step%hardened, strings.Repeat("'", int(step/hardened)))
		}
		if again, err := parsePath(spelt); err != nil || fmt.Sprint(again) != fmt.Sprint(path) {
			t.Errorf("%q is %v, but %q is %v, %v", typed, path, spelt, again, err)
		}
	})
}
