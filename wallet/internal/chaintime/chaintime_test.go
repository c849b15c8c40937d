package chaintime_test

import (
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"mayfly/wallet/internal/chaintime"
)

func TestEndpointOffset(t *testing.T) {
	sent := time.Date(2027, 1, 1, 12, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		date, age  string
		took, want time.Duration
	}{
		"no date":        {},
		"a bad date":     {date: "yesterday"},
		"nearly alike":   {date: "Fri, 01 Jan 2027 12:00:03 GMT"},
		"a slow reply":   {date: "Fri, 01 Jan 2027 12:00:00 GMT", took: 19 * time.Second},
		"a cached reply": {date: "Fri, 01 Jan 2027 11:00:00 GMT", age: "3600"},
		"ahead":          {date: "Fri, 01 Jan 2027 14:00:00 GMT", took: time.Second / 2, want: 2 * time.Hour},
		"behind":         {date: "Fri, 01 Jan 2027 11:59:00 GMT", took: time.Second / 2, want: -time.Minute},
	} {
		header := http.Header{"Date": {c.date}, "Age": {c.age}}
		if got := chaintime.EndpointOffset(header, sent, sent.Add(c.took)); got != c.want {
			t.Errorf("%s: the offset is %s, want %s", name, got, c.want)
		}
	}
}

func TestRead(t *testing.T) {
	const minute, hour = time.Minute, time.Hour
	// The endpoint's time and the block's are given relative to the local clock.
	for name, c := range map[string]struct{ endpoint, block, offset, age time.Duration }{
		"a block that trails":             {0, -minute, 0, minute},
		"an idle chain or a stale node":   {0, -hour, 0, hour},
		"a chain that is slightly ahead":  {0, 2 * time.Second, 0, -2 * time.Second},
		"a chain that is far ahead":       {0, hour, hour, 0},
		"a fast local clock":              {-hour, -hour - minute, -hour, minute},
		"a slow local clock":              {hour, hour - minute, hour, minute},
		"a local clock slow by one block": {minute, 0, minute, minute},
		"a fast clock and a stale node":   {-hour, -3 * hour, -hour, 2 * hour},
		"an endpoint that is behind":      {-hour, -minute, 0, minute},
		"an endpoint that is ahead":       {hour, -minute, 0, hour + minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			block := time.Now().Add(c.block)
			clock := chaintime.Read(c.endpoint, block, 2*minute)
			if clock.Offset != c.offset || clock.BlockAge() != c.age {
				t.Errorf("%s: offset %s and age %s, want %s and %s", name, clock.Offset, clock.BlockAge(), c.offset, c.age)
			}
			if got, want := time.Until(clock.Now()), max(c.offset, c.block); got != want {
				t.Errorf("%s: the chain's present is %s from ours, want %s", name, got, want)
			}
		})
	}
}
