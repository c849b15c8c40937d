// Package browser puts requests before a wallet in the user's browser, through a
// page that it serves on loopback. The page can only answer what Go has asked;
// those who ask check the answers.
package browser

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session/provider"
)

const (
	// patience leaves a person time to find the tab, and again to unlock a hardware wallet.
	patience = 5 * time.Minute
	// grace is how long a tab may be away, as for a reload, before it counts as closed.
	grace = 5 * time.Second
	// linger keeps the tab for an account that is likely to ask again at once, so
	// that the user does not switch back and forth in the wallet.
	linger = time.Second
)

// Server is one run's link to one tab. It listens from the first Ask.
type Server struct {
	// Port is the one to listen on; zero takes any that is free.
	Port int
	// Invite tells the user of a link. What it returns is called once that is no longer needed.
	Invite func(Link) (withdraw func())

	mu sync.Mutex
	// changed is closed, and replaced, whenever anything below changes.
	changed chan struct{}
	http    *http.Server
	port    int
	// told says that the page has heard of closed.
	closed, told bool

	// link is the token that has yet to be traded for tab, the page's own.
	link, tab string
	polls     int
	lastSeen  time.Time

	asked   *request
	version int // of what the page shows
	// The account that asked last, and when that ended.
	last  string
	ended time.Time
	// quit is the change whose tab was closed or never opened. It opens no other.
	quit *prompt.Tally
}

// request is what the page shows, and what has become of it.
type request struct {
	provider.WalletRequest
	prompt.Purpose
	ID     int `json:"id"`
	Number int `json:"number"`
	Of     int `json:"of"`
	// Begun says that the wallet has it.
	Begun bool `json:"begun"`

	seen     bool // by the page
	deadline time.Time
	over     bool
	result   json.RawMessage
	err      error
}

func (r *request) end(result json.RawMessage, err error) {
	if !r.over {
		r.over, r.result, r.err = true, result, err
	}
}

// giveUp ends it without the wallet's word.
func (r *request) giveUp(cause error) {
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("the run was interrupted")
	}
	if r.Begun {
		r.end(nil, fmt.Errorf("%w: %w", provider.ErrNoAnswer, cause))
	} else {
		r.end(nil, fmt.Errorf("%w: %w", provider.ErrNotAsked, cause))
	}
}

var errSkipped = errors.New("you skipped it")

// Ask implements provider.Browser.
func (s *Server) Ask(ctx context.Context, asked provider.WalletRequest) (json.RawMessage, error) {
	r, tally := &request{WalletRequest: asked, Purpose: prompt.PurposeOf(ctx)}, prompt.TallyOf(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.takeTurn(ctx, r); err != nil {
		r.giveUp(err)
		return nil, r.err
	}
	defer func() {
		s.asked, s.last, s.ended = nil, r.Account, time.Now()
		s.show()
	}()
	r.Number, r.Of = tally.Next(r.Method != "")
	r.ID, r.deadline = s.version+1, time.Now().Add(patience)
	s.show()
	if tally != nil && tally == s.quit {
		r.giveUp(errors.New("the signing page is not open"))
	}
	s.await(ctx, r, func() bool { return r.seen || s.tab == "" || s.gone() })
	if !r.over && !r.seen {
		s.invite(ctx, r)
	}
	if s.await(ctx, r, func() bool { return false }); s.tab == "" || s.gone() {
		s.quit = tally
	}
	return r.result, r.err
}

func (s *Server) takeTurn(ctx context.Context, r *request) error {
	for ctx.Err() == nil {
		wait := time.Until(s.ended.Add(linger))
		switch {
		case s.closed:
			return errors.New("the run has ended")
		case s.asked != nil:
			wait = patience
		case wait <= 0 || s.last == r.Account:
			s.asked = r
			return nil
		}
		s.sleep(ctx, wait)
	}
	return ctx.Err()
}

// await returns once r is over, or enough says so.
func (s *Server) await(ctx context.Context, r *request, enough func() bool) {
	for !r.over && !enough() {
		switch {
		case ctx.Err() != nil:
			r.giveUp(ctx.Err())
		case s.closed:
			r.giveUp(errors.New("the run has ended"))
		case s.link == "" && s.gone():
			r.giveUp(errors.New("the browser's tab was closed"))
		case time.Now().After(r.deadline):
			r.giveUp(errors.New("five minutes went by"))
		default:
			s.sleep(ctx, grace/5)
		}
	}
}

func (s *Server) gone() bool { return s.polls == 0 && time.Since(s.lastSeen) >= grace }

// sleep lets go of the lock until something changes, or for at most d.
func (s *Server) sleep(ctx context.Context, d time.Duration) {
	if s.changed == nil {
		s.changed = make(chan struct{})
	}
	changed := s.changed
	s.outside(func() {
		select {
		case <-changed:
		case <-ctx.Done():
		case <-time.After(d):
		}
	})
}

func (s *Server) outside(do func()) {
	s.mu.Unlock()
	defer s.mu.Lock()
	do()
}

func (s *Server) wake() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

// show has the page draw itself anew.
func (s *Server) show() { s.version++; s.wake() }

// Close tells the tab that it can be closed, and stops listening.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	s.show()
	// The page is between two polls for a moment after each answer.
	for until := s.lastSeen.Add(time.Second); s.polls == 0 && !s.told && time.Now().Before(until); {
		s.sleep(context.Background(), time.Until(until))
	}
	server := s.http
	s.mu.Unlock()
	if server != nil {
		ctx, cancel := context.WithTimeout(context.Background(), 300*time.Millisecond)
		defer cancel()
		_ = server.Shutdown(ctx) // a browser keeps spare connections open
		_ = server.Close()
	}
}
