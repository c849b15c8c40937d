package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"mayfly/internal/cli/jsonout"
	"mayfly/session"
)

// The phrase and its second address are Foundry's published defaults.
const (
	testPhrase        = "test test test test test test test test test test test junk"
	testPhraseAddress = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8"
)

const addAccount = "account add mine --protocol pretend "

func (h *testHome) wantNoAccounts() {
	h.t.Helper()
	if accounts := h.accounts(); len(accounts) > 0 {
		h.t.Errorf("%s was saved", accounts[0].Name)
	}
}

func TestAddingAnAddressGivesAWatchOnlyAccount(t *testing.T) {
	home := newEmptyHome(t)
	home.succeed(addAccount + "--dry-run --owner " + home.owner).wantStdout("Would save mine")
	home.wantNoAccounts()

	account := decode[jsonout.Account](home.succeed(addAccount + "--json --network test --depth 7 --owner " + home.owner))
	if account.Owner != home.owner || account.Network != "test" || account.Signing != "watch-only" {
		t.Errorf("the account is %+v", account)
	}
	config, err := os.ReadFile(session.HomeAt(home.dir).ConfigFile())
	if err != nil || !regexp.MustCompile(`depth = .7.`).Match(config) {
		t.Errorf("the protocol's setting was not saved (%v):\n%s", err, config)
	}
}

func TestAKeyIsTypedWithoutEchoAndNeverPrinted(t *testing.T) {
	home := newEmptyHome(t)
	add := home.command(addAccount + "--key-file -").onTerminal(home.ownerKey).run()
	add.wantStatus(exitOK).wantStdout("owner " + home.owner).wantNowhere(home.ownerKey)
	if len(add.console.notices) != 1 {
		t.Errorf("the key was not read as a secret: %q", add.console.questions)
	}
	home.succeed("export --owner mine").wantStdout(home.ownerKey).wantStderr("controls the whole wallet")
}

func TestThePhrasesAddressIsConfirmedBeforeSaving(t *testing.T) {
	home := newEmptyHome(t)
	phrase := home.writeFile("phrase.txt", testPhrase)
	const add = addAccount + "--index 1 --key-file"

	home.command(add, phrase).onTerminal("n").run().wantStatus(exitFailed).wantStderr(testPhraseAddress)
	home.wantNoAccounts()
	home.command(add, phrase).onTerminal("y").run().wantStatus(exitOK).wantStdout(testPhraseAddress)
}

func TestOneOfSeveralKeysMustBeChosen(t *testing.T) {
	home := newEmptyHome(t)
	keys := home.writeFile("keys.env", "FIRST_KEY="+privateKey+"\nSECOND_KEY=0x"+home.ownerKey+"\n")
	const add = addAccount + "--dry-run --key-file"

	home.command(add, keys).run().wantStatus(exitUsage).wantStderr(`2 +` + home.owner + ` +SECOND_KEY`).wantNowhere(home.ownerKey)
	home.command(add, keys, "--key-name", "SECOND_KEY").run().wantStatus(exitOK).wantStdout(home.owner)
	home.command(add, keys).onTerminal("2").run().wantStatus(exitOK).wantStdout(home.owner)
	home.command(add, keys).onTerminal("3").run().wantStatus(exitFailed).wantStderr("no key was chosen")
}

func TestAStoredKeyIsSharedWithoutUnlockingTheKeyring(t *testing.T) {
	home := newHome(t)
	delete(home.env, passphraseVariable)
	home.succeed(addAccount + "--network test --owner-of pretend").wantStdout(home.owner).wantNowhere("watch-only")
}

func TestAnEditKeepsTheSignerUnlessTheOwnerChanges(t *testing.T) {
	home := newHome(t)
	home.succeed("account edit pretend --name renamed --owner " + strings.ToLower(home.owner)).
		wantStdout("Saved renamed").
		wantNowhere("watch-only")
	home.succeed("account edit renamed --owner " + testPhraseAddress).wantStdout("watch-only")
}

func TestRemovingAnAccountKeepsItsLiveKeysInView(t *testing.T) {
	home := newHome(t)
	home.succeed("grant pretend --label Chess --yes")
	home.command("account remove pretend").onTerminal("").run().wantStatus(exitFailed).wantStderr("nothing was removed")

	home.succeed("account remove pretend").wantStderr("revokes nothing")
	home.wantNoAccounts()
	home.run("list").wantStatus(exitIncomplete).wantStdout(`Chess +pretend~old`)

	// Hiding those keys always needs consent.
	home.run("account remove pretend~old").wantStatus(exitUsage).wantStderr("add --yes")
	home.succeed("account remove pretend~old --yes")
	home.succeed("list").wantEmptyStdout()
	home.wantLiveKeys(1)
}
