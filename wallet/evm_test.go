package wallet_test

import (
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/internal/testkit/vectors"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// The first of anvil's public test accounts.
const (
	testKey     = "ac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80"
	testAddress = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266"
	testF410    = "f410f6op5nzi2vwepn5gonk4ie4tzz773sitggxp4hiy"
)

func testSecret(t *testing.T) keyring.Secret {
	t.Helper()
	secret, err := keyring.NewSecret(keyring.Secp256k1, common.FromHex(testKey))
	if err != nil {
		t.Fatal(err)
	}
	return secret
}

func TestIdentity(t *testing.T) {
	id := wallet.EVMIdentity()
	if got, err := id.OwnerOf(testSecret(t)); got != testAddress || err != nil {
		t.Errorf("OwnerOf = %s, %v", got, err)
	}
	if got := id.FormatOwner(testSecret(t)); got != "0x"+testKey {
		t.Error("FormatOwner is not 0x and the key's hex digits")
	}
	other, _ := keyring.Generate(keyring.Ed25519)
	if _, err := id.KeyOf(other); err == nil {
		t.Error("an Ed25519 key got an Ethereum address")
	}
}

func TestAddressVectors(t *testing.T) {
	addresses := vectors.Load[struct {
		Addresses []struct{ Eth, Mainnet, Calibration string }
	}](t, "filecoin").Addresses
	if len(addresses) == 0 {
		t.Fatal("no vectors")
	}
	for _, v := range addresses {
		for _, typed := range []string{v.Eth, v.Eth[2:], strings.ToUpper(v.Eth), v.Mainnet, v.Calibration, strings.ToUpper(v.Mainnet), " " + v.Mainnet + "\r\n"} {
			if got, err := wallet.EVMIdentity().ParseOwner(typed); got != v.Eth || err != nil {
				t.Errorf("%q gives %s, %v; want %s", typed, got, err, v.Eth)
			}
		}
	}
}

func TestBadAddresses(t *testing.T) {
	for typed, want := range map[string]string{
		strings.Replace(testAddress, "F", "f", 1):   "checksum",
		strings.Replace(testF410, "6op", "6oq", 1):  "checksum",
		strings.TrimSuffix(testF410, "y") + "z":     "checksum", // only the spare bits differ
		testF410[:30]:                               "not a whole f410",
		testAddress[:41]:                            "not an address",
		"0x" + testKey:                              "private key",
		"f410f" + testKey[5:]:                       "private key",
		strings.Repeat("test ", 11) + "junk":        "recovery phrase",
		"f1abjxfbp274xpdqcpuaykwkfb43omjotacm2p3za": "native Filecoin",
		"f01234": "native Filecoin",
		"0xff000000000000000000000000000000000004d2": "native Filecoin",
	} {
		got, err := wallet.EVMIdentity().ParseKey(typed)
		if got != "" || err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), typed) {
			t.Errorf("%q gives %q, %v; want an error about %q that does not repeat it", typed, got, err, want)
		}
	}
}

func TestEverySpellingGivesTheAddress(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := common.BytesToAddress(rapid.SliceOfN(rapid.ByteRange(0, 254), 20, 20).Draw(t, "address"))
		digits := hex.EncodeToString(want[:])
		typed := rapid.SampledFrom([]string{"", "0x", "0X", "\t0x"}).Draw(t, "prefix") +
			rapid.SampledFrom([]string{digits, strings.ToUpper(digits), want.Hex()[2:]}).Draw(t, "digits")
		if got, err := wallet.ParseEVMAddress(typed); got != want || err != nil {
			t.Fatalf("%q gives %s, %v", typed, got, err)
		}
	})
}

func FuzzParseEVMAddress(f *testing.F) {
	for _, seed := range []string{testAddress, testF410, testKey, "t410f", "f01"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		address, err := wallet.ParseEVMAddress(typed)
		if err != nil {
			return
		}
		lower := strings.ToLower(strings.TrimSpace(typed))
		if !strings.HasSuffix(lower, hex.EncodeToString(address[:])) && (len(lower) != len(testF410) || lower[1:5] != "410f") {
			t.Fatalf("%q was read as %s", typed, address)
		}
	})
}

func TestOnlyTextUnlikeAnAddressIsAFormatError(t *testing.T) {
	for typed, want := range map[string]bool{
		"alice":       true,
		testF410[:30]: true,
		strings.Replace(testAddress, "F", "f", 1): false,
		"f01234":       false,
		"0x" + testKey: false,
	} {
		_, err := wallet.EVMIdentity().ParseOwner(typed)
		if _, got := errors.AsType[*provider.FormatError](err); err == nil || got != want {
			t.Errorf("%q gives %v, which is a FormatError: %v", typed, err, got)
		}
	}
}
