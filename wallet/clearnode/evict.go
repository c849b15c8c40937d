package clearnode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// An outside wallet will not sign the bare digest that a revocation needs. It does sign
// grants, and a grant evicts the key that holds its application. So such a wallet ends
// one key by granting a placeholder in its place. It ends several with one prompt by
// granting a temporary root key, which revokes them and then itself.

const (
	// rootKeyLifetime equals the time that the wallet has to sign the root key's grant.
	rootKeyLifetime = challengeLifetime
	// sendingMargin is how much of its lifetime a root key's revocations must have left
	// for the root key to be registered.
	sendingMargin = 10 * time.Second
)

// eviction says which keys the review allowed a grant to end.
type eviction struct {
	// Application is that of the grant.
	Application string `json:"application"`
	// Keys are the reviewed keys, in the node's spelling.
	Keys []string `json:"keys"`
	// OneOfSeveral says that the plan replaces other keys too, so that a refusal of this
	// grant must fail only its own key.
	OneOfSeveral bool `json:"one_of_several,omitempty"`
}

// checkHolder fails if the grant would evict a key that the review did not name.
func (v eviction) checkHolder(records []record) error {
	for _, r := range records {
		if r.Application == v.Application && !slices.Contains(v.Keys, r.Key) {
			return fmt.Errorf("the key %s took this application name after the review, and would be replaced; start again", text.Short(r.Key))
		}
	}
	return nil
}

// anyActive reports whether any of the reviewed keys is among the active records.
func (v eviction) anyActive(records []record) bool {
	return slices.ContainsFunc(records, func(r record) bool { return slices.Contains(v.Keys, r.Key) })
}

// confine turns the refusal of one of several replacements into a failure of its key.
func (v eviction) confine(outcome provider.Outcome) provider.Outcome {
	if !v.OneOfSeveral || outcome.Status != provider.Refused {
		return outcome
	}
	confined := done()
	for _, key := range v.Keys {
		confined.Receipts = append(confined.Receipts, provider.Receipt{Key: common.HexToAddress(key).Hex(), Failure: outcome.Detail})
	}
	return confined
}

// planEvictions plans to end the targets with only an outside wallet's signature.
func (p *accountProvider) planEvictions(targets []provider.Target, records []record, info nodeInfo) provider.Plan {
	var toEnd []record
	rootKeyMustStay := false
	for _, r := range records {
		isTarget := slices.ContainsFunc(targets, func(target provider.Target) bool { return target.Key == r.address() })
		if isTarget {
			toEnd = append(toEnd, r)
		} else if r.isRoot() {
			rootKeyMustStay = true
		}
	}
	// A wallet has at most one root key, so a temporary one would evict the user's own.
	if len(toEnd) < 2 || rootKeyMustStay {
		return p.planReplacements(toEnd, info)
	}
	return p.planTemporaryRootKey(toEnd, info)
}

// planReplacements evicts each record with a placeholder, at one wallet prompt each.
func (p *accountProvider) planReplacements(toEnd []record, info nodeInfo) provider.Plan {
	plan := provider.Plan{Prompts: len(toEnd)}
	owner := &yellow.PlanOwner{Account: p.account, Env: p.env}
	for _, r := range toEnd {
		reviewed := eviction{Application: r.Application, Keys: []string{r.Key}, OneOfSeveral: len(toEnd) > 1}
		plan.Effects = append(plan.Effects, describeReplacement(reviewed))
		plan.Payload += formatPayload(methodAuthRequest, placeholderPolicy(p.account.Owner, r.Application, info.clock)) + "\n"
		plan.Steps = append(plan.Steps, func(ctx context.Context) (provider.Envelope, error) {
			signer, err := owner.Open(ctx)
			if err != nil {
				return nil, err
			}
			signed, err := p.signReplacement(ctx, signer, reviewed, info.address)
			return signed, yellow.FailKey(r.address(), err)
		})
	}
	return plan
}

func describeReplacement(reviewed eviction) string {
	return fmt.Sprintf("Your signature revokes %s. A wallet cannot sign a Clearnode revocation, so it replaces the key: "+
		"it grants %q to an address with no private key, which nobody can use.", text.Short(reviewed.Keys[0]), reviewed.Application)
}

// planTemporaryRootKey revokes all the records with a new root key, at one wallet prompt.
func (p *accountProvider) planTemporaryRootKey(toEnd []record, info nodeInfo) provider.Plan {
	reviewed := eviction{Application: rootApplication}
	payload := formatPayload(methodAuthRequest, rootKeyPolicy(p.account.Owner, "(a new key)", info.clock)) + "\n"
	sideEffect := "That grant replaces no key."
	for _, r := range toEnd {
		reviewed.Keys = append(reviewed.Keys, r.Key)
		payload += formatPayload(methodRevoke, revokeParams{Key: r.Key}) + "\n"
		if r.isRoot() {
			sideEffect = "That grant replaces the current root key, " + text.Short(r.Key) + "."
		}
	}
	return provider.Plan{
		Effects: []string{"One signature revokes these keys. A wallet cannot sign a Clearnode revocation, " +
			"so it grants Mayfly a temporary root key, which revokes them and then itself. " + sideEffect},
		Warnings: []string{"Temporary root key: while it lives it could spend everything, whatever allowances the wallet shows. " +
			"Its secret is never stored or sent, and it expires in five minutes at most."},
		Payload: payload,
		Prompts: 1,
		Steps: []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
			return p.signWithTemporaryRootKey(ctx, reviewed, info.address)
		}},
	}
}

func rootKeyPolicy(owner, key string, clock yellow.Clock) policy {
	return policy{
		Wallet:      owner,
		Key:         key,
		Application: rootApplication,
		Allowances:  []assetAmount{},
		Scope:       "revoke",
		ExpiresAt:   clock.Now().Add(rootKeyLifetime).Unix(),
	}
}

// signEviction has the owner sign the grant of an eviction. The envelope is nil if all the
// reviewed keys have ended already.
func (p *accountProvider) signEviction(
	ctx context.Context, owner wallet.Signer, reviewed eviction, reviewedNode common.Address, makePolicy policyMaker,
) (*envelope, yellow.Clock, error) {
	records, info, err := p.readRecords(ctx)
	if err != nil {
		return nil, yellow.Clock{}, err
	}
	if !reviewed.anyActive(records) {
		return nil, info.clock, nil
	}
	if err := reviewed.checkHolder(records); err != nil {
		return nil, yellow.Clock{}, err
	}
	e, err := p.signPolicy(ctx, makePolicy, reviewedNode, owner)
	if err != nil {
		return nil, yellow.Clock{}, err
	}
	e.Eviction = &reviewed
	return &e, info.clock, nil
}

// signReplacement signs the eviction of one key by a placeholder.
func (p *accountProvider) signReplacement(
	ctx context.Context, owner wallet.Signer, reviewed eviction, reviewedNode common.Address,
) (provider.Envelope, error) {
	ctx = prompt.Titled(ctx, "Revoke a key")
	ctx = prompt.WithFacts(ctx, text.Clean(describeReplacement(reviewed)))
	ctx = prompt.About(ctx, reviewed.Keys[0], fmt.Sprintf(
		"It shows a Policy for %q with no allowances. Its session key is the address with no private key.", reviewed.Application))
	e, _, err := p.signEviction(ctx, owner, reviewed, reviewedNode, func(clock yellow.Clock) policy {
		return placeholderPolicy(p.account.Owner, reviewed.Application, clock)
	})
	if err != nil || e == nil {
		return nil, err
	}
	return json.Marshal(e)
}

// signWithTemporaryRootKey is the step that generates a root key, has the owner sign its
// grant, and signs every revocation with it, its own last. Its secret is never stored.
func (p *accountProvider) signWithTemporaryRootKey(
	ctx context.Context, reviewed eviction, reviewedNode common.Address,
) (provider.Envelope, error) {
	secret, err := keyring.Generate(keyring.Secp256k1)
	if err != nil {
		return nil, err
	}
	rootKey, err := wallet.NewLocal(secret)
	if err != nil {
		return nil, err
	}
	rootAddress := rootKey.Address().Hex()

	// The review's warning is among the prompt's facts, so the note does not repeat it.
	ctx = prompt.About(ctx, "", `It shows a Policy for "clearnode" with the scope "revoke". Its session key is the temporary root key, `+rootAddress+".")
	owner, err := wallet.OwnerSigner(ctx, p.account, p.env)
	if err != nil {
		return nil, err
	}
	e, clock, err := p.signEviction(ctx, owner, reviewed, reviewedNode, func(clock yellow.Clock) policy {
		return rootKeyPolicy(p.account.Owner, rootAddress, clock)
	})
	if err != nil || e == nil {
		return nil, err
	}

	// These are signed after the wallet's prompt, because they last only a minute.
	for _, key := range append(slices.Clone(reviewed.Keys), rootAddress) {
		signed, err := signRevocation(key, rootKey, clock)
		if err != nil {
			return nil, err
		}
		e.Revocations = append(e.Revocations, signed)
	}
	return json.Marshal(e)
}

// submitEviction registers the placeholder or root key, unless that has become needless
// or unsafe since it was signed, and then sends the root key's revocations.
func (p *accountProvider) submitEviction(ctx context.Context, e envelope) (provider.Outcome, error) {
	records, info, err := p.readRecords(ctx)
	if err != nil {
		return provider.Outcome{}, err
	}
	if err := e.checkNode(info); err != nil {
		return provider.Outcome{}, err
	}

	grant := e.Grants[0]
	alreadyRegistered := slices.ContainsFunc(records, func(r record) bool { return r.Key == grant.Key })
	if alreadyRegistered {
		return p.submitRevocations(ctx, e)
	}
	if !e.Eviction.anyActive(records) {
		return done(), nil
	}
	if unreviewed := e.Eviction.checkHolder(records); unreviewed != nil {
		return refused(unreviewed.Error()), nil //nolint:nilerr // A refusal is an outcome, not an error.
	}
	if e.isTooOldToEvict(info.clock.Now()) {
		return refused(revocationTooOld), nil
	}
	if e.grantsRootKey() && provider.Unasked(ctx) {
		return provider.Outcome{}, yellow.ErrUnasked
	}

	// The grant returns a login token. Saving that must not delay the revocations with
	// a keyring prompt.
	outcome, err := p.submitGrant(prompt.Deferred(ctx), e, grant)
	if err != nil || outcome.Status == provider.Refused || !e.grantsRootKey() {
		return outcome, err
	}
	return p.submitRevocations(ctx, e)
}

// isTooOldToEvict reports whether the node would refuse an eviction's grant, or its
// revocations. In the second case the root key would be registered and revoke nothing,
// not even itself.
func (e envelope) isTooOldToEvict(now time.Time) bool {
	if now.After(e.Deadline) {
		return true
	}
	return e.grantsRootKey() && now.Sub(e.Revocations[0].Request.timestamp()) > requestLifetime-sendingMargin
}

// mentionRootKey adds to an error that the envelope may have left a root key active. It
// gives the key's expiry without saying whether that has passed, because the time of
// a node that cannot be reached is unknown.
func (e envelope) mentionRootKey(err error) error {
	if err == nil || !e.grantsRootKey() || errors.Is(err, yellow.ErrUnasked) {
		return err
	}
	until := e.Deadline.UTC().Format("15:04:05 UTC on 2 Jan")
	return fmt.Errorf("%w; its temporary root key %s, whose secret was discarded, may be live until %s", err, e.Grants[0].Key, until)
}
