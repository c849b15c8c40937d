package session

import (
	"fmt"
	"maps"
	"time"

	"mayfly/internal/input"
	"mayfly/session/internal/account"
)

// parseLifetime reads a typed lifetime, which must be within the protocol's bounds.
func parseLifetime(a *account.Account, typed string) (time.Duration, error) {
	typed, err := dateToDuration(a, typed)
	if err != nil {
		return 0, err
	}
	field, _ := a.Service.Term(TermTTL)
	field.Required = true
	value, err := field.Value(typed)
	if err != nil {
		return 0, &InputError{Field: TermTTL, Err: err}
	}
	lifetime, err := input.Duration(value, a.ServiceNow())
	if err != nil {
		return 0, &InputError{Field: TermTTL, Err: err}
	}
	return lifetime, nil
}

// parseTerms reads the typed terms of a grant.
func parseTerms(a *account.Account, typed Values) (Request, error) {
	if !input.IsDate(typed[TermTTL]) {
		return a.Service.ParseRequest(typed)
	}
	lifetime, err := dateToDuration(a, typed[TermTTL])
	if err != nil {
		return Request{}, err
	}
	typed = maps.Clone(typed)
	typed[TermTTL] = lifetime
	return a.Service.ParseRequest(typed)
}

// dateToDuration rewrites a lifetime that was typed as a date to the time that is left
// by the service's clock. A protocol's fields know only the local clock.
func dateToDuration(a *account.Account, typed string) (string, error) {
	if !input.IsDate(typed) {
		return typed, nil
	}
	lifetime, err := input.Duration(typed, a.ServiceNow())
	if err != nil {
		return "", &InputError{Field: TermTTL, Err: err}
	}
	return fmt.Sprintf("%ds", lifetime/time.Second), nil
}
