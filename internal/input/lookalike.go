package input

import (
	"fmt"
	"strings"
	"unicode"
)

// Lookalike names the first character of s that passes for another or for
// nothing, and what to do about it. It returns "" if there is none.
func Lookalike(s string) string {
	for _, r := range s {
		switch {
		case r <= unicode.MaxASCII:
		case r == '\u00a0', r == '\u202f', r == '\u2007':
			return fmt.Sprintf("it has a no-break space (%U), as text from a web page may; delete it, or type a plain space", r)
		case unicode.IsSpace(r), unicode.Is(unicode.Cf, r):
			return fmt.Sprintf("it has an invisible character (%U); type it again", r)
		case unicode.IsMark(r):
			return fmt.Sprintf("it has an accent (%U) that is a character apart from its letter; type the accented letter as one, or leave the accent out", r)
		case strings.ContainsRune("“”„‘’", r):
			return "it has a curly quote; type a straight one"
		}
	}
	return ""
}

// Because adds to a refusal of s any Lookalike in it.
func Because(err error, s string) error {
	if cause := Lookalike(s); cause != "" && err != nil {
		return fmt.Errorf("%w; %s", err, cause)
	}
	return err
}
