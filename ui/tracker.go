package ui

import "mayfly/session"

// Tracker follows one change for a second display, which is the signing page. Its methods
// must not block. It ignores every call after the first Cancel, Discard or Finish.
type Tracker interface {
	// AwaitAnswer says that the review with this title waits for the user's y.
	AwaitAnswer(title string)
	// Proceed says that the change runs.
	Proceed()
	// Cancel says that the user has left the change before it ran.
	Cancel()
	// Discard withdraws a change whose input the user has to correct.
	Discard()
	// Finish gives the result of the change, or the error that kept it from running.
	Finish(report session.Report, err error)
}

// newTracker returns the Tracker of a new change, or nil.
func (o Options) newTracker() Tracker {
	if o.Track == nil {
		return nil
	}
	return o.Track()
}

// track returns the flow's Tracker, or one that does nothing.
func (f *flow) track() Tracker {
	if f.tracker == nil {
		return noTracker{}
	}
	return f.tracker
}

// noTracker is the Tracker of a dashboard that has no signing page.
type noTracker struct{}

func (noTracker) AwaitAnswer(string)           {}
func (noTracker) Proceed()                     {}
func (noTracker) Cancel()                      {}
func (noTracker) Discard()                     {}
func (noTracker) Finish(session.Report, error) {}
