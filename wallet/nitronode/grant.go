package nitronode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

func (p *accountProvider) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	if p.account.WatchOnly() {
		return provider.Plan{}, provider.ErrWatchOnly
	}
	about, err := p.survey(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	if about.release.unpaged {
		return provider.Plan{}, errors.New(about.release.limit() + "; use a node of v1.4 or later")
	}
	channel := state{Kind: channelKind, User: common.HexToAddress(p.account.Owner), Key: common.HexToAddress(g.Key)}
	app := channel
	app.Kind, app.Apps, app.AppSessions = appKind, input.Words(g.App), input.Words(strings.ToLower(g.Options[termAppSession]))
	if err := p.checkPublic(app, g.Existing); err != nil {
		return provider.Plan{}, err
	}
	for _, typed := range g.Permissions {
		symbol, err := about.assets.Find(provider.TermPermission, typed)
		if err != nil {
			return provider.Plan{}, err
		}
		channel.Assets = append(channel.Assets, strings.ToLower(symbol))
	}
	expiry := about.clock.Expiry(g.TTL)
	var states []state
	for _, s := range []state{channel, app} {
		if s.scoped() {
			states = append(states, s.next(expiry.Unix()))
		}
	}
	if states == nil {
		return provider.Plan{}, provider.Invalid(provider.TermPermission, "name an asset (the node has %s), or an application with --app", about.assets)
	}
	plan := p.delegate(states, about.peer, func(context.Context) (keyring.Secret, error) { return g.Secret, nil })
	if limit := about.release.limit(); limit != "" {
		plan.Warnings = append(plan.Warnings, "Keep its secret: "+limit+".")
	}
	return plan, nil
}

// checkPublic refuses an id that is the secret of the wallet or one of its
// keys. The two have one shape, and anyone can read a key's ids.
func (p *accountProvider) checkPublic(app state, existing []provider.Session) error {
	for field, ids := range map[string][]string{provider.TermApp: app.Apps, termAppSession: app.AppSessions} {
		for _, id := range ids {
			key, err := crypto.HexToECDSA(strings.TrimPrefix(id, "0x"))
			if err != nil {
				continue
			}
			address := crypto.PubkeyToAddress(key.PublicKey).Hex()
			if address == p.account.Owner || slices.ContainsFunc(existing, func(s provider.Session) bool { return s.Key == address }) {
				return provider.Invalid(field, "that is one of your private keys, and the node would publish it; it was not sent")
			}
		}
	}
	return nil
}

// PlanExtend signs the versions that follow the reviewed ones, so it cannot
// bring back a key that is revoked meanwhile.
func (p *accountProvider) PlanExtend(ctx context.Context, s provider.Session, ttl time.Duration) (provider.Plan, error) {
	if p.account.WatchOnly() {
		return provider.Plan{}, provider.ErrWatchOnly
	}
	if !p.env.Holds(s.Key) {
		return provider.Plan{}, fmt.Errorf("a Nitronode key must sign its own extension, and %w", provider.ErrNoSecret)
	}
	snap, err := p.read(ctx, nil)
	if err != nil {
		return provider.Plan{}, err
	}
	if snap.release.unpaged {
		return provider.Plan{}, errors.New(snap.release.limit() + "; use a node of v1.4 or later")
	}
	var states []state
	for _, st := range byKey(snap.live)[s.Key] {
		states = append(states, st.next(snap.clock.Expiry(ttl).Unix()))
	}
	if states == nil {
		return provider.Plan{}, errors.New("the key has already ended; grant a new one")
	}
	plan := p.delegate(states, snap.peer, func(ctx context.Context) (keyring.Secret, error) { return p.env.Secret(ctx, s.Key) })
	if states[0].Kind == channelKind {
		plan.Effects = []string{"Its metadata hash changes: an app that uses the key needs a fresh export."}
	}
	return plan, nil
}

// delegate plans states that the wallet and the key both sign.
func (p *accountProvider) delegate(states []state, reviewed peer, secret func(context.Context) (keyring.Secret, error)) provider.Plan {
	plan := provider.Plan{
		ExpiresAt: states[0].expiry(), Fee: "none", Free: true, Prompts: len(states),
		Payload:  readable(states),
		Warnings: yellow.Disguised(p.account, mainnet),
	}
	if !yellow.ReachesMainnet(p.account, mainnet) {
		plan.Warnings = []string{"Valid on mainnet too: a grant names no node, so anyone can replay this one there, even after it is revoked here. Use a separate test wallet."}
	}
	for _, s := range states {
		described := s.powers()
		plan.Powers = append(plan.Powers, described.Powers...)
		plan.Warnings = append(plan.Warnings, described.Warnings...)
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
		if err != nil {
			return nil, err
		}
		raw, err := secret(ctx)
		if err != nil {
			return nil, err
		}
		key, err := wallet.NewLocal(raw)
		if err != nil {
			return nil, err
		}
		if err := p.link.Use(ctx, func(n *node) error {
			if n.address != reviewed.address {
				return yellow.ErrOtherNode
			}
			return nil
		}); err != nil {
			return nil, err
		}
		signed := slices.Clone(states)
		for i := range signed {
			if err := signed[i].sign(ctx, owner, key); err != nil {
				return nil, err
			}
		}
		// The node would take a past expiry for a revocation.
		if !states[0].expiry().After(reviewed.clock.Now()) {
			return nil, errors.New("the lifetime ran out during the review; start again")
		}
		return json.Marshal(envelope{Node: reviewed.address, States: signed})
	}}
	return plan
}
