package ui

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/charmbracelet/bubbles/spinner"
	tea "github.com/charmbracelet/bubbletea"
	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/style"
)

func TestTheFirstFrameIsTheCacheWithItsAge(t *testing.T) {
	service, r := withKeys(t, 1)
	r.List("a")
	service.OnList = func(context.Context, *session.Listing) error { t.Error("the service was asked"); return nil }
	d := drive(t, r.Reopen(), Options{})
	d.showLater(5 * time.Minute)
	d.see(`(?s)… a 5m.*Key 0 +Pretend test .* active +54m \d\ds`)
}

func TestNoKeysIsSaidOnlyAfterACompleteReading(t *testing.T) {
	service, r := withKeys(t, 0)
	r.List("a")
	d := drive(t, r, Options{})
	d.see("Reading 1 account")
	d.open().see("No live keys on 1 account")
	service.OnList = func(context.Context, *session.Listing) error { return errors.New("it is down") }
	d.press("r")
	d.see(`(?s)✗ a cannot be read .press d.: it is down.*There may be keys`)
	d.never("No live keys| 0 live")
}

func TestTheCursorAndMarksStayOnTheirSessions(t *testing.T) {
	service, r := withKeys(t, 3)
	d := drive(t, r, Options{}).open()
	d.press("j", "space")
	service.Add(session.Session{Key: pretend.Key(9), Label: "Stranger", ExpiresAt: time.Now().Add(time.Minute)})
	d.press("r")
	d.see(`(?s)Stranger .*○   N.*Key 0.* \*Key 1.*▸ Key 2`)

	d.press("g", "enter")
	d.see("not granted here")
	d.press("esc")
	d.see(`Stranger .*○ *\n`)
}

func TestFilterSortTabsAndEndedKeys(t *testing.T) {
	a, b := pretend.New("a"), pretend.New("b")
	a.Fill(3)
	b.Add(session.Session{Key: pretend.Key(7), Label: "Zebra"}, session.Session{Key: pretend.Key(8), Label: "Gone", State: session.Revoked})
	main := b.Fixture()
	main.Account.Network = "main"
	d := drive(t, conformance.NewRig(t, a.Fixture(), main), Options{}).open()
	d.see(`Zebra +Pretend MAIN`)
	d.never("Gone")
	d.press(".")
	d.see(`Gone .* revoked`)
	d.press(".", "/", "mainnet zeb", "enter")
	d.see("1 of 1")
	d.press("/", "x")
	d.see("Nothing matches")
	d.press("esc", "S", "S")
	d.see(`(?s)by usage.*Key 2.*Key 1.*Key 0`)
	d.press("right")
	d.see(`\[✓ a \w+\]`)
	d.never("Zebra")
}

func TestAnUnavailableActionSaysWhy(t *testing.T) {
	_, r := withKeys(t, 1)
	d := drive(t, r, Options{}).open()
	d.press("s")
	d.see("Unavailable: Pretend has nothing to spend")
	d.press("m", "D")
	d.see(`(?s)▸ D .*not in this keyring`)
	d.press("x")
	d.see("yes, revoke")

	d = drive(t, r, Options{ReadOnly: true}).open()
	d.never("revoke|grant")
	d.press("X")
	d.see("read-only")
	d.press("?")
	d.never("revoke keys on all")
}

func TestNoColor(t *testing.T) {
	_, r := withKeys(t, 1)
	coloured := regexp.MustCompile(`\x1b\[[0-9;]*3[0-7]`)
	for setting, want := range map[string]bool{"": true, "1": false} {
		t.Setenv("NO_COLOR", setting)
		if got := coloured.MatchString(drive(t, r, Options{}).open().View()); got != want {
			t.Errorf("NO_COLOR=%q: colour is %v", setting, got)
		}
	}
}

func TestEveryScreenFitsEveryWindowAndQuitsOnCtrlC(t *testing.T) {
	var fixtures []fixture.Fixture
	for i := range 14 {
		service := pretend.New(fmt.Sprint("an-account-with-a-long-name-", i))
		service.Add(session.Session{Key: pretend.Key(i), Label: strings.Repeat("長い", 30), Warnings: []string{strings.Repeat("w", 300)},
			Allowances: []session.Allowance{{Asset: "usdc", Limit: decimal.New(1, 30), Used: decimal.New(3, 30)}}})
		if i%5 == 4 {
			service.OnList = func(context.Context, *session.Listing) error { return errors.New(strings.Repeat("down ", 60)) }
		}
		fixtures = append(fixtures, service.Fixture())
	}
	r := conformance.NewRig(t, fixtures...)
	for keys, shown := range map[string]string{
		"j": "Sessions", "enter": "Allowance", "?": "Anywhere", "m": "Actions", "n enter": "Lifetime", "X": "Review", "a enter": "Endpoint", "H": "History", "L": "leaked", "/": "Filter",
	} {
		d := drive(t, r, Options{}).open()
		d.press(strings.Fields(keys)...)
		d.see(shown)
		for _, width := range []int{1, 20, 40, 41, 60, 79, 80, style.Wide - 1, style.Wide, 150, 180, 300} {
			for _, height := range []int{1, 5, 12, 13, 24, 40} {
				d.setSize(width, height)
			}
		}
		if _, cmd := d.Update(tea.KeyMsg{Type: tea.KeyCtrlC}); cmd == nil || cmd() != tea.Quit() {
			t.Errorf("Ctrl+C does not quit after %q", keys)
		}
	}
}

func BenchmarkKeyPress(b *testing.B) {
	for _, n := range []int{1_000, 10_000} {
		_, r := withKeys(b, n)
		for _, c := range []struct {
			name        string
			first, keys []tea.KeyMsg
		}{
			{"move", nil, []tea.KeyMsg{{Type: tea.KeyPgDown}, {Type: tea.KeyUp}}},
			{"tab", nil, []tea.KeyMsg{{Type: tea.KeyRight}}},
			{"filter", []tea.KeyMsg{{Type: tea.KeyRunes, Runes: []rune("/")}}, []tea.KeyMsg{{Type: tea.KeyRunes, Runes: []rune("z")}, {Type: tea.KeyBackspace}}},
		} {
			b.Run(fmt.Sprintf("%s/%d", c.name, n), func(b *testing.B) {
				d := drive(b, r, Options{}).open()
				d.setSize(140, 40)
				for _, k := range c.first {
					d.Update(k)
				}
				for i := 0; b.Loop(); i++ {
					d.Update(c.keys[i%len(c.keys)])
					d.View()
				}
			})
		}
	}
}

func TestCountsAgreeWithTheRows(t *testing.T) {
	service, r := withKeys(t, 2)
	service.Add(session.Session{Key: pretend.Key(9), Label: "Login", Own: true})
	d := drive(t, r, Options{}).open()
	d.see(`(?s) 3 live \(1 Mayfly's own\).*1 of 3.*Login .* own`)
	d.press("/", "key 1")
	d.see(` 1 of 3 live ·`)
}

func TestTheHelpIsOneScreenAndTheMenuLeadsWithWhatWorks(t *testing.T) {
	_, r := withKeys(t, 1)
	d := drive(t, r, Options{}).open()
	d.press("?")
	d.see("real money")
	d.never(`more ─|\w…`)
	d.press("esc", "m")
	items := d.screens.Top().(*menuScreen).Items
	first := slices.IndexFunc(items, func(item menu.Item) bool { return item.Unavailable != "" })
	if first < 1 || slices.ContainsFunc(items[first:], func(item menu.Item) bool { return item.Unavailable == "" }) {
		t.Errorf("the menu mixes them:\n%s", d.text())
	}
}

func TestAWideScreenHasTheDetailsBesideTheTable(t *testing.T) {
	_, r := withKeys(t, 0)
	r.Grant("a", session.Values{"label": "Chess"})
	d := drive(t, r, Options{}).open()
	d.setSize(200, 50)
	d.showLater(31 * time.Minute)
	d.see(`(?s)─ Sessions [^\n]*│─ Chess.*│ Lifetime +■+·+ 31m[ \ds]* of 1h passed \(51%\).*│─ Its history.*│ [^\n]*grant`)
}

func TestOnlyAWaitHasMotion(t *testing.T) {
	_, r := withKeys(t, 1)
	d := drive(t, r, Options{}).open()
	d.take(d.spinner.Tick()) // The spinner of the first reading stops at its next tick.
	d.press("j")
	if d.spinning {
		t.Fatal("an idle dashboard spins")
	}
	done := make(chan struct{})
	slowWork := func() (bool, error) {
		<-done
		return true, t.Context().Err()
	}
	d.do(func() tea.Cmd { return attempt(d.env, slowWork, func(bool) tea.Cmd { return nil }) })
	d.see(spinner.MiniDot.Frames[2] + " Working · ")
	close(done)
	for len(d.waitingSince) > 0 {
		d.take(<-d.inbox)
	}
	if _, next := d.Update(d.spinner.Tick()); next != nil || d.spinning {
		t.Error("it spins on after the wait")
	}
}

func TestAShortFilterMeansALabel(t *testing.T) {
	service, r := withKeys(t, 0)
	service.Add(
		session.Session{Key: pretend.Key(12), Label: "other", ExpiresAt: time.Now().Add(time.Minute)},
		session.Session{Key: pretend.Key(3), Label: "012 old", ExpiresAt: time.Now().Add(time.Hour)},
		session.Session{Key: pretend.Key(4), Label: "012"},
	)
	d := drive(t, r, Options{}).open()
	d.press("/", "012", "enter")
	if d.table.Selected().Label != "012" || slices.ContainsFunc(d.table.Rows(), func(r *board.Row) bool { return r.Label == "other" && !strings.HasPrefix(r.ID, "012") }) {
		t.Errorf("the screen is:\n%s", d.text())
	}
}

func TestTheReviewOfForgettingLeadsToRevoking(t *testing.T) {
	_, r := withKeys(t, 0)
	r.Grant("a", nil)
	d := drive(t, r, Options{}).open()
	d.press("D")
	d.see(`Still live`)
	d.press("x")
	if !strings.Contains(d.text(), "Revoke") || strings.Contains(d.text(), "Forget") {
		t.Errorf("the screen is:\n%s", d.text())
	}
}

func TestTheChosenTabHasRoomAndMovesNoOther(t *testing.T) {
	var fixtures []fixture.Fixture
	for i := range 7 {
		fixtures = append(fixtures, pretend.New(fmt.Sprint("account-", i)).Fixture())
	}
	d := drive(t, conformance.NewRig(t, fixtures...), Options{}).open()
	for _, width := range []int{80, 200} {
		d.setSize(width, 24)
		d.clickOn("All")
		before := slices.Clone(d.header.Tabs)
		d.clickOn("account-1")
		d.showLater(30 * time.Minute)
		d.see(`account-0 \d\dm  \[✓ account-1 \d\dm\]  ✓ account-2`)
		if !slices.Equal(before, d.header.Tabs) || len(d.header.Lines) > 3 {
			t.Errorf("the tabs moved, or take more than two lines:\n%s", d.text())
		}
	}
}

func TestALongNoticeIsWholeOrMarkedAsCut(t *testing.T) {
	_, r := withKeys(t, 1)
	d := drive(t, r, Options{}).open()
	d.notice.Show(notice.Info, strings.Repeat("word ", 40)+"end")
	d.layOut()
	d.see("word end")
	d.notice.Show(notice.Info, strings.Repeat("word ", 400))
	d.layOut()
	d.see("word…")
}

func TestTheHeaderAdvisesAKeyOnlyWhereItWorks(t *testing.T) {
	quick.Simulated(t, func(t *testing.T) {
		service, r := withKeys(t, 0)
		service.OnSubmit = func(pretend.Order) (session.Outcome, error) { return session.Outcome{}, errors.New("lost") }
		_, _ = r.Try(r.PlanGrant(r.Ctx, "a", nil))
		d := drive(t, r, Options{}).open()
		d.see(`1 unsettled operation \(signed, not confirmed\); press u`)
		d.press("n")
		d.see(`1 unsettled operation \(signed, not confirmed\)\n`)
	})
}

func TestTheDoctorLeadsWithWhatIsWrong(t *testing.T) {
	sound, failing := pretend.New("sound"), pretend.New("failing")
	d := drive(t, conformance.NewRig(t, sound.Fixture(), failing.Fixture()), Options{}).open()
	d.press("d")
	d.see(`─ Doctor.*\n ✓ All \d+ checks passed`)
	failing.OnList = func(context.Context, *session.Listing) error { return errors.New("it is down") }
	d.press("esc", "d")
	d.see(`─ Doctor.*\n ✗ 1 of \d+ checks failed.*\n\n failing `)
}

func TestHistoryCutsNeitherAccountNorEvent(t *testing.T) {
	r := conformance.NewRig(t, pretend.New("pretend-testnet").Fixture())
	r.Grant("pretend-testnet", session.Values{"label": "A label that takes up most of the line"})
	d := drive(t, r, Options{}).open()
	d.press("H")
	d.see(`(?s)History.*\d  pretend-testnet  grant A label.*for\s+1h`)
	d.press("esc")
	d.setSize(200, 50)
	d.see(`\d  pretend-testnet  grant`)
}

func TestLingeringIsExplainedWhileARowHasIt(t *testing.T) {
	service, r := withKeys(t, 1)
	d := drive(t, r, Options{}).open()
	d.never("lingering")
	service.Add(session.Session{Key: pretend.Key(9), State: session.Lingering})
	d.press("r")
	d.see("N new  lingering: works past its expiry")
}
