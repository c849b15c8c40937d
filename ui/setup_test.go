package ui

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
	"mayfly/wallet"
	"mayfly/wallet/dubhe"
	"mayfly/wallet/injective"
	"mayfly/wallet/turnkey"
)

// firstRun has no account yet. The pretend networks involve no connection.
func firstRun(t *testing.T, more ...session.Protocol) (*driver, *pretend.Service, fixture.Fixture) {
	t.Helper()
	service := pretend.New("a")
	service.Fill(1)
	f := service.Fixture()
	r := conformance.NewRig(t)
	r.Options.Protocols = append([]session.Protocol{f.Protocol}, more...)
	return drive(t, r.Reopen(), Options{}), service, f
}

func TestFromAnAddressToARevocation(t *testing.T) {
	d, service, f := firstRun(t)
	secret := wallet.EVMSecretText(f.OwnerKey)
	d.press("enter", "j", "enter")
	d.paste(secret)
	d.press("enter")
	d.see("looks like a private key")
	d.never(secret[2:14])
	d.press("ctrl+u", strings.ToLower(f.Account.Owner), "enter")
	d.see(`\[x\] Pretend MAINNET +1 live key.*\n.*\[ \] Pretend test +not searched`)
	if len(d.manager.Snapshot().Accounts) > 0 {
		t.Fatal("the search saved an account")
	}
	d.press("enter")
	d.see(`Key 0 +Pretend MAIN`)

	// The signer is asked for when it is needed, and must be the owner's.
	d.press("x")
	d.see("a is watch-only")
	d.never("yes, revoke")
	d.press("a", "enter")
	d.paste(strings.Repeat("11", 32))
	d.press("enter")
	d.see("not of the")
	d.press("esc", "ctrl+u")
	d.paste(secret)
	d.press("enter")
	d.see(`(?s)MAINNET  Review.*yes, revoke`)
	d.press("y")
	d.see("confirmed dead")
	if len(service.Live()) > 0 {
		t.Error("the key is live")
	}
}

func TestAnOwnerInOtherLettersIsTickedToo(t *testing.T) {
	d, _, f := firstRun(t, injective.Protocol())
	d.press("enter", "j", "enter")
	d.see(`Any of: 0x…, f410…, inj1…\s`)
	d.press(f.Account.Owner, "enter")
	d.see(`(?s)\[x\] Pretend MAINNET.*\[x\] Injective MAINNET`)
}

func TestWhatMayBeAKeyOrASuiAddressIsQueriedFirst(t *testing.T) {
	d, _, _ := firstRun(t, dubhe.Protocol())
	d.press("enter", "j", "enter")
	d.paste("0x" + strings.Repeat("ab", 32))
	d.press("enter")
	d.see("Is that an address")
	d.never("abab")
	d.press("j", "enter")
	d.see("Dubhe testnet")
	d.never("Pretend")
}

func TestAKeyTicksTheServicesOfItsCurve(t *testing.T) {
	d, _, _ := firstRun(t, dubhe.Protocol(), turnkey.Protocol())
	path := filepath.Join(t.TempDir(), "default.private")
	if err := os.WriteFile(path, []byte(strings.Repeat("11", 32)+":p256"), 0o600); err != nil {
		t.Fatal(err)
	}
	d.press("enter", "j", "j", "enter", "tab", path, "enter")
	d.see(`(?s)\[ \] Dubhe MAINNET.*\[x\] Turnkey`)
}

func TestAPhrasesAddressIsShownBeforeItIsSaved(t *testing.T) {
	d, _, _ := firstRun(t)
	d.press("enter", "j", "j", "enter")
	d.paste(strings.Repeat("test ", 11) + "junk")
	d.press("enter")
	d.see("Which account of the phrase")
	d.press("1", "enter")
	// Foundry's second default account.
	d.see("Owner 0x70997970C51812dc3A010C7d01b50e0d17dc79C8")
	if len(d.manager.Snapshot().Accounts) > 0 {
		t.Fatal("it was saved already")
	}
	d.press("j", "space", "enter")
	d.see("Saved a, a-test")
	if accounts := d.manager.Snapshot().Accounts; accounts[0].OwnerKey == "" || accounts[0].OwnerKey != accounts[1].OwnerKey {
		t.Errorf("%+v", accounts)
	}
}

func TestAFileOfSeveralKeysAsksWhich(t *testing.T) {
	d, _, f := firstRun(t)
	path := filepath.Join(t.TempDir(), ".env")
	if err := os.WriteFile(path, []byte("OTHER_KEY="+strings.Repeat("11", 32)+"\nMY_KEY="+wallet.EVMSecretText(f.OwnerKey)), 0o600); err != nil {
		t.Fatal(err)
	}
	d.press("enter", "j", "j", "enter", "tab", path, "enter")
	d.see(`(?s)Which key.*OTHER_KEY.*MY_KEY`)
	d.press("j", "enter")
	d.see("Owner " + f.Account.Owner)
}

func TestEditAndRemoveAnAccount(t *testing.T) {
	f := pretend.New("a").Fixture()
	f.Account.URL = "http://127.0.0.1:9/v1/Sup3rS3cretToken"
	r := conformance.NewRig(t, f)
	d := drive(t, r, Options{}).open()
	d.press("a", "enter", "enter")
	d.see(`URL +http://127.0.0.1:9/v1/\*\*\*`)
	d.press("ctrl+u", "not a name", "enter")
	d.see("✗ Use up to 32")
	d.press("ctrl+u", "b", "enter")
	d.see(`(?s)✓ b .*Saved b`)
	if a, err := r.Standing("b"); err != nil || a.URL != f.Account.URL || a.WatchOnly() {
		t.Fatalf("%+v, %v", a, err)
	}
	d.press("a", "enter", "G", "enter")
	d.see("revokes nothing")
	d.press("j", "enter")
	d.see("No accounts yet")
}

func TestTheFirstRunOffersTheDemo(t *testing.T) {
	d, _, _ := firstRun(t)
	d.press("j", "enter")
	if !d.setup.choseDemo {
		t.Error("the demo was not chosen")
	}
}

func TestASearchCountsTheKeysOfAKeptAccount(t *testing.T) {
	service, r := withKeys(t, 2)
	r.List("a")
	d := drive(t, r, Options{})
	d.press("a", "G", "enter", "j", "enter", d.board().Accounts[0].Owner, "enter")
	d.see(`\[-\] Pretend test +searching… · already added`)
	d.open().see(`Pretend test +2 live keys · already added`)
	service.OnList = func(context.Context, *session.Listing) error { return errors.New("it is down") }
	d.do(d.feed.RefreshAll)
	d.see(`Pretend test +could not be read · already added`)
}

func TestACancelledPromptLeadsBackToItsMenu(t *testing.T) {
	_, r := withKeys(t, 0)
	prompts := NewPrompts()
	d := drive(t, r, Options{Prompts: prompts}).open()
	d.press("a")
	ask := func() (string, error) { return prompts.Secret(r.Ctx, "Password", "") }
	d.do(func() tea.Cmd { return attempt(d.env, ask, func(string) tea.Cmd { return nil }) })
	d.see("Password")
	d.never("Working")
	d.press("esc")
	d.see(`(?s)─ Accounts.*Cancelled`)
}

// objectChecker is a provider whose service says that the owner is the id of an object.
type objectChecker struct{ session.Provider }

func (objectChecker) CheckOwner(context.Context) error {
	return session.Invalid("owner", "that is the id of an object")
}

func TestAnObjectIDIsRefusedAsAnOwnerBeforeItIsSaved(t *testing.T) {
	f := pretend.New("a").Fixture()
	open := f.Protocol.Open
	f.Protocol.Open = func(account session.Account, env session.Env) (session.Provider, error) {
		provider, err := open(account, env)
		return objectChecker{provider}, err
	}
	for name, keys := range map[string][]string{
		"on a network that was not scanned": {"j", "space", "enter"},
		"on a custom endpoint":              {"G", "enter", "enter", "tab", "test", "enter"},
	} {
		t.Run(name, func(t *testing.T) {
			r := conformance.NewRig(t)
			r.Options.Protocols = []session.Protocol{f.Protocol}
			d := drive(t, r.Reopen(), Options{})
			d.press("enter", "j", "enter", f.Account.Owner, "enter")
			d.see(`\[-\] Pretend MAINNET +not a wallet's address`)
			d.press(keys...)
			d.see("(?s)Saved|(That did not work|Pretend account).*is the id of an object")
			if accounts := d.manager.Accounts(); len(accounts) > 0 {
				t.Errorf("%s was saved", accounts[0].Name)
			}
		})
	}
}
