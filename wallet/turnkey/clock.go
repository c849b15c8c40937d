package turnkey

import (
	"context"
	"net/http"
	"sync/atomic"
	"time"

	"mayfly/keyring"
	"mayfly/wallet/internal/chaintime"
)

// clock follows Turnkey's clock, which decides when keys expire and whether a request's
// timestamp is acceptable. Until the first reply, it is this machine's clock.
type clock struct {
	offsetNanos atomic.Int64
	synced      atomic.Bool
}

// update reads the Date header of a reply that has just arrived. The reply must be
// Turnkey's own, and not a gateway's error page.
func (c *clock) update(header http.Header, sentAt time.Time) {
	if _, err := http.ParseTime(header.Get("Date")); err != nil {
		return
	}
	c.offsetNanos.Store(int64(chaintime.EndpointOffset(header, sentAt, time.Now())))
	c.synced.Store(true)
}

// offset is Turnkey's clock minus this machine's, or zero if they agree.
func (c *clock) offset() time.Duration { return time.Duration(c.offsetNanos.Load()) }

func (c *clock) now() time.Time { return time.Now().Add(c.offset()) }

// syncClock asks Turnkey for its time, unless a reply has already given it. A failure is
// ignored, because this machine's clock is usually right.
func (p *accountProvider) syncClock(ctx context.Context, credential keyring.Secret) {
	if p.clock.synced.Load() {
		return
	}
	ctx, cancel := p.shortDeadlineIf(ctx, p.timedOut.Load())
	defer cancel()
	_, _, _ = p.whoami(ctx, credential, p.organization)
}
