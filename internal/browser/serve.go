package browser

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"embed"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"time"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

//go:embed page
var page embed.FS

const (
	// largestBody holds the largest Sui transaction in base64, with any signature.
	largestBody = 256 << 10
	longestPoll = 20 * time.Second
	tokenHeader = "Mayfly-Token"
	policy      = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

func newToken() string {
	var raw [32]byte
	_, _ = rand.Read(raw[:]) // never fails
	return base64.RawURLEncoding.EncodeToString(raw[:])
}

// invite listens, if that is still to do, and waits until a new link is opened.
func (s *Server) invite(ctx context.Context, r *request) {
	if s.http == nil {
		listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", s.Port))
		if err != nil {
			r.giveUp(fmt.Errorf("the signing page cannot have port %d (%w); choose another", s.Port, errors.Unwrap(err)))
			return
		}
		s.port = listener.Addr().(*net.TCPAddr).Port
		s.http = &http.Server{
			Handler: s.handler(), ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 2 * longestPoll,
			MaxHeaderBytes: 64 << 10, ErrorLog: log.New(io.Discard, "", 0),
		}
		go s.http.Serve(listener) //nolint:errcheck // it ends with Close
	}
	s.link, s.tab = newToken(), ""
	link := Link{URL: fmt.Sprintf("http://127.0.0.1:%d/#%s", s.port, s.link), Port: s.port, Skip: func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		r.giveUp(errSkipped)
		s.wake()
	}}
	var withdraw func()
	s.outside(func() { withdraw = s.Invite(link) })
	s.await(ctx, r, func() bool { return s.tab != "" })
	s.outside(withdraw)
}

func (s *Server) handler() http.Handler {
	mux := http.NewServeMux()
	const script = "text/javascript"
	for _, file := range []struct{ path, name, kind string }{
		{"{$}", "index.html", "text/html"}, {"page.css", "page.css", "text/css"},
		{"page.js", "page.js", script}, {"ethereum.js", "ethereum.js", script}, {"sui.js", "sui.js", script},
	} {
		mux.HandleFunc("GET /"+file.path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", file.kind+"; charset=utf-8")
			content, _ := page.ReadFile("page/" + file.name) // embedded
			_, _ = w.Write(content)
		})
	}
	mux.Handle("POST /claim", s.api(&s.link, s.claim))
	mux.Handle("POST /poll", s.api(&s.tab, s.poll))
	mux.Handle("POST /move", s.api(&s.tab, s.move))
	mux.Handle("POST /begin", s.api(&s.tab, s.about(begin)))
	mux.Handle("POST /answer", s.api(&s.tab, s.about(answer)))
	mux.Handle("POST /skip", s.api(&s.tab, s.about(skip)))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("Cache-Control", "no-store")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		// Any port will do, since a forward may have another.
		host := (&url.URL{Host: r.Host}).Hostname()
		if host != "127.0.0.1" && host != "localhost" || r.Method == http.MethodPost && r.Header.Get("Origin") != "http://"+r.Host {
			http.Error(w, "This page answers only to itself, on 127.0.0.1.", http.StatusForbidden)
			return
		}
		mux.ServeHTTP(w, r)
	})
}

// call is all that the page can say.
type call struct {
	Version, ID int
	Result      json.RawMessage
	Error       *provider.WalletError
	// Again says that the wallet turned the request away unseen, and will be asked anew.
	Again bool
}

// reply is all that it is told.
type reply struct {
	Token   string   `json:"token,omitempty"`
	Version int      `json:"version,omitempty"`
	Request *request `json:"request,omitempty"`
	Done    bool     `json:"done,omitempty"`
}

// endpoint runs under the lock. Its false means that the call is out of date.
type endpoint func(*http.Request, call) (reply, bool)

func (s *Server) api(token *string, serve endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		admitted := func() bool {
			return *token != "" && subtle.ConstantTimeCompare([]byte(r.Header.Get(tokenHeader)), []byte(*token)) == 1
		}
		status, body := func() (int, []byte) {
			s.mu.Lock()
			defer s.mu.Unlock()
			if !admitted() {
				return http.StatusForbidden, nil
			}
			var c call
			var err error
			s.outside(func() { err = json.NewDecoder(http.MaxBytesReader(w, r.Body, largestBody)).Decode(&c) })
			if _, large := errors.AsType[*http.MaxBytesError](err); large {
				return http.StatusRequestEntityTooLarge, nil
			} else if err != nil {
				return http.StatusBadRequest, nil
			} else if !admitted() {
				return http.StatusForbidden, nil
			}
			// A poll notices a closed tab only once the body has been read to its end.
			s.outside(func() { _, _ = io.CopyN(io.Discard, r.Body, largestBody) })
			answer, current := serve(r, c)
			if !current {
				return http.StatusConflict, nil
			}
			body, _ := json.Marshal(answer) // plain fields, and our own JSON
			return http.StatusOK, body
		}()
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = w.Write(body)
	}
}

// claim trades the link's token, which other local users may have seen in the
// opener's command line, for one that only this tab knows.
func (s *Server) claim(*http.Request, call) (reply, bool) {
	s.link, s.tab, s.lastSeen = "", newToken(), time.Now()
	if s.asked != nil {
		s.asked.deadline = time.Now().Add(patience)
	}
	s.show()
	return reply{Token: s.tab}, true
}

// move makes a link for another browser, which takes over once it is opened.
func (s *Server) move(*http.Request, call) (reply, bool) {
	s.link = newToken()
	return reply{Token: s.link}, true
}

// poll answers once there is news. An open poll is how we know that the tab lives.
func (s *Server) poll(r *http.Request, c call) (reply, bool) {
	tab := s.tab
	s.polls++
	defer func() { s.polls--; s.lastSeen = time.Now(); s.wake() }()
	for until := time.Now().Add(longestPoll); s.version == c.Version && r.Context().Err() == nil && time.Now().Before(until); {
		s.sleep(r.Context(), time.Until(until))
	}
	news := reply{Version: s.version, Done: s.closed}
	if s.told = s.closed; s.asked != nil && !s.asked.over && r.Context().Err() == nil {
		news.Request, s.asked.seen = s.asked, true
	}
	return news, tab == s.tab
}

// about serves a call that concerns the open request.
func (s *Server) about(do func(*request, call) bool) endpoint {
	return func(_ *http.Request, c call) (reply, bool) {
		defer s.wake()
		s.link = "" // the user has stayed with this tab
		return reply{}, s.asked != nil && s.asked.ID == c.ID && !s.asked.over && do(s.asked, c)
	}
}

// begin lets the page ask the wallet. What the wallet acts on is let through once.
func begin(r *request, _ call) bool {
	if r.Begun && r.Once {
		r.giveUp(errors.New("the page was loaded again while the wallet had the request"))
		return false
	}
	r.Begun, r.deadline = true, time.Now().Add(patience)
	return true
}

func answer(r *request, c call) bool {
	switch {
	case r.Method != "" && !r.Begun:
		return false
	case c.Again:
		r.Begun = false
	case c.Error != nil:
		r.end(nil, &provider.WalletError{Code: c.Error.Code, Message: cmp.Or(text.Clean(c.Error.Message), "it gave no reason")})
	default:
		r.end(c.Result, nil)
	}
	return true
}

func skip(r *request, _ call) bool {
	r.giveUp(errSkipped)
	return true
}
