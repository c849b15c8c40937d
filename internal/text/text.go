// Package text makes strings safe for a terminal or a shell, and formats the counts and
// times in messages.
package text

import (
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/charmbracelet/x/ansi"
)

// maxRunes bounds remote text, so that it cannot flood a screen.
const maxRunes = 1000

// Clean reduces remote text to one line of printable characters. Escape
// sequences and control, bidi and other invisible characters are dropped.
func Clean(s string) string {
	// Every field of every listed key passes through here, and nearly all are plain ASCII.
	if len(s) <= maxRunes && isPrintableASCII(s) {
		return s
	}
	var cleaned []rune
	for _, r := range ansi.Strip(strings.ToValidUTF8(s, "\uFFFD")) {
		if len(cleaned) == maxRunes {
			return string(cleaned[:maxRunes-1]) + "…"
		}
		if unicode.IsSpace(r) {
			cleaned = append(cleaned, ' ')
		} else if isVisible(r) {
			cleaned = append(cleaned, r)
		}
	}
	return string(cleaned)
}

func isPrintableASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' })
}

// isVisible is unicode.IsGraphic, without the characters that it includes but that draw nothing.
func isVisible(r rune) bool {
	return unicode.IsGraphic(r) && !unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
}

// Short abbreviates an address or public key to its two ends.
func Short(key string) string {
	const head, tail = 6, 4
	runes := []rune(key)
	if len(runes) <= head+tail+1 {
		return key
	}
	return string(runes[:head]) + "…" + string(runes[len(runes)-tail:])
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

// timeUnits are the units of Span, the largest first.
var timeUnits = []struct {
	size   time.Duration
	symbol string
}{
	{size: 365 * 24 * time.Hour, symbol: "y"},
	{size: 24 * time.Hour, symbol: "d"},
	{size: time.Hour, symbol: "h"},
	{size: time.Minute, symbol: "m"},
	{size: time.Second, symbol: "s"},
}

// Span spells the size of d in its two largest units: "1h 30m", "7d", "45s".
func Span(d time.Duration) string {
	d = d.Abs()
	for i, major := range timeUnits[:len(timeUnits)-1] {
		if d < major.size {
			continue
		}
		minor := timeUnits[i+1]
		majorCount := d / major.size
		minorCount := (d % major.size) / minor.size
		if minorCount == 0 {
			return fmt.Sprintf("%d%s", majorCount, major.symbol)
		}
		return fmt.Sprintf("%d%s %d%s", majorCount, major.symbol, minorCount, minor.symbol)
	}
	return fmt.Sprintf("%ds", d/time.Second)
}

// Moment spells t in UTC, with its distance from now.
func Moment(t, now time.Time) string {
	stamp := t.UTC().Format("2006-01-02 15:04:05 UTC")
	distance := t.Sub(now).Round(time.Second)
	switch {
	case distance.Abs() == math.MaxInt64: // It is too far for a Duration to hold.
		return stamp
	case distance > 0:
		return fmt.Sprintf("%s (in %s)", stamp, Span(distance))
	default:
		return fmt.Sprintf("%s (%s ago)", stamp, Span(distance))
	}
}
