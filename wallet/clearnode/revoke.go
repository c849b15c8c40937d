package clearnode

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"slices"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// revocation is a signed request that ends one record.
type revocation struct {
	// Key is the address in the node's spelling.
	Key     string  `json:"key"`
	Request request `json:"request"`
}

type revokeParams struct {
	Key string `json:"session_key"`
}

// signRevocation signs the revocation of one spelling of a key. The node accepts it
// for requestLifetime from now.
func signRevocation(spelling string, signer *wallet.Local, clock yellow.Clock) (revocation, error) {
	req := newRequest(socket.NewID(), methodRevoke, revokeParams{Key: spelling}, clock.Now())
	if err := req.sign(signer); err != nil {
		return revocation{}, err
	}
	return revocation{Key: spelling, Request: req}, nil
}

// localRevocation is a key to revoke with a secret that is on this machine.
type localRevocation struct {
	target provider.Session
	// signer is the address of the owner, of a root key, or of the target itself.
	signer string
}

// PlanRevoke implements provider.Provider. Each key is revoked by the first of these
// that is available: the owner key, a root key whose secret is here, the key's own
// secret, or an eviction signed by an outside wallet.
func (p *accountProvider) PlanRevoke(ctx context.Context, revoke provider.Revoke) (provider.Plan, error) {
	var plan provider.Plan
	if p.account.WatchOnly() || p.hasOutsideSigner() {
		var err error
		plan, err = p.planWithoutOwnerKey(ctx, revoke.Targets)
		if err != nil {
			return provider.Plan{}, err
		}
	} else {
		p.prependLocalRevocations(&plan, allSignedBy(p.account.Owner, revoke.Targets))
	}

	plan.Fee = "none"
	plan.Free = true
	if len(plan.Steps) == 0 {
		return plan, nil
	}
	plan.Notes = []string{"An app that used a revoked key cannot sign, but can read your balances and keys for as long as it stays connected."}
	return yellow.CancelPendingGrantsFirst(ctx, p, revoke.Targets, plan)
}

// planWithoutOwnerKey plans the revocations of an account whose owner key is not on this
// machine. Session keys sign where they can, since that needs no wallet prompt.
func (p *accountProvider) planWithoutOwnerKey(ctx context.Context, targets []provider.Target) (provider.Plan, error) {
	records, info, err := p.readRecords(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	if root, found := p.findLocalRootKey(records); found {
		return p.planWithRootKey(root, targets), nil
	}

	var selfSigned []localRevocation
	var others []provider.Target
	for _, target := range targets {
		if p.canRevokeItself(target.Session) {
			selfSigned = append(selfSigned, localRevocation{target: target.Session, signer: target.Key})
		} else {
			others = append(others, target)
		}
	}

	var plan provider.Plan
	if p.hasOutsideSigner() {
		plan = p.planEvictions(others, records, info)
	} else {
		for _, target := range others {
			reason := plan.Advice.Sprintf("the account is watch-only and the key cannot revoke itself from here; "+
				"to attach a wallet or the owner key, %s", advice.Run(advice.EditAccount))
			plan.Skipped = append(plan.Skipped, provider.Skip{ID: target.ID, Reason: reason})
		}
	}
	if len(selfSigned) > 0 {
		plan.Effects = slices.Insert(plan.Effects, 0, "Each key whose secret is on this machine signs its own revocation.")
	}
	p.prependLocalRevocations(&plan, selfSigned)
	return plan, nil
}

// planWithRootKey has a root key whose secret is here sign every revocation.
func (p *accountProvider) planWithRootKey(root string, targets []provider.Target) provider.Plan {
	var plan provider.Plan
	// The wallet's own address can be listed as a root key. It still signs as the owner,
	// even after that record is revoked.
	signsAsSessionKey := root != p.account.Owner
	if signsAsSessionKey && len(targets) > 0 {
		plan.Effects = []string{"The root key " + text.Short(root) + " signs, because the owner key is not on this machine."}
		// Once the root key is revoked, the node refuses what it has signed.
		targets = moveToEnd(targets, func(target provider.Target) bool { return target.Key == root })
	}
	p.prependLocalRevocations(&plan, allSignedBy(root, targets))
	return plan
}

func allSignedBy(signer string, targets []provider.Target) []localRevocation {
	var revocations []localRevocation
	for _, target := range targets {
		revocations = append(revocations, localRevocation{target: target.Session, signer: signer})
	}
	return revocations
}

// moveToEnd returns a copy of a list with the matching items last, and otherwise in order.
func moveToEnd[T any](items []T, matches func(T) bool) []T {
	var front, back []T
	for _, item := range items {
		if matches(item) {
			back = append(back, item)
		} else {
			front = append(front, item)
		}
	}
	return append(front, back...)
}

// prependLocalRevocations adds to a plan one step that signs all the revocations. It
// goes before the plan's other steps, so that it does not wait for a wallet prompt.
func (p *accountProvider) prependLocalRevocations(plan *provider.Plan, revocations []localRevocation) {
	if len(revocations) == 0 {
		return
	}
	for _, r := range revocations {
		for _, spelling := range spellingsOf(r.target, nil) {
			plan.Payload += formatPayload(methodRevoke, revokeParams{Key: spelling}) + "\n"
		}
	}
	plan.Steps = slices.Insert(plan.Steps, 0, func(ctx context.Context) (provider.Envelope, error) {
		return p.signLocalRevocations(ctx, revocations)
	})
}

// canRevokeItself reports whether a key's secret is here, and can end all of its records.
// A key that is not a root key may revoke only the record that it signs as.
func (p *accountProvider) canRevokeItself(key provider.Session) bool {
	for _, id := range refOf(key).Records {
		if !id.canSign() {
			return false
		}
	}
	return p.env.Holds(key.Key)
}

// findLocalRootKey returns the address of an active root key whose secret is here.
func (p *accountProvider) findLocalRootKey(records []record) (address string, found bool) {
	for _, r := range records {
		if r.isRoot() && r.canSign() && p.env.Holds(r.Key) {
			return r.Key, true
		}
	}
	return "", false
}

// spellingsOf returns every spelling of a key's address that the node is known to have:
// those in its last listing, and those of its current records.
func spellingsOf(key provider.Session, current []record) []string {
	var spellings []string
	for _, r := range current {
		spellings = append(spellings, r.Key)
	}
	for _, id := range refOf(key).Records {
		spellings = append(spellings, id.Key)
	}
	if len(spellings) == 0 {
		return []string{key.Key}
	}
	slices.Sort(spellings)
	return slices.Compact(spellings)
}

// signLocalRevocations is the step that signs a revocation for every spelling of each key.
func (p *accountProvider) signLocalRevocations(ctx context.Context, revocations []localRevocation) (provider.Envelope, error) {
	// All prompts come before any signature, because a signed request lasts only a minute.
	signers, err := p.unlockSigners(ctx, revocations)
	if errors.Is(err, keyring.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		// The owner key or its keystore is gone. Keys that can revoke themselves still do.
		revocations = p.selfSignedOnly(revocations)
		if len(revocations) > 0 {
			signers, err = p.unlockSigners(ctx, revocations)
		}
	}
	if err != nil {
		return nil, err
	}
	records, info, err := p.readRecords(ctx)
	if err != nil {
		return nil, err
	}
	_, recordsOf := groupByAddress(records)

	e := envelope{Node: info.address}
	for _, r := range revocations {
		spellings := spellingsOf(r.target, recordsOf[r.target.Key])
		// A key that revokes itself must stay active until its other spellings are revoked.
		spellings = moveToEnd(spellings, func(spelling string) bool { return spelling == r.signer })
		for _, spelling := range spellings {
			signed, err := signRevocation(spelling, signers[r.signer], info.clock)
			if err != nil {
				return nil, err
			}
			e.Revocations = append(e.Revocations, signed)
		}
	}
	return json.Marshal(e)
}

// selfSignedOnly keeps the keys that can revoke themselves, and has each do so.
func (p *accountProvider) selfSignedOnly(revocations []localRevocation) []localRevocation {
	var selfSigned []localRevocation
	for _, r := range revocations {
		if p.canRevokeItself(r.target) {
			selfSigned = append(selfSigned, localRevocation{target: r.target, signer: r.target.Key})
		}
	}
	return selfSigned
}

// unlockSigners unlocks each signer once, and returns them by address.
func (p *accountProvider) unlockSigners(ctx context.Context, revocations []localRevocation) (map[string]*wallet.Local, error) {
	signers := map[string]*wallet.Local{}
	for _, r := range revocations {
		if signers[r.signer] != nil {
			continue
		}
		signer, err := p.unlock(ctx, r.signer)
		if err != nil {
			return nil, err
		}
		signers[r.signer] = signer
	}
	return signers, nil
}
