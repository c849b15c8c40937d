package ui

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/testkit/quick"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/ui/internal/board"
)

func TestGrantForm(t *testing.T) {
	service, r := withKeys(t, 0)
	d := drive(t, r, Options{}).open()
	d.press("n", "Chess", "tab", "soon")
	d.see("✗ Not a duration")
	d.press("enter")
	d.never("Review")
	d.press("ctrl+u", "90m", "tab", "usdc=5")
	d.see(`(?s)able to.*spend up to 5 usdc`)
	d.press("enter")
	d.see(`(?s)Review.*Owner.*Label +Chess.*Expires.*Fee`)

	// No is the default, and leads back to what was typed.
	d.press("enter")
	d.see(`(?s)90m.*nothing was signed`)
	d.press("enter")
	d.see("yes, grant")
	d.press("y")
	d.see("✓ Granted Chess")
	d.press("enter")
	d.see(`▸ Chess .* active +1h 29m .*0/5 usdc +●`)
	if len(service.Live()) != 1 {
		t.Errorf("live: %v", service.Live())
	}
}

func TestOnlyATypedYConfirms(t *testing.T) {
	service, r := withKeys(t, 2)
	d := drive(t, r, Options{}).open()
	d.press("x", "y") // before the review has opened
	d.see("yes, revoke")
	d.paste("y")
	d.see("Pasted text cannot confirm")
	d.press("yyy")
	d.setSize(20, 5)
	d.press("y")
	d.setSize(80, 24)
	d.see("yes, revoke")
	if len(d.changes.running) > 0 {
		t.Fatal("it was confirmed")
	}

	// The target is the one reviewed, whatever has happened to the table since.
	service.Add(session.Session{Key: pretend.Key(9), Root: true})
	d.do(d.feed.RefreshAll)
	d.see("3 live")
	d.press("y")
	d.see("1 key confirmed dead")
	if !slices.Equal(service.Live(), []string{pretend.Key(1), pretend.Key(9)}) {
		t.Errorf("live: %v", service.Live())
	}
}

func TestAGrantsReviewMustBeSeenToItsEnd(t *testing.T) {
	_, r := withKeys(t, 0)
	d := drive(t, r, Options{}).open()
	d.setSize(50, 12)
	d.press("n", "enter")
	d.see("read on")
	d.press("y")
	if len(d.changes.running) > 0 {
		t.Fatal("it was confirmed unseen")
	}
	d.see(`(?s)Fee.*yes, grant`)
}

func TestASlowRevocationLeavesTheScreenUsable(t *testing.T) {
	service, r := withKeys(t, 3)
	mined := make(chan struct{})
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
		select {
		case <-mined:
			return session.Outcome{}, nil
		default:
			return session.Outcome{Status: session.Waiting, Detail: "waiting for a block"}, nil
		}
	}
	d := drive(t, r, Options{}).open()
	d.press("space", "space", "x")
	d.see("Revoke 2 keys")
	d.press("y")
	d.see(`(?s)Key 0.*waiting for a block.*Key 1.*waiting for a block`)
	d.press("esc")
	d.see(`(?s)Key 0 .* active .*○ ….*Revoke 2 keys: waiting for a block · \d+s`)
	d.press("q")
	d.see("is still running")
	d.press("enter")
	close(mined)
	d.see(`(?s)Key 0 .* revoked.*✓ 2 keys confirmed dead`)
	if d.quit {
		t.Error("it quit")
	}
}

func TestAnUnsettledGrantIsShownAndFinishedByHand(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		service, r := withKeys(t, 0)
		service.OnSubmit = func(pretend.Order) (session.Outcome, error) { return session.Outcome{}, errors.New("lost") }
		_, _ = r.Try(r.PlanGrant(r.Ctx, "a", session.Values{"label": "Chess"}))
		service.OnSubmit = nil
		d := drive(t, r, Options{}).open()
		d.see(`(?s)1 unsettled operation.*Chess .* pending`)
		d.press("u")
		d.see(`(?s)grant of Chess.*Finish it.*Cancel it`)
		d.press("enter")
		d.see("Resend the grant")
		if len(service.Live()) > 0 {
			t.Fatal("it was sent before it was confirmed")
		}
		d.press("y")
		d.see("went through")
		if len(service.Live()) != 1 {
			t.Errorf("live: %v", service.Live())
		}
	})
}

func TestThePassphraseIsAskedOnScreenAndNotShown(t *testing.T) {
	service, r := withKeys(t, 1)
	prompts := NewPrompts()
	r.Options.Keyring.Passphrase = func(ctx context.Context, p keyring.Prompt) (string, error) {
		if p.Retry {
			return prompts.Secret(ctx, "Passphrase", "Wrong.")
		}
		return prompts.Secret(ctx, "Passphrase", "")
	}
	d := drive(t, r.Reopen(), Options{Prompts: prompts}).open()
	revoke := func() {
		d.press("x")
		d.see("yes, revoke")
		d.press("y")
		d.see("Passphrase")
	}
	revoke()
	d.press("esc")
	d.see("Still able to act")
	d.press("enter")
	revoke()
	d.press("hunter2")
	d.see(strings.Repeat("•", 7))
	d.never("hunter2")
	d.never(`(?m)^ ! *$`)
	d.press("enter")
	d.see("Wrong")
	d.paste("test\n")
	d.press("enter")
	d.see("confirmed dead")
	if len(service.Live()) > 0 {
		t.Error("the key is live")
	}
}

func TestALeakedKeyIsPastedUnseenAndRevoked(t *testing.T) {
	service, r := withKeys(t, 1)
	_, export, err := r.Export(r.Ctx, r.Grant("a", session.Values{"label": "Leaky"}).ID)
	if err != nil {
		t.Fatal(err)
	}
	d := drive(t, r, Options{}).open()
	d.press("L")
	d.paste(export.Raw)
	d.never(export.Raw[:12])
	d.press("enter")
	d.see(`(?s)Leaky.*yes, revoke`)
	d.press("y")
	d.see("1 key confirmed dead")
	if !slices.Equal(service.Live(), []string{pretend.Key(0)}) {
		t.Errorf("live: %v", service.Live())
	}
	d.press("enter", "H")
	d.see(`(?s)revoke Leaky.*grant Leaky`)
}

func TestAResentGrantOffersTheNextSteps(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		service, r := withKeys(t, 1)
		service.OnSubmit = func(pretend.Order) (session.Outcome, error) { return session.Outcome{}, errors.New("lost") }
		_, _ = r.Try(r.PlanGrant(r.Ctx, "a", session.Values{"label": "Chess"}))
		service.OnSubmit = nil
		d := drive(t, r, Options{Exec: func(session.Export, string) error { return nil }}).open()
		d.press("G", "u", "enter") // with the cursor on another key
		d.see("yes, resend")
		d.press("y")
		d.see(`(?s)went through.*Next +! +run a program.*E +copy its export command.*Expires`)
		d.press("!")
		d.see("Run a program with Chess")
		d.press("esc")
		d.see("▸ Chess")
	})
}

func TestRealMoneyStaysInSight(t *testing.T) {
	service := pretend.New("a")
	service.Fill(1)
	f := service.Fixture()
	f.Account.Network = "main"
	d := drive(t, conformance.NewRig(t, f), Options{}).open()
	keyScreens := &keyScreens{env: d.env, changes: d.changes}
	reports := &reports{env: d.env}
	for _, open := range []func(*board.Row) tea.Cmd{d.actions.openMenu, keyScreens.openPermissions, reports.openCheck} {
		d.do(func() tea.Cmd { return open(d.table.Selected()) })
		d.see(`─ [^\n]*Key 0[^\n]*  Pretend MAINNET ─`)
		for d.isWaiting() {
			d.take(<-d.inbox)
		}
		d.press("esc")
	}
	d.press("x")
	d.see("yes, revoke")
	d.press("y")
	d.see(`(?s)MAINNET  Revoke 1 key.*Running`)
	d.see("confirmed dead")
}

func TestExtendAndSpendSayWhatTheKeyHasNow(t *testing.T) {
	_, r := withKeys(t, 0)
	r.Grant("a", session.Values{"ttl": "3d", "allow": "usdc=100 eth=0.5"})
	d := drive(t, r, Options{}).open()
	keyScreens := &keyScreens{env: d.env, changes: d.changes}
	d.do(func() tea.Cmd { return keyScreens.openExtend(d.table.Selected()) })
	d.see(`It currently expires .* \(in [23]d`)
	d.do(func() tea.Cmd { return keyScreens.openSpend(d.table.Selected()) })
	d.see("0 of 100 usdc used")
	d.see("0 of 0.5 eth used")
}

func TestAFailedCheckIsRed(t *testing.T) {
	t.Setenv("NO_COLOR", "")
	service, r := withKeys(t, 0)
	service.OnList = func(context.Context, *session.Listing) error { return errors.New("it is down") }
	d := drive(t, r, Options{}).open()
	d.press("d")
	d.see("checks failed")
	if !strings.Contains(d.View(), d.paint.Bad.Render("   ✗ listing: it is down")) {
		t.Errorf("%q", d.View())
	}
}

func TestNoSentenceIsYellow(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		t.Setenv("NO_COLOR", "")
		service, r := withKeys(t, 1)
		service.OnList = func(_ context.Context, l *session.Listing) error { l.Gap = "the index is down"; return nil }
		service.OnSubmit = func(pretend.Order) (session.Outcome, error) { return session.Outcome{}, errors.New("lost") }
		_, _ = r.Try(r.PlanGrant(r.Ctx, "a", session.Values{"label": "Chess"}))
		d := drive(t, r, Options{}).open()
		yellow := regexp.MustCompile(regexp.QuoteMeta(string(d.paint.Warn)) + `(\x1b\[1m)?[^\x1b]{20}`)
		see := func(pattern string) {
			t.Helper()
			d.see(pattern)
			if yellow.MatchString(d.View()) {
				t.Errorf("yellow: %q", yellow.FindString(d.View()))
			}
		}
		d.press("s")
		see(`(?s)! a may have more keys.*! 1 unsettled.*! Unavailable`)
		d.press("m", "G")
		see("! Unavailable")
		d.press("esc", "u", "enter")
		d.see("yes, resend")
		d.press("y")
		see("! Not confirmed")
	})
}

func TestADamagedFileIsShownWithWhatToDo(t *testing.T) {
	_, r := withKeys(t, 1)
	if err := os.WriteFile(filepath.Join(r.Options.Home.StateDir, "state.json"), []byte("{"), 0o600); err != nil {
		t.Fatal(err)
	}
	d := drive(t, r.Reopen(), Options{}).open()
	if screen := strings.Join(strings.Fields(d.text()), " "); !strings.Contains(screen, "move it away and run 'mayfly keyring rescan'") {
		t.Error(d.text())
	}
	d.setSize(40, 12)
	d.see("▸ Key 0")

	// Its lines count against those of the accounts' troubles.
	d.setSize(80, 24)
	d.board().Accounts = append(d.board().Accounts, d.board().Accounts[0])
	d.layOut()
	d.never("may have more keys")
}

func TestRevokingEverythingCountsTheKeysOfEveryTab(t *testing.T) {
	first := pretend.New("first")
	first.Fill(3)
	d := drive(t, conformance.NewRig(t, first.Fixture(), pretend.New("second").Fixture()), Options{}).open()
	d.clickOn("second")
	d.see("0 of 3 live")
	d.press("X")
	d.see(`Revoke everything`)
	d.never("0 of 3 live")
}
