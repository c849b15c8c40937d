package input

import (
	"errors"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/lazy"
)

const (
	day = 24 * time.Hour
	// maxDuration keeps every sum of times far from overflow.
	maxDuration = 100 * 365 * day
)

var (
	// durationPart captures the number and the unit at the start of "1h30m" or "2 days and 3 hours".
	durationPart = lazy.Regexp(`^(\d{1,12}(?:\.\d{1,9})?|\.\d{1,9})\s*([a-z]+)[\s,]*(?:and\s+)?`)
	errDuration  = errors.New("not a duration; write 90m, 1h30m, 7d, 2 days, or a date such as 2027-01-31")
	errTooLong   = errors.New("that is more than 100 years; give a shorter time")
)

var (
	// dateSpelling turns RFC 3339, and a time as Mayfly prints it, into one of dateLayouts.
	dateSpelling = strings.NewReplacer(" UTC", "Z", "T", " ")
	dateLayouts  = []string{
		"2006-01-02", "2006-01-02 15:04", "2006-01-02 15:04:05",
		"2006-01-02Z07:00", "2006-01-02 15:04Z07:00", "2006-01-02 15:04:05Z07:00",
	}
)

// Duration reads a positive length of time in whole seconds, or a date, which
// counts from now. A date with no zone is in now's; one with no time, at 00:00.
func Duration(s string, now time.Time) (time.Duration, error) {
	s = collapseSpaces(s)
	if date, ok := parseDate(s, now.Location()); ok {
		return timeUntil(date, now)
	}
	if strings.Count(s, "/") == 2 {
		return 0, errors.New("a date with slashes is ambiguous; write it as year-month-day, such as 2027-01-31")
	}
	return sumParts(strings.ToLower(s))
}

// IsDate reports whether Duration reads s as a date.
func IsDate(s string) bool {
	_, ok := parseDate(collapseSpaces(s), time.UTC)
	return ok
}

func collapseSpaces(s string) string { return strings.Join(strings.Fields(s), " ") }

func timeUntil(date, now time.Time) (time.Duration, error) {
	remaining := date.Sub(now).Truncate(time.Second)
	if remaining <= 0 {
		return 0, errors.New("that date has passed; give one in the future")
	}
	if remaining > maxDuration {
		return 0, errTooLong
	}
	return remaining, nil
}

func parseDate(s string, zone *time.Location) (time.Time, bool) {
	s = dateSpelling.Replace(strings.ToUpper(s))
	for _, layout := range dateLayouts {
		if date, err := time.ParseInLocation(layout, s, zone); err == nil {
			return date, true
		}
	}
	return time.Time{}, false
}

// sumParts adds up the parts of a duration in lower case. It counts in decimals, which
// keep fractions exact and cannot overflow.
func sumParts(s string) (time.Duration, error) {
	if s == "" {
		return 0, errDuration
	}
	total := decimal.Zero
	for s != "" {
		match := durationPart().FindStringSubmatch(s)
		if match == nil {
			return 0, errDuration
		}
		count := decimal.RequireFromString(match[1])
		unit, known := unitNamed(match[2])
		if !known {
			return 0, errDuration
		}
		total = total.Add(count.Mul(decimal.NewFromInt(int64(unit))))
		s = s[len(match[0]):]
	}
	if total.GreaterThan(decimal.NewFromInt(int64(maxDuration))) {
		return 0, errTooLong
	}
	d := time.Duration(total.IntPart()).Truncate(time.Second)
	if d == 0 {
		return 0, errors.New("give at least one second")
	}
	return d, nil
}

func unitNamed(name string) (time.Duration, bool) {
	switch name {
	case "s", "sec", "secs", "second", "seconds":
		return time.Second, true
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute, true
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour, true
	case "d", "day", "days":
		return day, true
	case "w", "week", "weeks":
		return 7 * day, true
	case "y", "year", "years":
		return 365 * day, true
	}
	return 0, false
}
