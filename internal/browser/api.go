package browser

import (
	"cmp"
	"context"
	"errors"
	"time"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// pollTimeout is how long a poll stays open when nothing changes.
const pollTimeout = 20 * time.Second

// claim exchanges a link's token for one that only this tab knows. Other users of the
// machine may have seen the link in the browser's command line, so it works only once.
func (s *Server) claim(context.Context, pageCall) (reply, bool) {
	s.linkToken = ""
	s.tabToken = newToken()
	s.lastSeen = time.Now()
	if s.current != nil {
		s.current.restartTimeout()
	}
	s.updatePage()
	return reply{Token: s.tabToken}, true
}

// move makes a link for another browser, which takes over once the link is opened.
func (s *Server) move(context.Context, pageCall) (reply, bool) {
	s.linkToken = newToken()
	return reply{Token: s.linkToken}, true
}

// poll waits until the page has something new to show. An open poll is also how the
// Server knows that the tab is still open.
func (s *Server) poll(ctx context.Context, call pageCall) (reply, bool) {
	callerToken := s.tabToken
	s.openPolls++
	defer func() {
		s.openPolls--
		s.lastSeen = time.Now()
		s.notify()
	}()

	deadline := time.Now().Add(pollTimeout)
	for s.pageVersion == call.Version && ctx.Err() == nil && time.Now().Before(deadline) {
		s.waitForChange(ctx, time.Until(deadline))
	}

	update := reply{
		Version:  s.pageVersion,
		Done:     s.closed,
		Front:    s.Front,
		Question: s.openQuestion(),
		Prompt:   s.terminalPrompt,
		Outcome:  s.overallOutcome(),
		Remarks:  s.remarks,
	}
	s.tabKnowsClosed = s.closed
	if s.current != nil && !s.current.finished && ctx.Err() == nil {
		update.Request = s.current
		s.current.delivered = true
	}
	// Another tab may have taken over during the wait.
	return update, callerToken == s.tabToken
}

// onCurrentRequest makes an endpoint of an action on the current request. It does not accept
// a call about any other request.
func (s *Server) onCurrentRequest(action func(*request, pageCall) (accepted bool)) endpoint {
	return func(_ context.Context, call pageCall) (reply, bool) {
		defer s.notify()
		// The user has stayed with this tab, so any link from move is withdrawn.
		s.linkToken = ""
		if s.current == nil || s.current.ID != call.ID || s.current.finished {
			return reply{}, false
		}
		return reply{}, action(s.current, call)
	}
}

// begin permits the page to pass a request to the wallet. A request that the wallet itself
// sends, such as a transaction, is permitted only once.
func begin(r *request, _ pageCall) bool {
	if r.WithWallet && r.Once {
		r.abort(errors.New("the page was loaded again while the wallet had the request"))
		return false
	}
	r.WithWallet = true
	r.refusal = nil
	r.restartTimeout()
	return true
}

// answer records the wallet's result or error.
func answer(r *request, call pageCall) bool {
	if r.needsApproval() && !r.WithWallet {
		return false
	}
	switch {
	case call.Again:
		r.WithWallet = false
		r.refusal = call.walletError()
		r.restartTimeout()
	case call.Error != nil:
		r.finish(nil, call.walletError())
	default:
		r.finish(call.Result, nil)
	}
	return true
}

// walletError returns the error that the page reports, made safe to print. It may be nil.
func (call pageCall) walletError() error {
	if call.Error == nil {
		return nil
	}
	message := cmp.Or(text.Clean(call.Error.Message), "it gave no reason")
	return &provider.WalletError{Code: call.Error.Code, Message: message}
}

// skip aborts a request that the user has chosen not to answer, or not to try again.
func skip(r *request, _ pageCall) bool {
	r.abort(errSkipped)
	return true
}
