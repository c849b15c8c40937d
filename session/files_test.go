package session_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

const handWritten = `# my wallets
keyring = "file"

# the one at work
[[account]]
name = "work"
protocol = "a"
# not mainnet
network = "test"
owner = "0x52908400098527886e0f7030069857d2e4169ee7"

[account.settings]
depth = 12

# the one at home
[[account]]
name = "home"
protocol = "a"
owner = "0x8617E340B3D01FA5F11F306F4090FD50E238070D"
`

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func openWith(t *testing.T, config string) (*session.Manager, session.Home, error) {
	t.Helper()
	home := session.HomeAt(t.TempDir())
	write(t, home.ConfigFile(), config)
	m, err := session.Open(session.Options{Home: home, Protocols: []session.Protocol{pretend.New("a").Fixture().Protocol}})
	return m, home, err
}

func TestConfigAsEditorsSaveIt(t *testing.T) {
	crlf := strings.ReplaceAll(handWritten, "\n", "\r\n")
	powerShell, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	for name, config := range map[string]string{"clean": handWritten, "CRLF": crlf, "BOM": "\ufeff" + handWritten, "UTF-16": powerShell} {
		m, _, err := openWith(t, config)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		accounts := m.Snapshot().Accounts
		if len(accounts) != 2 || accounts[0].Owner != "0x52908400098527886E0F7030069857D2E4169EE7" || accounts[0].Settings["depth"] != "12" || accounts[0].Mainnet || !accounts[1].Mainnet {
			t.Errorf("%s: %+v", name, accounts)
		}
	}
}

func TestConfigFaultsNameTheLineAndEchoNoSecret(t *testing.T) {
	secret := strings.Repeat("ab", 32)
	for _, c := range []struct{ from, to, want string }{
		{"network =", "nettwerk =", `line 9: unknown key "nettwerk"`},
		{"depth =", "dpeth =", "line 13: dpeth: Pretend has no such setting"},
		{`"home"`, `"Work"`, "line 17: two accounts"},
		{`"test"`, `"tset"`, "line 9: network: choose one of main, test"},
		{`network = "test"`, `url = "http://example.invalid"`, "line 9: url: http://example.invalid is not encrypted"},
		{"# not mainnet", secret, "line 8"},
		{"# not mainnet", secret + " = 1", "line 8: unknown key (not shown"},
		{"# not mainnet", `owner_key = "` + secret + `"`, "line 8: owner_key: this names a keyring item"},
		{"0x52908400098527886e0f7030069857d2e4169ee7", secret, "line 10: owner: that looks like a private key"},
		{`"work"`, "7", "line 6"},
	} {
		m, _, err := openWith(t, strings.Replace(handWritten, c.from, c.to, 1))
		if err == nil {
			accounts := m.Snapshot().Accounts
			err = errors.New(accounts[0].Error + accounts[0].Owner)
			if accounts[1].Error != "" {
				t.Errorf("%s: the sound account fails too", c.want)
			}
		}
		if !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), secret[:16]) {
			t.Errorf("got %q, want %q", err, c.want)
		}
	}
}

func TestEditsKeepComments(t *testing.T) {
	m, home, err := openWith(t, handWritten)
	if err != nil {
		t.Fatal(err)
	}
	work, _ := m.Standing("work")
	work.Written.Name = "office"
	_, err1 := m.SaveAccount(t.Context(), "work", work.Written, keyring.Secret{})
	_, err2 := m.SaveAccount(t.Context(), "", session.Account{Name: "third", Protocol: "a", Owner: pretend.Key(1)}, keyring.Secret{})
	if err := errors.Join(err1, err2, m.RemoveAccount("home")); err != nil {
		t.Fatal(err)
	}
	got := read(t, home.ConfigFile())
	for _, want := range []string{"# my wallets", "# the one at work", "# not mainnet", "'office'", "'12'", "'third'"} {
		if !strings.Contains(got, want) || strings.Contains(got, `"home"`) {
			t.Fatalf("want %s in:\n%s", want, got)
		}
	}
}

func TestFilesArePrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no file modes")
	}
	_, r := start(t)
	for _, path := range []string{r.Options.Home.ConfigFile(), r.Options.Home.StateFile()} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
}

func TestAStateFileThatIsNotOursIsNeverOverwritten(t *testing.T) {
	for content, want := range map[string]string{
		`{"version":3,"books":"new shape"}`: "newer", "": "damaged", "null": "damaged", `{"version":1,"books":{"a":null}}`: "damaged",
	} {
		service, r := start(t)
		service.Fill(1)
		write(t, r.Options.Home.StateFile(), content)
		r = r.Reopen()
		if rows, standing := r.List("a"); len(rows) != 1 || standing.Complete() || !strings.Contains(standing.Trouble(), want) {
			t.Errorf("%q: %d rows, trouble %q", content, len(rows), standing.Trouble())
		}
		if got := read(t, r.Options.Home.StateFile()); got != content {
			t.Errorf("%q became %q", content, got)
		}
	}
}

func TestADamagedStateFileIsNotBlamedOnTheKeyring(t *testing.T) {
	_, r := start(t)
	s := r.Grant("a", nil)
	write(t, r.Options.Home.StateFile(), "{")
	r = r.Reopen()
	_, _, err := r.Export(r.Ctx, s.Key)
	wantError(t, err, "state.json", "damaged")
	_, err = r.PlanForget(r.Ctx, s.Key)
	wantError(t, err, "state.json", "damaged")
}

func TestRescanRecoversSecretsAfterTheStateIsLost(t *testing.T) {
	_, r := start(t)
	s := r.Grant("a", nil)
	if err := os.Remove(r.Options.Home.StateFile()); err != nil {
		t.Fatal(err)
	}
	r = r.Reopen()
	if r.Show(s.Key).Local {
		t.Fatal("the record should be gone")
	}
	if n, err := r.RescanKeyring(r.Ctx); n != 1 || err != nil || !r.Show(s.ID).Local {
		t.Errorf("matched %d, %v", n, err)
	}
}

func TestRenamingAnAccountKeepsItsRecords(t *testing.T) {
	_, r := start(t)
	s := r.Grant("a", session.Values{"label": "Chess"})
	path := r.Options.Home.ConfigFile()
	write(t, path, strings.Replace(read(t, path), "name = 'a'", "name = 'b'", 1))
	if got := r.Reopen().Show("Chess"); got.ID != s.ID || got.Account != "b" || !got.Local {
		t.Errorf("%+v", got)
	}
}

func TestTheBackendNeverChangesSilently(t *testing.T) {
	_, r := start(t)
	r.Options.Keyring.Backend = ""
	if got := r.Reopen().Snapshot().Keyring; got != "file" {
		t.Errorf("the saved backend is %q", got)
	}
	r.Options.Keyring.Backend = keyring.Backends()[0]
	r = r.Reopen()
	_, err := r.ExportOwner(r.Ctx, "a")
	wantError(t, err, "are in the file keyring", "keyring migrate")
}

func TestAnOwnerKeyMustMatchAndIsNoAddress(t *testing.T) {
	f := pretend.New("a").Fixture()
	r := conformance.NewRig(t, f)
	stranger, _ := keyring.Generate(keyring.Secp256k1)
	_, err := r.SaveAccount(r.Ctx, "a", f.Account, stranger)
	wantError(t, err, "not to this account's owner")
	_, err = r.SaveAccount(r.Ctx, "", session.Account{Name: "b", Protocol: "a", Owner: wallet.EVMSecretText(f.OwnerKey)}, keyring.Secret{})
	wantError(t, err, "that is a private key")
	key := r.Grant("a", nil)
	_, export, _ := r.Export(r.Ctx, key.ID)
	r.Do(r.PlanForget(r.Ctx, key.ID))
	_, err = r.Sites(export.Raw)
	wantError(t, err, "that is a private key")

	f.Account.Name = "second"
	if _, err := r.SaveAccount(r.Ctx, "", f.Account, f.OwnerKey); err != nil {
		t.Fatal(err)
	}
	if items, _ := filepath.Glob(filepath.Join(r.Options.Home.StateDir, "keyring", "mayfly-*")); len(items) != 1 {
		t.Errorf("one owner is stored as %v", items)
	}
}

// testdata/v1 is a home in the first format. Every release must open it whole.
func TestTheFirstFormatOpensWhole(t *testing.T) {
	service, r := start(t)
	r.Options.Home = session.HomeAt(t.TempDir())
	if err := os.CopyFS(r.Options.Home.StateDir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	r = r.Reopen()
	snap := r.Snapshot()
	var rows bytes.Buffer
	for _, s := range snap.Sessions {
		if _, _, err := r.Export(r.Ctx, s.ID); err != nil {
			t.Error(err)
		}
		rows.WriteString(s.Label + " " + string(s.State) + "; ")
	}
	history, _ := r.History()
	if snap.Problem != "" || rows.String() != "Held pending; Chess active; Old revoked; " || len(history) != 3 || snap.Sessions[1].Allowances[0].Limit.String() != "100.5" {
		t.Fatalf("problem %q, rows %q, history %+v", snap.Problem, &rows, history)
	}
	if _, standing := r.List("a"); len(service.Live()) != 0 || standing.Stuck != 1 {
		t.Errorf("a listing left %v live, and %d unsettled", service.Live(), standing.Stuck)
	}
}
