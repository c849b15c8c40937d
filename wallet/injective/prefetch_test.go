package injective

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"mayfly/internal/sandbox/fixture"
)

func TestAPrefetchedReplyCountsOnlyAtItsOwnHeight(t *testing.T) {
	const absent = `{"code":5,"message":"account not found"}`
	for _, c := range []struct {
		name         string
		status       int
		height, body string
		want         string
		requests     int32
	}{
		{"the same block", http.StatusOK, "10", "early", "early", 1},
		{"a server that lags", http.StatusOK, "9", "early", "pinned", 2},
		{"a block came between", http.StatusOK, "11", "early", "pinned", 2},
		{"no height is told", http.StatusOK, "", "early", "pinned", 2},
		{"a refusal of no known height", http.StatusNotFound, "", absent, "pinned", 2},
		{"a gateway's failure", http.StatusForbidden, "", "denied", "denied", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			var requests atomic.Int32
			host, stop, err := fixture.Serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				requests.Add(1)
				pinned := r.Header.Get(requestHeightHeader)
				w.Header().Set(replyHeightHeader, cmp.Or(pinned, c.height))
				if pinned == "10" {
					_, _ = io.WriteString(w, "pinned")
					return
				}
				w.WriteHeader(c.status)
				_, _ = io.WriteString(w, c.body)
			}))
			if err != nil {
				t.Fatal(err)
			}
			defer stop()
			n, _ := newNode("http://" + host)
			q := accountQuery("inj1")
			head := chainHead{height: 10, prefetched: n.startPrefetch(t.Context(), []query{q})}
			answer, err := n.prefetchedOrSend(t.Context(), q.pinnedTo(head))
			if err != nil || string(answer.Body) != c.want || requests.Load() != c.requests {
				t.Errorf("got %q, %v, in %d requests", answer.Body, err, requests.Load())
			}
		})
	}
}

func TestAPrefetchedReplyIsWaitedForOnlyAsLongAsItsReaderWants(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	q := accountQuery("inj1")
	silent := chainHead{prefetched: prefetches{q.prefetchKey(): {done: make(chan struct{})}}}
	if _, err := (node{endpoint: "http://127.0.0.1"}).prefetchedOrSend(ctx, q.pinnedTo(silent)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
