package wire

import (
	"errors"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"mayfly/internal/advice"
)

// CheckURL refuses what is not an endpoint's URL. Unless insecure is set, it also refuses
// an unencrypted connection to another machine.
func CheckURL(raw string, insecure bool) error {
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" {
		return errors.New("not a URL; write it in full, such as https://host/path")
	}
	if u.Port() != "" && !isValidPort(u.Port()) {
		return errors.New("the URL's port must be between 1 and 65535")
	}
	switch u.Scheme {
	case "https", "wss":
		return nil
	case "http", "ws":
		if insecure || Loopback(raw) {
			return nil
		}
		return advice.Errorf("%s is not encrypted, so anyone on the path could forge its answers; use %ss://, or opt in with %s",
			Redact(raw), u.Scheme, advice.Flag("insecure"))
	}
	return errors.New("the URL must begin with https://, wss://, http:// or ws://")
}

func isValidPort(digits string) bool {
	port, err := strconv.ParseUint(digits, 10, 16)
	return err == nil && port != 0
}

// Loopback reports whether a URL names this machine.
func Loopback(raw string) bool {
	u, err := url.Parse(raw)
	if err != nil {
		return false
	}
	if strings.EqualFold(u.Hostname(), "localhost") {
		return true
	}
	addr, err := netip.ParseAddr(u.Hostname())
	return err == nil && addr.IsLoopback()
}
