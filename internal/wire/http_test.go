package wire

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/time/rate"
)

// serve gives an endpoint with an API key in it, and the count of its requests.
func serve(t *testing.T, handle func(w http.ResponseWriter, r *http.Request, n int32)) (string, *atomic.Int32) {
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { handle(w, r, calls.Add(1)) }))
	t.Cleanup(server.Close)
	return server.URL + "/" + apiKey, &calls
}

func wantFailure(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), apiKey) {
		t.Errorf("got %v, want %q and no key", err, want)
	}
}

func TestDoSendsWhatItWasGiven(t *testing.T) {
	endpoint, _ := serve(t, func(w http.ResponseWriter, r *http.Request, _ int32) {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(w, "%s|%s|%s|%s", r.Method, r.Header.Get("Content-Type"), r.Header.Get("X-Stamp"), body)
	})
	header := http.Header{"X-Stamp": {"s"}}
	for want, r := range map[string]Request{
		"GET|||":                     {URL: endpoint},
		"POST|application/json|s|{}": {URL: endpoint, Body: []byte("{}"), Header: header},
	} {
		if reply, err := Do(t.Context(), r); err != nil || string(reply.Body) != want || len(header) != 1 {
			t.Errorf("got %q, %v; want %q", reply.Body, err, want)
		}
	}
}

func TestARedirectIsNotFollowed(t *testing.T) {
	endpoint, calls := serve(t, func(w http.ResponseWriter, r *http.Request, _ int32) {
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	})
	reply, err := Do(t.Context(), Request{URL: endpoint, Body: []byte("{}")})
	if err != nil || calls.Load() != 1 {
		t.Errorf("%d requests, %v", calls.Load(), err)
	}
	wantFailure(t, reply.Unexpected(endpoint), "HTTP 307")
}

// script answers in turn with statuses, with no network, and notes when it is asked.
type script struct {
	statuses   []int
	retryAfter string
	start      time.Time
	asked      []time.Duration
}

func (s *script) RoundTrip(r *http.Request) (*http.Response, error) {
	status := s.statuses[min(len(s.asked), len(s.statuses)-1)]
	s.asked = append(s.asked, time.Since(s.start))
	return &http.Response{StatusCode: status, Header: http.Header{"Retry-After": {s.retryAfter}}, Body: r.Body}, nil
}

func TestRetries(t *testing.T) {
	defer func(real http.RoundTripper) { HTTP.Transport = real }(HTTP.Transport)
	for _, c := range []struct {
		script
		Request
		want string
	}{
		{script: script{statuses: []int{429, 503, 200}}, want: "200 {} [0s 500ms 1.5s]"},
		{script: script{statuses: []int{500}}, want: "500 {} [0s 500ms 1.5s 3.5s]"},
		{script: script{statuses: []int{400}}, want: "400 {} [0s]"},
		{script: script{statuses: []int{429, 200}, retryAfter: "3"}, want: "200 {} [0s 3s]"},
		{script: script{statuses: []int{429, 200}, retryAfter: "86400"}, want: "200 {} [0s 10s]"},
		{script: script{statuses: []int{429}}, Request: Request{Final: func(Reply) bool { return true }}, want: "429 {} [0s]"},
		{script: script{statuses: []int{429, 200}}, Request: Request{Limiter: rate.NewLimiter(1, 1)}, want: "200 {} [0s 1s]"},
	} {
		synctest.Test(t, func(t *testing.T) {
			c.start, c.URL, c.Body = time.Now(), "http://script.invalid", []byte("{}")
			HTTP.Transport = &c.script
			reply, err := Do(t.Context(), c.Request)
			if got := fmt.Sprintf("%d %s %v", reply.Status, reply.Body, c.asked); err != nil || got != c.want {
				t.Errorf("got %s, %v; want %s", got, err, c.want)
			}
		})
	}
}

func TestAHangEnds(t *testing.T) {
	endpoint, _ := serve(t, func(w http.ResponseWriter, r *http.Request, n int32) {
		if n > 1 { // half a reply
			w.(http.Flusher).Flush()
		}
		<-r.Context().Done()
	})
	_, err := Do(t.Context(), Request{URL: endpoint, Timeout: 50 * time.Millisecond})
	wantFailure(t, err, "no answer in time")
	_, err = Do(t.Context(), Request{URL: endpoint, Timeout: 50 * time.Millisecond})
	wantFailure(t, err, "no answer in time")
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Error("the cause is lost")
	}
}

func TestAnEndlessReplyEnds(t *testing.T) {
	endpoint, _ := serve(t, func(w http.ResponseWriter, _ *http.Request, n int32) {
		var out io.Writer = w
		if n > 1 {
			w.Header().Set("Content-Encoding", "gzip")
			out, _ = gzip.NewWriterLevel(w, gzip.BestSpeed)
		}
		for chunk := make([]byte, 1<<16); ; {
			if _, err := out.Write(chunk); err != nil {
				return
			}
		}
	})
	for range 2 {
		_, err := Do(t.Context(), Request{URL: endpoint, Timeout: time.Minute})
		wantFailure(t, err, "larger than 16 MiB")
	}
}

func TestADroppedReplyIsNotSentAgain(t *testing.T) {
	endpoint, calls := serve(t, func(http.ResponseWriter, *http.Request, int32) { panic(http.ErrAbortHandler) })
	_, err := Do(t.Context(), Request{URL: endpoint, Body: []byte("{}")})
	wantFailure(t, err, "cannot reach")
	if calls.Load() != 1 {
		t.Errorf("%d requests", calls.Load())
	}
}

func TestLimiterIsSharedByHost(t *testing.T) {
	endpoint, calls := serve(t, func(http.ResponseWriter, *http.Request, int32) {})
	const hourly = 1.0 / 3600
	if Limiter(endpoint, hourly, 1) == Limiter("https://other.example", hourly, 1) {
		t.Error("two hosts share a limiter")
	}
	Limiter(endpoint+"/other", hourly, 1).Allow()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	_, err := Do(ctx, Request{URL: endpoint, Limiter: Limiter(endpoint, hourly, 1)})
	wantFailure(t, err, "no answer in time")
	if calls.Load() != 0 {
		t.Error("the request was sent")
	}
}

func TestPauseEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Pause(ctx, time.Hour); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestUnexpected(t *testing.T) {
	for status, want := range map[int]string{429: "limiting requests", 502: "failed (HTTP 502)", 200: "check the URL"} {
		wantFailure(t, Reply{Status: status}.Unexpected("https://rpc.example/"+apiKey), want)
	}
}

// The environment is read once in a process, so it is set before any test runs.
func init() {
	os.Setenv("HTTP_PROXY", "http://proxy.invalid")
	os.Setenv("NO_PROXY", "none.invalid")
}

func TestLoopbackNeverGoesToAProxy(t *testing.T) {
	for target, want := range map[string]bool{"http://LOCALHOST:1": false, "http://rpc.invalid": true} {
		if via, err := proxy(httptest.NewRequest(http.MethodGet, target, nil)); err != nil || (via != nil) != want {
			t.Errorf("%s goes by %v, %v", target, via, err)
		}
	}
}

// injectived ends a failed simulation so.
func TestAWholeErrorOutlivesABrokenTrailer(t *testing.T) {
	for _, c := range []struct {
		status int
		body   string
		kept   bool
	}{{400, `{"code":2}`, true}, {400, `{"code":`, false}, {200, `{"code":2}`, false}} {
		endpoint, _ := serve(t, func(w http.ResponseWriter, _ *http.Request, _ int32) {
			conn, _, _ := http.NewResponseController(w).Hijack()
			defer conn.Close()
			fmt.Fprintf(conn, "HTTP/1.1 %d X\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\nDetails-Bin: \x08\x02\r\n\r\n", c.status, len(c.body), c.body)
		})
		if reply, err := Do(t.Context(), Request{URL: endpoint}); (err == nil) != c.kept || c.kept && string(reply.Body) != c.body {
			t.Errorf("%+v: got %q, %v", c, reply.Body, err)
		}
	}
}
