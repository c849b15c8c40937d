package input

import (
	"fmt"
	"strings"
	"unicode"
)

// Lookalike describes the first character of s that is invisible or looks like another,
// and says what to do about it. It returns "" if there is none.
func Lookalike(s string) string {
	for _, r := range s {
		if r <= unicode.MaxASCII {
			continue
		}
		switch {
		case r == '\u00a0', r == '\u202f', r == '\u2007':
			return fmt.Sprintf("it has a no-break space (%U), as text from a web page may; delete it, or type a plain space", r)
		case unicode.IsSpace(r), unicode.Is(unicode.Cf, r):
			return fmt.Sprintf("it has an invisible character (%U); type it again", r)
		case unicode.IsMark(r):
			return fmt.Sprintf("it has an accent (%U) that is encoded separately from its letter; type the accented letter as one character, or leave the accent out", r)
		case strings.ContainsRune("“”„‘’", r):
			return "it has a curly quote; type a straight one"
		}
	}
	return ""
}

// BlameLookalike takes the error for an invalid s, and adds any Lookalike in s as its likely cause.
func BlameLookalike(err error, s string) error {
	if cause := Lookalike(s); cause != "" && err != nil {
		return fmt.Errorf("%w; %s", err, cause)
	}
	return err
}
