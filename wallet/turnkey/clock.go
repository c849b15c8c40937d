package turnkey

import (
	"context"
	"net/http"
	"sync/atomic"
	"time"

	"mayfly/keyring"
	"mayfly/wallet/internal/chaintime"
)

// clock follows Turnkey's clock, which ends keys and judges a request's age.
// Until a reply has told it otherwise, it is this machine's.
type clock struct {
	ahead atomic.Int64 // a time.Duration
	known atomic.Bool
}

// set takes the date of a reply that has just come, to a request made at sent.
// The reply must be Turnkey's own, and not the error page of something in between.
func (c *clock) set(header http.Header, sent time.Time) {
	if _, err := http.ParseTime(header.Get("Date")); err != nil {
		return
	}
	c.ahead.Store(int64(chaintime.EndpointOffset(header, sent, time.Now())))
	c.known.Store(true)
}

// offset is Turnkey's clock minus this machine's, or zero if they agree.
func (c *clock) offset() time.Duration { return time.Duration(c.ahead.Load()) }

func (c *clock) now() time.Time { return time.Now().Add(c.offset()) }

// learnClock asks Turnkey for its time, unless a reply has given it already. A
// failure stops nothing, since this machine's clock is usually right.
func (p *accountProvider) learnClock(ctx context.Context, as keyring.Secret) {
	if p.clock.known.Load() {
		return
	}
	ctx, stop := p.hurry(ctx, p.timedOut.Load())
	defer stop()
	_, _ = p.query(ctx, as, "whoami", query{Organization: p.organization}, &whoami{})
}
