package cli

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

func TestOnlyATypedYesConfirms(t *testing.T) {
	confirms := map[string]bool{"y": true, " YES ": true, "": false, "n": false, "yes please": false}
	for answer, confirmed := range confirms {
		t.Run(strconv.Quote(answer), func(t *testing.T) {
			home := newHome(t)
			grant := home.command("grant pretend").onTerminal(answer).run()
			grant.wantQuestions(1).wantStderr(`Owner +` + home.owner)
			if confirmed {
				grant.wantStatus(exitOK).wantStdout(`State +active`)
				home.wantLiveKeys(1)
			} else {
				grant.wantStatus(exitFailed).wantStderr("cancelled; nothing was done").wantEmptyStdout()
				home.wantLiveKeys(0)
			}
		})
	}
}

func TestAnAbandonedQuestionConfirmsNothing(t *testing.T) {
	home := newHome(t)
	home.command("grant pretend").onTerminal().run().wantStatus(exitFailed).wantQuestions(1)
	home.wantLiveKeys(0)
}

func TestAPipedYesConfirmsNothing(t *testing.T) {
	home := newHome(t)
	home.command("grant pretend").onTerminal("y").withStdin("y\n").run().
		wantStatus(exitUsage).
		wantStderr("no terminal to confirm on; add --yes").
		wantQuestions(0)
	home.wantLiveKeys(0)
}

func TestYesSkipsTheQuestionButNotTheReview(t *testing.T) {
	home := newHome(t)
	home.command("grant pretend --yes").onTerminal().run().wantStatus(exitOK).wantQuestions(0).wantStderr(`Powers +pretend`)
	home.wantLiveKeys(1)
}

func TestADryRunSendsNothing(t *testing.T) {
	home := newHome(t)
	home.succeed("grant pretend --dry-run --yes").wantStdout(`(?s)Powers +pretend.*"Grant"`).wantStderr("Dry run")

	review := decode[session.Review](home.succeed("grant pretend --dry-run --json"))
	if review.Action != session.ActGrant || review.Payload == "" {
		t.Errorf("the review is %+v", review)
	}
	if !home.opened[len(home.opened)-1].DryRun {
		t.Error("the Manager was not told of the dry run, so it could resend a revocation")
	}
	home.wantLiveKeys(0)
}

func TestReadOnlyAllowsOnlyADryRun(t *testing.T) {
	home := newHome(t)
	home.run("--read-only grant pretend --yes").wantStatus(exitFailed).wantStderr("read-only")
	home.succeed("--read-only grant pretend --dry-run").wantStderr("A real run would stop")
	home.wantLiveKeys(0)
}

func TestAGrantPrintsItsKeyAsJSON(t *testing.T) {
	home := newHome(t)
	grant := home.succeed("grant pretend --label Chess --allow usdc=5 --yes --json")
	grant.wantStdout(`"warnings": \[\]`).wantStdout(`"reason": null`).wantStdout(`"expires_at": "[-\d]+T[:\d]+Z"`)

	key := decode[jsonout.Session](grant)
	if key.Label != "Chess" || key.Protocol != accountName || !key.Local || key.Allowances[0].Limit.String() != "5" {
		t.Errorf("the key is %+v", key)
	}
	if !slices.Equal(home.service.Live(), []string{key.Key}) {
		t.Errorf("the service has %v, want %s", home.service.Live(), key.Key)
	}
}

func TestAGrantWhoseResultWasLostIsNotMadeTwice(t *testing.T) {
	for _, grant := range []string{"grant pretend --yes", "grant pretend --yes --json"} {
		home := newHome(t)
		home.command(grant).withFailingStdout().run().wantStatus(exitFailed).wantStderr("result could not be written")
		home.wantLiveKeys(1)

		home.succeed(grant).wantStdout(home.service.Live()[0])
		home.wantLiveKeys(1)

		// The result has been delivered, so the same command is a new order.
		home.succeed(grant)
		home.wantLiveKeys(2)
	}
}

func TestARefusalIsPrintedOnce(t *testing.T) {
	home := newHome(t)
	home.service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
		return session.Outcome{Status: session.Refused, Detail: "too many keys"}, nil
	}
	grant := home.run("grant pretend --yes").wantStatus(exitFailed).wantStderr("mayfly: .*too many keys")
	if count := strings.Count(grant.stderr.String(), "mayfly: "); count != 1 {
		t.Errorf("%d errors were printed by %s", count, grant)
	}
}
