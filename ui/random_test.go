package ui

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/show"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/testkit/quick"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/wallet"
)

var (
	firstSeed = flag.Int("random.seed", 1, "the first seed of TestRandomInput")
	seedCount = flag.Int("random.runs", defaultRuns, "how many seeds TestRandomInput tries")
)

// Runs are short, because random edits soon leave the accounts unable to do much.
const (
	defaultRuns = 24
	stepsPerRun = 40
)

// TestRandomInput gives the dashboard random keys, clicks, pastes and sizes, while keys,
// accounts and operations come and go under its open screens. It fails on a panic, and on
// a frame that overflows the window. A seed fixes the steps, though not the keys' ids or
// the order of goroutines. For a longer search:
//
//	go test ./ui -run RandomInput -random.runs 1000
func TestRandomInput(t *testing.T) {
	// Random input reaches the screens that read files, so it gets an empty folder for those.
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); name != "" && name != "TMPDIR" && name != "SYSTEMROOT" {
			t.Setenv(name, "")
		}
	}
	empty := t.TempDir()
	t.Setenv("HOME", empty)
	t.Chdir(empty)

	unreached := map[string]bool{}
	for _, landmark := range landmarks {
		unreached[landmark] = true
	}
	for seed := *firstSeed; seed < *firstSeed+*seedCount; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			quick.Simulated(t, func(t *testing.T) { newMonkey(t, seed, unreached).run() })
		})
	}
	if *seedCount >= defaultRuns && len(unreached) > 0 && !t.Failed() {
		t.Errorf("no run reached %v", unreached)
	}
}

// landmarks are texts of deep screens. Reaching them shows that the test gets far enough.
var landmarks = []string{
	"yes, revoke", "yes, grant", "confirmed dead", "Resend or cancel", "Finish it", "Attach a signer",
	"Pretend account", "Which accounts", "This screen is out of date", "Mayfly needs",
}

// paths lead from the table to the deep screens, which single random keys would seldom reach.
var paths = []string{
	"a enter", "a enter G up", "a enter G up", "a enter G up", "a down enter", "a enter enter", "a enter down enter", "a enter G enter",
	"a G enter down enter OWNER enter", "a G enter down down enter SECRET enter",
	"u", "u enter", "m", "enter", "enter m", "R", "D", "!", "v", "H", "d", "?", "L", "i",
	"n enter", "n enter enter", "n enter enter G y", "o G y", "x", "x y", "space space x", "X", "X y esc",
}

var (
	randomKeys = strings.Fields(`enter enter enter esc esc space tab shift+tab up down down left right pgup pgdown home end
		backspace ctrl+u ctrl+n ctrl+p y y n q a x X L s p e o w t v ! E R c C D i H d P u r m S M ? f g G j k h l 1 長`)
	randomTexts = []string{
		"y", "yyy", "jjjG", "mx", "90m", "usdc=5", "two\nlines\r\n", "\x1b[31mred\x07", "👩‍👩‍👧 \u202ebackwards",
		strings.Repeat("長い", 60), strings.Repeat("ab", 32), strings.Repeat("test ", 11) + "junk",
	}
	randomWidths  = []int{1, 20, 40, 40, 41, 60, 79, 80, 80, 80, 117, 118, 150, 180, 250}
	randomHeights = []int{1, 5, 12, 12, 13, 16, 24, 24, 24, 30, 50}
)

// submitMode is how the services answer a submission.
type submitMode int32

const (
	acceptSubmissions submitMode = iota
	loseSubmissions
	delaySubmissions
)

// monkey is one run of TestRandomInput.
type monkey struct {
	*driver
	seed      int
	random    *rand.Rand
	steps     []string
	unreached map[string]bool

	rig      *conformance.Rig
	services []*pretend.Service
	fixtures []fixture.Fixture
	prompts  *Prompts

	// The dashboard's commands read these two while the test changes them.
	submissions  atomic.Int32
	listingsFail atomic.Bool
}

func newMonkey(t *testing.T, seed int, unreached map[string]bool) *monkey {
	m := &monkey{seed: seed, random: rand.New(rand.NewPCG(uint64(seed), 0)), unreached: unreached, prompts: NewPrompts()}
	for _, name := range []string{"a", "b-with-a-rather-long-name"} {
		service := pretend.New(name)
		service.Fill(3)
		service.OnSubmit = m.answerSubmission
		service.OnList = m.answerListing
		f := service.Fixture()
		f.Protocol.Terms = describedTerms()
		m.services = append(m.services, service)
		m.fixtures = append(m.fixtures, f)
	}
	m.rig = conformance.NewRig(t, m.fixtures...)
	m.driver = drive(t, m.rig, Options{
		Prompts:  m.prompts,
		ReadOnly: seed%10 == 0,
		Exec:     func(session.Export, string) error { return nil },
	})
	return m
}

func (m *monkey) answerSubmission(pretend.Order) (session.Outcome, error) {
	switch submitMode(m.submissions.Load()) {
	case loseSubmissions:
		return session.Outcome{}, errors.New("lost")
	case delaySubmissions:
		return session.Outcome{Status: session.Waiting, Detail: "waiting for a block"}, nil
	default:
		return session.Outcome{}, nil
	}
}

func (m *monkey) answerListing(context.Context, *session.Listing) error {
	if m.listingsFail.Load() {
		return errors.New(strings.Repeat("it is down ", 20))
	}
	return nil
}

func pick[T any](m *monkey, choices []T) T { return choices[m.random.IntN(len(choices))] }

func (m *monkey) oneIn(n int) bool { return m.random.IntN(n) == 0 }

func (m *monkey) log(format string, args ...any) {
	m.steps = append(m.steps, fmt.Sprintf(format, args...))
}

func (m *monkey) run() {
	defer func() {
		if cause := recover(); cause != nil {
			m.t.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
		if m.t.Failed() {
			m.t.Logf("repeat with -random.seed %d -random.runs 1; the steps were:\n%s", m.seed, strings.Join(m.steps, "\n"))
		}
	}()
	m.open()
	for range stepsPerRun {
		step := pick(m, []func(){
			m.pressKeys, m.pressKeys, m.typeText, m.useMouse, m.changeSize, m.letTimePass, m.openOtherScreen,
			m.followPath, m.ambush, m.ambush, m.ambush, m.ambush,
		})
		step()
		if !m.oneIn(4) { // Otherwise the next input overtakes the commands' results.
			m.settle()
		}
	}
}

// settle takes in the result of every command that can finish without time passing.
func (m *monkey) settle() {
	for synctest.Wait(); len(m.inbox) > 0; synctest.Wait() {
		m.take(<-m.inbox)
	}
	frame := m.text()
	for landmark := range m.unreached {
		if strings.Contains(frame, landmark) {
			delete(m.unreached, landmark)
		}
	}
}

func (m *monkey) pressLogged(key string) {
	m.log("press %q", key)
	m.press(key)
}

func (m *monkey) pressKeys() {
	for range 1 + m.random.IntN(8) {
		// Only the table gets these two, since in a form they could spell a path outside the test's folder.
		if m.oneIn(10) && m.screens.AtHome() {
			m.pressLogged(pick(m, []string{"/", "."}))
		}
		m.pressLogged(pick(m, randomKeys))
	}
}

func (m *monkey) typeText() {
	text := pick(m, randomTexts)
	if m.oneIn(2) {
		m.pressLogged(text)
		return
	}
	m.log("paste %q", text)
	m.paste(text)
}

func (m *monkey) useMouse() {
	event := tea.MouseMsg{
		X:      m.random.IntN(m.width + 1),
		Y:      m.random.IntN(m.height + 1),
		Button: pick(m, []tea.MouseButton{tea.MouseButtonLeft, tea.MouseButtonLeft, tea.MouseButtonWheelUp, tea.MouseButtonWheelDown}),
		Action: tea.MouseActionPress,
	}
	for range 1 + m.random.IntN(3) {
		m.log("mouse %s at %d,%d", event, event.X, event.Y)
		m.take(event)
	}
}

// changeSize does not stay in a window that is too small, where every key is ignored.
func (m *monkey) changeSize() {
	for {
		width := pick(m, randomWidths)
		height := pick(m, randomHeights)
		m.log("resize to %dx%d", width, height)
		m.setSize(width, height)
		if !m.tooSmall() {
			return
		}
		m.pressKeys()
		m.settle()
	}
}

func (m *monkey) letTimePass() {
	span := pick(m, []time.Duration{time.Second, 10 * time.Second, 3 * time.Minute, 40 * time.Minute})
	if len(m.changes.running) > 0 {
		span = min(span, 10*time.Second) // Each second of a running change costs some frames.
	}
	m.log("wait %s", span)
	time.Sleep(span)
	m.do(m.feed.PollDue)
}

// openOtherScreen opens a screen that no key leads to with the pretend services.
func (m *monkey) openOtherScreen() {
	keyScreens := &keyScreens{env: m.env, changes: m.changes}
	forms := []func(*board.Row) tea.Cmd{keyScreens.openExtend, keyScreens.openSpend, keyScreens.openPermissions}
	which := m.random.IntN(len(forms) + 2)
	m.log("open other screen %d", which)
	switch row := m.table.Selected(); {
	case which < len(forms) && row != nil:
		m.do(func() tea.Cmd { return forms[which](row) })
	case which == len(forms):
		m.prompts.Invite(Invitation{URL: "http://127.0.0.1:1/" + strings.Repeat("t", 90), Skip: func() {}})
	default:
		go func() { _, _ = m.prompts.Secret(m.ctx, "Passphrase", "Wrong.") }()
	}
}

// followPath goes back to the table, and from there to a deep screen.
func (m *monkey) followPath() {
	m.settle()
	for !m.screens.AtHome() || m.table.Filtering() {
		m.pressLogged("esc")
	}
	secrets := strings.NewReplacer("OWNER", m.fixtures[0].Account.Owner, "SECRET", wallet.EVMSecretText(m.fixtures[1].OwnerKey))
	for key := range strings.FieldsSeq(pick(m, paths)) {
		m.pressLogged(secrets.Replace(key))
		m.settle()
	}
}

// ambush opens a deep screen, changes the world under it, and only then presses enter.
func (m *monkey) ambush() {
	if !m.oneIn(3) && len(m.board().Unsettled) == 0 {
		m.loseAGrant()
		m.do(m.feed.Reload)
	}
	m.followPath()
	for range pick(m, []int{0, 0, 0, 0, 1, 2, 3, 4}) {
		m.pressLogged("down")
	}
	if !m.oneIn(4) {
		m.settleOperations()
	}
	change := pick(m, []func(){m.dropKeys, m.addKeys, m.addKeys, m.removeOrRestoreAccount, m.renameAccount, m.changeHealth})
	change()
	m.do(m.feed.RefreshAll)
	m.settle()
	m.pressLogged("enter")
}

// withSubmissions runs something that another process does, with the services in a given mode.
func (m *monkey) withSubmissions(mode submitMode, do func()) {
	usual := m.submissions.Swap(int32(mode))
	defer m.submissions.Store(usual)
	do()
}

func (m *monkey) loseAGrant() {
	m.log("a grant is lost")
	m.withSubmissions(loseSubmissions, func() { _, _ = m.rig.Try(m.rig.PlanGrant(m.ctx, "a", nil)) })
}

func (m *monkey) settleOperations() {
	m.log("the operations settle")
	m.withSubmissions(acceptSubmissions, func() { settleAll(m.rig) })
	for _, op := range show.UnsettledOf(m.rig.Accounts()) { // These were cancelled, so they cannot be resent.
		_, _ = m.rig.Try(m.rig.PlanCancel(m.ctx, op.ID, true))
	}
}

func (m *monkey) dropKeys() {
	m.log("a service's keys vanish")
	service := pick(m, m.services)
	service.Drop(service.Live()...)
}

func (m *monkey) addKeys() {
	m.log("keys appear")
	service := pick(m, m.services)
	service.Fill(m.random.IntN(6))
	service.Add(session.Session{
		Key:      pretend.Key(100 + m.random.IntN(3)),
		Label:    pick(m, randomTexts),
		State:    pick(m, []session.State{session.Active, session.Lingering, session.Expired}),
		Warnings: []string{pick(m, randomTexts)},
		Root:     m.oneIn(3),
		Funds:    "1 coin",
	})
}

// removeOrRestoreAccount ignores failures, since the random keys may have changed the accounts too.
func (m *monkey) removeOrRestoreAccount() {
	if accounts := m.rig.Accounts(); len(accounts) > 0 && m.oneIn(3) {
		name := pick(m, accounts).Name
		m.log("the account %s is removed", name)
		_ = m.rig.RemoveAccount(name)
		return
	}
	m.log("the accounts are restored")
	for _, f := range m.fixtures {
		_, _ = m.rig.SaveAccount(m.ctx, "", f.Account, f.OwnerKey)
	}
}

func (m *monkey) renameAccount() {
	accounts := m.rig.Accounts()
	if len(accounts) == 0 {
		return
	}
	last := accounts[len(accounts)-1]
	edited := last.Written
	edited.Name = pick(m, []string{"c", "d"})
	edited.OwnerKey = "" // It becomes watch-only too.
	m.log("the account %s becomes %s", last.Name, edited.Name)
	_, _ = m.rig.SaveAccount(m.ctx, last.Name, edited, keyring.Secret{})
}

func (m *monkey) changeHealth() {
	mode := pick(m, []submitMode{acceptSubmissions, acceptSubmissions, loseSubmissions, delaySubmissions})
	failing := m.oneIn(4)
	m.log("submission mode %d; listings fail: %v", mode, failing)
	m.submissions.Store(int32(mode))
	m.listingsFail.Store(failing)
}
