package keyfile

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func wantEntry(t *testing.T, entries []Entry, want, hints string) {
	t.Helper()
	e := entries[0]
	if got := strings.Join([]string{e.Address, e.Owner, e.Organization}, ","); summary(entries) != want || got != hints {
		t.Errorf("got %s with %s\nwant %s with %s", summary(entries), got, want, hints)
	}
}

func TestSuiAliasesJoinByKey(t *testing.T) {
	k := suiData(t).Keys
	store := fmt.Sprintf("[\n  %q,\n  %q,\n  %q\n]", k[0].Entry, k[1].Entry, k[2].Entry)
	aliases := fmt.Sprintf(`[{"alias":"keen-opal","public_key_base64":%q},{"alias":"main","public_key_base64":%q}]`, k[2].Flagged, k[0].Flagged)
	dir := tree(t, "sui.keystore", store, "sui.aliases", savings[6](aliases), "bare/sui.keystore", store)
	want := "%s=" + k[0].Secret + ":ed25519 | entry 2=" + k[1].Secret + ":secp256k1 | %s=" + k[2].Secret + ":p256"
	wantEntry(t, parseAt(dir, "sui.keystore"), fmt.Sprintf(want, "main", "keen-opal"), ",,")
	wantEntry(t, parseAt(dir, "bare/sui.keystore"), fmt.Sprintf(want, "entry 1", "entry 3"), ",,")
}

func TestTurnkeyFiles(t *testing.T) {
	ed := suiData(t).Keys[0]
	dir := tree(t,
		"keys/default.private", keyB+"\n", "keys/default.public", publicB+"\n",
		"keys/default.meta", `{"name":"default","organizations":["`+organization+`","other"]}`,
		"keys/ed.private", ed.Secret+ed.Public+":ed25519",
		"tk/api-keys/ci.json", `{"public_key":"`+publicB+`","private_key":"`+keyB+`","curve":"p256"}`,
		"tk.config.toml", "version = 1\nactive_profile = 'work'\n[profiles.work]\napi_key_file = 'other.json'\n"+
			"[profiles.robot]\norganization_id = '"+organization+"'\napi_key_file = '~/.config/turnkey/tk/api-keys/ci.json'\n",
		".env", "TURNKEY_ORGANIZATION_ID="+organization+"\nTURNKEY_API_PUBLIC_KEY="+publicB+"\nTURNKEY_API_PRIVATE_KEY="+keyB,
	)
	hints := publicB + ",," + organization
	wantEntry(t, parseAt(dir, "keys/default.private"), "default="+keyB+":p256", hints)
	wantEntry(t, parseAt(dir, "keys/ed.private"), "ed="+ed.Secret+":ed25519", ",,")
	wantEntry(t, parseAt(dir, "tk/api-keys/ci.json"), "robot="+keyB+":p256", hints)
	wantEntry(t, parseAt(dir, ".env"), "TURNKEY_API_PRIVATE_KEY="+keyB+":p256", hints)
	_, err := Parse("ed.public", []byte(ed.Public))
	wantError(t, err, ".private")
}

func TestSessionKeyFiles(t *testing.T) {
	const owner = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8"
	k := suiData(t).Keys
	dir := tree(t,
		"session.env", "# Treat like a password.\nSESSION_KEY=0x"+keyA+"\nSESSION_ADDRESS="+addressA+"\nWALLET_ADDRESS="+owner+"\n",
		"credentials.json", fmt.Sprintf(`{"delegatePrivateKey":%q,"delegatePublicKeyHex":%q,"delegateAddress":%q,"walletAddress":%q,
			"accountId":"0x%s","packageId":"0x%s","relayerUrl":"http://127.0.0.1:1","label":"MCP","createdAt":"2026-06-01T00:00:00Z","version":1}`,
			k[0].Secret, k[0].Public, k[0].Address, k[1].Address, hashHex(1), hashHex(2)),
		"two.json", fmt.Sprintf(`[{"privateKey":%q,"publicKey":%q},{"privateKey":%q,"publicKey":%q}]`, keyA, k[1].Public, keyB, publicB),
	)
	wantEntry(t, parseAt(dir, "session.env"), "SESSION_KEY="+keyA, addressA+","+owner+",")
	wantEntry(t, parseAt(dir, "credentials.json"), "delegatePrivateKey="+k[0].Secret+":ed25519", k[0].Public+","+k[1].Address+",")
	wantEntry(t, parseAt(dir, "two.json"), "privateKey="+keyA+" | privateKey (2)="+keyB, ",,")
}

func TestDiscover(t *testing.T) {
	want := []Place{
		{"Foundry", ".foundry/keystores/deployer", false},
		{"geth", ".ethereum/keystore/UTC--2026-01-01--ab", false},
		{"Sui CLI", "elsewhere/sui.keystore", false},
		{"Sui CLI", ".sui/sui_config/sui.keystore", false},
		{"Turnkey CLI", ".config/turnkey/keys/default.private", false},
		{"Turnkey tk", ".config/turnkey/tk/api-keys/ci.json", false},
		{"filecoin-pin", "data/session.env", true},
		{"MemWal", ".memwal/credentials.json", true},
	}
	files := []string{".foundry/keystores/.DS_Store", "", ".foundry/keystores/folder/x", "", ".config/turnkey/keys/default.public", ""}
	for _, p := range want {
		files = append(files, p.Path, "")
	}
	home := tree(t, files...)
	for i, p := range want {
		want[i].Path = filepath.Join(home, p.Path)
	}
	env := map[string]string{
		"SUI_CONFIG_DIR": filepath.Join(home, "elsewhere"), "XDG_CONFIG_HOME": filepath.Join(home, ".config"), "XDG_DATA_HOME": filepath.Join(home, "data"),
	}
	if got := Discover(home, func(name string) string { return env[name] }); !slices.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
	t.Chdir(home)
	if got := Discover("", func(string) string { return "" }); got != nil {
		t.Errorf("with no home it looked in the current folder: %v", got)
	}
}
