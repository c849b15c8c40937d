package revoke

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/lookup"
	"mayfly/session/internal/report"
	"mayfly/session/provider"
)

// NamedOptions are the fields of session.NamedKeys, which documents them.
type NamedOptions struct {
	Names       []string
	Permissions []string
	FeePayer    string
}

// Named plans the revocation of the keys that the user has named, or of only some
// of their permissions.
func Named(ctx context.Context, registry *account.Registry, options NamedOptions) (*Plan, error) {
	names := options.Names
	permissions := options.Permissions
	search := lookup.NewSearch(registry, names)
	search.Mode = account.Urgent
	search.Hurried = !registry.DryRun
	context.AfterFunc(ctx, search.AddSuspects())
	keys, err := search.Resolve(ctx)
	if err != nil {
		return nil, err
	}

	if len(permissions) == 0 {
		keys = withAbandonedKeys(registry, names, keys)
	}

	r := forKeys(registry, registry.Visible(), keys, search.Results)
	r.feePayerName = options.FeePayer
	r.reportsLeftovers = true
	if len(permissions) > 0 {
		r.permissions = permissions
		r.title = "Revoke permissions of " + text.Count(len(keys), "key")
	}
	r.addFindings = func(ctx context.Context, result *report.Report) {
		for _, name := range names {
			if !isID(name, keys) {
				r.checkOtherMatches(ctx, search, name, result)
			}
		}
		r.noteOtherGrants(result)
	}
	return r.plan(ctx)
}

// withAbandonedKeys adds the keys that share one of the names, and whose cancelled grant
// could still land. A lookup passes over those, but revoking the name must end them too.
func withAbandonedKeys(registry *account.Registry, names []string, keys []provider.Session) []provider.Session {
	for _, name := range names {
		for _, match := range lookup.Matches(name, registry.Visible()) {
			included := slices.ContainsFunc(keys, func(key provider.Session) bool { return key.ID == match.ID })
			if match.Abandoned && !included {
				keys = append(keys, match)
			}
		}
	}
	return keys
}

// Keys plans the revocation of some keys of an account that has only just been read.
func Keys(ctx context.Context, a *account.Account, keys []provider.Session) (*Plan, error) {
	alreadyRead := account.ReadResults{a: a.ResultOf(nil)}
	return forKeys(a.Registry, []*account.Account{a}, keys, alreadyRead).plan(ctx)
}

// DescribeLater adds to a review what it will take to revoke a key afterwards, as
// the second half of a rotation. It reads no account.
func DescribeLater(ctx context.Context, a *account.Account, key provider.Session, draft *report.Draft, section *report.SectionDraft) {
	r := forKeys(a.Registry, []*account.Account{a}, []provider.Session{key}, nil)
	groups, _ := r.newGroups() // It names no permission.
	for _, g := range groups {
		g.prepareRound(ctx)
		if failure := g.failureOf(key.ID); failure != "" {
			section.Advice.Add(g.advice...)
			section.Warn("Old key may stay: " + failure)
		}
		for _, j := range g.jobs {
			section.Add("Its fee", j.Account.Redact(j.Plan.Fee))
			j.Account.IncludePlan(draft, j.Plan)
		}
	}
}

// forKeys returns the revocation of a fixed list of keys, through those of the candidates
// that have any of them.
func forKeys(registry *account.Registry, candidates []*account.Account, keys []provider.Session, alreadyRead account.ReadResults) *revocation {
	ids := map[string]bool{}
	for _, key := range keys {
		ids[key.ID] = true
	}
	r := &revocation{
		registry:    registry,
		scope:       namedKeys,
		title:       "Revoke " + text.Count(len(keys), "key"),
		isTarget:    func(key *provider.Session) bool { return ids[key.ID] },
		named:       keys,
		alreadyRead: alreadyRead,
	}
	r.accounts = lists.Filter(candidates, func(a *account.Account) bool {
		return slices.ContainsFunc(a.Sessions(), func(key provider.Session) bool { return ids[key.ID] })
	})
	return r
}

// isID reports whether a name was taken as the id of one of the keys. Unlike a label
// or an address, an id cannot also name a key on another account.
func isID(name string, keys []provider.Session) bool {
	typed := lookup.Normalize(name)
	return slices.ContainsFunc(keys, func(key provider.Session) bool {
		return strings.HasPrefix(key.ID, typed) && lookup.Normalize(key.Label) != typed
	})
}

// checkOtherMatches makes sure that no other live key has the same name. It reads
// the other accounts only now, so that they did not delay the revocation.
func (r *revocation) checkOtherMatches(ctx context.Context, search *lookup.Search, name string, result *report.Report) {
	search.ReadInFull(ctx, name)
	for _, a := range search.CandidateAccounts(name) {
		// An address is looked up directly, so a gap in its own account hides nothing.
		_, isAddress := lookup.ParseAddress(a, name)
		lookedUp := isAddress && slices.Contains(r.accounts, a)
		alreadyReported := slices.ContainsFunc(result.Unchecked, func(v report.Verdict) bool { return v.Account == a.Name })
		if search.HasReadInFull(a) || lookedUp || alreadyReported {
			continue
		}
		standing := a.Standing()
		result.Advice.Add(standing.Advice...)
		reason := fmt.Sprintf("it may have another key named %s (use the id to mean only one key): %s",
			input.Quoted(name), cmp.Or(standing.Trouble(), "it was not read"))
		result.Unchecked = append(result.Unchecked, report.Verdict{Account: a.Name, Reason: reason})
	}
	for _, other := range account.Live(lookup.Matches(name, r.registry.Visible())) {
		if !r.isTarget(&other) {
			reason := result.Advice.Sprintf("it has that name too, and was not in the review; %s", advice.Run(advice.Revoke, other.ID))
			result.Alive = append(result.Alive, report.VerdictOn(&other, reason))
		}
	}
}

// noteOtherGrants keeps "dead" from misleading when the same key has another grant.
func (r *revocation) noteOtherGrants(result *report.Report) {
	dead := map[string]bool{}
	for _, verdict := range result.Dead {
		dead[lookup.Normalize(verdict.Key)] = true
	}
	for _, key := range account.Live(r.registry.VisibleSessions()) {
		if dead[lookup.Normalize(key.Key)] {
			note := result.Advice.Sprintf("The same key was also live on %s when that was last read. To end it there too, %s.",
				key.Account, advice.Run(advice.Revoke, key.ID))
			result.Notes = append(result.Notes, note)
		}
	}
}
