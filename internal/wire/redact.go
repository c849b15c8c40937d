package wire

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"unicode"
)

// redacted stands for a part of a URL that may be an API key.
const redacted = "***"

// Redact hides the parts of a URL where providers put API keys: the user, the query, and
// path segments that look like tokens.
func Redact(raw string) string {
	u, err := url.Parse(raw)
	if err != nil {
		return redacted
	}
	if u.Host == "" {
		// Without a scheme, a URL's parts cannot be told apart.
		if strings.ContainsAny(raw, "/@?") {
			return redacted
		}
		return raw
	}
	safe := u.Scheme + "://"
	if u.User != nil {
		safe += redacted + "@"
	}
	segments := strings.Split(u.EscapedPath(), "/")
	for i, segment := range segments {
		if looksLikeToken(segment) {
			segments[i] = redacted
		}
	}
	safe += u.Host + strings.Join(segments, "/")
	if u.RawQuery != "" {
		safe += "?" + redacted
	}
	return safe
}

// looksLikeToken tells an API key in a path from a segment such as "v1" or "graphql".
func looksLikeToken(segment string) bool {
	const alwaysTokenSize, minTokenSize = 20, 8
	if len(segment) >= alwaysTokenSize {
		return true
	}
	hasDigitOrCapital := strings.ContainsFunc(segment, func(r rune) bool { return unicode.IsDigit(r) || unicode.IsUpper(r) })
	return len(segment) >= minTokenSize && hasDigitOrCapital
}

// Scrub removes endpoint's API keys from a message, such as a server's error
// that repeats the request.
func Scrub(message, endpoint string) string {
	// Anything shorter is unlikely to be a key, and would match ordinary words.
	const minKeySize = 6
	u, err := url.Parse(endpoint)
	if err != nil {
		return message
	}
	spellings := withOtherEscapings(possibleKeys(u))
	// The longest goes first, since one key may be part of another.
	slices.SortFunc(spellings, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	for _, spelling := range spellings {
		if len(spelling) >= minKeySize {
			message = strings.ReplaceAll(message, spelling, redacted)
		}
	}
	return message
}

// possibleKeys returns the parts of a URL that may be API keys, as the URL escapes them.
func possibleKeys(u *url.URL) []string {
	var keys []string
	for segment := range strings.SplitSeq(u.EscapedPath(), "/") {
		if looksLikeToken(segment) {
			keys = append(keys, segment)
		}
	}
	keys = append(keys, strings.Split(u.User.String(), ":")...)
	for parameter := range strings.SplitSeq(u.RawQuery, "&") {
		name, value, _ := strings.Cut(parameter, "=")
		keys = append(keys, cmp.Or(value, name))
	}
	return keys
}

// withOtherEscapings adds the other ways in which a message may spell each key.
func withOtherEscapings(keys []string) []string {
	spellings := slices.Clone(keys)
	for _, key := range keys {
		// A malformed escape gives "", which Scrub ignores.
		asPath, _ := url.PathUnescape(key)
		asQuery, _ := url.QueryUnescape(key)
		spellings = append(spellings, asPath, asQuery, url.QueryEscape(asPath))
	}
	return spellings
}
