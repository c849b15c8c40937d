//go:build !windows

package main

// This file compares the output that the manual shows with a command's real output.

import (
	"regexp"
	"strings"
	"testing"
)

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
