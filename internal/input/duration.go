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
	// longest keeps every sum of times far from overflow.
	longest = 100 * 365 * day
)

var (
	durationPart = lazy.Regexp(`^(\d{1,12}(?:\.\d{1,9})?|\.\d{1,9})\s*([a-z]+)[\s,]*(?:and\s+)?`)
	errDuration  = errors.New("not a duration; write 90m, 1h30m, 7d, 2 days, or a date such as 2027-01-31")
	errTooLong   = errors.New("that is more than 100 years; give a shorter time")
)

var (
	// dateSpelling also takes back a time as Mayfly prints it.
	dateSpelling = strings.NewReplacer(" UTC", "Z", "T", " ")
	dateLayouts  = []string{
		"2006-01-02", "2006-01-02 15:04", "2006-01-02 15:04:05",
		"2006-01-02Z07:00", "2006-01-02 15:04Z07:00", "2006-01-02 15:04:05Z07:00",
	}
)

// Duration reads a positive length of time in whole seconds, or a date, which
// counts from now. A date with no zone is in now's; one with no time, at 00:00.
func Duration(s string, now time.Time) (time.Duration, error) {
	s = strings.Join(strings.Fields(s), " ")
	if date, ok := parseDate(s, now.Location()); ok {
		switch d := date.Sub(now).Truncate(time.Second); {
		case d <= 0:
			return 0, errors.New("that date has passed; give one in the future")
		case d > longest:
			return 0, errTooLong
		default:
			return d, nil
		}
	}
	if strings.Count(s, "/") == 2 {
		return 0, errors.New("a date with slashes is ambiguous; write it as year-month-day, such as 2027-01-31")
	}
	return sumParts(strings.ToLower(s))
}

// IsDate reports whether Duration reads s as a date.
func IsDate(s string) bool {
	_, ok := parseDate(strings.Join(strings.Fields(s), " "), time.UTC)
	return ok
}

func parseDate(s string, zone *time.Location) (date time.Time, ok bool) {
	s = dateSpelling.Replace(strings.ToUpper(s))
	for _, layout := range dateLayouts {
		if date, err := time.ParseInLocation(layout, s, zone); err == nil {
			return date, true
		}
	}
	return time.Time{}, false
}

func sumParts(s string) (time.Duration, error) {
	if s == "" {
		return 0, errDuration
	}
	total := decimal.Zero
	for s != "" {
		m := durationPart().FindStringSubmatch(s)
		if m == nil || unit(m[2]) == 0 {
			return 0, errDuration
		}
		total = total.Add(decimal.RequireFromString(m[1]).Mul(decimal.NewFromInt(int64(unit(m[2])))))
		s = s[len(m[0]):]
	}
	if total.GreaterThan(decimal.NewFromInt(int64(longest))) {
		return 0, errTooLong
	}
	d := time.Duration(total.IntPart()).Truncate(time.Second)
	if d == 0 {
		return 0, errors.New("give at least one second")
	}
	return d, nil
}

func unit(name string) time.Duration {
	switch name {
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour
	case "d", "day", "days":
		return day
	case "w", "week", "weeks":
		return 7 * day
	case "y", "year", "years":
		return 365 * day
	}
	return 0
}
