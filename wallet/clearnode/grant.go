package clearnode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/prompt"
	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

func (p *accountProvider) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	if err := p.checkGrant(g); err != nil {
		return provider.Plan{}, err
	}
	about, err := p.survey(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	expiry := about.clock.Expiry(g.TTL)
	terms := policy{
		Wallet: p.account.Owner, Key: g.Key, Scope: g.Options[termScope], ExpiresAt: expiry.Unix(), Allowances: []amount{},
		// A name of the key's own, so that by default a grant replaces nothing.
		Application: cmp.Or(g.App, "mayfly-"+strings.ToLower(g.Key[2:10])),
	}
	for _, a := range g.Allow {
		symbol, err := about.assets.Find(provider.TermAllow, a.Asset)
		if err != nil {
			return provider.Plan{}, err
		}
		terms.Allowances = append(terms.Allowances, amount{symbol, a.Limit.String()})
	}
	plan := provider.Plan{
		ExpiresAt: expiry, Fee: "none", Free: true, Prompts: 1,
		Payload:  readable("auth_request", terms),
		Warnings: yellow.Disguised(p.account, mainnet),
	}
	describeGrant(&plan, terms)
	reviewed := describeReplacement(&plan, g, terms.Application)
	if g.Secret.IsZero() {
		plan.Warnings = append(plan.Warnings, "If this address is a wallet on the node, its own requests fail while it is your key.")
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		ctx = prompt.About(ctx, terms.Key, fmt.Sprintf("It shows a Policy for %q that names this key and its allowances.", terms.Application))
		return p.signGrant(ctx, terms, about.broker, reviewed)
	}}
	return plan, nil
}

func (p *accountProvider) checkGrant(g provider.Grant) error {
	switch {
	case p.account.WatchOnly():
		return provider.ErrWatchOnly
	case reserved(g.App):
		return &provider.InputError{Field: provider.TermApp, Err: checkApplication(g.App)}
	case g.Key == p.account.Owner:
		return provider.Invalid(provider.TermKey, "that is the wallet's own address; give another, or leave it out to make a new key")
	case slices.ContainsFunc(g.Existing, func(s provider.Session) bool { return s.Key == g.Key && s.State.Live() }):
		// The node would report success and keep the old terms.
		return provider.Invalid(provider.TermKey, "that key is already active, and a Clearnode never changes a key's terms; grant a new key")
	}
	return nil
}

// describeReplacement returns the listed spelling of the key that holds the
// application, if one does.
func describeReplacement(plan *provider.Plan, g provider.Grant, application string) string {
	for _, s := range g.Existing {
		entries := refOf(s).Entries
		i := slices.IndexFunc(entries, func(e entry) bool { return e.Application == application })
		if i < 0 || !s.State.Live() {
			continue
		}
		if len(entries) == 1 {
			plan.Displaces = []string{s.ID}
		}
		plan.Effects = append(plan.Effects, fmt.Sprintf("Replaces %s at once: the node keeps one key for %q.", entries[i].Key, application))
		return entries[i].Key
	}
	return ""
}

// signGrant stops if the grant would replace a key other than the reviewed one.
func (p *accountProvider) signGrant(ctx context.Context, terms policy, broker common.Address, reviewed string) (provider.Envelope, error) {
	// First, since it may wait for a passphrase while the list goes stale.
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if err != nil {
		return nil, err
	}
	records, from, err := p.records(ctx)
	if err != nil {
		return nil, err
	}
	if from.clock.Now().Unix() >= terms.ExpiresAt {
		return nil, errors.New("the key's lifetime ran out during the review; grant it again")
	}
	holder := eviction{terms.Application, []string{reviewed}}
	if err := holder.stranger(records, ""); err != nil {
		return nil, err
	}
	e, err := p.signPolicy(ctx, terms, broker, owner)
	if err != nil {
		return nil, err
	}
	// A person may have taken minutes over that.
	if p.account.Signer != "" {
		if records, _, err = p.records(ctx); err == nil {
			err = holder.stranger(records, "")
		}
		if err != nil {
			return nil, err
		}
	}
	return json.Marshal(e)
}

// challengeLife is how long the node keeps a challenge.
const challengeLife = 5 * time.Minute

func (p *accountProvider) signPolicy(ctx context.Context, terms policy, broker common.Address, owner wallet.Signer) (envelope, error) {
	var challenge string
	e := envelope{Node: broker}
	if err := p.link.Use(ctx, func(n *node) (err error) {
		// The signed policy names no node, so this is all that ties it to one.
		if n.broker != broker {
			return yellow.ErrOtherNode
		}
		challenge, err = n.challenge(ctx, terms)
		e.Lapses = n.clock.Now().Add(challengeLife + inFlight)
		return err
	}); err != nil {
		return e, err
	}
	if expiry := time.Unix(terms.ExpiresAt, 0).UTC(); expiry.Before(e.Lapses) {
		e.Lapses = expiry
	}
	signed, err := terms.prove(ctx, owner, challenge)
	e.Grants = []proof{signed}
	return e, err
}

// submitGrant cannot grant twice, because a challenge is good once.
func (p *accountProvider) submitGrant(ctx context.Context, e envelope, signed proof) (provider.Outcome, error) {
	done := provider.Outcome{Status: provider.Done}
	verdict := p.link.Use(ctx, func(n *node) error {
		if err := e.check(n.peer); err != nil {
			return err
		}
		return p.verify(ctx, n, signed)
	})
	switch {
	case verdict == nil:
		return done, nil
	case yellow.Refused(verdict, "session key already exists") && len(e.Revocations) > 0 && e.Evicts == nil:
		return done, nil // the address is taken, which is all that a decoy is for
	case yellow.Refused(verdict, "session key already exists", "signer is already in use"):
		return refused(verdict.Error() + "; an address serves once, so grant a new key"), nil
	case yellow.Refused(verdict, "unsupported token", "expiration time", "invalid signature", "failed to generate JWT"):
		return refused(verdict.Error()), nil
	case !yellow.Refused(verdict, "invalid challenge", lostRace):
		return provider.Outcome{}, verdict
	}
	// The challenge is gone. An earlier attempt may have spent it, even just now.
	for looked := false; ; looked = true {
		switch listed, err := p.lists(ctx, e, signed); {
		case err != nil:
			return provider.Outcome{}, err
		case listed:
			return done, nil
		case looked:
			return refused(verdict.Error() + "; the key is not active and the signature has lapsed, so grant again"), nil
		}
		if err := wire.Pause(ctx, inFlight); err != nil {
			return provider.Outcome{}, err
		}
	}
}
