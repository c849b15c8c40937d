package cli

import (
	"testing"
	"time"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

func TestListShowsLiveKeysUnlessAskedForAll(t *testing.T) {
	home := newHome(t)
	home.succeed("list").wantEmptyStdout().wantStderr("No live sessions on 1 account")

	longLived := session.Session{Key: pretend.Key(3), Label: "Admin", Permanent: true}
	home.service.Add(keyElsewhere(1, "Live", time.Hour, 45), keyElsewhere(2, "Gone", time.Hour, 0), longLived)
	home.succeed("list")
	home.service.Drop(pretend.Key(2))

	home.succeed("list").
		wantStdout(`\AID +LABEL +ACCOUNT +NETWORK +KEY +STATE +EXPIRES +ALLOWANCE +SECRET +NOTES\n`).
		wantStdout(`Live +pretend .* active .* 45/100 usdc(?s:.*)Long-lived keys:\nID .*\n.* Admin `).
		wantNowhere("Gone")
	home.succeed("list --all").wantStdout(`Gone .* revoked`)
}

func TestAnUnreadableAccountIsNotAnEmptyOne(t *testing.T) {
	home := newHome(t)
	home.failListings()

	home.run("list").
		wantStatus(exitIncomplete).
		wantStderr("pretend could not be read.*the service is down").
		wantNowhere("No live sessions")
	list := decode[jsonout.List](home.run("list --json").wantStatus(exitIncomplete))
	if list.Sessions == nil || list.Accounts[0].Complete {
		t.Errorf("the list is %+v", list)
	}
}

func TestHistoryIsNewestFirst(t *testing.T) {
	home := newHome(t)
	home.succeed("grant pretend --label Chess --yes")
	home.succeed("revoke Chess --yes")

	home.succeed("history").wantStdout(`(?s)revoke Chess.*grant Chess`)
	home.succeed("history --limit 1").wantStdout("revoke Chess").wantNowhere("grant Chess")
	home.succeed("history --account other").wantEmptyStdout()
}
