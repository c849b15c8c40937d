package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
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

	// Announce, if the caller sets it, is given Run's result before a grant counts
	// as delivered. A process that dies before then is retried without a second key.
	Announce func(Report, error)

	grant *granting
	ran   atomic.Bool
	run   func(ctx context.Context, tell func(Progress)) (Report, error)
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
	// Session is the key that was made or changed, if there is one.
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

// Run carries the change out, once. tell may be nil; calls to it do not overlap.
// The report may be partly filled beside an error.
func (c *Change) Run(ctx context.Context, tell func(Progress)) (Report, error) {
	if c.Blocked != nil {
		return Report{}, c.Blocked
	}
	if c.ran.Swap(true) {
		return Report{}, errors.New("this change has already been run")
	}
	if c.grant != nil {
		defer c.grant.begin(ctx)()
	}
	var mu sync.Mutex
	report, err := c.run(ctx, func(p Progress) {
		mu.Lock()
		defer mu.Unlock()
		if tell != nil {
			tell(p)
		}
	})
	if c.Announce != nil {
		c.Announce(report, err)
	}
	if c.grant != nil && err == nil && report.Finished() {
		c.grant.claim()
	}
	return report, err
}

func (m *Manager) newChange(action Action, title string) *Change {
	c := &Change{Review: Review{Action: action, Title: title}}
	if m.options.ReadOnly {
		c.Blocked = ErrReadOnly
	}
	return c
}

// needOwner blocks a change that a watch-only account cannot make.
func (c *Change) needOwner(a *account) {
	if a.WatchOnly() && c.Blocked == nil {
		c.NeedsSigner, c.Blocked = a.Name, ErrWatchOnly
	}
}

// simple prepares a change of one plan on one account. confirm says whether a
// listing bears it out; it is nil where the service's own answer is the proof.
func (m *Manager) simple(a *account, op operation, title string, s *Session, p Plan, confirm func() bool) *Change {
	c := m.newChange(op.Action, title)
	section := m.section(a)
	if s != nil {
		section.addKey("Key", s)
	}
	section.addPlan(a, p)
	c.Review.Sections = []Section{section}
	c.Review.addPayload(p)
	c.Idle = len(p.Steps) == 0
	c.run = func(ctx context.Context, tell func(Progress)) (report Report, err error) {
		x := execution{m: m, a: a, op: op, stage: func(stage string) { tell(Progress{Subject: title, Stage: stage}) }}
		defer func() { tell(ended(title, err)) }()
		err = m.runLogged(ctx, &x, p.Steps)
		report = Report{Receipts: x.op.Receipts}
		if err != nil {
			return report, err
		}
		x.stage("reading it back")
		if confirm == nil {
			_ = m.refresh(ctx, a) // the account's Standing tells of a failure
		} else if err := m.readBack(ctx, a, confirm); err != nil {
			return report, fmt.Errorf("%w: it was carried out, but could not be read back: %w", ErrUnsettled, err)
		} else if !confirm() {
			return report, fmt.Errorf("%w: the service took it, but does not show it yet; look again shortly", ErrUnsettled)
		}
		report.Summary, report.Notes = "Done: "+op.Summary, mapped(p.Notes, a.say)
		if c.Idle {
			report.Summary, report.Notes = "Nothing to do", slices.Concat(mapped(p.Effects, a.say), report.Notes)
		}
		if s != nil {
			now, _ := m.sessionOf(a, s.ID)
			report.Session = &now
		}
		return report, nil
	}
	return c
}

// runLogged is run, and also puts a failure that never reached the journal in the history.
func (m *Manager) runLogged(ctx context.Context, x *execution, steps []Step) error {
	err := x.run(ctx, steps)
	for _, r := range x.op.Receipts {
		if err == nil && r.Failure != "" && x.op.Action != ActRevoke {
			_ = m.refresh(ctx, x.a) // to show the part that did go through
			return errors.New(r.Failure)
		}
	}
	if err != nil && !errors.Is(err, ErrUnsettled) && x.op.Status != Refused && ctx.Err() == nil {
		m.store.note(func(st *state) {
			if op := x.op.copy(); st.operation(op.ID) == nil {
				st.close(&op, func(string) string { return err.Error() })
			}
		})
	}
	return err
}

func ended(subject string, err error) Progress {
	switch {
	case err == nil:
		return Progress{Subject: subject, Stage: "confirmed", Done: true}
	case errors.Is(err, ErrUnsettled):
		return Progress{Subject: subject, Stage: "not confirmed", Failed: true}
	}
	return Progress{Subject: subject, Stage: "failed", Failed: true}
}
