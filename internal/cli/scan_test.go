package cli

import (
	"os"
	"testing"
	"time"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

// addServiceWithLogin adds a protocol that lists keys only to their owner.
func (h *testHome) addServiceWithLogin() {
	protocol := pretend.New("private").Fixture().Protocol
	protocol.Title = "Private"
	protocol.NeedsLogin = true
	h.protocols = append(h.protocols, protocol)
}

func TestAScanWritesNothing(t *testing.T) {
	home := newEmptyHome(t)
	dead := session.Session{Key: pretend.Key(2), Label: "Dead", State: session.Revoked}
	home.service.Add(keyElsewhere(1, "Chess", time.Hour, 0), dead)

	home.succeed("scan " + home.owner).wantStdout(`Chess +pretend +MAINNET`).wantNowhere("Dead")
	home.succeed("scan --network test " + home.owner).wantStdout(`Chess +pretend-test +test`)
	home.succeed("scan --save --dry-run " + home.owner).wantStderr("nothing was saved")
	home.run("scan --network nowhere " + home.owner).wantStatus(exitUsage).wantStderr("choose from main, test")

	if files, err := os.ReadDir(home.dir); err != nil || len(files) > 0 {
		t.Errorf("the home holds %v (%v)", files, err)
	}
}

func TestAScanSavesEachAccountOnce(t *testing.T) {
	home := newEmptyHome(t)
	home.addServiceWithLogin()
	home.succeed("scan --save " + home.owner).wantStderr(`Saved pretend\.`)
	home.succeed("scan --save " + home.owner).wantStderr("no new account")
	if accounts := home.accounts(); len(accounts) != 1 {
		t.Errorf("the accounts are %+v", accounts)
	}
}

func TestAScanNamesWhatItCouldNotSee(t *testing.T) {
	home := newEmptyHome(t)
	home.addServiceWithLogin()
	home.succeed("scan " + home.owner).wantStderr("Private MAINNET was not looked at, and may have keys")

	list := decode[jsonout.List](home.succeed("scan --json " + home.owner))
	if len(list.Accounts) != 2 || !list.Accounts[0].Complete || list.Accounts[1].Complete {
		t.Errorf("the accounts are %+v", list.Accounts)
	}

	home.failListings()
	home.run("scan " + home.owner).wantStatus(exitIncomplete).wantStderr("could not be read").wantNowhere("No live sessions")
}

func TestAnInvalidConfigStopsOnlyAScanThatSaves(t *testing.T) {
	home := newEmptyHome(t)
	home.service.Add(keyElsewhere(1, "Chess", time.Hour, 0))
	home.writeFile("config.toml", "{")

	home.succeed("scan " + home.owner).wantStdout("Chess").wantStderr("without your saved accounts")
	home.run("scan --save " + home.owner).wantStatus(exitFailed).wantEmptyStdout()
}

func TestScanRevokeLeavesOtherAccountsAlone(t *testing.T) {
	home := newHome(t)
	home.service.Add(keyElsewhere(1, "Chess", time.Hour, 0))
	other := pretend.New("other")
	other.Add(keyElsewhere(2, "Other", time.Hour, 0))
	home.protocols = append(home.protocols, other.Fixture().Protocol)
	home.succeed("account add theirs --protocol other --network test --generate")

	home.command("scan --browser --revoke " + home.owner).onTerminal("n").run().wantStatus(exitFailed).wantQuestions(1)
	home.wantLiveKeys(1)

	// The new account on the other service is watch-only, so the key that it shows survives.
	home.run("scan --browser --revoke --yes " + home.owner).wantStatus(exitIncomplete).wantNowhere("theirs")
	home.wantLiveKeys(0)
	if len(other.Live()) != 1 {
		t.Error("a key was revoked through an account that was not scanned")
	}
}
