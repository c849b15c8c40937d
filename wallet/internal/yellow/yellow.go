// Package yellow holds what Yellow Network's two protocols have in common.
package yellow

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet/internal/chaintime"
)

// Refusal is an error in the node's own words. Neither protocol has codes.
type Refusal string

func (r Refusal) Error() string { return "the node refused: " + string(r) }

// Refused reports whether err is a Refusal that begins with one of the texts,
// or any Refusal if none is given.
func Refused(err error, texts ...string) bool {
	var r Refusal
	return errors.As(err, &r) && (len(texts) == 0 ||
		slices.ContainsFunc(texts, func(t string) bool { return strings.HasPrefix(string(r), t) }))
}

// Odd is the error for a reply that the protocol does not allow.
func Odd(url, what string) error {
	return fmt.Errorf("%s sent %s; check the URL, or try again", wire.Redact(url), what)
}

// Clock follows a node's clock, which is the one that ends keys and judges a
// request's age. The zero Clock is ours.
type Clock struct{ ahead time.Duration }

// Set takes the time of a reply that has just come, so Now never runs ahead.
func (c *Clock) Set(unixMilli int64) { c.ahead = time.Until(time.UnixMilli(unixMilli)) }

// Now is the node's time.
func (c Clock) Now() time.Time { return time.Now().Add(c.ahead).UTC() }

// Offset is the node's clock minus this machine's, as Listing.ClockOffset has it.
func (c Clock) Offset() time.Duration {
	if c.ahead.Abs() <= chaintime.Tolerance {
		return 0
	}
	return c.ahead.Round(time.Second)
}

// Expiry is ttl from now, in the whole seconds that both protocols sign.
func (c Clock) Expiry(ttl time.Duration) time.Time { return c.Now().Add(ttl).Round(time.Second) }

// Assets is a node's reply to a request for its assets.
type Assets struct {
	Assets []struct{ Symbol string }
}

// Symbols lists each symbol once, in order.
func (a Assets) Symbols() []string {
	var symbols []string
	for _, asset := range a.Assets {
		symbols = append(symbols, asset.Symbol)
	}
	slices.Sort(symbols)
	return slices.Compact(symbols)
}

// Find gives the node's spelling of a typed symbol. Its error blames field, and
// does not repeat what was typed.
func (a Assets) Find(field, typed string) (string, error) {
	symbols := a.Symbols()
	if slices.Contains(symbols, typed) {
		return typed, nil
	}
	if i := slices.IndexFunc(symbols, func(s string) bool { return strings.EqualFold(s, typed) }); i >= 0 {
		return symbols[i], nil
	}
	return "", provider.Invalid(field, "the node has no such asset; it has %s", a)
}

// Choices offers the symbols to a form.
func (a Assets) Choices() []provider.Choice {
	var choices []provider.Choice
	for _, symbol := range a.Symbols() {
		choices = append(choices, provider.Choice{Value: symbol})
	}
	return choices
}

func (a Assets) String() string {
	if len(a.Assets) == 0 {
		return "none"
	}
	return strings.Join(a.Symbols(), ", ")
}

// CheckEndpoint refuses a URL that cannot be a node's.
func CheckEndpoint(url string) error {
	if scheme, _, _ := strings.Cut(strings.ToLower(url), "://"); scheme != "ws" && scheme != "wss" {
		return provider.Invalid("url", "a Yellow node's URL begins with wss:// or ws://, and usually ends in /ws")
	}
	return nil
}

// Unreachable is the finding for a node that could not be read.
func Unreachable(err error) []provider.Finding {
	return []provider.Finding{{
		Check: "endpoint", Detail: err.Error(),
		Remedy: "check the connection, and the account's URL and protocol",
	}}
}

// Lacks lists what neither protocol has.
func Lacks() []provider.Lack {
	return []provider.Lack{
		{Action: provider.ActSweep, Why: "a Yellow session key holds no funds of its own; it spends the wallet's"},
		{Action: provider.ActFreeze, Why: "a Yellow node cannot freeze an account; 'mayfly revoke --all' ends every key"},
	}
}
