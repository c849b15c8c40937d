// Package jsonout defines what the commands print with --json.
//
// Scripts rely on these shapes: add fields, and never rename or remove one. Times are
// in UTC and whole seconds, an absent value is null, and an empty list is [].
//
// session.go has a key, account.go an account, and results.go the output of each
// command. The lines of "watch" are in package watch.
package jsonout

import (
	"encoding/json"
	"io"
	"time"
)

// Write prints one indented JSON document.
func Write(out io.Writer, document any) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

// Timestamp returns a time in the form that the JSON has.
func Timestamp(t time.Time) time.Time {
	return t.UTC().Truncate(time.Second)
}

// optionalTime encodes the zero time as null.
func optionalTime(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	timestamp := Timestamp(t)
	return &timestamp
}

// optionalString encodes the empty string as null.
func optionalString(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

// array returns a copy of a list that is encoded as [], and not as null, if it is empty.
func array[T any](list []T) []T {
	return append([]T{}, list...)
}
