package session

import (
	"errors"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/internal/wire"
)

func clean(s string) string { return text.Clean(s) }

func lower(s string) string { return strings.ToLower(strings.TrimSpace(s)) }

// lastMoment is the latest time that JSON can hold in every zone.
var lastMoment = time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)

func cleanTime(t time.Time) time.Time {
	switch {
	case t.After(lastMoment):
		return lastMoment
	case t.Year() < 1:
		return time.Time{}
	}
	return t.UTC()
}

func mapped[T any](list []T, change func(T) T) []T {
	list = slices.Clone(list)
	for i, item := range list {
		list[i] = change(item)
	}
	return list
}

// cleanListing makes all that a service sent safe to store and to show.
func (a *account) cleanListing(l *Listing) error {
	l.Gap, l.Notes = a.say(l.Gap), mapped(l.Notes, a.say)
	l.Sessions = slices.Clone(l.Sessions)
	for i := range l.Sessions {
		s := &l.Sessions[i]
		for _, field := range []*string{&s.Key, &s.Label, &s.Reason, &s.Cap, &s.Irrevocable, &s.Funds, &s.Link} {
			*field = clean(*field)
		}
		if !slices.Contains([]State{Pending, Active, Lingering, Suspended, Expired, Revoked}, s.State) {
			s.State = Unknown
		}
		s.CreatedAt, s.ExpiresAt = cleanTime(s.CreatedAt), cleanTime(s.ExpiresAt)
		s.Warnings = mapped(s.Warnings, clean)
		s.Details = mapped(s.Details, func(d Detail) Detail { return Detail{Name: clean(d.Name), Value: clean(d.Value)} })
		s.Permissions = mapped(s.Permissions, func(p Permission) Permission {
			return Permission{Name: clean(p.Name), ExpiresAt: cleanTime(p.ExpiresAt), Destructive: p.Destructive}
		})
		s.Allowances = mapped(s.Allowances, func(al Allowance) Allowance { al.Asset = clean(al.Asset); return al })
		for _, al := range slices.Concat(s.Allowances, s.Terms.Allow) {
			// Spelling out 1e999999999 would take all memory.
			const widest = 200
			if max(al.Limit.Exponent(), -al.Limit.Exponent(), al.Used.Exponent(), -al.Used.Exponent()) > widest {
				return errors.New("the service listed an amount that no asset has; check the URL")
			}
		}
	}
	return nil
}

// say makes a service's text safe to show: printable, and without API keys.
func (a *account) say(remote string) string {
	for _, endpoint := range a.endpoints() {
		if strings.ContainsAny(endpoint, "?@") || wire.Redact(endpoint) != endpoint {
			remote = wire.Scrub(remote, endpoint)
		}
	}
	return clean(remote)
}

func (a *account) endpoints() []string {
	list := []string{a.URL, a.Signer}
	for _, f := range a.service.Settings {
		if f.Kind == FieldURL {
			list = append(list, a.Settings[f.Name])
		}
	}
	return list
}

// saidError is a provider's error with its message made safe.
type saidError struct {
	message string
	cause   error
}

func (e saidError) Error() string { return e.message }
func (e saidError) Unwrap() error { return e.cause }

func (a *account) said(err error) error {
	if err == nil {
		return nil
	}
	return saidError{a.say(err.Error()), err}
}
