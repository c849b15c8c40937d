package text

import (
	"math"
	"os/exec"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"pgregory.net/rapid"

	"mayfly/internal/input"
	"mayfly/internal/testkit/seeded"
)

func TestClean(t *testing.T) {
	for remote, want := range map[string]string{
		"Chess é 日本 😀":                     "Chess é 日本 😀",
		"\x1b[2J\x1b[31mred":               "red",
		"a\x1b]52;c;ZXZpbA==\x07b":         "ab",
		"a\r\nb\tc\u2028d":                 "a  b c d",
		"a\u202eb\u2066c\u200bd\x7f\u009b": "abcd",
		"a\u3164b\ufe0fc\U000e0041":        "abc",
		"a\x9bb":                           "a\ufffdb",
		strings.Repeat("a", maxRunes):      strings.Repeat("a", maxRunes),
		strings.Repeat("é", maxRunes+1):    strings.Repeat("é", maxRunes-1) + "…",
	} {
		if got := Clean(remote); got != want {
			t.Errorf("%q gave %q, want %q", remote, got, want)
		}
	}
}

func harmless(remote string) bool {
	got := Clean(remote)
	return utf8.ValidString(got) && utf8.RuneCountInString(got) <= maxRunes && Clean(got) == got &&
		!strings.ContainsFunc(got, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) })
}

func TestCleanLeavesNothingForATerminalToObey(t *testing.T) {
	piece := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"\x1b", "[", "]", "P", "\x1b\\", "\x07", "\u009d", "\xc2", "\u202e", "31m"}))
	seeded.Check(t, func(t *rapid.T) {
		if remote := strings.Join(rapid.SliceOf(piece).Draw(t, "pieces"), ""); !harmless(remote) {
			t.Fatalf("%q gave %q", remote, Clean(remote))
		}
	})
}

func FuzzClean(f *testing.F) {
	f.Add("a\x1b[1m\u202e\x1b]0;é\x07")
	f.Fuzz(func(t *testing.T, remote string) {
		if !harmless(remote) {
			t.Errorf("%q gave %q", remote, Clean(remote))
		}
	})
}

func TestAShellReadsBackWhatWasQuoted(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no sh")
	}
	seeded.Check(t, func(t *rapid.T) {
		want := rapid.StringOf(rapid.RuneFrom([]rune("'\"\\$`(){};*~#!= \n\tqé"))).Draw(t, "value")
		if got, err := exec.Command("sh", "-c", "printf '<%s>' "+Quote(want)).Output(); err != nil || string(got) != "<"+want+">" {
			t.Fatalf("%q came back as %q, %v", want, got, err)
		}
	})
}

func TestSpellings(t *testing.T) {
	now := time.Date(2027, 1, 30, 12, 0, 0, 0, time.FixedZone("", 2*60*60))
	for _, c := range [][2]string{
		{Short("0xCa6d76D3940e1128E889D61b0BAFd4CB59242484"), "0xCa6d…2484"},
		{Short("ééééééééééé"), "ééééééééééé"},
		{Count(0, "key"), "0 keys"},
		{Count(1, "key"), "1 key"},
		{Span(0), "0s"},
		{Span(-90 * time.Minute), "1h 30m"},
		{Span(7*24*time.Hour + 59*time.Minute), "7d"},
		{Span(math.MinInt64), "292y 171d"},
		{Moment(now.Add(time.Hour-time.Millisecond), now), "2027-01-30 10:59:59 UTC (in 1h)"},
		{Moment(now.Add(-45*time.Second), now), "2027-01-30 09:59:15 UTC (45s ago)"},
		{Moment(now.AddDate(5000, 0, 0), now), "7027-01-30 10:00:00 UTC"},
		{Moment(time.Time{}, now), "0001-01-01 00:00:00 UTC"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

// Two units leave out at most an hour in a day's worth, or a minute in an hour's.
func TestASpanCanBeTypedBack(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		d := time.Duration(rapid.Int64Range(1, 3e9).Draw(t, "seconds")) * time.Second
		if got, err := input.Duration(Span(d), time.Time{}); err != nil || got > d || d-got > d/24 {
			t.Fatalf("%s is %q, read as %s, %v", d, Span(d), got, err)
		}
	})
}
