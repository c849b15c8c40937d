package account

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/internal/lists"
	"mayfly/session/provider"
)

// Redact makes a service's text safe to show: it removes the API keys in the
// account's URLs, and any character that could control a terminal.
func (a *Account) Redact(remote string) string {
	for _, endpoint := range a.endpoints() {
		mayHoldCredentials := strings.ContainsAny(endpoint, "?@") || wire.Redact(endpoint) != endpoint
		if mayHoldCredentials {
			remote = wire.Scrub(remote, endpoint)
		}
	}
	return text.Clean(remote)
}

// RedactAll is Redact for each of several texts.
func (a *Account) RedactAll(remote []string) []string {
	return lists.Map(remote, a.Redact)
}

// RedactAdvised is Redact for a text that may mention some steps. It also names the
// account in those that need one, and adds the named steps to the list.
func (a *Account) RedactAdvised(remote string, steps *advice.Steps) string {
	message := advice.Message{Text: remote, Steps: *steps}
	return a.Redact(steps.Text(message.ForAccount(a.Name)))
}

// RedactErr returns err with its message redacted, and with the account named in its
// advice. It still unwraps to err.
func (a *Account) RedactErr(err error) error {
	if err == nil {
		return nil
	}
	steps := advice.Of(err)
	message := a.RedactAdvised(err.Error(), &steps)
	return advice.Attach(redactedError{message: message, cause: err}, steps...)
}

// CleanErr returns err with its message made safe for a terminal.
func CleanErr(err error) error {
	return redactedError{message: text.Clean(err.Error()), cause: err}
}

type redactedError struct {
	message string
	cause   error
}

func (e redactedError) Error() string { return e.message }
func (e redactedError) Unwrap() error { return e.cause }

func (a *Account) endpoints() []string {
	endpoints := []string{a.URL, a.Signer}
	for _, field := range a.Service.Settings {
		if field.Kind == provider.FieldURL {
			endpoints = append(endpoints, a.Settings[field.Name])
		}
	}
	return endpoints
}

// latestTime is the latest time that JSON can hold in every zone.
var latestTime = time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)

// ClampTime brings a service's time into the range that the state file can hold.
func ClampTime(t time.Time) time.Time {
	switch {
	case t.After(latestTime):
		return latestTime
	case t.Year() < 1:
		return time.Time{}
	}
	return t.UTC()
}

// sanitizeListing makes everything that a service sent safe to store and to show.
func (a *Account) sanitizeListing(listing *provider.Listing) error {
	listing.Gap = a.RedactAdvised(listing.Gap, &listing.Advice)
	listing.Notes = a.RedactAll(listing.Notes)
	listing.Sessions = slices.Clone(listing.Sessions)
	for i := range listing.Sessions {
		s := &listing.Sessions[i]
		sanitizeSession(s)
		for _, allowance := range slices.Concat(s.Allowances, s.Terms.Allow) {
			if !isPrintable(allowance.Limit) || !isPrintable(allowance.Used) {
				return errors.New("the service listed an amount that no asset has; check the URL")
			}
		}
	}
	return nil
}

var confirmedStates = []provider.State{
	provider.Pending, provider.Active, provider.Lingering, provider.Suspended, provider.Expired, provider.Revoked,
}

func sanitizeSession(s *provider.Session) {
	for _, field := range []*string{&s.Key, &s.Label, &s.Reason, &s.Cap, &s.Irrevocable, &s.Funds, &s.Link} {
		*field = text.Clean(*field)
	}
	if !slices.Contains(confirmedStates, s.State) {
		s.State = provider.Unknown
	}
	s.ClockOffset = 0 // It is stored once, for the whole account.
	s.CreatedAt = ClampTime(s.CreatedAt)
	s.ExpiresAt = ClampTime(s.ExpiresAt)
	s.Warnings = lists.Map(s.Warnings, text.Clean)
	s.Details = lists.Map(s.Details, func(detail provider.Detail) provider.Detail {
		return provider.Detail{Name: text.Clean(detail.Name), Value: text.Clean(detail.Value)}
	})
	s.Permissions = lists.Map(s.Permissions, func(permission provider.Permission) provider.Permission {
		permission.Name = text.Clean(permission.Name)
		permission.ExpiresAt = ClampTime(permission.ExpiresAt)
		return permission
	})
	s.Allowances = lists.Map(s.Allowances, func(allowance provider.Allowance) provider.Allowance {
		allowance.Asset = text.Clean(allowance.Asset)
		return allowance
	})
}

// isPrintable rejects amounts such as 1e999999999, whose digits would fill all memory.
func isPrintable(amount decimal.Decimal) bool {
	const maxExponent = 200
	return -maxExponent <= amount.Exponent() && amount.Exponent() <= maxExponent
}

func (a *Account) sanitizeOutcome(outcome *provider.Outcome) {
	outcome.Detail = a.Redact(outcome.Detail)
	outcome.Receipts = lists.Map(outcome.Receipts, func(receipt provider.Receipt) provider.Receipt {
		return provider.Receipt{
			Key:     text.Clean(receipt.Key),
			ID:      text.Clean(receipt.ID),
			Link:    text.Clean(receipt.Link),
			Failure: a.Redact(receipt.Failure),
		}
	})
}
