// Package text makes strings fit for a terminal or a shell.
package text

import (
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/charmbracelet/x/ansi"
)

// longest bounds remote text, in runes, so that it cannot flood a screen.
const longest = 1000

// Clean reduces remote text to one line of printable characters. Escape
// sequences and control, bidi and other invisible characters are dropped.
func Clean(s string) string {
	if len(s) <= longest && !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' }) {
		return s
	}
	var out []rune
	for _, r := range ansi.Strip(strings.ToValidUTF8(s, "\uFFFD")) {
		switch {
		case len(out) == longest:
			return string(out[:longest-1]) + "…"
		case unicode.IsSpace(r):
			out = append(out, ' ')
		case unicode.IsGraphic(r) && !unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector):
			out = append(out, r)
		}
	}
	return string(out)
}

// Short abbreviates an address or public key to its two ends.
func Short(key string) string {
	const head, tail = 6, 4
	r := []rune(key)
	if len(r) <= head+tail+1 {
		return key
	}
	return string(r[:head]) + "…" + string(r[len(r)-tail:])
}

// Quote makes s one word for a POSIX shell.
func Quote(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }

// Count spells "1 key" or "2 keys".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Span spells the size of d in its two largest units: "1h 30m", "7d", "45s".
func Span(d time.Duration) string {
	units := []struct {
		size time.Duration
		name string
	}{{365 * 24 * time.Hour, "y"}, {24 * time.Hour, "d"}, {time.Hour, "h"}, {time.Minute, "m"}, {time.Second, "s"}}
	d = d.Abs()
	for i, u := range units[:len(units)-1] {
		if d < u.size {
			continue
		}
		next := units[i+1]
		if rest := d % u.size / next.size; rest > 0 {
			return fmt.Sprintf("%d%s %d%s", d/u.size, u.name, rest, next.name)
		}
		return fmt.Sprintf("%d%s", d/u.size, u.name)
	}
	return fmt.Sprintf("%ds", d/time.Second)
}

// Moment spells t in UTC, with its distance from now.
func Moment(t, now time.Time) string {
	stamp := t.UTC().Format("2006-01-02 15:04:05 UTC")
	switch d := t.Sub(now).Round(time.Second); {
	case d.Abs() == math.MaxInt64: // further than a Duration counts
		return stamp
	case d > 0:
		return fmt.Sprintf("%s (in %s)", stamp, Span(d))
	default:
		return fmt.Sprintf("%s (%s ago)", stamp, Span(d))
	}
}
