//go:build !windows

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/quick"
	"mayfly/session"
)

var (
	example = regexp.MustCompile(`(?m)^    ((?:mayfly |eval "\$\(mayfly )(?:.*\\\n)*.*)$`)
	adding  = regexp.MustCompile(`account add (\S+) --protocol (\S+)`)
	link    = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
)

func manual(t *testing.T) map[string]string {
	t.Helper()
	top, _ := filepath.Glob("docs/*.md")
	services, _ := filepath.Glob("docs/services/*.md")
	pages := map[string]string{}
	for _, path := range slices.Concat(top, services, []string{"README.md"}) {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = string(content)
	}
	return pages
}

// TestExamples runs each page's commands in order, answering yes.
func TestExamples(t *testing.T) {
	t.Parallel()
	total := 0
	for path, page := range manual(t) {
		examples := example.FindAllStringSubmatch(page, -1)
		if total += len(examples); len(examples) == 0 {
			continue
		}
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			r := newReader(t)
			for _, match := range examples {
				r.follow(match[1])
			}
		})
	}
	if total == 0 {
		t.Error("no example was found")
	}
}

// reader follows the manual on a sandbox.
type reader struct {
	t     *testing.T
	dir   string
	env   []string
	facts session.Values
}

func newReader(t *testing.T) *reader {
	r := &reader{t: t, dir: quick.Dir(t), facts: session.Values{}}
	env, stop, err := serve(filepath.Join(r.dir, "home"), true)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	r.env = append([]string{"HOME=" + r.dir, "PATH=" + os.Getenv("PATH")}, env...)
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		r.facts[name] = value
	}
	return r
}

func (r *reader) run(script string) {
	r.t.Helper()
	// Where mayfly would have asked, it is run again with the answer.
	const shell = `mayfly() { command mayfly "$@" 2>said || { grep -q 'add --yes' said && verb=$1 && shift && command mayfly $verb --yes "$@" || { cat said; return 1; }; }; }; `
	cmd := exec.Command("sh", "-ec", shell+script)
	cmd.Dir, cmd.Env = r.dir, r.env
	if out, err := cmd.CombinedOutput(); err != nil {
		r.t.Fatalf("%s\n%v\n%s", script, err, out)
	}
}

// follow runs one example. An account on a public network is added as written,
// but to a home that is never listed; the sandbox's account then takes its name.
func (r *reader) follow(command string) {
	r.t.Helper()
	if strings.Contains(command, "leaked.env") {
		r.run("mayfly grant dubhe --label leaky; mayfly export leaky >leaked.env")
	}
	if strings.HasPrefix(command, "mayfly scan") {
		r.scan(command)
		return
	}
	added := adding.FindStringSubmatch(command)
	if added == nil {
		r.run(command)
		return
	}
	prefix := strings.ToUpper(added[2]) + "_"
	r.run("mkdir -p .config/turnkey/keys; echo $" + prefix + "OWNER_KEY | tee owner.key >.config/turnkey/keys/default.private")
	command = strings.NewReplacer("ADDRESS", r.facts[prefix+"OWNER"], "ORGANIZATION_ID", r.facts[prefix+"ORGANIZATION"]).Replace(command)
	if strings.Contains(command, "--signer") {
		r.run("MAYFLY_HOME=aside; " + command + " --dry-run") // no wallet listens here
		return
	}
	r.run("MAYFLY_HOME=aside; " + command)
	r.run("mayfly account edit " + added[2] + " --name " + added[1])
}

// scan looks on the sandbox's network. The judges play the browser's part.
func (r *reader) scan(command string) {
	r.t.Helper()
	if command = strings.Replace(command, "ADDRESS", r.facts["FILECOIN_OWNER"], 1); strings.Contains(command, "--browser") {
		command += " --dry-run " + r.facts["MEMWAL_OWNER"]
	}
	r.run(command + " --network " + fixture.Network)
}

func TestLinks(t *testing.T) {
	pages := manual(t)
	for path, page := range pages {
		for _, match := range link.FindAllStringSubmatch(page, -1) {
			target := path
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			heading := regexp.MustCompile(`(?im)^#+ ` + strings.ReplaceAll(match[2], "-", `,?[ -]`) + `$`)
			if _, err := os.Stat(target); err != nil || match[2] != "" && !heading.MatchString(pages[target]) {
				t.Errorf("%s: %s leads nowhere", path, match[0])
			}
		}
	}
}
