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

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// PlanGrant implements provider.Provider.
func (p *accountProvider) PlanGrant(ctx context.Context, grant provider.Grant) (provider.Plan, error) {
	if p.account.WatchOnly() {
		return provider.Plan{}, provider.ErrWatchOnly
	}
	assets, info, err := p.readAssets(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	if err := info.release.checkCanGrant(); err != nil {
		return provider.Plan{}, err
	}
	states, err := p.firstStates(grant, assets, info.clock.Expiry(grant.TTL))
	if err != nil {
		return provider.Plan{}, err
	}

	plan := p.planDelegation(states, info, func(context.Context) (*wallet.Local, error) {
		return wallet.NewLocal(grant.Secret)
	})
	if info.release.needsKeyToRevoke() {
		plan.Warnings = append(plan.Warnings, "Keep its secret: "+info.release.limitation()+".")
	}
	return plan, nil
}

// firstStates returns version 1, unsigned, of each kind that a grant gives a scope to.
func (p *accountProvider) firstStates(grant provider.Grant, assets yellow.Assets, expiry time.Time) ([]state, error) {
	owner := common.HexToAddress(p.account.Owner)
	key := common.HexToAddress(grant.Key)

	app := state{
		Kind:        appKind,
		User:        owner,
		Key:         key,
		Apps:        input.Words(grant.App),
		AppSessions: input.Words(strings.ToLower(grant.Options[termAppSession])),
	}
	if err := p.refuseSecrets(provider.TermApp, app.Apps, grant.Existing); err != nil {
		return nil, err
	}
	if err := p.refuseSecrets(termAppSession, app.AppSessions, grant.Existing); err != nil {
		return nil, err
	}

	channel := state{Kind: channelKind, User: owner, Key: key}
	for _, typed := range grant.Permissions {
		symbol, err := assets.Find(provider.TermPermission, typed)
		if err != nil {
			return nil, err
		}
		channel.Assets = append(channel.Assets, strings.ToLower(symbol))
	}

	var states []state
	for _, s := range []state{channel, app} {
		if s.hasScope() {
			states = append(states, s.nextVersion(expiry.Unix()))
		}
	}
	if len(states) == 0 {
		return nil, provider.Invalid(provider.TermPermission, "name an asset (the node has %s), or an application with %s",
			assets, advice.Flag(provider.TermApp))
	}
	return states, nil
}

// refuseSecrets fails if one of a field's ids is the private key of the wallet or of one
// of its session keys. An id can look just like a private key, and the node publishes ids.
func (p *accountProvider) refuseSecrets(field string, ids []string, existing []provider.Session) error {
	for _, id := range ids {
		privateKey, err := crypto.HexToECDSA(strings.TrimPrefix(id, "0x"))
		if err != nil {
			continue
		}
		address := crypto.PubkeyToAddress(privateKey.PublicKey).Hex()
		isSessionKey := slices.ContainsFunc(existing, func(key provider.Session) bool { return key.Key == address })
		if address == p.account.Owner || isSessionKey {
			return provider.Invalid(field, "that is one of your private keys, and the node would publish it; it was not sent")
		}
	}
	return nil
}

// PlanExtend implements provider.Extender. It signs the versions that follow the reviewed
// ones, so it cannot bring back a key that is revoked in the meantime.
func (p *accountProvider) PlanExtend(ctx context.Context, key provider.Session, ttl time.Duration) (provider.Plan, error) {
	if p.account.WatchOnly() {
		return provider.Plan{}, provider.ErrWatchOnly
	}
	if !p.env.Holds(key.Key) {
		return provider.Plan{}, fmt.Errorf("a Nitronode key must sign its own extension, and %w", provider.ErrNoSecret)
	}
	current, err := p.readSnapshot(ctx, nil)
	if err != nil {
		return provider.Plan{}, err
	}
	if err := current.release.checkCanGrant(); err != nil {
		return provider.Plan{}, err
	}

	expiry := current.clock.Expiry(ttl)
	var states []state
	for _, s := range groupByKey(current.live)[key.Key] {
		states = append(states, s.nextVersion(expiry.Unix()))
	}
	if len(states) == 0 {
		return provider.Plan{}, errors.New("the key has already ended; grant a new one")
	}
	plan := p.planDelegation(states, current.nodeInfo, func(ctx context.Context) (*wallet.Local, error) {
		return p.unlockKey(ctx, key.Key)
	})
	if slices.ContainsFunc(states, func(s state) bool { return s.Kind == channelKind }) {
		plan.Effects = []string{"The key's metadata hash changes, so export the key again for any app that uses it."}
	}
	return plan, nil
}

// keyUnlocker returns the signer of the session key that is being granted or extended.
type keyUnlocker func(context.Context) (*wallet.Local, error)

// planDelegation plans a grant or an extension: states that the wallet and the key both sign.
func (p *accountProvider) planDelegation(states []state, reviewedNode nodeInfo, unlockKey keyUnlocker) provider.Plan {
	plan := provider.Plan{
		ExpiresAt: states[0].expiry(),
		Fee:       "none",
		Free:      true,
		Prompts:   len(states),
		Payload:   formatPayload(states),
		Steps: []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
			return p.signDelegation(ctx, states, reviewedNode, unlockKey)
		}},
	}
	if yellow.ReachesMainnet(p.account, mainnet) {
		plan.Warnings = yellow.MainnetWarning(p.account, mainnet)
	} else {
		plan.Warnings = []string{"Valid on mainnet too: the signature is not tied to a node, so anyone can replay this grant on mainnet, even after it is revoked here. Use a separate test wallet."}
	}
	for _, s := range states {
		described := s.powers()
		plan.Powers = append(plan.Powers, described.Powers...)
		plan.Warnings = append(plan.Warnings, described.Warnings...)
	}
	return plan
}

// signDelegation is the step of a grant or an extension.
func (p *accountProvider) signDelegation(
	ctx context.Context, states []state, reviewedNode nodeInfo, unlockKey keyUnlocker,
) (provider.Envelope, error) {
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if err != nil {
		return nil, err
	}
	key, err := unlockKey(ctx)
	if err != nil {
		return nil, err
	}
	connected, err := p.connectedNode(ctx)
	if err != nil {
		return nil, err
	}
	if connected.address != reviewedNode.address {
		return nil, yellow.ErrOtherNode
	}

	signed := slices.Clone(states)
	if err := signAll(ctx, signed, owner, key); err != nil {
		return nil, err
	}
	// The node would treat a state with a past expiry as a revocation.
	if !states[0].expiry().After(reviewedNode.clock.Now()) {
		return nil, errors.New("the key's lifetime ran out during the review; start again")
	}
	return json.Marshal(envelope{Node: reviewedNode.address, States: signed})
}
