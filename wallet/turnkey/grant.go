package turnkey

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"mayfly/internal/advice"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// grant is a requested grant with all its defaults and names resolved.
type grant struct {
	provider.Grant
	route string
	// invalidate asks Turnkey to delete the user's earlier keys of the same route.
	invalidate bool
	// profile is zero if the session has none.
	profile profile
	// lifetime is the TTL, shortened to the profile's limit.
	lifetime time.Duration
	subject  subject
	// signer is the owner, unless a session is logging in its own replacement.
	signer signerID
}

// PlanGrant implements provider.Provider.
func (p *accountProvider) PlanGrant(ctx context.Context, request provider.Grant) (provider.Plan, error) {
	g, err := p.resolveGrant(ctx, request)
	if err != nil {
		return provider.Plan{}, err
	}
	body, err := g.activityRequest()
	if err != nil {
		return provider.Plan{}, err
	}
	displaced := g.displacedFrom(g.Existing)
	if slices.ContainsFunc(displaced.all(), func(s provider.Session) bool { return s.Own }) {
		return provider.Plan{}, errors.New("this grant would delete the key that Mayfly itself uses; give the account a long-lived API key first")
	}
	plan := g.review(displaced, p.clock.now())
	plan.Payload = body.format(p.clock.now())
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		if err := p.checkDisplacedUnchanged(ctx, g, displaced); err != nil {
			return nil, err
		}
		return envelope{Signer: g.signer, GrantedKey: g.Key}.encodeWith(body, p.clock.now())
	}}
	return plan, nil
}

// resolveGrant chooses a grant's signer, route and profile, and checks that they go together.
func (p *accountProvider) resolveGrant(ctx context.Context, request provider.Grant) (grant, error) {
	g := grant{
		Grant:      request,
		route:      cmp.Or(request.Options[termRoute], routeAuto),
		invalidate: request.Options[termInvalidate] != "",
		signer:     ownerSigner,
	}
	profileName := request.Options[termProfile]

	credential, err := p.owner(ctx)
	if errors.Is(err, provider.ErrWatchOnly) && p.canReplaceItself(g.Replaces) {
		g.route = routeLogin
		g.signer = signerID(g.Replaces.Key)
		profileName = refOf(*g.Replaces).Profile
		credential, err = p.secretOf(ctx, g.signer)
	}
	if err != nil {
		return grant{}, err
	}
	if g.route == routeAuto {
		g.route = routeAPIKey
		if profileName != "" || g.invalidate {
			g.route = routeLogin
		}
	}
	if err := g.checkTerms(profileName); err != nil {
		return grant{}, err
	}

	g.subject, err = p.findSubject(ctx, credential)
	if err != nil {
		return grant{}, err
	}
	p.syncClock(ctx, credential)
	if err := g.checkSigner(); err != nil {
		return grant{}, err
	}

	if profileName != "" {
		g.profile, err = p.findProfile(ctx, credential, g.subject, profileName)
		if err != nil {
			return grant{}, err
		}
	}
	g.lifetime = g.TTL
	if limit := g.profile.Lifetime.duration(); limit > 0 {
		g.lifetime = min(g.TTL, limit)
	}
	return g, nil
}

// canReplaceItself reports whether the session being rotated, if any, can stamp the login
// of its replacement.
func (p *accountProvider) canReplaceItself(old *provider.Session) bool {
	return old != nil && p.env.Holds(old.Key) && refOf(*old).isRegistered()
}

// checkTerms makes the checks that need no request to Turnkey.
func (g grant) checkTerms(profileName string) error {
	switch {
	case g.Replaces != nil && g.Replaces.Permanent:
		return errors.New("that key is long-lived, and Mayfly grants only keys that expire; grant a session, then revoke it by name")
	case g.TTL < time.Second: // With no lifetime, Turnkey would make the key permanent.
		return provider.Invalid(provider.TermTTL, "a Turnkey session needs a lifetime, such as 15m")
	case profileName != "" && g.route != routeLogin:
		return provider.Invalid(termProfile, "only a login takes a profile; use %s", advice.FlagWith(termRoute, routeLogin))
	case g.invalidate && g.route != routeLogin && g.route != routeReadWrite:
		return provider.Invalid(termInvalidate, "only the login and read-write routes have it; to end every session, %s", advice.Run(advice.RevokeAll))
	}
	return nil
}

// checkSigner checks that the signer can grant to the account's user by the chosen route.
func (g grant) checkSigner() error {
	if g.signer != ownerSigner {
		return nil // A session of that user logs in as that user.
	}
	if g.subject.OwnerInParent {
		return errors.New(parentOnlyReads)
	}
	grantsOnlyToSigner := g.route == routeLogin || g.route == routeReadOnly
	if grantsOnlyToSigner && !g.subject.OwnerIsUser {
		return provider.Invalid(termRoute, "a %s session always belongs to the user who signs for it; for %s, use api-key or read-write, with no profile", g.route, g.subject.UserName)
	}
	return nil
}

// findProfile returns the session profile with the given name or id.
func (p *accountProvider) findProfile(ctx context.Context, credential keyring.Secret, subj subject, nameOrID string) (profile, error) {
	// Only an id can be answered from the memo, because a newer profile may share a name.
	if cached, found := profileByID(p.memo().Profiles, nameOrID); found {
		return cached, nil
	}
	profiles, err := p.fetchProfiles(ctx, credential, subj)
	if err != nil {
		return profile{}, err
	}
	var matches []profile
	var names []string
	for _, candidate := range profiles {
		names = append(names, candidate.Name)
		if strings.EqualFold(candidate.ID, nameOrID) || strings.EqualFold(candidate.Name, nameOrID) {
			matches = append(matches, candidate)
		}
	}
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1:
		return profile{}, provider.Invalid(termProfile, "several profiles have that name; give the id of one")
	case len(profiles) == 0:
		return profile{}, provider.Invalid(termProfile, "the organization has no session profiles; create one in Turnkey first")
	default:
		return profile{}, provider.Invalid(termProfile, "no such session profile; choose one of %s", strings.Join(names, ", "))
	}
}

// Suggest implements provider.Suggester. It offers the organization's session profiles.
func (p *accountProvider) Suggest(ctx context.Context, term string) ([]provider.Choice, error) {
	if term != termProfile {
		return nil, nil
	}
	owner, err := p.owner(ctx)
	if err != nil {
		return nil, err
	}
	subj, err := p.findSubject(ctx, owner)
	if err != nil {
		return nil, err
	}
	profiles, err := p.fetchProfiles(ctx, owner, subj)
	var choices []provider.Choice
	for _, candidate := range profiles {
		choices = append(choices, provider.Choice{Value: candidate.Name, Help: candidate.Scope})
	}
	return choices, err
}

// nameSuffix returns the ending that makes a key's name unique, as Turnkey may require.
// Listings remove it again.
func nameSuffix(publicKey string) string {
	const digits = 8
	return " #" + publicKey[max(0, len(publicKey)-digits):]
}

// keyName returns the key's name in Turnkey, which is its label unless that is empty or taken.
func (g grant) keyName() string {
	hasSameName := func(s provider.Session) bool { return s.State != provider.Revoked && refOf(s).Name == g.Label }
	if g.Label == "" || slices.ContainsFunc(g.Existing, hasSameName) {
		return cmp.Or(g.Label, "mayfly") + nameSuffix(g.Key)
	}
	return g.Label
}

// activityRequest returns the request for the grant's route, with no timestamp yet.
func (g grant) activityRequest() (activityRequest, error) {
	request := activityRequest{Organization: g.subject.Organization}
	lifetime := secondsIn(g.lifetime)
	switch g.route {
	case routeAPIKey:
		key := newKey{Name: g.keyName(), PublicKey: g.Key, Curve: "API_KEY_CURVE_P256", Lifetime: lifetime}
		request.Type = typeCreateKeys
		request.Parameters = intent{User: g.subject.User, Keys: []newKey{key}}
	case routeLogin:
		request.Type = typeLogin
		request.Parameters = intent{PublicKey: g.Key, Lifetime: lifetime, Invalidate: g.invalidate, Profile: g.profile.ID}
	case routeReadWrite:
		// Turnkey generates the session key. The key generated here only decrypts it.
		target, err := ecdhKey(g.Secret)
		if err != nil {
			return activityRequest{}, err
		}
		request.Type = typeReadWrite
		request.Parameters = intent{
			TargetKey:  hex.EncodeToString(target.PublicKey().Bytes()),
			Name:       g.keyName(),
			Lifetime:   lifetime,
			Invalidate: g.invalidate,
		}
		if !g.subject.OwnerIsUser {
			request.Parameters.User = g.subject.User
		}
	default:
		request.Type = typeReadOnly
	}
	return request, nil
}
