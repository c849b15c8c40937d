package turnkey

import (
	"context"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// displacedKeys are the live keys that Turnkey deletes as a side effect of a grant.
type displacedKeys struct {
	// invalidated are deleted because of invalidate-existing.
	invalidated []provider.Session
	// evicted are deleted to keep the user within maxExpiringKeys.
	evicted []provider.Session
}

func (d displacedKeys) all() []provider.Session { return slices.Concat(d.invalidated, d.evicted) }

// displacedFrom predicts which of the user's sessions the grant will delete. Expired keys
// are not counted, because Turnkey evicts those before any live one.
func (g grant) displacedFrom(sessions []provider.Session) displacedKeys {
	var displaced displacedKeys
	if g.route == routeReadOnly {
		return displaced // A token is not an API key.
	}
	invalidatedOrigin := originLogin
	if g.route == routeReadWrite {
		invalidatedOrigin = originReadWrite
	}
	var remaining []provider.Session
	for _, s := range liveExpiringKeys(sessions) {
		if g.invalidate && refOf(s).Origin == invalidatedOrigin {
			displaced.invalidated = append(displaced.invalidated, s)
		} else {
			remaining = append(remaining, s)
		}
	}
	if excess := len(remaining) + 1 - maxExpiringKeys; excess > 0 {
		displaced.evicted = remaining[:excess]
	}
	return displaced
}

// checkDisplacedUnchanged reads the keys again, and fails if the grant would delete one
// that its review did not name.
func (p *accountProvider) checkDisplacedUnchanged(ctx context.Context, g grant, reviewed displacedKeys) error {
	credential, err := p.secretOf(ctx, g.signer)
	if err != nil {
		return err
	}
	keys, err := p.readKeys(ctx, credential)
	if err != nil {
		return err
	}
	for _, s := range g.displacedFrom(p.keySessions(keys)).all() {
		if !containsKey(reviewed.all(), s.Key) {
			return fmt.Errorf("the keys changed since the review, and the grant would now delete %s; review it again", displayName(s))
		}
	}
	return nil
}

// review returns the grant's plan, without its payload and step.
func (g grant) review(displaced displacedKeys, now time.Time) provider.Plan {
	plan := provider.Plan{
		Fee:       "none",
		Free:      true,
		ExpiresAt: now.Add(g.lifetime),
		Issued:    g.route == routeReadWrite || g.route == routeReadOnly,
		Effects:   g.effects(displaced),
	}
	for _, s := range displaced.all() {
		plan.Displaces = append(plan.Displaces, s.ID)
	}
	switch {
	case g.route == routeReadOnly:
		plan.ExpiresAt = now.Add(readOnlyLifetime)
		plan.Powers = []string{readOnlyPowers}
		plan.Warnings = []string{readOnlyWarning}
	case g.profile.ID != "":
		plan.Powers = []string{
			fmt.Sprintf("what %s may do within the profile %s: %s", g.subject.UserName, g.profile.Name, g.profile.Scope),
			scopedReads,
		}
		plan.Warnings = []string{scopedWarning}
		if g.lifetime < g.TTL {
			plan.Warnings = append(plan.Warnings, "Shorter than asked: the profile allows at most "+text.Span(g.lifetime))
		}
	default:
		plan.Powers = []string{
			fmt.Sprintf("all that %s may do, with no spending cap", g.subject.UserName),
			"where that user may: " + unscopedPowers,
			"read " + readScope,
		}
		plan.Warnings = []string{unscopedWarning}
	}
	return plan
}

// effects lists what the grant does besides creating a session.
func (g grant) effects(displaced displacedKeys) []string {
	var effects []string
	if g.route == routeReadWrite {
		effects = append(effects, "Turnkey generates the key, and sends it encrypted to this machine")
	}
	if g.signer != ownerSigner {
		effects = append(effects, "with no owner key here, the old session signs a login for the new one")
	}
	if g.invalidate {
		effects = append(effects, fmt.Sprintf("invalidates earlier %s keys only (%d live); keys created in other ways stay", g.route, len(displaced.invalidated)))
	}
	for _, s := range displaced.invalidated {
		effects = append(effects, "deletes "+displayName(s))
	}
	for _, s := range displaced.evicted {
		effects = append(effects, fmt.Sprintf("evicts %s, the oldest live key: Turnkey keeps %d expiring keys per user", displayName(s), maxExpiringKeys))
	}
	return effects
}

// displayName names a session in a message.
func displayName(s provider.Session) string {
	if s.Label == "" {
		return text.Short(s.Key)
	}
	return fmt.Sprintf("%s (%s)", s.Label, text.Short(s.Key))
}
