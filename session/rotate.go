package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/advice"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/lookup"
	"mayfly/session/internal/report"
	"mayfly/session/internal/revoke"
	"mayfly/session/internal/state"
	"mayfly/session/internal/submit"
)

// rotation grants a new key on an old key's terms, and then revokes the old key.
type rotation struct {
	*newKey
	old Session
	// leftOver holds the keys that earlier rotations replaced by old, and failed to revoke.
	leftOver []Session
	// knownRotations are the ids of the old key's other rotations at the time of the review.
	knownRotations []string
}

// PlanRotate plans a new key on the same terms as an old one, and then the old key's
// revocation. An empty ttl keeps the old key's lifetime.
func (m *Manager) PlanRotate(ctx context.Context, name, ttl string) (*Change, error) {
	a, old, err := m.findKeyToRotate(ctx, name)
	if err != nil {
		return nil, err
	}
	if err := refuseUnwantedPowers(a, ActRotate, &old); err != nil {
		return nil, err
	}
	request, err := successorTerms(a, old, ttl)
	if err != nil {
		return nil, err
	}

	r := &rotation{old: old, leftOver: m.livePredecessors(old.ID)}
	r.knownRotations = state.View(m.store, r.rotationsOfOldKey)
	digests := []string{state.Digest(string(ActRotate), old.ID)}
	r.newKey, err = planNewKey(ctx, a, Grant{Request: request, Replaces: &old}, digests)
	if err != nil {
		return nil, err
	}
	// A label means a dead key only for a retry. A new order is for the label's live key.
	liveMatches := account.Live(lookup.Matches(name, m.accounts.Visible()))
	if !r.Resumed && !old.State.Live() && len(liveMatches) > 0 {
		liveKey, err := lookup.Pick(name, liveMatches)
		if err != nil {
			return nil, err
		}
		if liveKey.ID != old.ID {
			return m.PlanRotate(ctx, liveKey.ID, ttl)
		}
	}
	r.precondition = r.checkOldKeyUnchanged

	draft, section := r.draftReview()
	r.describeOldKey(ctx, draft, section)
	c := m.newChange(ActRotate, "Rotate "+old.Title(), draft, r.refreshBeforeSigning, r.grantNewKey, r.revokeOldKey)
	c.setSubmission(r.Submission)
	c.Idle = r.IsOldPayment()
	if !old.Local { // With its secret, some services let a session renew itself.
		c.requireSigner(a)
	}
	return c, nil
}

// findKeyToRotate reads the key that a name means to rotate.
func (m *Manager) findKeyToRotate(ctx context.Context, name string) (*account.Account, Session, error) {
	resolved := m.resolveRotatedLabel(name)
	a, key, err := m.findFor(ctx, ActRotate, resolved)
	// That listing may have shown that an unsettled rotation went through long ago.
	if again := m.resolveRotatedLabel(name); again != resolved {
		return m.findFor(ctx, ActRotate, again)
	}
	return a, key, err
}

// resolveRotatedLabel returns a key's id for a label that an unreported rotation has
// passed from one key to another. It returns any other name unchanged.
//
// For a retry of that rotation the label means the old key. Later it means the new
// key, which the user has been using since and which may have leaked in turn.
func (m *Manager) resolveRotatedLabel(name string) string {
	for _, op := range m.unreportedRotations() {
		successor, found := m.accounts.Session(op.Target())
		hasLabel := successor.Label != "" && lookup.Normalize(successor.Label) == lookup.Normalize(name)
		if !found || !successor.State.Live() || !hasLabel {
			continue
		}
		if m.labelsUnrelatedKey(name, successor) {
			continue
		}
		if op.MayStillAddAccess() || submit.CompletedRecently(m.accounts, op) {
			return op.Replaces
		}
		return successor.ID
	}
	return name
}

// labelsUnrelatedKey reports whether a label is also on a live key that is neither a
// rotation's successor nor one of its predecessors.
func (m *Manager) labelsUnrelatedKey(label string, successor Session) bool {
	related := append(m.livePredecessors(successor.ID), successor)
	return slices.ContainsFunc(account.Live(lookup.Matches(label, m.accounts.Visible())), func(key Session) bool {
		return !key.Abandoned && !slices.ContainsFunc(related, func(other Session) bool { return other.ID == key.ID })
	})
}

// unreportedRotations returns the grants of the rotations that are not reported as
// finished, newest first.
func (m *Manager) unreportedRotations() []*journal.Operation {
	awaiting := state.View(m.store, (*state.State).AwaitingReport)
	return lists.Filter(awaiting, func(op *journal.Operation) bool { return op.Replaces != "" })
}

// livePredecessors returns the keys that were rotated into a key, directly or through
// others, and that are still live.
func (m *Manager) livePredecessors(id string) []Session {
	var predecessors []Session
	for _, op := range m.unreportedRotations() {
		if op.Target() != id {
			continue
		}
		id = op.Replaces
		if key, found := m.accounts.Session(id); found && key.State.Live() {
			predecessors = append(predecessors, key)
		}
	}
	return predecessors
}

// successorTerms returns the terms on which a new key gets the powers that an old key
// last had.
func successorTerms(a *account.Account, old Session, ttl string) (Request, error) {
	row := a.Registry.Row(old.ID)
	requested := row.Requested
	terms := old.Terms
	neverListed := old.ReadAt.IsZero()
	// Earlier releases dropped the terms of a key when it ended.
	namesNoPower := len(terms.Permissions) == 0 && len(terms.Allow) == 0 && terms.App == "" && len(terms.Options) == 0
	termsLost := old.Here && !old.State.Live() && namesNoPower
	if neverListed || termsLost || row.MayBeDecoy {
		terms = requested
	}
	terms.Key = ""
	terms.Fund = requested.Fund

	// Our own label for the key may not fit where the service stores labels.
	terms.Label = old.Label
	labelField, _ := a.Service.Term(TermLabel)
	if a.Service.CheckTerm(labelField, terms.Label) != nil {
		terms.Label = old.Terms.Label
	}
	if row.MayBeDecoy && row.LocalLabel == "" {
		terms.Label = requested.Label
	}

	terms.TTL = cmp.Or(requested.TTL, terms.TTL)
	needsDefaultTTL := terms.TTL == 0 && !a.Service.Reminders
	if ttl == "" && !needsDefaultTTL {
		return terms, nil
	}
	var err error
	terms.TTL, err = parseLifetime(a, ttl)
	return terms, err
}

// describeOldKey adds the second half of the rotation to its review.
func (r *rotation) describeOldKey(ctx context.Context, draft *report.Draft, section *report.SectionDraft) {
	section.AddKey("Old key", &r.old)
	switch {
	case !r.old.State.Live():
		section.Add("Then", "nothing: the old key is already "+string(r.old.State))
	case slices.Contains(r.Op.Displaces, r.old.ID):
		section.Add("Then", "nothing: the grant itself replaces the old key")
	default:
		section.Add("Then", "the old key is revoked, once the new one is confirmed")
		revoke.DescribeLater(ctx, r.Account, r.old, draft, section)
	}

	for _, key := range r.leftOver {
		section.AddKey("Also revoke", &key)
		revoke.DescribeLater(ctx, r.Account, key, draft, section)
	}

	// Where usage is settled, it belongs to the owner and not to the key.
	_, usageCarriesOver := r.Account.Provider.(Settler)
	if r.old.Usage() > 0 && !usageCarriesOver {
		fullest, _ := r.old.Fullest()
		section.Warn(fmt.Sprintf("Usage resets: the old key has used %s of %s %s; the new one starts from 0.", fullest.Used, fullest.Limit, fullest.Asset))
	}
}

// rotationsOfOldKey returns the ids of the old key's unsettled or unreported rotations.
func (r *rotation) rotationsOfOldKey(st *state.State) []string {
	var ids []string
	for _, op := range slices.Concat(st.Journal, st.Unreported) {
		if op.Replaces == r.old.ID {
			ids = append(ids, op.ID)
		}
	}
	return ids
}

// checkOldKeyUnchanged fails if another run has rotated or revoked the old key since the review.
func (r *rotation) checkOldKeyUnchanged(st *state.State) error {
	for _, id := range r.rotationsOfOldKey(st) {
		if !slices.Contains(r.knownRotations, id) {
			return errors.New("another run began to rotate the key after the review")
		}
	}
	if r.old.State.Live() && !r.old.Revoking {
		return checkNotRevokedSince(st, r.Account, &r.old)
	}
	return nil
}

// grantNewKey is the step that must leave a working new key before the old one is touched.
func (r *rotation) grantNewKey(ctx context.Context, run *execution) error {
	err := r.run(ctx, run)
	if err == nil && !run.report.Session.State.Live() {
		err = advice.Errorf("the new key is already %s; give a longer %s", run.report.Session.State, advice.Flag(TermTTL))
	}
	if err != nil {
		return fmt.Errorf("%w (the old key was not revoked here)", err)
	}
	return nil
}

// revokeOldKey is the last step.
func (r *rotation) revokeOldKey(ctx context.Context, run *execution) error {
	plan, err := revoke.Keys(ctx, r.Account, append([]Session{r.old}, r.leftOver...))
	if err != nil {
		return fmt.Errorf("%w: the old key was not revoked: %w", ErrUnsettled, err)
	}
	report.Merge(&run.report, plan.Run(ctx, run.progress))

	successor := run.report.Session.Title()
	if run.report.Finished() {
		run.report.Summary = fmt.Sprintf("Rotated: %s replaces %s", successor, r.old.ID)
	} else {
		run.report.Summary = "Granted " + successor + "; the old key is not confirmed dead"
	}
	return nil
}
