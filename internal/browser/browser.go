// Package browser passes signing requests to a wallet extension in the user's browser,
// through a page that it serves on loopback. It knows kinds of wallet, but no protocol.
//
// The first request starts an HTTP server and gives the user a one-time link. The page
// exchanges the link's token for one of its own, and then long-polls for requests. It shows
// each to the user, calls the wallet, and posts the answer back. The page can only answer
// what was asked, and is not trusted: whoever calls Ask must verify the answer.
//
// Between requests, the page shows how far the run has got, and at last its result.
//
// Start at Server.Ask and Server.Track.
//
//   - browser.go: the Server, which shows one request at a time.
//   - request.go: one request and its outcome.
//   - change.go: following a change from its review to its result.
//   - outcome.go: a result, as the page shows it.
//   - serve.go: the HTTP server, its static files and its access checks.
//   - api.go: the endpoints that the page calls.
//   - wallets.go: the kinds of wallet that the page has found.
//   - link.go: opening the link in a browser.
//   - page/: the page itself. Start at page.js.
package browser

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"sync"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session/provider"
)

const (
	// userTimeout is how long the user has to open the page, and then again to approve
	// a request, which may mean unlocking a hardware wallet.
	userTimeout = 5 * time.Minute
	// tabTimeout is how long a tab may stop polling, as during a reload, before it counts
	// as closed.
	tabTimeout = 5 * time.Second
	// accountPriority is how long the page stays reserved for the account that used it last.
	// That account is likely to ask again, and alternating would make the user switch
	// back and forth in the wallet.
	accountPriority = time.Second
	// recheckInterval is how often a waiting request checks its timeouts.
	recheckInterval = time.Second
	// lastPollTimeout is how long Close waits for a tab that is between two polls.
	lastPollTimeout = 2 * time.Second
	// shutdownTimeout is short because a browser keeps spare connections open.
	shutdownTimeout = 300 * time.Millisecond
)

var errClosed = errors.New("the run has ended")

// Front is where the user reads reviews and answers them. The page calls it by its value.
type Front string

// The fronts.
const (
	Terminal  Front = "terminal"
	Dashboard Front = "dashboard"
)

// Server connects one run of the program to one browser tab. It starts listening at the
// first Ask. Its unexported methods must be called with mu held, unless they say otherwise.
type Server struct {
	// Port is the port to listen on. Zero takes any that is free.
	Port int
	// Invite shows the user a link. The function that it returns is called when the link
	// is no longer needed.
	Invite func(Link) (withdraw func())
	Front  Front
	// Secrets are hidden wherever an error quotes them.
	Secrets []string

	mu sync.Mutex
	// changed is closed by notify, to wake the goroutines in waitForChange.
	changed    chan struct{}
	httpServer *http.Server
	listenPort int
	closed     bool
	// tabKnowsClosed says that a poll has told the page that the Server is closed.
	tabKnowsClosed bool

	// linkToken is the token of a link that has not been opened yet, if there is one.
	linkToken string
	// tabToken is the token of the tab in use, if there is one.
	tabToken  string
	openPolls int
	// lastSeen is when the tab was opened, or last finished a poll.
	lastSeen time.Time
	// seenKinds are the kinds of wallet that the page has found in the browser.
	seenKinds []provider.WalletKind

	// current is the request that has the page, or nil.
	current *request
	// pageVersion rises whenever the page has something new to show.
	pageVersion int
	// lastAccount is the account of the previous request, which ended at lastEnded.
	lastAccount string
	lastEnded   time.Time
	// abandoned identifies the change whose tab the user closed or never opened. Its further
	// requests fail, instead of each opening a new tab.
	abandoned *prompt.Tally

	// changes are those whose progress or result the page shows.
	changes []*Change
	// remarks go on the last screen.
	remarks []string
	// terminalPrompt is the question that is open on the terminal, if there is one.
	terminalPrompt string
}

// Ask implements provider.Browser.
func (s *Server) Ask(ctx context.Context, asked provider.WalletRequest) (json.RawMessage, error) {
	r := &request{WalletRequest: asked, Purpose: prompt.PurposeOf(ctx)}
	tally := prompt.TallyOf(ctx)

	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.acquirePage(ctx, r); err != nil {
		r.abort(err)
		return nil, r.err
	}
	defer s.releasePage(r)
	s.dropOldResults()

	r.Number, r.Of = tally.Next(r.needsApproval())
	r.ID = s.pageVersion + 1
	r.restartTimeout()
	s.updatePage()
	if tally != nil && tally == s.abandoned {
		r.abort(errors.New("the signing page is not open"))
	}

	// A tab that is open picks the request up. Otherwise the user needs a new link.
	s.waitUntil(ctx, r, func() bool { return r.delivered || !s.hasTab() })
	if !r.finished && !r.delivered {
		s.invite(ctx, r)
	}
	s.waitUntil(ctx, r, func() bool { return r.finished })
	if !s.hasTab() {
		s.abandoned = tally
	}
	return r.result, r.err
}

// acquirePage waits until the page is free, and makes r the current request.
func (s *Server) acquirePage(ctx context.Context, r *request) error {
	for ctx.Err() == nil {
		if s.closed {
			return errClosed
		}
		reservedFor := time.Until(s.lastEnded.Add(accountPriority))
		switch {
		case s.current != nil:
			s.waitForChange(ctx, userTimeout)
		case reservedFor > 0 && r.Account != s.lastAccount:
			s.waitForChange(ctx, reservedFor)
		default:
			s.current = r
			return nil
		}
	}
	return ctx.Err()
}

func (s *Server) releasePage(r *request) {
	s.current = nil
	s.lastAccount = r.Account
	s.lastEnded = time.Now()
	s.updatePage()
}

// waitUntil returns once the condition holds or r has finished. It aborts r if no answer
// can come any more.
func (s *Server) waitUntil(ctx context.Context, r *request, condition func() bool) {
	for !r.finished && !condition() {
		switch {
		case ctx.Err() != nil:
			r.abort(ctx.Err())
		case s.closed:
			r.abort(errClosed)
		case s.linkToken == "" && s.tabIsSilent():
			r.abort(errors.New("the browser's tab was closed"))
		case time.Now().After(r.deadline):
			r.abort(errors.New("five minutes went by"))
		default:
			s.waitForChange(ctx, recheckInterval)
		}
	}
}

// hasTab reports whether a tab has opened the page and is still polling.
func (s *Server) hasTab() bool { return s.tabToken != "" && !s.tabIsSilent() }

func (s *Server) tabIsSilent() bool { return s.openPolls == 0 && time.Since(s.lastSeen) >= tabTimeout }

// waitForChange releases the lock until notify is called, ctx ends or the timeout passes.
func (s *Server) waitForChange(ctx context.Context, timeout time.Duration) {
	if s.changed == nil {
		s.changed = make(chan struct{})
	}
	changed := s.changed
	s.unlocked(func() {
		select {
		case <-changed:
		case <-ctx.Done():
		case <-time.After(timeout):
		}
	})
}

// unlocked runs a function with the lock released.
func (s *Server) unlocked(run func()) {
	s.mu.Unlock()
	defer s.mu.Lock()
	run()
}

// notify wakes every goroutine that is in waitForChange.
func (s *Server) notify() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

// updatePage makes the page's poll return, so that it shows the current state.
func (s *Server) updatePage() {
	s.pageVersion++
	s.notify()
}

// Close shows the page its last screen, and stops listening. runErr is the error that the
// run has ended with, if any.
func (s *Server) Close(runErr error) {
	s.mu.Lock()
	s.endChanges(runErr)
	s.closed = true
	s.updatePage()
	// Just after an answer the page is between two polls. Give it a moment to poll again.
	deadline := s.lastSeen.Add(lastPollTimeout)
	for s.openPolls == 0 && !s.tabKnowsClosed && time.Now().Before(deadline) {
		s.waitForChange(context.Background(), time.Until(deadline))
	}
	server := s.httpServer
	s.mu.Unlock()

	if server == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
	defer cancel()
	_ = server.Shutdown(ctx)
	_ = server.Close()
}
