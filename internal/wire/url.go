package wire

import (
	"cmp"
	"errors"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// CheckURL refuses what is not an endpoint, and plain text to another machine
// unless insecure is set.
func CheckURL(raw string, insecure bool) error {
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" {
		return errors.New("not a URL; write it in full, such as https://host/path")
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
		return errors.New("the URL's port must be between 1 and 65535")
	}
	switch u.Scheme {
	case "https", "wss":
		return nil
	case "http", "ws":
		if insecure || Loopback(raw) {
			return nil
		}
		return errors.New(Redact(raw) + " is not encrypted, so anyone on the path could forge its answers; use " + u.Scheme + "s://, or opt in with --insecure")
	}
	return errors.New("the URL must begin with https://, wss://, http:// or ws://")
}

// Loopback reports whether a URL names this machine.
func Loopback(raw string) bool {
	u, err := url.Parse(raw)
	if err != nil {
		return false
	}
	addr, err := netip.ParseAddr(u.Hostname())
	return strings.EqualFold(u.Hostname(), "localhost") || err == nil && addr.IsLoopback()
}

const hidden = "***"

// Redact hides the places where providers put API keys: the user part, query
// values and path segments that look like tokens.
func Redact(raw string) string {
	u, err := url.Parse(raw)
	if err != nil {
		return hidden
	}
	if u.Host == "" {
		// Without its scheme, there is no telling a URL's parts apart.
		if strings.ContainsAny(raw, "/@?") {
			return hidden
		}
		return raw
	}
	out := u.Scheme + "://"
	if u.User != nil {
		out += hidden + "@"
	}
	segments := strings.Split(u.EscapedPath(), "/")
	for i, s := range segments {
		if tokenLike(s) {
			segments[i] = hidden
		}
	}
	out += u.Host + strings.Join(segments, "/")
	if u.RawQuery != "" {
		out += "?" + hidden
	}
	return out
}

func tokenLike(segment string) bool {
	return len(segment) >= 20 || len(segment) >= 8 && strings.ContainsFunc(segment, func(r rune) bool {
		return unicode.IsDigit(r) || unicode.IsUpper(r)
	})
}

// Scrub removes endpoint's API keys from a message, such as a server's error
// that repeats the request.
func Scrub(message, endpoint string) string {
	u, err := url.Parse(endpoint)
	if err != nil {
		return message
	}
	var keys []string
	for _, segment := range strings.Split(u.EscapedPath(), "/") {
		if tokenLike(segment) {
			keys = append(keys, segment)
		}
	}
	keys = append(keys, strings.Split(u.User.String(), ":")...)
	for pair := range strings.SplitSeq(u.RawQuery, "&") {
		name, value, _ := strings.Cut(pair, "=")
		keys = append(keys, cmp.Or(value, name))
	}
	// A message may spell a key with or without its escapes.
	for _, key := range keys {
		asPath, _ := url.PathUnescape(key)
		asQuery, _ := url.QueryUnescape(key)
		keys = append(keys, asPath, asQuery, url.QueryEscape(asPath))
	}
	// The longest first, since one key may be part of another.
	slices.SortFunc(keys, func(a, b string) int { return len(b) - len(a) })
	for _, key := range keys {
		if len(key) >= 6 {
			message = strings.ReplaceAll(message, key, hidden)
		}
	}
	return message
}
