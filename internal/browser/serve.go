package browser

import (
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

	"mayfly/session/provider"
)

//go:embed page
var pageFiles embed.FS

const (
	// maxBodySize holds the largest Sui transaction in base64, with any signature.
	maxBodySize = 256 << 10
	tokenHeader = "Mayfly-Token"

	contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

func newToken() string {
	var raw [32]byte
	_, _ = rand.Read(raw[:]) // It never fails.
	return base64.RawURLEncoding.EncodeToString(raw[:])
}

// invite gives the user a new link, and waits until it is opened or r has finished. Any
// earlier tab loses its access.
func (s *Server) invite(ctx context.Context, r *request) {
	if err := s.listen(); err != nil {
		r.abort(err)
		return
	}
	s.linkToken = newToken()
	s.tabToken = ""
	link := Link{
		// A browser does not send the fragment, so only the page's script sees the token.
		URL:  fmt.Sprintf("http://127.0.0.1:%d/#%s", s.listenPort, s.linkToken),
		Port: s.listenPort,
		Skip: func() {
			s.mu.Lock()
			defer s.mu.Unlock()
			r.abort(errSkipped)
			s.notify()
		},
	}
	var withdraw func()
	s.unlocked(func() { withdraw = s.Invite(link) })
	s.waitUntil(ctx, r, func() bool { return s.tabToken != "" })
	s.unlocked(withdraw)
}

// listen starts the HTTP server, unless it is running already.
func (s *Server) listen() error {
	if s.httpServer != nil {
		return nil
	}
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", s.Port))
	if err != nil {
		return fmt.Errorf("the signing page cannot have port %d (%w); choose another", s.Port, errors.Unwrap(err))
	}
	s.listenPort = listener.Addr().(*net.TCPAddr).Port
	s.httpServer = &http.Server{
		Handler:           s.handler(),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       2 * pollTimeout,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          log.New(io.Discard, "", 0),
	}
	go s.httpServer.Serve(listener) //nolint:errcheck // It ends with Close.
	return nil
}

// handler routes the page's files and endpoints. It does not need the lock.
func (s *Server) handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", serveFile("index.html", "text/html"))
	mux.Handle("GET /page.css", serveFile("page.css", "text/css"))
	for _, script := range []string{"page.js", "api.js", "draw.js", "errors.js", "idle.js", "ethereum.js", "sui.js"} {
		mux.Handle("GET /"+script, serveFile(script, "text/javascript"))
	}
	mux.Handle("POST /claim", s.serveAPI(&s.linkToken, s.claim))
	mux.Handle("POST /poll", s.serveAPI(&s.tabToken, s.poll))
	mux.Handle("POST /move", s.serveAPI(&s.tabToken, s.move))
	mux.Handle("POST /begin", s.serveAPI(&s.tabToken, s.onCurrentRequest(begin)))
	mux.Handle("POST /answer", s.serveAPI(&s.tabToken, s.onCurrentRequest(answer)))
	mux.Handle("POST /skip", s.serveAPI(&s.tabToken, s.onCurrentRequest(skip)))
	return sameOriginOnly(mux)
}

func serveFile(name, contentType string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType+"; charset=utf-8")
		content, _ := pageFiles.ReadFile("page/" + name) // The file is embedded.
		_, _ = w.Write(content)
	}
}

// sameOriginOnly keeps other web sites out. Checking the host stops DNS rebinding, and
// checking the origin stops cross-site requests.
func sameOriginOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")

		// Any port is allowed, because an SSH forward may use a different one.
		host := (&url.URL{Host: r.Host}).Hostname()
		isLoopback := host == "127.0.0.1" || host == "localhost"
		isCrossSitePost := r.Method == http.MethodPost && r.Header.Get("Origin") != "http://"+r.Host
		if !isLoopback || isCrossSitePost {
			http.Error(w, "This page answers only to itself, on 127.0.0.1.", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// pageCall is the body of any request from the page.
type pageCall struct {
	// Version is the pageVersion that a polling page has already shown.
	Version int
	// ID is that of the request that the call is about.
	ID     int
	Result json.RawMessage
	Error  *provider.WalletError
	// Again says that the wallet has not carried the request out, and that the page may ask
	// it again. Error is then set if the wallet refused, and not if it was only busy.
	Again bool
	// Kinds are the kinds of wallet that the page has found so far.
	Kinds []provider.WalletKind
}

// reply is the body of any response to the page.
type reply struct {
	Token   string   `json:"token,omitempty"`
	Version int      `json:"version,omitempty"`
	Request *request `json:"request,omitempty"`
	Done    bool     `json:"done,omitempty"`
	Front   Front    `json:"front,omitempty"`
	// Question is the title of a review that waits for the user's answer.
	Question string `json:"question,omitempty"`
	// Prompt is any question that is open on the terminal.
	Prompt  string   `json:"prompt,omitempty"`
	Outcome *outcome `json:"outcome,omitempty"`
	// Remarks go on the last screen.
	Remarks []string `json:"remarks,omitempty"`
}

// endpoint handles a call, with the lock held. It does not accept one that is out of date.
type endpoint func(context.Context, pageCall) (response reply, accepted bool)

// serveAPI returns the handler of an endpoint. token points to the field of s that holds
// the token which the caller must present.
func (s *Server) serveAPI(token *string, handle endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		status, body := s.callEndpoint(w, r, token, handle)
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = w.Write(body)
	}
}

// callEndpoint authenticates and decodes a call, and returns the response to write. It
// takes the lock, but releases it while reading from the network.
func (s *Server) callEndpoint(w http.ResponseWriter, r *http.Request, token *string, handle endpoint) (status int, body []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !hasToken(r, *token) {
		return http.StatusForbidden, nil
	}

	var call pageCall
	var err error
	s.unlocked(func() { err = json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodySize)).Decode(&call) })
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return http.StatusRequestEntityTooLarge, nil
	}
	if err != nil {
		return http.StatusBadRequest, nil
	}
	// The token may have been replaced while the lock was released.
	if !hasToken(r, *token) {
		return http.StatusForbidden, nil
	}
	// net/http notices that a tab has closed only after the body has been read to its end.
	s.unlocked(func() { _, _ = io.CopyN(io.Discard, r.Body, maxBodySize) })

	s.noteWalletKinds(call.Kinds)
	response, accepted := handle(r.Context(), call)
	if !accepted {
		return http.StatusConflict, nil
	}
	body, _ = json.Marshal(response) // It has only plain fields and our own JSON.
	return http.StatusOK, body
}

func hasToken(r *http.Request, token string) bool {
	return token != "" && subtle.ConstantTimeCompare([]byte(r.Header.Get(tokenHeader)), []byte(token)) == 1
}
