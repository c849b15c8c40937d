package browser

import (
	"errors"
	"slices"

	"mayfly/session"
)

// errNoResult is the result of a change that was still under way when the Server closed.
var errNoResult = errors.New("the run ended before it had a result, so assume that every key can still act")

// Change tells the page how far one session.Change has got. Its first result is final. A
// nil Change does nothing, and its methods take the Server's lock.
type Change struct {
	server *Server
	// question is the title of a review that waits for the user's answer.
	question string
	// outcome is nil until the change has ended.
	outcome *outcome
}

// Track starts to follow a change. It returns nil if the Server is nil.
//
// A command's page ends on the results of all its changes. The dashboard's page drops the
// earlier results, unless one of those changes is still under way.
func (s *Server) Track() *Change {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropOldResults()
	change := &Change{server: s}
	s.changes = append(s.changes, change)
	s.updatePage()
	return change
}

// AwaitAnswer says that the review with this title waits for the user's y.
func (c *Change) AwaitAnswer(title string) {
	c.update(func() { c.question = title })
}

// Proceed says that the change no longer waits for an answer.
func (c *Change) Proceed() {
	c.update(func() { c.question = "" })
}

// Cancel says that the user has left the change before it ran.
func (c *Change) Cancel() {
	c.update(func() {
		// Leaving one review in the dashboard says nothing about another change's result.
		if c.server.Front == Dashboard && len(c.server.changes) > 1 {
			c.remove()
			return
		}
		c.outcome = cancelledOutcome()
	})
}

// Finish gives the result of the change, or the error that kept it from running.
func (c *Change) Finish(report session.Report, err error) {
	c.update(func() { c.outcome = c.server.outcomeOf(&report, err) })
}

// Discard withdraws a change that did nothing, and that another one replaces.
func (c *Change) Discard() {
	c.update(c.remove)
}

func (c *Change) remove() {
	c.server.changes = slices.DeleteFunc(c.server.changes, func(other *Change) bool { return other == c })
}

func (c *Change) update(apply func()) {
	if c == nil {
		return
	}
	c.server.mu.Lock()
	defer c.server.mu.Unlock()
	if c.isUnderWay() {
		apply()
		c.server.updatePage()
	}
}

func (c *Change) isUnderWay() bool { return c.outcome == nil }

// AwaitInput says that the terminal has asked a question, until answered is called. It does
// nothing if the Server is nil.
func (s *Server) AwaitInput(question string) (answered func()) {
	if s == nil {
		return func() {}
	}
	setPrompt := func(text string) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.terminalPrompt = text
		s.updatePage()
	}
	setPrompt(question)
	return func() { setPrompt("") }
}

// AddRemarks adds sentences to the page's last screen, such as what a scan did not cover.
// It does nothing if the Server is nil.
func (s *Server) AddRemarks(remarks ...string) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remarks = append(s.remarks, remarks...)
}

// dropOldResults keeps the dashboard's last result from passing for that of newer work.
func (s *Server) dropOldResults() {
	if s.Front == Dashboard && !slices.ContainsFunc(s.changes, (*Change).isUnderWay) {
		s.changes = nil
	}
}

// openQuestion returns the title of a review that waits for an answer, if there is one.
func (s *Server) openQuestion() string {
	for _, change := range s.changes {
		if change.isUnderWay() && change.question != "" {
			return change.question
		}
	}
	return ""
}

// overallOutcome returns the result of all the changes. It is nil if there are none, or
// while any is under way.
func (s *Server) overallOutcome() *outcome {
	var overall *outcome
	for _, change := range s.changes {
		if change.isUnderWay() {
			return nil
		}
		overall = combine(overall, change.outcome)
	}
	return overall
}

// endChanges gives every change a result, and makes sure that a run which ended with an
// error does not look like a success.
func (s *Server) endChanges(runErr error) {
	for _, change := range s.changes {
		switch {
		case !change.isUnderWay():
		case change.question != "":
			change.outcome = cancelledOutcome()
		default:
			change.outcome = s.outcomeOf(&session.Report{}, errNoResult)
		}
	}
	overall := s.overallOutcome()
	showsProblem := overall != nil && overall.Grade != success
	if runErr != nil && !showsProblem {
		s.changes = append(s.changes, &Change{server: s, outcome: s.outcomeOf(&session.Report{}, runErr)})
	}
}
