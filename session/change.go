package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"mayfly/internal/prompt"
	"mayfly/session/internal/disk"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// Change is something prepared and not yet done. Its targets are fixed. Plan and
// run it under one context, since preparations may go on behind the review.
type Change struct {
	Review Review
	// Blocked, if set, is what Run would fail with. The review still holds.
	Blocked error
	// NeedsSigner names a watch-only account whose owner would have to sign.
	NeedsSigner string
	// Idle says that Run only reports, so there is nothing to confirm.
	Idle bool
	// Loses says that Run would put funds out of reach for good.
	Loses bool
	// Missed says that a leak may hold a live key that its search did not find.
	Missed bool

	// Deliver, if the caller sets it, shows Run's result to the user. Until it has
	// returned nil, the same command is a retry, which grants or pays nothing more.
	Deliver func(Report, error) error
	// Announce is a Deliver that cannot fail.
	Announce func(Report, error)

	sender *sender // of a change that the same command can take up again
	ran    atomic.Bool
	run    func(ctx context.Context, tell func(Progress)) (Report, error)
}

// Progress is the latest stage of one part of a Change.
type Progress struct {
	// Subject names the part, the same way each time.
	Subject, Stage string
	Done, Failed   bool
}

// Report is what became of a Change, as the services then told it.
type Report struct {
	Summary string
	// Alarms are for the user to see before all else.
	Alarms []string
	// Session is the key that was made or changed, if there is one. A resend has only a grant's.
	Session *Session
	// The verdicts of a revocation.
	Dead, Alive, Unchecked []Verdict
	Receipts               []Receipt
	Notes                  []string
	// Funded lists dead keys that still hold coins, which can be swept.
	Funded []Session
}

// Verdict is about one key, or about a whole account if it has no ID.
type Verdict struct {
	Account string `json:"account"`
	ID      string `json:"id,omitempty"`
	Key     string `json:"key,omitempty"`
	Label   string `json:"label,omitempty"`
	State   State  `json:"state,omitempty"`
	Reason  string `json:"reason,omitempty"`
	// Found lists where a leak had the key's secret, as FILE:LINE. It is a
	// pointer, so that verdicts can be compared with ==.
	Found *[]string `json:"found,omitempty"`
}

// Title names what the verdict is about.
func (v Verdict) Title() string {
	if v.ID == "" {
		return v.Account
	}
	s := Session{ID: v.ID, Key: v.Key, Label: v.Label}
	return v.Account + ": " + s.Title()
}

// Finished reports whether nothing that should be dead may still act.
func (r *Report) Finished() bool { return len(r.Alive)+len(r.Unchecked)+len(r.Alarms) == 0 }

// ErrTaken means that a retry was prepared, and another run got there first.
var ErrTaken = errors.New("another run has taken up that unfinished operation; nothing was done here")

// Run carries the change out, once. tell may be nil; calls to it do not overlap.
// The report may be partly filled beside an error.
func (c *Change) Run(ctx context.Context, tell func(Progress)) (Report, error) {
	if c.Blocked != nil {
		return Report{}, c.Blocked
	}
	if c.ran.Swap(true) {
		return Report{}, errors.New("this change has already been run")
	}
	s := c.sender
	if s != nil {
		_ = s.a.m.reload() // Snapshot tells of a fault
		if !s.op.Protects() && !slices.ContainsFunc(s.a.m.configured(), func(a *account) bool { return a.recordsKey() == s.a.recordsKey() }) {
			return Report{}, fmt.Errorf("nothing was sent, because %s was removed or changed after the review; start again", s.a.Name)
		}
		s.began = state.View(s.a.m.store, func(st *state.State) uint64 { return st.Seq })
		release, err := s.hold(ctx)
		defer release()
		if s.resumed && c.Review.Action != ActResend && (errors.Is(err, disk.ErrBusy) || !s.a.m.awaited(s.op)) {
			return Report{}, ErrTaken
		}
	}
	var mu sync.Mutex
	report, err := c.run(prompt.Counting(ctx, c.Review.prompts), func(p Progress) {
		mu.Lock()
		defer mu.Unlock()
		if tell != nil {
			tell(p)
		}
	})
	if c.Announce != nil {
		c.Announce(report, err)
	}
	delivered := c.Deliver == nil || c.Deliver(report, err) == nil
	// Only its own command finishes a rotation.
	if s != nil && s.entered && delivered && err == nil && report.Finished() && (s.op.Replaces == "" || c.Review.Action == ActRotate) {
		s.a.m.store.Note(func(st *state.State) { st.Reported(s.op.ID) })
	}
	return report, err
}

func (m *Manager) newChange(action Action, title string, sections ...Section) *Change {
	c := &Change{Review: Review{Action: action, Title: title, Sections: sections}}
	if m.options.ReadOnly {
		c.Blocked = ErrReadOnly
	}
	return c
}

// needOwner blocks a change that a watch-only account cannot sign.
func (c *Change) needOwner(a *account) {
	if a.WatchOnly() && c.Blocked == nil && (c.sender == nil || !c.sender.resumed) {
		c.NeedsSigner, c.Blocked = a.Name, ErrWatchOnly
	}
}

// change reviews one operation on one account, and key if it has one. shown says
// whether a listing bears it out; it is nil where the service's answer is the proof.
func (s *sender) change(action Action, title string, key *Session, shown func(*journal.Operation) bool) *Change {
	a := s.a
	section := a.section()
	if key != nil {
		section.addKey("Key", key)
	}
	s.review(&section)
	c := a.m.newChange(action, title, section)
	c.Review.include(a, s.plan)
	c.sender, c.Idle = s, !s.resumed && len(s.plan.Steps) == 0
	c.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
		report, err := s.run(ctx, tell, title, shown)
		if err != nil {
			return report, err
		}
		if report.Summary = "Done: " + s.op.Summary; c.Idle {
			report.Summary, report.Notes = "Nothing to do", slices.Concat(mapped(s.plan.Effects, a.say), report.Notes)
		}
		if key != nil {
			now, _ := a.m.session(key.ID)
			report.Session = &now
		}
		return report, nil
	}
	return c
}

// run sends the operation and reads it back.
func (s *sender) run(ctx context.Context, tell func(Progress), subject string, shown func(*journal.Operation) bool) (report Report, err error) {
	s.stage = func(stage string) { tell(Progress{Subject: subject, Stage: stage}) }
	defer func() {
		stage := "confirmed"
		if errors.Is(err, ErrUnsettled) {
			stage = "not confirmed"
		} else if err != nil {
			stage = "failed"
		}
		tell(Progress{Subject: subject, Stage: stage, Done: err == nil, Failed: err != nil})
	}()
	err = s.send(ctx)
	if report.Receipts = s.op.Receipts; err != nil {
		if s.entered && !s.op.Open() {
			_ = s.a.refresh(ctx) // a part may have had its effect
		}
		return report, err
	}
	s.stage("reading it back")
	if shown == nil {
		_ = s.a.refresh(ctx) // the account's Standing tells of a failure
	} else if err := s.a.readBack(ctx, func() bool { return shown(s.op) }); err != nil {
		return report, fmt.Errorf("%w: the service took it, but it could not be read back: %w", ErrUnsettled, err)
	} else if !shown(s.op) {
		return report, fmt.Errorf("%w: the service took it, but does not show it yet; look again shortly", ErrUnsettled)
	}
	if report.Notes = mapped(s.plan.Notes, s.a.say); s.resumed {
		report.Notes = []string{"This settled the " + string(s.op.Action) + " that an earlier run had begun; nothing was done or paid twice. The same command now makes a new one."}
	}
	return report, nil
}
