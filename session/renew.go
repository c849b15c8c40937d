package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// lifetime reads a typed lifetime within the protocol's bounds.
func lifetime(p Protocol, typed string) (time.Duration, error) {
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

// PlanExtend prepares moving a key's expiry, or its reminder, to ttl from now.
func (m *Manager) PlanExtend(ctx context.Context, name, ttl string) (*Change, error) {
	a, key, err := m.findFor(ctx, ActExtend, name)
	if err != nil {
		return nil, err
	}
	span, err := lifetime(a.service, ttl)
	if err != nil {
		return nil, err
	}
	extender, ok := a.provider.(Extender)
	if !ok {
		return a.planReminder(key, span), nil
	}
	op := a.newOperation(ActExtend, "expiry moved to "+text.Span(span)+" from now", key.ID)
	op.Commands = []string{state.Digest(lower(key.Key), key.Slot, ttl), state.Digest(lower(key.Key), key.Slot, span.String())}
	// Some services count the lifetime from when the request lands.
	holds := func(op *journal.Operation) bool {
		now, _ := m.session(key.ID)
		late := now.ExpiresAt.Sub(op.Expires)
		return now.State == Active && (op.Expires.IsZero() || !now.ExpiresAt.Equal(key.ExpiresAt) || late > -2*time.Second && late < m.now().Sub(op.Started)+2*time.Second)
	}
	s, err := a.retryOr(op, holds, func() (Plan, error) {
		if err := cmp.Or(a.refuseRevoking(key.Key), refusePending(&key)); err != nil {
			return Plan{}, err
		}
		plan, err := extender.PlanExtend(ctx, key, span)
		if key.State.Live() && !plan.ExpiresAt.IsZero() && plan.ExpiresAt.Before(key.ExpiresAt) {
			plan.Warnings = append(plan.Warnings, "Shorter than now: it was to expire at "+text.Moment(key.ExpiresAt, time.Now()))
		}
		return plan, err
	})
	if err != nil {
		return nil, err
	}
	// Another run may revoke it while the review or a prompt is open.
	s.record = func(_ context.Context, enter func(*state.State) error) error {
		return m.store.Commit(func(st *state.State) error {
			if err := a.refuseWeakened(st, &key); err != nil {
				return err
			}
			return enter(st)
		})
	}
	c := s.change(ActExtend, "Extend "+key.Title(), &key, holds)
	c.needOwner(a)
	s.relistFirst(c)
	return c, nil
}

// relistFirst lets a renewal see a revocation that was made elsewhere during its review.
func (s *sender) relistFirst(c *Change) {
	run := c.run
	c.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
		if !s.resumed {
			if err := s.a.refresh(ctx); err != nil {
				return Report{}, fmt.Errorf("nothing was sent, because %s cannot be read: %w", s.a.Name, err)
			}
		}
		return run(ctx, tell)
	}
}

func (a *account) refuseWeakened(st *state.State, reviewed *Session) error {
	if !slices.ContainsFunc(a.rows(st, false), func(now Session) bool { return now.ID == reviewed.ID && !weakened(reviewed, &now) }) {
		return errors.New("the key, or one of its permissions, was revoked after the review")
	}
	return nil
}

func weakened(was, now *Session) bool {
	return now.Revoking || now.State == Revoked || slices.ContainsFunc(was.Permissions, func(p Permission) bool {
		return !slices.ContainsFunc(now.Permissions, func(kept Permission) bool { return kept.Name == p.Name })
	})
}

func refusePending(key *Session) error {
	if key.State == Pending {
		return fmt.Errorf("cannot extend %s: it is pending; 'mayfly list' says how to settle that", key.Title())
	}
	return nil
}

func (a *account) planReminder(key Session, span time.Duration) *Change {
	at, section := time.Now().UTC().Add(span).Truncate(time.Second), a.section()
	section.addKey("Key", &key)
	section.add("Reminder", text.Moment(at, time.Now()))
	section.add("Effects", "Nothing is signed: the key has no expiry, and works until it is revoked.")
	c := a.m.newChange(ActExtend, "Move the reminder of "+key.Title(), section)
	c.run = func(context.Context, func(Progress)) (Report, error) {
		moved, err := a.m.editRow(key.ID, func(r *state.Row) { r.RemindAt = at })
		return Report{Summary: "Reminder moved", Session: &moved}, err
	}
	return c
}

// PlanRotate prepares a new key on the same terms, and then the end of the old
// one. An empty ttl keeps the old key's lifetime.
func (m *Manager) PlanRotate(ctx context.Context, name, ttl string) (*Change, error) {
	// Midway through a rotation the label is the new key's too, but means the old one.
	for _, op := range state.View(m.store, (*state.State).Awaited) {
		if key, _ := m.session(op.Target()); op.Replaces != "" && key.State.Live() && key.Label != "" && lower(key.Label) == lower(name) {
			name = op.Replaces
		}
	}
	a, old, err := m.findFor(ctx, ActRotate, name)
	if err != nil {
		return nil, err
	}
	request, err := a.sameTerms(old, ttl)
	if err != nil {
		return nil, err
	}
	g, err := a.prepareGrant(ctx, Grant{Request: request, Replaces: &old}, state.Digest(string(ActRotate), old.ID))
	if err != nil {
		return nil, err
	}
	c := g.change(ActRotate, "Rotate "+old.Title())
	if !old.Local { // some services let a session renew itself
		c.needOwner(a)
	}
	g.reviewOldKey(ctx, c)
	c.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
		report, err := g.grant(ctx, tell)
		if err == nil && !report.Session.State.Live() {
			err = fmt.Errorf("the new key is already %s; give a longer --ttl", report.Session.State)
		}
		if err != nil {
			return report, fmt.Errorf("%w (the old key was not revoked here)", err)
		}
		revoke, err := m.revokeKeys([]Session{old}, readings{a: a.reading(nil)}).plan(ctx)
		if err != nil {
			return report, fmt.Errorf("%w: the old key was not revoked: %w", ErrUnsettled, err)
		}
		ending, err := revoke.Run(ctx, tell)
		report.absorb(ending)
		if report.Summary = "Granted " + report.Session.Title() + "; the old key is not confirmed dead"; report.Finished() {
			report.Summary = fmt.Sprintf("Rotated: %s replaces %s", report.Session.Title(), old.ID)
		}
		return report, err
	}
	g.relistFirst(c)
	return c, nil
}

// rotations returns the ids of the old key's that are under way or untold.
func (g *granting) rotations(st *state.State) (ids []string) {
	for _, op := range slices.Concat(st.Journal, st.Unreported) {
		if op.Replaces == g.Replaces.ID {
			ids = append(ids, op.ID)
		}
	}
	return ids
}

// outdated stops a rotation whose old key another run has dealt with since the review.
func (g *granting) outdated(st *state.State) error {
	switch old := g.Replaces; {
	case old == nil || g.entered:
	case slices.ContainsFunc(g.rotations(st), func(id string) bool { return !slices.Contains(g.rivals, id) }):
		return errors.New("another run began to rotate the key after the review")
	case old.State.Live() && !old.Revoking:
		return g.a.refuseWeakened(st, old)
	}
	return nil
}

func (a *account) sameTerms(old Session, ttl string) (request Request, err error) {
	asked := a.m.asked(old.ID)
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
		request.TTL, err = lifetime(a.service, ttl)
	}
	return request, err
}

// asked returns the terms on which a key was granted here, if it was.
func (m *Manager) asked(id string) Request {
	return state.View(m.store, func(st *state.State) Request { _, r := st.Row(id); return cmp.Or(r, &state.Row{}).Asked })
}

func (g *granting) reviewOldKey(ctx context.Context, c *Change) {
	old, section := g.Replaces, &c.Review.Sections[0]
	section.addKey("Old key", old)
	switch {
	case !old.State.Live():
		section.add("Then", "nothing: the old key is already "+string(old.State))
	case slices.Contains(g.op.Displaces, old.ID):
		section.add("Then", "nothing: the grant itself replaces the old key")
	default:
		section.add("Then", "the old key is revoked, once the new one is confirmed")
		for _, ending := range g.a.m.revokeKeys([]Session{*old}, nil).groups() {
			if ending.prepare(ctx); ending.why[old.ID] != "" {
				section.warn("Old key may stay: " + ending.why[old.ID])
			}
			for _, j := range ending.jobs {
				section.add("Its fee", j.a.say(j.plan.Fee))
				c.Review.include(j.a, j.plan)
			}
		}
	}
	if _, settles := g.a.provider.(Settler); !settles && old.Usage() > 0 {
		fullest, _ := old.Fullest()
		section.warn(fmt.Sprintf("Usage resets: the old key has used %s of %s %s; the new one starts from 0.", fullest.Used, fullest.Limit, fullest.Asset))
	}
}
