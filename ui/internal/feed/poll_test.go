package feed

import (
	"testing"
	"time"
)

func TestPollsBackOffAndFollowExpiries(t *testing.T) {
	const interval = 20 * time.Second
	ended := time.Now()
	for _, c := range []struct {
		failures int
		expiry   time.Duration
		want     time.Duration
	}{
		{failures: 0, expiry: time.Hour, want: interval},
		{failures: 0, expiry: 10 * time.Second, want: 12 * time.Second},
		{failures: 0, expiry: time.Second, want: 5 * time.Second},
		{failures: 1, expiry: time.Second, want: 40 * time.Second},
		{failures: 99, expiry: time.Hour, want: 2 * time.Minute},
	} {
		p := &poll{ended: ended, failures: c.failures}
		if got := p.nextDue(interval, ended.Add(c.expiry)).Sub(ended); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
