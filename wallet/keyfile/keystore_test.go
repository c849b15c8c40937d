package keyfile

import (
	"encoding/hex"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/accounts/keystore"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/keyring"
)

func geth() string {
	key := &keystore.Key{Address: common.HexToAddress(addressA), PrivateKey: must(crypto.HexToECDSA(keyA))}
	return string(must(keystore.EncryptKey(key, password, 4, 1)))
}

func with(password string) Unlock {
	return Unlock{Password: func() (string, error) { return password, nil }}
}

func TestKeystoresOfOtherTools(t *testing.T) {
	for tool, content := range map[string]string{
		"geth": geth(), "Foundry": foundry(),
		"ox 0.14.67": string(must(os.ReadFile("testdata/pbkdf2.json"))),
		"ethers":     savings[6](strings.Replace(geth(), `"crypto"`, `"Crypto"`, 1)),
	} {
		e := one(t, "keys/deployer", content)
		got, err := e.Secrets(evm, curves, with(password))
		if err != nil || e.Form != Keystore || e.Name != "deployer" || len(got) != 1 || hex.EncodeToString(got[0].Reveal()) != keyA {
			t.Errorf("%s: %+v, %v", tool, e, err)
		}
		if _, err := e.Secrets(evm, curves, with("wrong")); !errors.Is(err, ErrPassword) {
			t.Errorf("%s with a wrong password: %v", tool, err)
		}
	}
}

func TestAKeystoreAsksOnlyWhenItMust(t *testing.T) {
	e := one(t, "", geth())
	if e.Address != addressA {
		t.Errorf("the address is %q", e.Address)
	}
	declined := errors.New("declined")
	decline := Unlock{Password: func() (string, error) { return "", declined }}
	if got, err := e.Secrets(evm, []keyring.Kind{keyring.P256}, decline); got != nil || err != nil {
		t.Errorf("on another curve: %v", err)
	}
	if _, err := e.Secrets(evm, curves, decline); !errors.Is(err, declined) {
		t.Errorf("got %v", err)
	}
	_, err := e.Secrets(evm, curves, Unlock{})
	wantError(t, err, "no password")
}

func TestDamagedKeystores(t *testing.T) {
	for _, c := range [][3]string{
		{`"n":8192`, `"n":1073741824`, "far more memory"},
		{`"p":1`, `"p":100000`, "far more memory"},
		{`"n":8192`, `"n":"8192"`, "damaged"},
		{`"n":8192,`, ``, "damaged"},
		{`"dklen":32`, `"dklen":8`, "damaged"},
		{`"iv":"dc`, `"iv":"`, "damaged"},
		{`aes-128-ctr`, `aes-128-cbc`, "version 3"},
		{`"scrypt"`, `"argon2"`, "damaged"},
	} {
		_, err := Parse("", []byte(strings.Replace(foundry(), c[0], c[1], 1)))
		wantError(t, err, c[2])
	}
	otherIV := strings.NewReplacer(`"iv":"dc`, `"iv":"dd`, `"id"`, `"address":"`+addressA+`","id"`).Replace(foundry())
	_, err := one(t, "", otherIV).Secrets(evm, curves, with(password))
	wantError(t, err, "does not match")
}

// FuzzKeystore holds that go-ethereum never panics on what we let through, and
// that no change to a file with an address gives another key.
func FuzzKeystore(f *testing.F) {
	_, section, _ := strings.Cut(geth(), `"crypto":`)
	section, _, _ = strings.Cut(section, `,"id"`)
	f.Add([]byte(section))
	f.Fuzz(func(t *testing.T, section []byte) {
		e, err := parseKeystore(section, addressA)
		if err != nil {
			return
		}
		if got, err := e.Secrets(evm, curves, with(password)); err == nil && hex.EncodeToString(got[0].Reveal()) != keyA {
			t.Error("another key came out")
		}
	})
}
