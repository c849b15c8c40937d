package turnkey

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// The values of the route term.
const (
	routeAuto      = "auto"
	routeAPIKey    = "api-key"
	routeLogin     = "login"
	routeReadWrite = "read-write"
	routeReadOnly  = "read-only"
)

// grant is a request with every choice made.
type grant struct {
	provider.Grant
	route      string
	invalidate bool
	profile    profile       // zero: none
	lifetime   time.Duration // TTL, within the profile's limit
	at         place
	signer     string // a session that refreshes itself; empty: the owner
}

// PlanGrant implements provider.Provider.
func (p *accountProvider) PlanGrant(ctx context.Context, request provider.Grant) (provider.Plan, error) {
	g, err := p.decide(ctx, request)
	if err != nil {
		return provider.Plan{}, err
	}
	body, err := g.submission()
	if err != nil {
		return provider.Plan{}, err
	}
	cleared, evicted := g.displaced(g.Existing)
	displaced := slices.Concat(cleared, evicted)
	if slices.ContainsFunc(displaced, func(s provider.Session) bool { return s.Own }) {
		return provider.Plan{}, errors.New("this grant would delete the key that Mayfly itself uses; give the account a long-lived API key first")
	}
	plan := g.review(cleared, evicted, p.clock.now())
	plan.Payload = body.readable(p.clock.now())
	for _, s := range displaced {
		plan.Displaces = append(plan.Displaces, s.ID)
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		if err := p.recheck(ctx, g, displaced); err != nil {
			return nil, err
		}
		return envelope{Signer: g.signer, Granted: g.Key}.with(body, p.clock.now())
	}}
	return plan, nil
}

func (p *accountProvider) decide(ctx context.Context, request provider.Grant) (grant, error) {
	g := grant{Grant: request, route: cmp.Or(request.Options[termRoute], routeAuto), invalidate: request.Options[termInvalidate] != ""}
	wanted := request.Options[termProfile]
	as, err := p.owner(ctx)
	if old := g.Replaces; errors.Is(err, provider.ErrWatchOnly) && old != nil && p.env.Holds(old.Key) && refOf(*old).ID != "" {
		g.route, g.signer, wanted = routeLogin, old.Key, refOf(*old).Profile
		as, err = p.secret(ctx, old.Key)
	}
	if err != nil {
		return g, err
	}
	if g.route == routeAuto {
		if g.route = routeAPIKey; wanted != "" || g.invalidate {
			g.route = routeLogin
		}
	}
	switch {
	case g.Replaces != nil && g.Replaces.Permanent:
		return g, errors.New("that key is long-lived, and Mayfly grants only keys that expire; grant a session, then revoke it by name")
	case g.TTL < time.Second: // Turnkey would make the key permanent
		return g, provider.Invalid(provider.TermTTL, "a Turnkey session needs a lifetime, such as 15m")
	case wanted != "" && g.route != routeLogin:
		return g, provider.Invalid(termProfile, "only a login takes a profile; use --route login")
	case g.invalidate && g.route != routeLogin && g.route != routeReadWrite:
		return g, provider.Invalid(termInvalidate, "only the login and read-write routes have it; 'mayfly revoke --all' ends every session")
	}
	if g.at, err = p.locate(ctx, as); err != nil {
		return g, err
	}
	p.learnClock(ctx, as)
	switch {
	case g.signer != "":
	case g.at.Parent:
		return g, errors.New(parentOnlyReads)
	case !g.at.Self && (g.route == routeLogin || g.route == routeReadOnly):
		return g, provider.Invalid(termRoute, "a %s session is always the signer's own; for %s use api-key or read-write, with no profile", g.route, g.at.UserName)
	}
	if wanted != "" {
		g.profile, err = p.findProfile(ctx, as, g.at, wanted)
	}
	g.lifetime = min(g.TTL, cmp.Or(g.profile.Lifetime.duration(), g.TTL))
	return g, err
}

func (p *accountProvider) findProfile(ctx context.Context, as keyring.Secret, at place, wanted string) (profile, error) {
	if known, found := profileByID(p.recall().Profiles, wanted); found {
		return known, nil
	}
	all, err := p.profiles(ctx, as, at)
	if err != nil {
		return profile{}, err
	}
	var matches []profile
	var names []string
	for _, candidate := range all {
		names = append(names, candidate.Name)
		if strings.EqualFold(candidate.ID, wanted) || strings.EqualFold(candidate.Name, wanted) {
			matches = append(matches, candidate)
		}
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1:
		return profile{}, provider.Invalid(termProfile, "several profiles have that name; give the id of one")
	case len(all) == 0:
		return profile{}, provider.Invalid(termProfile, "the organization has no session profiles; create one in Turnkey first")
	}
	return profile{}, provider.Invalid(termProfile, "no such session profile; choose one of %s", strings.Join(names, ", "))
}

// nameSuffix makes a name unique, as Turnkey may demand. Rows leave it out.
func nameSuffix(key string) string { return " #" + key[max(0, len(key)-8):] }

func (g grant) keyName() string {
	taken := slices.ContainsFunc(g.Existing, func(s provider.Session) bool { return s.State != provider.Revoked && refOf(s).Name == g.Label })
	if g.Label == "" || taken {
		return cmp.Or(g.Label, "mayfly") + nameSuffix(g.Key)
	}
	return g.Label
}

func (g grant) submission() (submission, error) {
	s := submission{Organization: g.at.Organization}
	lifetime := secondsIn(g.lifetime)
	switch g.route {
	case routeAPIKey:
		key := newKey{Name: g.keyName(), PublicKey: g.Key, Curve: "API_KEY_CURVE_P256", Lifetime: lifetime}
		s.Type, s.Parameters = typeCreateKeys, intent{User: g.at.User, Keys: []newKey{key}}
	case routeLogin:
		s.Type, s.Parameters = typeLogin, intent{PublicKey: g.Key, Lifetime: lifetime, Invalidate: g.invalidate, Profile: g.profile.ID}
	case routeReadWrite:
		target, err := receivingKey(g.Secret)
		if err != nil {
			return s, err
		}
		s.Type, s.Parameters = typeReadWrite, intent{
			Target: hex.EncodeToString(target.PublicKey().Bytes()), Name: g.keyName(), Lifetime: lifetime, Invalidate: g.invalidate,
		}
		if !g.at.Self {
			s.Parameters.User = g.at.User
		}
	default:
		s.Type = typeReadOnly
	}
	return s, nil
}

// displaced returns the live keys that invalidate-existing clears, and the one
// that the cap then evicts. Expired keys go first, so they never cost a live one.
func (g grant) displaced(rows []provider.Session) (cleared, evicted []provider.Session) {
	if g.route == routeReadOnly {
		return nil, nil
	}
	origin := originLogin
	if g.route == routeReadWrite {
		origin = originReadWrite
	}
	var kept []provider.Session
	for _, s := range counted(rows) {
		if g.invalidate && refOf(s).Origin == origin {
			cleared = append(cleared, s)
		} else {
			kept = append(kept, s)
		}
	}
	return cleared, kept[:max(0, len(kept)+1-keyCap)]
}

// recheck refuses a grant that would now end a key that its review did not name.
func (p *accountProvider) recheck(ctx context.Context, g grant, reviewed []provider.Session) error {
	r, err := p.readKeysAs(ctx, g.signer)
	if err != nil {
		return err
	}
	for _, s := range slices.Concat(g.displaced(p.keyRows(r))) {
		if !listed(reviewed, s.Key) {
			return fmt.Errorf("the keys changed since the review, and the grant would now delete %s; review it again", describe(s))
		}
	}
	return nil
}

func describe(s provider.Session) string {
	if s.Label == "" {
		return text.Short(s.Key)
	}
	return fmt.Sprintf("%s (%s)", s.Label, text.Short(s.Key))
}

func (g grant) review(cleared, evicted []provider.Session, now time.Time) provider.Plan {
	plan := provider.Plan{
		Fee: "none", Free: true, ExpiresAt: now.Add(g.lifetime),
		Issued: g.route == routeReadWrite || g.route == routeReadOnly,
	}
	switch {
	case g.route == routeReadOnly:
		plan.ExpiresAt = now.Add(readOnlyLifetime)
		plan.Powers = []string{readOnlyPowers}
		plan.Warnings = []string{readOnlyLasts}
	case g.profile.ID != "":
		plan.Powers = []string{fmt.Sprintf("what %s may do within the profile %s: %s", g.at.UserName, g.profile.Name, g.profile.Scope), scopedReads}
		plan.Warnings = []string{scopedOutlasts}
		if g.lifetime < g.TTL {
			plan.Warnings = append(plan.Warnings, "Shorter than asked: the profile allows at most "+text.Span(g.lifetime))
		}
	default:
		plan.Powers = []string{fmt.Sprintf("all that %s may do, with no spending cap", g.at.UserName), "as far as that goes: " + unscopedPowers, "read " + readable}
		plan.Warnings = []string{unscopedOutlasts}
	}
	if g.route == routeReadWrite {
		plan.Effects = append(plan.Effects, "Turnkey makes the key and sends it encrypted to one made here")
	}
	if g.signer != "" {
		plan.Effects = append(plan.Effects, "with no owner key here, the old session signs a login for the new one")
	}
	if g.invalidate {
		plan.Effects = append(plan.Effects, fmt.Sprintf("invalidates earlier %s keys only (%d live); keys of any other origin stay", g.route, len(cleared)))
	}
	for _, s := range cleared {
		plan.Effects = append(plan.Effects, "deletes "+describe(s))
	}
	for _, s := range evicted {
		plan.Effects = append(plan.Effects, fmt.Sprintf("evicts %s, the oldest live key: Turnkey keeps %d expiring keys a user", describe(s), keyCap))
	}
	return plan
}
