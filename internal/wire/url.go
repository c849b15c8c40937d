package wire

import (
	"errors"
	"net/netip"
	"net/url"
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
	password, _ := u.User.Password()
	parts := append(strings.Split(u.Path, "/"), u.User.Username())
	var keys []string
	for _, part := range parts {
		if tokenLike(part) {
			keys = append(keys, part)
		}
	}
	for _, values := range u.Query() {
		keys = append(keys, values...)
	}
	for _, key := range append(keys, password) {
		if len(key) >= 6 {
			message = strings.ReplaceAll(message, key, hidden)
		}
	}
	return message
}
