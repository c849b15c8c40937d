package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/internal/journal"
)

// PlanRevoke prepares the end of the named keys, or of some of their
// permissions. A key that cannot be ended is a verdict, not an error.
func (m *Manager) PlanRevoke(ctx context.Context, names, permissions []string) (*Change, error) {
	s := m.newSearch(names)
	s.urgent = !m.options.DryRun
	context.AfterFunc(ctx, s.suspect())
	keys, err := s.resolve(urgently(ctx))
	if err != nil {
		return nil, err
	}
	r := m.revokeKeys(keys, s.read)
	if r.permissions = permissions; len(permissions) > 0 {
		r.title = "Revoke permissions of " + text.Count(len(keys), "key")
	}
	r.finish = func(ctx context.Context, report *Report) {
		for _, name := range names {
			if !slices.ContainsFunc(keys, func(key Session) bool {
				return strings.HasPrefix(key.ID, lower(name)) && lower(key.Label) != lower(name)
			}) {
				r.findNamesakes(ctx, s, name, report)
			}
		}
		m.mentionTwins(report)
	}
	return r.plan(ctx)
}

// revokeKeys takes sessions, and the readings of any accounts that have just been read.
func (m *Manager) revokeKeys(keys []Session, read readings) *revocation {
	ids, names := map[string]bool{}, map[string]bool{}
	for _, s := range keys {
		ids[s.ID], names[lower(s.Key)] = true, true
	}
	r := &revocation{m: m, title: "Revoke " + text.Count(len(keys), "key"), nothing: "Permissions revoked", given: true, named: keys, read: read}
	r.wanted = func(s *Session) bool { return ids[s.ID] }
	for _, a := range m.all() {
		if slices.ContainsFunc(a.sessions(), func(s Session) bool { return ids[s.ID] }) {
			r.accounts = append(r.accounts, a)
		}
	}
	for _, id := range r.addTwins(func(key string) bool { return names[lower(key)] }) {
		ids[id] = true
	}
	return r
}

// addTwins widens a revocation to accounts that show the same keys under another
// name and have a request that could revive one. It returns those keys' ids.
func (r *revocation) addTwins(fits func(key string) bool) (ids []string) {
	for _, twin := range r.m.configured() {
		for _, op := range slices.DeleteFunc(twin.unsettled(), func(op *journal.Operation) bool { return !op.Empowers() }) {
			key, _ := r.m.session(op.Target())
			if !twin.twinOf(r.accounts) || !fits(key.Key) {
				continue
			}
			if ids = append(ids, key.ID); !slices.Contains(r.accounts, twin) {
				r.accounts = append(r.accounts, twin)
			}
		}
	}
	return ids
}

// findNamesakes reads, once the keys that were found are dealt with, every
// account that could have another of that name.
func (r *revocation) findNamesakes(ctx context.Context, s *search, name string, report *Report) {
	maps.DeleteFunc(s.read, func(_ *account, was reading) bool { return was.err == nil && !was.whole }) // it was read in a hurry
	s.urgent = false
	s.look(ctx, s.where(name), nil)
	for _, a := range s.where(name) {
		_, isKey := a.keyNamed(name)
		told := slices.ContainsFunc(report.Unchecked, func(v Verdict) bool { return v.Account == a.Name })
		if standing := a.standing(); !s.read[a].whole && !told && (!isKey || !slices.Contains(r.accounts, a)) {
			why := fmt.Sprintf("it may have a key that %s names too (an id names one key alone): %s", input.Quoted(name), cmp.Or(standing.Trouble(), "it was not read"))
			report.Unchecked = append(report.Unchecked, Verdict{Account: a.Name, Reason: why})
		}
	}
	for _, other := range live(matches(name, r.m.all(), false)) {
		if !r.wanted(&other) {
			report.Alive = append(report.Alive, verdictOn(&other, "it has that name too, and was not in the review; run 'mayfly revoke "+other.ID+"'"))
		}
	}
}

// mentionTwins keeps "dead" from misleading when the same key has another grant.
func (m *Manager) mentionTwins(r *Report) {
	dead := map[string]bool{}
	for _, v := range r.Dead {
		dead[lower(v.Key)] = true
	}
	for _, a := range m.all() {
		for _, s := range a.sessions() {
			if s.State.Live() && dead[lower(s.Key)] {
				r.Notes = append(r.Notes, fmt.Sprintf("The same key was also live on %s when that was last read: 'mayfly revoke %s'.", a.Name, s.ID))
			}
		}
	}
}

func permissionNames(a *account, typed []string) ([]string, error) {
	if len(typed) == 0 {
		return nil, nil
	}
	partial, ok := a.provider.(PartialRevoker)
	if !ok {
		return nil, Invalid(TermPermission, "%s revokes whole keys only; leave it out", a.service.Title)
	}
	names, err := partial.PermissionNames(typed)
	if _, blamed := errors.AsType[*InputError](err); err != nil && !blamed {
		err = &InputError{Field: TermPermission, Err: err}
	}
	return names, err
}

// Everything says what PlanRevokeAll covers.
type Everything struct {
	// Accounts is empty for all of them.
	Accounts []string
	// Freeze also freezes those that can be frozen.
	Freeze bool
	// Patient holds the review until every account has answered or failed.
	Patient bool
}

// PlanRevokeAll prepares the end of every live session, and of any that appears
// while it runs. Standing credentials are reported, not revoked.
func (m *Manager) PlanRevokeAll(ctx context.Context, e Everything) (*Change, error) {
	accounts, err := m.some(e.Accounts)
	if err != nil {
		return nil, err
	}
	r := &revocation{
		m: m, accounts: accounts, names: e.Accounts, title: "Revoke everything", freeze: e.Freeze, patient: e.Patient,
		rule:    "Every session on these accounts is revoked, also any that appears before this ends.",
		nothing: "No live sessions",
		wanted:  func(s *Session) bool { return !s.Permanent && !s.Own },
	}
	anyKey := func(string) bool { return true }
	r.addTwins(anyKey)
	r.finish = func(_ context.Context, report *Report) {
		covered := len(r.accounts)
		r.addTwins(anyKey) // an account's first listing may have shown it to be one
		for _, twin := range r.accounts[covered:] {
			report.Alive = append(report.Alive, Verdict{Account: twin.Name, Reason: "it has the same keys, and an unsettled grant or extension; run this again"})
		}
		for _, a := range r.scope() {
			for _, s := range a.sessions() {
				if s.Permanent && !s.Own && s.State.Live() {
					report.Alive = append(report.Alive, verdictOn(&s, "a long-lived key, deleted only when named; if it is not yours, run 'mayfly revoke "+s.ID+"'"))
				}
			}
		}
	}
	return r.plan(ctx)
}
