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
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// PlanGrant implements provider.Provider.
func (p *accountProvider) PlanGrant(ctx context.Context, grant provider.Grant) (provider.Plan, error) {
	if err := p.checkGrant(grant); err != nil {
		return provider.Plan{}, err
	}
	assets, info, err := p.readAssets(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	expiry := info.clock.Expiry(grant.TTL)
	terms, err := p.grantPolicy(grant, assets, expiry)
	if err != nil {
		return provider.Plan{}, err
	}

	described := terms.powers()
	plan := provider.Plan{
		Powers:    described.Powers,
		ExpiresAt: expiry,
		Fee:       "none",
		Free:      true,
		Prompts:   1,
		Payload:   formatPayload(methodAuthRequest, terms),
		Warnings:  append(yellow.MainnetWarning(p.account, mainnet), described.Warnings...),
	}
	if grant.Secret.IsZero() {
		plan.Warnings = append(plan.Warnings, "If this address is itself a wallet on the node, the node will refuse that wallet's requests while it is your key.")
	}

	reviewed := eviction{Application: terms.Application}
	if holder, spelling, found := holderOf(terms.Application, grant.Existing); found {
		reviewed.Keys = []string{spelling}
		plan.Effects = []string{fmt.Sprintf("Replaces %s, which stops working at once: the node keeps one key for the application %q.", spelling, terms.Application)}
		// A key with further spellings keeps those, and so stays listed.
		if len(refOf(holder).Records) == 1 {
			plan.Displaces = []string{holder.ID}
		}
	}
	plan.Steps = []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
		return p.signGrant(ctx, terms, info.address, reviewed)
	}}
	return plan, nil
}

func (p *accountProvider) checkGrant(grant provider.Grant) error {
	alreadyLive := slices.ContainsFunc(grant.Existing, func(existing provider.Session) bool {
		return existing.Key == grant.Key && existing.State.Live()
	})
	switch {
	case p.account.WatchOnly():
		return provider.ErrWatchOnly
	case isReserved(grant.App):
		// The form checks this too, but a rotation takes its terms from a listing.
		return &provider.InputError{Field: provider.TermApp, Err: errReservedApplication}
	case grant.Key == p.account.Owner:
		return provider.Invalid(provider.TermKey, "that is the wallet's own address; give another, or leave it out to make a new key")
	case alreadyLive:
		// The node would report success and keep the old terms.
		return provider.Invalid(provider.TermKey, "that key is already active, and a Clearnode never changes a key's terms; grant a new key")
	}
	return nil
}

// grantPolicy returns the policy for a grant, with its assets in the node's spelling.
func (p *accountProvider) grantPolicy(grant provider.Grant, assets yellow.Assets, expiry time.Time) (policy, error) {
	// The default application is named after the key, so that the grant evicts nothing.
	defaultApplication := "mayfly-" + strings.ToLower(grant.Key[2:10])
	terms := policy{
		Wallet:      p.account.Owner,
		Key:         grant.Key,
		Application: cmp.Or(grant.App, defaultApplication),
		Allowances:  []assetAmount{},
		Scope:       grant.Options[termScope],
		ExpiresAt:   expiry.Unix(),
	}
	for _, a := range grant.Allow {
		symbol, err := assets.Find(provider.TermAllow, a.Asset)
		if err != nil {
			return policy{}, err
		}
		terms.Allowances = append(terms.Allowances, assetAmount{Asset: symbol, Amount: a.Limit.String()})
	}
	return terms, nil
}

// holderOf finds the live key that holds an application, and the spelling of its address
// in that record.
func holderOf(application string, keys []provider.Session) (holder provider.Session, spelling string, found bool) {
	for _, key := range keys {
		if !key.State.Live() {
			continue
		}
		for _, id := range refOf(key).Records {
			if id.Application == application {
				return key, id.Key, true
			}
		}
	}
	return provider.Session{}, "", false
}

// signGrant is the step of a grant. It fails if the grant would evict a key that the
// review did not name.
func (p *accountProvider) signGrant(
	ctx context.Context, terms policy, reviewedNode common.Address, reviewed eviction,
) (provider.Envelope, error) {
	ctx = prompt.About(ctx, terms.Key, fmt.Sprintf("It shows a Policy for %q that names this key and its allowances.", terms.Application))
	// The owner is unlocked first, or the records could go stale during a passphrase prompt.
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if err != nil {
		return nil, err
	}
	records, info, err := p.readRecords(ctx)
	if err != nil {
		return nil, err
	}
	if info.clock.Now().Unix() >= terms.ExpiresAt {
		return nil, errors.New("the key's lifetime ran out during the review; grant it again")
	}
	if err := reviewed.checkHolder(records); err != nil {
		return nil, err
	}
	signed, err := p.signPolicy(ctx, func(yellow.Clock) policy { return terms }, reviewedNode, owner)
	if err != nil {
		return nil, err
	}

	// A person may have taken minutes to approve it in their wallet, so check again.
	if p.hasOutsideSigner() {
		records, _, err := p.readRecords(ctx)
		if err != nil {
			return nil, err
		}
		if err := reviewed.checkHolder(records); err != nil {
			return nil, err
		}
	}
	return json.Marshal(signed)
}

// signPolicy gets a challenge from the reviewed node, has the owner sign it, and returns
// an envelope with that one grant. Nothing is registered until the envelope is submitted.
// The policy and its challenge soon expire, so both are made only when the wallet is free.
func (p *accountProvider) signPolicy(
	ctx context.Context, makePolicy policyMaker, reviewedNode common.Address, owner wallet.Signer,
) (envelope, error) {
	var turn context.Context
	endTurn := func() {}
	defer func() { endTurn() }()

	var terms policy
	var challenge string
	var deadline time.Time
	err := p.link.Use(ctx, func(n *node) error {
		// The policy names no node, so only its challenge ties the signature to one.
		if n.address != reviewedNode {
			return yellow.ErrOtherNode
		}
		// A login holds the link while it waits for its turn. Taking the two in the
		// opposite order here could deadlock.
		if turn == nil {
			taken, end, err := wallet.TakeTurn(ctx, owner)
			if err != nil {
				return err
			}
			turn = taken
			endTurn = end
		}
		terms = makePolicy(n.clock)
		var err error
		challenge, err = n.requestChallenge(ctx, terms)
		deadline = n.clock.Now().Add(challengeLifetime + inFlightTime)
		return err
	})
	if err != nil {
		return envelope{}, err
	}
	// The node also refuses a grant whose expiry has passed.
	if expiry := time.Unix(terms.ExpiresAt, 0).UTC(); expiry.Before(deadline) {
		deadline = expiry
	}

	signed, err := terms.sign(turn, owner, challenge)
	if err != nil {
		return envelope{}, err
	}
	return envelope{Node: reviewedNode, Grants: []signedChallenge{signed}, Deadline: deadline}, nil
}
