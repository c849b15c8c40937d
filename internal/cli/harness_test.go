package cli

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
)

// accountName is both the pretend protocol's name and that of the account in a testHome.
const accountName = "pretend"

// privateKey is a made-up key that belongs to no account.
const privateKey = "0x4c0883a69102937d6231471b5dbb6204fe5129617082792ae468d01a3f362318"

// testHome is a folder for Mayfly's files, and a service that lives in memory.
type testHome struct {
	t         *testing.T
	dir       string
	service   *pretend.Service
	protocols []session.Protocol
	env       fakeEnvironment
	// owner is a wallet's address, and ownerKey its private key in hex.
	owner    string
	ownerKey string
	// opened holds the options of each Manager that a command has opened.
	opened []session.Options
}

// newEmptyHome returns a home with no account.
func newEmptyHome(t *testing.T) *testHome {
	service := pretend.New(accountName)
	fixture := service.Fixture()
	return &testHome{
		t:         t,
		dir:       quick.Dir(t),
		service:   service,
		protocols: []session.Protocol{fixture.Protocol},
		env:       fakeEnvironment{keyringVariable: "file", passphraseVariable: "open sesame"},
		owner:     fixture.Account.Owner,
		ownerKey:  hex.EncodeToString(fixture.OwnerKey.Reveal()),
	}
}

// newHome returns a home with one account that can sign.
func newHome(t *testing.T) *testHome {
	t.Helper()
	home := newEmptyHome(t)
	home.command("account add pretend --protocol pretend --key-file -").withStdin(home.ownerKey).run().wantStatus(exitOK)
	return home
}

// run runs a command line, whose arguments are split at spaces, with no terminal.
func (h *testHome) run(commandLine string) *result {
	return h.command(commandLine).run()
}

// succeed runs a command line that must exit with status 0.
func (h *testHome) succeed(commandLine string) *result {
	h.t.Helper()
	return h.run(commandLine).wantStatus(exitOK)
}

// writeFile returns the path of a new file.
func (h *testHome) writeFile(name, content string) string {
	h.t.Helper()
	path := filepath.Join(h.dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		h.t.Fatal(err)
	}
	return path
}

// failListings makes the service unreachable.
func (h *testHome) failListings() {
	h.service.OnList = func(context.Context, *session.Listing) error { return errors.New("the service is down") }
}

// wantLiveKeys checks the service's own records.
func (h *testHome) wantLiveKeys(want int) {
	h.t.Helper()
	if live := h.service.Live(); len(live) != want {
		h.t.Errorf("the service has %d live keys, want %d", len(live), want)
	}
}

func (h *testHome) accounts() []jsonout.Account {
	h.t.Helper()
	return decode[jsonout.AccountList](h.succeed("account list --json")).Accounts
}

func (h *testHome) openManager(options session.Options) (*session.Manager, error) {
	h.opened = append(h.opened, options)
	options.Keyring.Throwaway = true // This skips the slow key derivation.
	return session.Open(options)
}

// invocation is a command that is being set up.
type invocation struct {
	home   *testHome
	ctx    context.Context
	args   []string
	result *result
	// streams lead to result, unless a test replaces them.
	streams *terminal.Streams
}

func (h *testHome) command(commandLine string, moreArgs ...string) *invocation {
	args := append(strings.Fields(commandLine), moreArgs...)
	captured := &result{t: h.t, args: args}
	streams := &terminal.Streams{
		In:      strings.NewReader(""),
		Out:     pipeOutput(&captured.stdout),
		Err:     pipeOutput(&captured.stderr),
		Console: &captured.console,
	}
	return &invocation{home: h, ctx: h.t.Context(), args: args, result: captured, streams: streams}
}

func pipeOutput(writer io.Writer) *terminal.Output {
	return terminal.NewOutput(writer, func() int { return 0 })
}

func (i *invocation) withStdin(content string) *invocation {
	i.streams.In = strings.NewReader(content)
	i.streams.InIsTerminal = false
	return i
}

// onTerminal gives the command a user, who types these answers in turn.
func (i *invocation) onTerminal(answers ...string) *invocation {
	i.streams.InIsTerminal = true
	i.streams.ErrIsTerminal = true
	i.result.console.answers = answers
	return i
}

func (i *invocation) withFailingStdout() *invocation {
	i.streams.Out = pipeOutput(fullDisk{})
	return i
}

func (i *invocation) run() *result {
	i.result.status = Run(i.ctx, &Host{
		Version:     "test",
		Protocols:   i.home.protocols,
		Args:        i.args,
		Streams:     i.streams,
		Env:         i.home.env,
		FindHome:    func() (session.Home, error) { return session.HomeAt(i.home.dir), nil },
		OpenManager: i.home.openManager,
	})
	return i.result
}

// result is what a command did. Its assertions take regular expressions.
type result struct {
	t       *testing.T
	args    []string
	status  int
	stdout  bytes.Buffer
	stderr  bytes.Buffer
	console fakeConsole
}

func (r *result) String() string {
	return fmt.Sprintf("mayfly %s\n[stdout]\n%s[stderr]\n%s", strings.Join(r.args, " "), &r.stdout, &r.stderr)
}

func (r *result) wantStatus(want int) *result {
	r.t.Helper()
	if r.status != want {
		r.t.Fatalf("exit status %d, want %d, from %s", r.status, want, r)
	}
	return r
}

func (r *result) wantStdout(pattern string) *result {
	r.t.Helper()
	if !regexp.MustCompile(pattern).Match(r.stdout.Bytes()) {
		r.t.Errorf("no match for %q in the stdout of %s", pattern, r)
	}
	return r
}

func (r *result) wantStderr(pattern string) *result {
	r.t.Helper()
	if !regexp.MustCompile(pattern).Match(r.stderr.Bytes()) {
		r.t.Errorf("no match for %q in the stderr of %s", pattern, r)
	}
	return r
}

func (r *result) wantEmptyStdout() *result {
	r.t.Helper()
	return r.wantStdout(`\A\z`)
}

// wantNowhere fails if either stream contains some text.
func (r *result) wantNowhere(text string) *result {
	r.t.Helper()
	if strings.Contains(r.stdout.String()+r.stderr.String(), text) {
		r.t.Errorf("%q appears in the output of %s", text, r)
	}
	return r
}

func (r *result) wantQuestions(want int) *result {
	r.t.Helper()
	if len(r.console.questions) != want {
		r.t.Errorf("the questions were %q, want %d, from %s", r.console.questions, want, r)
	}
	return r
}

// decode requires stdout to be exactly one JSON document.
func decode[T any](r *result) T {
	r.t.Helper()
	var document T
	if err := json.Unmarshal(r.stdout.Bytes(), &document); err != nil {
		r.t.Fatalf("%v, from %s", err, r)
	}
	return document
}

// fakeConsole records questions, and gives prepared answers.
type fakeConsole struct {
	answers   []string
	questions []string
	notices   []string
}

func (c *fakeConsole) ReadLine(_ context.Context, question string) (string, error) {
	c.questions = append(c.questions, question)
	if len(c.answers) == 0 {
		return "", errors.New("cancelled")
	}
	answer := c.answers[0]
	c.answers = c.answers[1:]
	return answer, nil
}

func (c *fakeConsole) ReadSecret(ctx context.Context, question, notice string) (string, error) {
	c.notices = append(c.notices, notice)
	return c.ReadLine(ctx, question)
}

type fakeEnvironment map[string]string

func (e fakeEnvironment) Lookup(name string) (string, bool) {
	value, isSet := e[name]
	return value, isSet
}

func (e fakeEnvironment) All() []string {
	var variables []string
	for name, value := range e {
		variables = append(variables, name+"="+value)
	}
	return variables
}

// fullDisk fails every write.
type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left on device") }

// keyElsewhere returns a key that another program has granted, with an allowance of 100.
func keyElsewhere(number int, label string, lifetime time.Duration, used int64) session.Session {
	return session.Session{
		Key:         pretend.Key(number),
		Label:       label,
		ExpiresAt:   time.Now().Add(lifetime),
		Permissions: []session.Permission{{Name: "read"}, {Name: "sign raw payloads"}},
		Allowances:  []session.Allowance{{Asset: "usdc", Limit: decimal.NewFromInt(100), Used: decimal.NewFromInt(used)}},
	}
}
