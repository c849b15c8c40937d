package turnkey

import (
	"context"
	"errors"
	"slices"
	"strings"

	"mayfly/session/provider"
)

// PlanRevoke implements provider.Provider. The owner rejects the grants that wait for
// approval, and then deletes all the keys in one request. If the owner cannot, each
// session whose secret is here deletes itself.
func (p *accountProvider) PlanRevoke(ctx context.Context, request provider.Revoke) (provider.Plan, error) {
	var subj subject
	owner, err := p.owner(ctx)
	if err == nil {
		subj, err = p.findSubject(ctx, owner)
	}
	watchOnly := errors.Is(err, provider.ErrWatchOnly)
	if err != nil && !watchOnly {
		return provider.Plan{}, err
	}
	ownerCanDelete := !watchOnly && !subj.OwnerInParent

	b := revocationBuilder{account: p, plan: provider.Plan{Fee: "none", Free: true}}
	var deletedByOwner []provider.Session
	for _, target := range request.Targets {
		keyRef := refOf(target.Session)
		switch {
		case target.Own || target.Key == p.ownerKey:
			b.skip(target, "Mayfly itself uses this key; delete it in Turnkey's dashboard if you must")
		case keyRef.isReadOnly():
			b.skip(target, readOnlyIrrevocable)
		case !ownerCanDelete && keyRef.isRegistered() && p.env.Holds(target.Key):
			b.addSelfDeletion(target.Session)
		case watchOnly:
			b.skip(target, b.plan.Advice.Sprintf(
				"the account is watch-only (it has no API key), and this key's secret is not here; to attach the API key, %s", p.attachOwnerKey()))
		case subj.OwnerInParent:
			b.skip(target, parentOnlyReads)
		case !keyRef.isRegistered() && !keyRef.isPending() && target.Grant != nil:
			b.skip(target, "Turnkey does not list its grant yet; revoke it again in a moment")
		default:
			if keyRef.isPending() {
				b.addRejection(target.Session)
			}
			// A pending key is deleted too, in case it is approved before the rejection arrives.
			deletedByOwner = append(deletedByOwner, target.Session)
		}
	}
	// The deletion goes last, because it may have to wait for approval.
	if len(deletedByOwner) > 0 {
		b.addDeletion(ownerSigner, deletedByOwner)
	}
	return b.finish(), nil
}

// revocationBuilder collects the steps and the review of a revocation.
type revocationBuilder struct {
	account            *accountProvider
	plan               provider.Plan
	payloads           []string
	rejectedActivities []string
}

func (b *revocationBuilder) finish() provider.Plan {
	if len(b.plan.Steps) > 0 {
		b.plan.Notes = append(b.plan.Notes, "Any key, passkey or user that a revoked session created stays active: check the long-lived keys here, and the rest in Turnkey's dashboard.")
	}
	b.plan.Payload = strings.Join(b.payloads, "\n")
	return b.plan
}

func (b *revocationBuilder) skip(target provider.Target, reason string) {
	b.plan.Skipped = append(b.plan.Skipped, provider.Skip{ID: target.ID, Reason: reason})
}

// addRejection adds a vote against the activity that would create a pending session. One
// activity can create several keys, and is rejected only once.
func (b *revocationBuilder) addRejection(s provider.Session) {
	pending := refOf(s)
	if slices.Contains(b.rejectedActivities, pending.Activity) {
		return
	}
	b.rejectedActivities = append(b.rejectedActivities, pending.Activity)

	p := b.account
	body := activityRequest{Type: typeReject, Organization: pending.Organization, Parameters: intent{Fingerprint: pending.Fingerprint}}
	b.payloads = append(b.payloads, body.format(p.clock.now()))
	b.plan.Effects = append(b.plan.Effects, "rejects activity "+pending.Activity+", and so every key that it would add")
	b.plan.Steps = append(b.plan.Steps, func(ctx context.Context) (provider.Envelope, error) {
		owner, err := p.owner(ctx)
		if err != nil {
			return nil, err
		}
		p.syncClock(ctx, owner)
		return envelope{TargetKey: s.Key}.encodeWith(body, p.clock.now())
	})
}

func (b *revocationBuilder) addSelfDeletion(s provider.Session) {
	b.plan.Effects = append(b.plan.Effects, displayName(s)+" signs its own deletion, in place of the owner")
	if refOf(s).Profile != "" {
		b.plan.Warnings = append(b.plan.Warnings, "May be refused: the profile of "+displayName(s)+" must let it delete keys")
	}
	b.addDeletion(signerID(s.Key), []provider.Session{s})
}

// addDeletion adds one request that deletes all of the targets.
func (b *revocationBuilder) addDeletion(signer signerID, targets []provider.Session) {
	p := b.account
	if body := deletionRequest(targets); len(body.Parameters.KeyIDs) > 0 {
		b.payloads = append(b.payloads, body.format(p.clock.now()))
	}
	for _, s := range targets {
		if s.Permanent {
			b.plan.Warnings = append(b.plan.Warnings, "Long-lived key: whatever signs with "+displayName(s)+" stops working")
		}
	}
	b.plan.Steps = append(b.plan.Steps, func(ctx context.Context) (provider.Envelope, error) {
		return p.prepareDeletion(ctx, signer, targets)
	})
}

// prepareDeletion is the step of a deletion. It returns no envelope if the targets are
// already gone.
//
// One unknown id may fail the whole request, so the keys are read again first. If they
// cannot be, the ids from the review are used.
func (p *accountProvider) prepareDeletion(ctx context.Context, signer signerID, targets []provider.Session) (provider.Envelope, error) {
	credential, err := p.secretOf(ctx, signer)
	if err != nil {
		return nil, err
	}
	e := envelope{Signer: signer}
	deletesItself := signer != ownerSigner
	if deletesItself {
		e.TargetKey = string(signer)
	}
	reviewed := deletionRequest(targets)
	hasReviewedIDs := len(reviewed.Parameters.KeyIDs) > 0

	// An endpoint that has just timed out is not waited for again, if there is a fallback.
	readCtx, cancel := p.shortDeadlineIf(ctx, hasReviewedIDs && p.timedOut.Load())
	defer cancel()
	keys, err := p.readKeys(readCtx, credential)
	if deletesItself && isDeadKey(err) {
		return nil, nil
	}
	if err != nil {
		if ctx.Err() != nil || !hasReviewedIDs {
			return nil, err
		}
		return e.encodeWith(reviewed, p.clock.now())
	}

	current := p.keySessions(keys)
	var stillListed []provider.Session
	for _, target := range targets {
		if i := slices.IndexFunc(current, func(s provider.Session) bool { return s.Key == target.Key }); i >= 0 {
			stillListed = append(stillListed, current[i])
		}
	}
	if len(stillListed) == 0 {
		return nil, nil
	}
	return e.encodeWith(deletionRequest(stillListed), p.clock.now())
}

// deletionRequest returns the request that deletes those targets that are registered.
// They must all be one user's.
func deletionRequest(targets []provider.Session) activityRequest {
	request := activityRequest{Type: typeDeleteKeys}
	for _, target := range targets {
		keyRef := refOf(target)
		if !keyRef.isRegistered() {
			continue
		}
		request.Organization = keyRef.Organization
		request.Parameters.User = keyRef.User
		request.Parameters.KeyIDs = append(request.Parameters.KeyIDs, keyRef.KeyID)
	}
	return request
}
