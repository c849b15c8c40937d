package input

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
)

// now is 10:00 UTC.
var now = time.Date(2027, 1, 30, 12, 0, 0, 0, time.FixedZone("", 2*60*60))

func TestDuration(t *testing.T) {
	for want, spellings := range map[time.Duration][]string{
		90 * time.Minute: {"90m", "1h30m", "1H 30M", "1.5h", "1 hour and 30 minutes", "1 hr, 30 min", " 5400s\n"},
		2 * day:          {"2d", "2 days", "2\u00a0Days", "48h"},
		7 * day:          {"7d", "1w"},
		12 * time.Hour: {
			".5d", "2027-01-31", "2027-01-31 00:00", "2027-01-31t00:00:00", "2027-01-30T22:00:00Z", "2027-01-30T22:00Z",
			"2027-01-30T23:00:00.2+01:00", "2027-01-30  22:00:00 UTC",
		},
		14 * time.Hour: {"2027-01-31 utc"},
	} {
		for _, typed := range spellings {
			if got, err := Duration(typed, now); err != nil || got != want {
				t.Errorf("%q gave %s, %v; want %s", typed, got, err, want)
			}
		}
	}
}

func TestDurationRefuses(t *testing.T) {
	for want, spellings := range map[string][]string{
		"not a duration": {"", "90", "1h30", "-1h", "1,5h", "1 month", "1h and", "5ms", "2027-02-30", "2027-01-31 10:00 PST", key},
		"ambiguous":      {"01/02/2027"},
		"has passed":     {"2027-01-30", "2027-01-30 12:00"},
		"100 years":      {"101y", "999999999999y", "9999-01-01"},
		"one second":     {"0h", "0.5s"},
	} {
		for _, typed := range spellings {
			if got, err := Duration(typed, now); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q gave %s, %v", typed, got, err)
			}
		}
	}
}

func TestDurationAgreesWithTheStandardLibrary(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := time.Duration(rapid.Int64Range(1, int64(maxDuration/time.Second)).Draw(t, "seconds")) * time.Second
		for _, typed := range []string{want.String(), now.Add(want).UTC().Format(time.RFC3339), fmt.Sprintf("%d days %d sec", want/day, want%day/time.Second)} {
			if got, err := Duration(typed, now); err != nil || got != want {
				t.Fatalf("%q gave %s, %v", typed, got, err)
			}
		}
	})
}

func FuzzDuration(f *testing.F) {
	f.Add("1h and 30.5 min")
	f.Add("2027-01-31T10:00:00+01:00")
	f.Fuzz(func(t *testing.T, typed string) {
		if got, err := Duration(typed, now); err == nil && (got <= 0 || got > maxDuration || got%time.Second != 0) {
			t.Errorf("%q gave %s", typed, got)
		}
	})
}
