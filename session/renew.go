package session

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/input"
	"mayfly/internal/text"
)

// lifetime reads a typed lifetime within the protocol's bounds.
func (p Protocol) lifetime(typed string) (time.Duration, error) {
	f, _ := p.Term(TermTTL)
	f.Required = true
	value, err := f.Value(typed)
	var ttl time.Duration
	if err == nil {
		ttl, err = input.Duration(value, time.Now())
	}
	if err != nil {
		return 0, &InputError{Field: TermTTL, Err: err}
	}
	return ttl, nil
}

// findFor is find for an action that the session must allow, on fresh rows.
func (m *Manager) findFor(ctx context.Context, action Action, name string) (*account, Session, error) {
	a, s, err := m.find(ctx, name)
	if err != nil {
		return nil, s, err
	}
	standing := m.standingOf(a)
	if err := standing.able(action, &s); err != nil {
		return nil, s, fmt.Errorf("cannot %s %s: %w", action, s.Title(), err)
	}
	if standing.Error != "" && (action == ActExtend || action == ActRotate) {
		return nil, s, fmt.Errorf("cannot %s %s, because %s cannot be read: %s", action, s.Title(), a.Name, standing.Error)
	}
	return a, s, nil
}

// PlanExtend prepares moving a key's expiry, or its reminder, to ttl from now.
func (m *Manager) PlanExtend(ctx context.Context, name, ttl string) (*Change, error) {
	a, s, err := m.findFor(ctx, ActExtend, name)
	if err != nil {
		return nil, err
	}
	lifetime, err := a.service.lifetime(ttl)
	if err != nil {
		return nil, err
	}
	extender, ok := a.provider.(Extender)
	if !ok {
		return m.planReminder(a, s, lifetime), nil
	}
	plan, err := extender.PlanExtend(ctx, s, lifetime)
	if err != nil {
		return nil, a.said(err)
	}
	if s.State.Live() && !plan.ExpiresAt.IsZero() && plan.ExpiresAt.Before(s.ExpiresAt) {
		plan.Warnings = append(plan.Warnings, "Shorter than now: it was to expire at "+text.Moment(s.ExpiresAt, time.Now()))
	}
	op := newOperation(a, ActExtend, s.ID)
	op.Summary, op.Displaces = "expiry moved to "+text.Span(lifetime)+" from now", plan.Displaces
	c := m.simple(a, op, "Extend "+s.Title(), &s, plan, func() bool {
		now, _ := m.sessionOf(a, s.ID)
		moved := !now.ExpiresAt.Equal(s.ExpiresAt) || now.ExpiresAt.Sub(plan.ExpiresAt).Abs() < 2*time.Second
		return moved && now.State == Active
	})
	c.needOwner(a)
	return c, nil
}

func (m *Manager) planReminder(a *account, s Session, lifetime time.Duration) *Change {
	c := m.newChange(ActExtend, "Move the reminder of "+s.Title())
	at := time.Now().UTC().Add(lifetime).Truncate(time.Second)
	section := m.section(a)
	section.addKey("Key", &s)
	section.add("Reminder", text.Moment(at, time.Now()))
	section.add("Effects", "Nothing is signed: the key has no expiry, and works until it is revoked.")
	c.Review.Sections = []Section{section}
	c.run = func(context.Context, func(Progress)) (Report, error) {
		moved, err := m.editRow(a, s.ID, func(r *row) { r.RemindAt = at })
		return Report{Summary: "Reminder moved", Session: &moved}, err
	}
	return c
}

// PlanRotate prepares a new key on the same terms, and then the end of the old
// one. An empty ttl keeps the old key's lifetime.
func (m *Manager) PlanRotate(ctx context.Context, name, ttl string) (*Change, error) {
	a, old, err := m.findFor(ctx, ActRotate, name)
	if err != nil {
		return nil, err
	}
	request, err := m.sameTerms(a, old, ttl)
	if err != nil {
		return nil, err
	}
	g := &granting{m: m, a: a, terms: digest(string(ActRotate), old.ID), replaces: &old}
	if err := g.prepare(ctx, request); err != nil {
		return nil, err
	}
	c := m.newChange(ActRotate, "Rotate "+old.Title())
	if !old.Local { // some services let a session renew itself
		c.needOwner(a)
	}
	section := g.review()
	c.Review.addPayload(g.plan)
	m.reviewOldKey(ctx, c, &section, g)
	c.Review.Sections = []Section{section}
	c.grant = g
	c.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
		report, err := g.run(ctx, tell)
		if err == nil && !report.Session.State.Live() {
			err = fmt.Errorf("the new key is already %s; give a longer --ttl", report.Session.State)
		}
		if err != nil {
			return report, fmt.Errorf("%w (the old key was not revoked here)", err)
		}
		current, _ := m.sessionOf(a, old.ID)
		revoke, err := m.planRevoke(ctx, []Session{current}, nil)
		if err != nil {
			return report, unsettled(err)
		}
		ending, err := revoke.Run(ctx, tell)
		report.absorb(ending)
		if report.Summary = "Granted " + report.Session.Title() + "; the old key is not confirmed dead"; report.Finished() {
			report.Summary = fmt.Sprintf("Rotated: %s replaces %s", report.Session.Title(), old.ID)
		}
		return report, err
	}
	return c, nil
}

func (m *Manager) sameTerms(a *account, old Session, ttl string) (request Request, err error) {
	var asked Request
	m.store.view(func(st *state) {
		if r := st.book(a.book).row(old.ID); r != nil {
			asked = r.Asked
		}
	})
	request = old.Terms
	if old.ReadAt.IsZero() || len(request.Permissions)+len(request.Allow) == 0 && !old.State.Live() && old.Here {
		request = asked // the service no longer tells
	}
	if len(request.Options) == 0 {
		request.Options = asked.Options
	}
	request.Key, request.Label, request.Fund = "", old.Label, asked.Fund
	if f, _ := a.service.Term(TermLabel); a.service.CheckTerm(f, request.Label) != nil {
		request.Label = old.Terms.Label // ours does not fit where the service keeps labels
	}
	if request.TTL = cmp.Or(asked.TTL, request.TTL); ttl != "" || request.TTL == 0 && !a.service.Reminders {
		request.TTL, err = a.service.lifetime(ttl)
	}
	return request, err
}

func (m *Manager) reviewOldKey(ctx context.Context, c *Change, section *Section, g *granting) {
	old := g.replaces
	section.addKey("Old key", old)
	switch {
	case !old.State.Live():
		section.add("Then", "nothing: the old key is already "+string(old.State))
	case slices.Contains(g.plan.Displaces, old.ID):
		section.add("Then", "nothing: the grant itself replaces the old key")
	default:
		section.add("Then", "the old key is revoked, once the new one is confirmed")
		ending := m.crews([]*account{g.a}, func(s *Session) bool { return s.ID == old.ID })[0]
		ending.prepare(ctx)
		if why := ending.why[old.ID]; why != "" {
			section.warn("Old key may stay: " + why)
		}
		for _, j := range ending.jobs {
			section.add("Its fee", j.a.say(j.plan.Fee))
			c.Review.addPayload(j.plan)
		}
	}
	if _, settles := g.a.provider.(Settler); !settles && old.Usage() > 0 {
		fullest, _ := old.Fullest()
		section.warn(fmt.Sprintf("Usage resets: the old key has used %s of %s %s; the new one starts from 0.", fullest.Used, fullest.Limit, fullest.Asset))
	}
}
