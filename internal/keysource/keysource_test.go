package keysource

import (
	"encoding/base64"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
	"mayfly/wallet/keyfile"
	"mayfly/wallet/sui"
)

const (
	key     = "8734924a9a7f6624751ef988110e92af98772c07f5195d0cc4b59ba3e658b86a"
	address = "0x8DBa2461be2a2350Bec1b96B703E9045dF3e55B0"
	other   = "ef2d127de37b942baad06145e54b0c619a1f22327b2ebbcfbec78f5564afe39d"
	suiKey  = "suiprivkey1qxrnfyj2nflkvfr4rmucsygwj2hesaevql63jhgvcj6ehglxtzux5xdemxp"
	// A flag and a public key, which is how Sui spells a private key too.
	suiPublic = "AEsid3fU3R/GHG+IT0hkHQK00SHT/TKMsItVMfys2r+K"
	someone   = "0xabababababababababababababababababababab"
)

var evm, onSui = session.Protocol{Identity: wallet.EVMIdentity()}, session.Protocol{Identity: sui.Identity()}

func file(t *testing.T, name string) string {
	t.Helper()
	raw, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(raw)
}

func b64(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }

func owners(t *testing.T, r Reader, content string, p session.Protocol, known string) ([]Owner, error) {
	entries, err := keyfile.Parse("", []byte(content))
	if err != nil {
		return nil, err
	}
	return r.Owners(t.Context(), entries, p, known)
}

func TestEveryLayoutCanBeImported(t *testing.T) {
	names, _ := os.ReadDir("testdata/key-files")
	if len(names) == 0 {
		t.Fatal("no files")
	}
	for _, name := range names {
		entries, err := keyfile.Parse("", []byte(file(t, "key-files/"+name.Name())))
		if err != nil || len(entries) != 1 {
			t.Errorf("%s: %v, %v", name.Name(), entries, err)
			continue
		}
		candidates, _ := Reader{}.Candidates(t.Context(), entries)
		if !slices.ContainsFunc(candidates(onSui.Identity, onSui.Identity.OwnerKinds), func(s keyring.Secret) bool { return hex.EncodeToString(s.Reveal()) == key }) {
			t.Errorf("%s gives another key", name.Name())
		}
	}
}

func TestAWalletKeyIsTheOwnerInAnyLayout(t *testing.T) {
	for _, content := range []string{
		file(t, "key-files/lotus-export.txt"), file(t, "key-files/cast-new-tab.txt"), file(t, "key-files/sui-table.txt"),
		"JWT_SECRET=" + other + "\nPRIVATE_KEY=" + key,
		"SESSION_KEY=" + other + "\nOWNER_KEY=" + key,
		"WALLET_ADDRESS=" + address + "\nPRIVATE_KEY=" + key,
		"DEPLOYER=" + key + "\nPRIVATE_KEY=" + key,
		"ANYTHING=" + suiKey,
		"environment:\n  - \"PRIVATE_KEY=0x" + key + "\"\n  - RPC=http://localhost",
		"env:\n- name: PRIVATE_KEY\n  value: \"0x" + key + "\"\n- name: API_TOKEN\n  value: " + other,
		"data:\n  .env: " + b64("A=1\nPRIVATE_KEY="+key+"\n"),
		`{"data": {"PRIVATE_KEY": "` + b64(key+"\n") + `"}, "kind": "Secret"}`,
		`[{"Config": {"Env": ["PATH=/bin", "PRIVATE_KEY=0x` + key + `"]}}]`,
		`{"environment": [{"name": "PRIVATE_KEY", "value": "` + key + `"}]}`,
		`{"args": ["serve", "--private-key", "0x` + key + `"]}`,
		"FROM node\nENV PRIVATE_KEY=0x" + key,
		"docker run --rm -e PRIVATE_KEY=0x" + key + " -e TOKEN=" + other + " bot",
		"cast send --private-key 0x" + key + " " + someone,
		"const privateKey = '0x" + key + "';",
		"address,private_key\n" + address + ",0x" + key,
		"| Address | Private key |\n|---|---|\n| 0x" + other + " | `0x" + key + "` |",
		"│ alias │ valid │\n│ publicBase64Key │ " + suiPublic + " │\n│ privateKey │ " + key + " │",
		"Private Keys\n==================\n\n(0) 0x" + key,
		"accounts:\n  - 0x" + key,
		"0x" + other + "  " + suiKey,
		"privateKey: |\n  0x" + key,
		"Public key\n" + suiPublic + "\n\nPrivate key\n" + key,
		"Address:\n" + address + "\n0x" + key,
		"session:\n  privateKey: " + other + "\nprivateKey: " + key,
		"session:\n  ownerPrivateKey: " + key,
		"[jwt]\nprivate_key = \"" + other + "\"\n[wallet]\nprivate_key = \"" + key + "\"",
		`{"pk": "` + other + `", "sk": "` + key + `"}`,
		`{"owner": "` + address + `", "privateKey": "` + key + `"}`,
		`{"SecretString": "{\"PRIVATE_KEY\":\"0x` + key + `\"}"}`,
		"set -gx PRIVATE_KEY 0x" + key,
		"export const PRIVATE_KEY: Hex = \"0x" + key + "\" as const;",
		"<wallet><hash>" + other + "</hash><privateKey>" + key + "</privateKey></wallet>",
		`module.exports = {networks: {cal: {url: "x", accounts: ["0x` + key + `"]}}}`,
	} {
		if got, err := owners(t, Reader{}, content, evm, ""); err != nil || len(got) != 1 || got[0].Owner != address {
			t.Errorf("%s: %d owners, %v", content, len(got), err)
		}
	}
}

func TestNothingElseIsTakenForTheOwner(t *testing.T) {
	for content, want := range map[string]string{
		file(t, "not-owner-keys/keytool-list.json"):                                       "only public keys, addresses or ids; export the private key from the wallet, or watch the account with --owner 0x4e0740",
		file(t, "not-owner-keys/session.env"):                                             "session key, not the wallet's own. Add the account with --owner " + someone,
		file(t, "not-owner-keys/credentials.json"):                                        "--owner 0x6b86b273",
		file(t, "not-owner-keys/jwt-only.env"):                                            "JWT_SECRET has a key's size",
		file(t, "key-files/mcp-bearer.json"):                                              "is a session key",
		file(t, "key-files/k8s-secret.yaml"):                                              "is a session key",
		"PRIVATE_KEY=" + key + "\nSESSION_KEY_ADDRESS=" + address:                         "is a session key",
		"MEMWAL_PRIVATE_KEY=" + key:                                                       "is a session key",
		"SESSION_KEY=" + suiKey:                                                           "is a session key",
		"SECRET_KEY=" + key:                                                               "not named as a wallet's",
		"JWT_PRIVATE_KEY=" + key:                                                          "not named as a wallet's",
		"ENCRYPTION_KEY=" + key:                                                           "not named as a wallet's",
		`{"owner": "0x` + key + `"}`:                                                      "not named as a wallet's",
		`{"publicKey": {"key": "` + suiPublic + `"}}`:                                     "only public keys",
		`[{"alias": "a", "public_key_base64": "` + suiPublic + `"}]`:                      "only public keys",
		"│ publicBase64Key │ " + suiPublic + " │":                                         "only public keys",
		"│ alias │ address │\n│ my-key │ 0x" + key + " │":                                 "only public keys",
		"│ main │ 0x" + key + " │ * │":                                                    "not named as a wallet's",
		hex.EncodeToString([]byte(`{"Type":"bls","PrivateKey":"` + b64(key[:32]) + `"}`)): "BLS",
	} {
		for _, p := range []session.Protocol{evm, onSui} {
			if got, err := owners(t, Reader{}, content, p, ""); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), key[:12]) {
				t.Errorf("%s: %d owners, %v", content, len(got), err)
			}
		}
	}
}

func TestWhatIsAroundAValueNamesIt(t *testing.T) {
	for want, contents := range map[string][]string{
		"only public keys": {
			"publicKey: |\n  " + suiPublic, "Public key:\n" + suiPublic, "Public keys\n\n" + suiPublic + "\n" + b64("\x00"+other[:32]), "Address:\n0x" + key,
			"Transaction hash:\n0x" + key, "hashes:\n- 0x" + key + "\n- 0x" + other, "public:\n  key: " + suiPublic,
		},
		"is a session key": {
			`{"session": {"privateKey": "` + key + `"}}`, `{"sessionKeys": [{"privateKey": "` + key + `"}]}`,
			"session:\n  ttl: 1h\n  private_key: " + key, "[app.session]\nprivate_key = '" + key + "'", "Session key:\n" + key,
		},
		"not named as a wallet's": {
			"jwt:\n  privateKey: " + key, "[Interface]\nPrivateKey = " + b64(key[:32]), "Transaction:\n0x" + key,
			"sent from " + someone + " 0x" + key, "0x" + key + "," + someone + ",1.5",
		},
		"--owner " + someone: {
			"ROOT_ADDRESS=" + someone + "\nPRIVATE_KEY=" + key, `{"owner": "` + someone + `", "privateKey": "` + key + `"}`,
			`{"owner": "` + someone + `", "session": {"privateKey": "` + key + `"}}`,
		},
	} {
		for _, content := range contents {
			if got, err := owners(t, Reader{}, content, evm, ""); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), key[:12]) {
				t.Errorf("%s: %d owners, %v", content, len(got), err)
			}
		}
	}
}

func TestOnSuiAccountsAreAddresses(t *testing.T) {
	if _, err := owners(t, Reader{}, "accounts:\n  - 0x"+key, onSui, ""); err == nil {
		t.Error("an address was taken for a key")
	}
}

func TestAKnownPublicValueIsNoOwnerEvenIfChosen(t *testing.T) {
	for _, known := range []session.Snapshot{
		{Sessions: []session.Session{{Key: key, Account: "work"}}},
		{Accounts: []session.Standing{{Account: session.Account{Name: "work", Owner: "0x" + key}}}},
	} {
		if _, err := owners(t, Reader{Known: known, Chosen: "PK"}, "PK=0x"+key, onSui, ""); err == nil || !strings.Contains(err.Error(), "is public") {
			t.Errorf("%+v: %v", known, err)
		}
	}
}

func TestAKeyThatIsNotTheNamedWalletsOrIsAKnownSessionIsRefused(t *testing.T) {
	if _, err := owners(t, Reader{}, "PRIVATE_KEY="+key+"\nWALLET_ADDRESS="+someone, evm, ""); err == nil || !strings.Contains(err.Error(), "--owner "+someone) {
		t.Errorf("another wallet: %v", err)
	}
	known := Reader{Known: session.Snapshot{Sessions: []session.Session{{Key: address, Label: "Bot", ID: "3f9a1c", Account: "work"}}}}
	if _, err := owners(t, known, key, evm, ""); err == nil || !strings.Contains(err.Error(), "session key Bot (3f9a1c) of work") {
		t.Errorf("a known session: %v", err)
	}
}

func TestANameOrAKnownOwnerChoosesAnySecret(t *testing.T) {
	for chosen, known := range map[string]string{"jwt_secret": "", address: "", "": address} {
		if got, err := owners(t, Reader{Chosen: chosen}, "JWT_SECRET="+key, evm, known); err != nil || got[0].Owner != address {
			t.Errorf("%q, %q: %v", chosen, known, err)
		}
	}
}
