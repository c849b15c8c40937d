package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"mayfly/internal/text"
)

// PlanRevoke prepares the end of the named keys, or of some of their
// permissions. A key that cannot be ended is a verdict, not an error.
func (m *Manager) PlanRevoke(ctx context.Context, names, permissions []string) (*Change, error) {
	sessions, err := m.Find(ctx, names...)
	if err != nil {
		return nil, err
	}
	return m.planRevoke(ctx, sessions, permissions)
}

// planRevoke takes sessions that have just been read.
func (m *Manager) planRevoke(ctx context.Context, sessions []Session, permissions []string) (*Change, error) {
	named := map[string]bool{}
	var names []string
	for _, s := range sessions {
		named[s.ID], names = true, append(names, s.Account)
	}
	accounts, err := m.some(names)
	if err != nil {
		return nil, err
	}
	crews := m.crews(accounts, func(s *Session) bool { return named[s.ID] })
	for _, c := range crews {
		if c.permissions, err = permissionNames(c.accounts[0], permissions); err != nil {
			return nil, err
		}
		c.unread = map[*account]error{}
		for _, a := range c.accounts {
			if failure := m.standingOf(a).Error; failure != "" {
				c.unread[a] = saidError{message: failure}
			}
		}
	}
	each(crews, func(_ int, c *crew) { c.prepare(ctx) })
	title := "Revoke " + text.Count(len(sessions), "key")
	if len(permissions) > 0 {
		title = "Revoke permissions of " + text.Count(len(sessions), "key")
	}
	change := m.newChange(ActRevoke, title)
	change.Idle = !slices.ContainsFunc(crews, (*crew).busy)
	for _, c := range crews {
		c.review(change)
	}
	change.run = func(ctx context.Context, tell func(Progress)) (Report, error) {
		report := jointReport(crews, func(_ int, c *crew) Report {
			if c.busy() {
				c.carryOut(ctx, tell)
			}
			return c.judge(ctx, true, tell)
		})
		report.tally("Permissions revoked")
		if change.Idle && report.Finished() {
			report.Summary = "Nothing to do: " + strings.ToLower(report.Summary)
		}
		m.mentionTwins(&report)
		return report, nil
	}
	return change, ctx.Err()
}

func each(crews []*crew, do func(int, *crew)) {
	var wg sync.WaitGroup
	for i, c := range crews {
		wg.Go(func() { do(i, c) })
	}
	wg.Wait()
}

// jointReport runs the crews side by side, and joins their reports in order.
func jointReport(crews []*crew, run func(int, *crew) Report) (report Report) {
	parts := make([]Report, len(crews))
	each(crews, func(i int, c *crew) { parts[i] = run(i, c) })
	for _, part := range parts {
		report.absorb(part)
	}
	return report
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

// mentionTwins keeps "dead" from misleading when the same key has another grant.
func (m *Manager) mentionTwins(r *Report) {
	dead := map[string]bool{}
	for _, v := range r.Dead {
		dead[strings.ToLower(v.Key)] = true
	}
	for _, a := range m.all() {
		for _, s := range m.sessionsOf(a) {
			if s.State.Live() && dead[strings.ToLower(s.Key)] {
				r.Notes = append(r.Notes, fmt.Sprintf("The same key was also live on %s when that was last read: 'mayfly revoke %s'.", a.Name, s.ID))
			}
		}
	}
}
