//go:build !windows

package main

// These tests keep the manual true. TestExamples runs each page's commands on a
// sandbox and compares what they print with the output that the page shows, and
// TestLinks follows every link. CONTRIBUTING.md explains how to write an example.

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
)

// readManual returns the text of every page, by its path.
func readManual(t *testing.T) map[string]string {
	t.Helper()
	pages := map[string]string{}
	for _, pattern := range []string{"README.md", "CONTRIBUTING.md", "docs/*.md", "docs/services/*.md"} {
		paths, err := filepath.Glob(pattern)
		if err != nil || len(paths) == 0 {
			t.Fatalf("no page matches %s: %v", pattern, err)
		}
		for _, path := range paths {
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			pages[path] = string(content)
		}
	}
	return pages
}

// TestExamples gives each page a new sandbox, and runs its examples in order.
func TestExamples(t *testing.T) {
	t.Parallel()
	total := 0
	for path, page := range readManual(t) {
		examples, err := parseExamples(page)
		if err != nil {
			t.Errorf("%s:%v", path, err)
		}
		if len(examples) == 0 {
			continue
		}
		total += len(examples)
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			reader := newManualReader(t, path)
			for _, example := range examples {
				reader.follow(example)
			}
		})
	}
	if total == 0 {
		t.Error("no example was found")
	}
}

// manualExample is one indented block of mayfly commands, and the output shown for it.
type manualExample struct {
	exampleMarks
	line     int
	commands []string
	shown    []string
}

// exampleMarks are the instructions in the "<!-- test: ... -->" comments above a block.
type exampleMarks struct {
	// skip leaves the block out. Above an output block, the commands still run.
	skip bool
	// setup is shell commands that run first, and whose output is not shown.
	setup []string
	// status is the exit status of the block's last command.
	status int
	// interrupted names an account. The command gets Ctrl+C as it submits its request there.
	interrupted string
	// endless is set for a command that runs until it is stopped.
	endless bool
}

var (
	markLine      = regexp.MustCompile(`^<!-- test: (\S+) ?(.*) -->$`)
	mayflyCommand = regexp.MustCompile(`^(mayfly |eval "\$\(mayfly )`)
)

func (m *exampleMarks) add(name, argument string) error {
	var err error
	switch name {
	case "skip":
		m.skip = true
		if argument == "" {
			err = fmt.Errorf("the mark %q needs a reason", name)
		}
	case "setup":
		m.setup = append(m.setup, argument)
	case "exit":
		m.status, err = strconv.Atoi(argument)
	case "interrupt":
		m.interrupted = argument
	case "endless":
		m.endless = true
	default:
		err = fmt.Errorf("unknown mark %q", name)
	}
	return err
}

// parseExamples finds a page's examples. A fenced text block is the output of the
// nearest block of commands above it in the same section. One that has no such block
// is an error, so that no output goes unchecked by accident.
func parseExamples(page string) ([]*manualExample, error) {
	var (
		examples []*manualExample
		latest   *manualExample // The example that an output block would belong to.
		marks    exampleMarks   // The marks since the last block.
	)
	lines := strings.Split(page, "\n")
	for next := 0; next < len(lines); {
		line := lines[next]
		number := next + 1
		block := leadingBlock(lines[next:])
		next += len(block)

		switch {
		case markLine.MatchString(line):
			mark := markLine.FindStringSubmatch(line)
			if err := marks.add(mark[1], mark[2]); err != nil {
				return nil, fmt.Errorf("%d: %w", number, err)
			}
		case strings.HasPrefix(line, "#"):
			latest = nil
		case isIndented(line):
			commands := mayflyCommands(block)
			latest = nil
			if len(commands) > 0 || marks.skip {
				latest = &manualExample{exampleMarks: marks, line: number, commands: commands}
				examples = append(examples, latest)
			}
			marks = exampleMarks{}
		case line == "```text" && marks.skip:
			marks = exampleMarks{}
		case line == "```text" && latest == nil:
			return nil, fmt.Errorf("%d: this output follows no mayfly command; mark it with <!-- test: skip REASON -->", number)
		case line == "```text":
			latest.shown = append(latest.shown, block[1:len(block)-1]...)
		}
	}
	return slices.DeleteFunc(examples, func(example *manualExample) bool { return example.skip }), nil
}

func isIndented(line string) bool { return strings.HasPrefix(line, "    ") }

// leadingBlock returns the fenced or indented block that lines start with, or else the first line.
func leadingBlock(lines []string) []string {
	length := 1
	switch {
	case strings.HasPrefix(lines[0], "```"):
		length = slices.Index(lines[1:], "```") + 2
	case isIndented(lines[0]):
		for length < len(lines) && isIndented(lines[length]) {
			length++
		}
	}
	return lines[:length]
}

// mayflyCommands picks the commands to run out of an indented block, and joins continued lines.
func mayflyCommands(block []string) []string {
	joined := strings.ReplaceAll(strings.Join(block, "\n"), "\\\n", "")
	var commands []string
	for line := range strings.Lines(joined) {
		command := strings.TrimSpace(line)
		if mayflyCommand.MatchString(command) {
			commands = append(commands, command)
		}
	}
	return commands
}

// variableText lists what differs from one run to the next, each with its placeholder.
// The order matters, since a date contains numbers and a URL may contain a hash.
var variableText = []struct {
	pattern     *regexp.Regexp
	placeholder string
}{
	{regexp.MustCompile(`\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?(Z| UTC)?)?|\b\d\d:\d\d:\d\d\b`), "<date>"},
	{regexp.MustCompile(`(127\.0\.0\.1|localhost):\d+`), "$1:<port>"},
	{regexp.MustCompile(`(^|[\s'"(=])~?/[\w./-]+`), "$1<path>"},
	{regexp.MustCompile(`\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b`), "<id>"},    // A UUID.
	{regexp.MustCompile(`[\w+/]{40,}=+|\w{32,}`), "<id>"},                            // An address, key or hash.
	{regexp.MustCompile(`\b(0x|inj1|suiprivkey1)\w*…\w*|\b\w{4,}…\w{4,}\b`), "<id>"}, // The same, abbreviated.
	{regexp.MustCompile(`\b\d+\.\d{4,}\b`), "<fee>"},
	{regexp.MustCompile(`\b(block|epoch) \d+`), "$1 <height>"},
	{regexp.MustCompile(`\b[0-9a-f]{6,}\b`), "<id>"},                             // A key's id.
	{regexp.MustCompile(`\b(resend|cancel|operation) [a-z2-7]{8}\b`), "$1 <id>"}, // An operation's id.
	{regexp.MustCompile(`\b\d+[dhms]( \d+[hms])*\b`), "<duration>"},
}

// normalise replaces variable text with placeholders, and puts exactly one space
// before and after every word.
func normalise(text string) string {
	text = " " + strings.Join(strings.Fields(text), " ") + " "
	for _, variable := range variableText {
		text = variable.pattern.ReplaceAllString(text, variable.placeholder)
	}
	return text
}

// firstMissingLine returns the first shown line that does not appear, in its turn, in
// the real output. It returns "" if they all do. An ellipsis stands for any text.
func firstMissingLine(shown []string, output string) string {
	rest := normalise(output)
	for _, line := range shown {
		// The test answers with --yes, so the question is never printed.
		isQuestion := strings.Contains(line, "[y/N]")
		if isQuestion || strings.TrimSpace(line) == "" {
			continue
		}
		for fragment := range strings.SplitSeq(normalise(line), "…") {
			start := strings.Index(rest, fragment)
			if start < 0 {
				return line
			}
			// The space after this fragment is also the one before the next.
			rest = rest[start+len(strings.TrimSuffix(fragment, " ")):]
		}
	}
	return ""
}

func TestShownOutputIsComparedWithRealOutput(t *testing.T) {
	const output = `Granted uploads (11573d)
  State    inactive
  Key      0x654Eb6dEB5d95BA05D7cDd8da84fe58Bce14eB6b
  Expires  2026-12-21 04:39:02 UTC (in 59m 59s)
  Powers   up to 100 usdc, to any address`

	for _, test := range []struct {
		name    string
		shown   []string
		missing string
	}{
		{name: "other ids and times", shown: []string{"Granted uploads (cba4df)", "Key 0x78A7…84ff", "Expires 2027-01-01 00:00:00 UTC (in 1h)"}},
		{name: "wrapping", shown: []string{"Powers up to 100", "      usdc, to any address"}},
		{name: "ellipses", shown: []string{"Granted up…", "…", "", "Powers … any address"}},
		{name: "a changed word", shown: []string{"Granted backups (11573d)"}, missing: "Granted backups (11573d)"},
		{name: "a changed amount", shown: []string{"up to 10 usdc,"}, missing: "up to 10 usdc,"},
		{name: "part of a word", shown: []string{"active"}, missing: "active"},
		{name: "the wrong order", shown: []string{"Powers", "State"}, missing: "State"},
		{name: "a repeated line", shown: []string{"State", "State"}, missing: "State"},
	} {
		got := firstMissingLine(test.shown, output)
		if got != test.missing {
			t.Errorf("%s: the missing line is %q, want %q", test.name, got, test.missing)
		}
	}
}

// manualReader follows one page of the manual on a sandbox.
type manualReader struct {
	t    *testing.T
	page string
	dir  string
	env  []string
	// facts holds the contents of sandbox.json, under names such as FILECOIN_OWNER.
	facts map[string]string
}

func newManualReader(t *testing.T, page string) *manualReader {
	dir := quick.Dir(t)
	env, stop, err := serve(filepath.Join(dir, "home"), true)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)

	facts := map[string]string{}
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		facts[name] = value
	}
	env = append(env, "HOME="+dir, "PATH="+os.Getenv("PATH"), "TZ=UTC")
	return &manualReader{t: t, page: page, dir: dir, env: env, facts: facts}
}

// fact returns a value from sandbox.json, such as a protocol's "owner".
func (r *manualReader) fact(protocol, name string) string {
	return r.facts[strings.ToUpper(protocol+"_"+name)]
}

// follow runs one example, and compares its output with what the page shows.
func (r *manualReader) follow(example *manualExample) {
	for _, command := range example.setup {
		r.run(command, 0)
	}
	var output string
	for i, command := range example.commands {
		status := 0
		if i == len(example.commands)-1 {
			status = example.status
		}
		switch {
		case example.interrupted != "":
			output += r.runInterrupted(command, example.interrupted, status)
		case example.endless:
			output += r.runUntilShown(command, example.shown)
		case accountAdd.MatchString(command):
			output += r.addAccount(command, status)
		default:
			output += r.run(r.adaptToSandbox(command), status)
		}
	}
	missing := firstMissingLine(example.shown, output)
	if missing != "" {
		// The output goes straight to stdout, because the test log would indent it.
		fmt.Printf("The example at %s:%d really prints:\n```text\n%s```\n", r.page, example.line, output)
		r.t.Errorf("%s:%d: the real output lacks this line, or has it earlier:\n%s", r.page, example.line, missing)
	}
}

var (
	accountAdd         = regexp.MustCompile(`account add (\S+) --protocol (\S+)`)
	addressPlaceholder = regexp.MustCompile(`\bADDRESS\b`)
	portPlaceholder    = regexp.MustCompile(`\bPORT\b`)
)

// adaptToSandbox fills in the placeholders ADDRESS and PORT from the Filecoin account,
// and keeps a scan off the public networks.
func (r *manualReader) adaptToSandbox(command string) string {
	endpoint, err := url.Parse(r.fact("filecoin", "url"))
	if err != nil {
		r.t.Fatal(err)
	}
	command = addressPlaceholder.ReplaceAllString(command, r.fact("filecoin", "owner"))
	command = portPlaceholder.ReplaceAllString(command, endpoint.Port())
	if !strings.HasPrefix(command, "mayfly scan") {
		return command
	}
	if strings.Contains(command, "--browser") {
		// There is no browser here. The tests in judges/ cover that part.
		command += " --dry-run " + r.fact("memwal", "owner")
	}
	if !strings.Contains(command, "--network") {
		command += " --network " + fixture.Network
	}
	return command
}

// addAccount runs an "account add" as it is written, but in a separate home that is
// never listed, because the account is on a public network. The sandbox's account for
// that protocol then takes its name, so that the page's later examples run.
func (r *manualReader) addAccount(command string, status int) string {
	match := accountAdd.FindStringSubmatch(command)
	name := match[1]
	protocol := match[2]

	writeKeyFiles := "mkdir -p .config/turnkey/keys; echo " + r.fact(protocol, "owner_key") +
		" | tee owner.key >.config/turnkey/keys/default.private"
	r.run(writeKeyFiles, 0)
	command = addressPlaceholder.ReplaceAllString(command, r.fact(protocol, "owner"))
	command = strings.ReplaceAll(command, "ORGANIZATION_ID", r.fact(protocol, "organization"))
	if strings.Contains(command, "--signer") {
		// No wallet listens at that URL.
		return r.run("MAYFLY_HOME=aside; "+command+" --dry-run", status)
	}
	output := r.run("MAYFLY_HOME=aside; "+command, status)
	r.run("mayfly account edit "+protocol+" --name "+name, 0)
	return output
}

// runInterrupted presses Ctrl+C when the command submits its signed request to an
// account's service. The request arrives once the command has exited, as it does when
// a reader pauses the sandbox and resumes it.
func (r *manualReader) runInterrupted(command, account string, status int) string {
	link, err := relay.Start(r.fact(account, "url"))
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(link.Close)
	r.run("mayfly account edit "+account+" --url "+link.URL, 0)

	link.Spoil(func(request *relay.Request) relay.Fault {
		if request.Sends() {
			return relay.Delay
		}
		return relay.None
	})
	shell := r.start(command)
	waitFor(func() bool { return link.Held() > 0 })
	shell.interrupt()
	output := r.wait(shell, status)

	link.Spoil(nil)
	link.Deliver(0)
	return output
}

// runUntilShown presses Ctrl+C once the command has printed the shown lines.
func (r *manualReader) runUntilShown(command string, shown []string) string {
	shell := r.start(command)
	waitFor(func() bool { return firstMissingLine(shown, shell.output()) == "" })
	shell.interrupt()
	return r.wait(shell, 0)
}

// waitFor returns when the condition holds, or when it clearly never will. The caller's
// own checks then report what went wrong.
func waitFor(condition func() bool) {
	deadline := time.Now().Add(eventually / 4)
	for !condition() && time.Now().Before(deadline) {
		time.Sleep(10 * time.Millisecond)
	}
}

// shellPrelude adds --yes to the commands that ask for confirmation, in place of the
// reader's answer. Its trap lets the shell outlive Ctrl+C and report mayfly's status.
const shellPrelude = `
trap : INT
mayfly() {
	case "$1 $2" in
	"account remove" | "account freeze" | "account unfreeze")
		command mayfly "$@" --yes ;;
	grant* | extend* | rotate* | revoke* | resend* | cancel* | exec* | spend* | sweep* | settle* | forget* | scan*)
		verb=$1
		shift
		command mayfly "$verb" --yes "$@" ;;
	*)
		command mayfly "$@" ;;
	esac
}
`

// exampleShell is a running command. Its stdout and stderr share one file, so that
// their lines are in the order in which a terminal would show them.
type exampleShell struct {
	command    string
	cmd        *exec.Cmd
	outputPath string
}

func (s *exampleShell) output() string {
	content, _ := os.ReadFile(s.outputPath)
	return string(content)
}

// interrupt signals the whole process group, as Ctrl+C does.
func (s *exampleShell) interrupt() {
	_ = syscall.Kill(-s.cmd.Process.Pid, syscall.SIGINT)
}

func (r *manualReader) start(command string) *exampleShell {
	output, err := os.CreateTemp(r.dir, "output")
	if err != nil {
		r.t.Fatal(err)
	}
	defer output.Close()

	cmd := exec.Command("sh", "-ec", shellPrelude+command)
	cmd.Dir = r.dir
	cmd.Env = r.env
	cmd.Stdout = output
	cmd.Stderr = output
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		r.t.Fatal(err)
	}
	return &exampleShell{command: command, cmd: cmd, outputPath: output.Name()}
}

// wait returns a command's output. Any other exit status than the wanted one ends the
// page's test, because its later examples depend on this one.
func (r *manualReader) wait(shell *exampleShell, want int) string {
	_ = shell.cmd.Wait() // The exit status is checked below.
	got := shell.cmd.ProcessState.ExitCode()
	if got != want {
		r.t.Fatalf("%s\nexit status %d, want %d:\n%s", shell.command, got, want, shell.output())
	}
	return shell.output()
}

func (r *manualReader) run(command string, status int) string {
	return r.wait(r.start(command), status)
}

var (
	relativeLink      = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	markdownHeading   = regexp.MustCompile(`(?m)^#+ (.+)$`)
	anchorPunctuation = regexp.MustCompile(`[^\w -]`)
)

// headingAnchors returns the anchor that GitHub gives to each heading of a page.
func headingAnchors(page string) []string {
	var anchors []string
	for _, heading := range markdownHeading.FindAllStringSubmatch(page, -1) {
		words := anchorPunctuation.ReplaceAllString(strings.ToLower(heading[1]), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

// TestLinks checks that every relative link leads to a file, and to a heading if it names one.
func TestLinks(t *testing.T) {
	pages := readManual(t)
	for path, page := range pages {
		for _, link := range relativeLink.FindAllStringSubmatch(page, -1) {
			file := link[1]
			anchor := link[2]
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %s leads to no file", path, link[0])
				continue
			}
			if anchor != "" && !slices.Contains(headingAnchors(pages[target]), anchor) {
				t.Errorf("%s: %s leads to no heading", path, link[0])
			}
		}
	}
}
