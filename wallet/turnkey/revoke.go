package turnkey

import (
	"context"
	"errors"
	"slices"
	"strings"

	"mayfly/session/provider"
)

// PlanRevoke implements provider.Provider.
func (p *accountProvider) PlanRevoke(ctx context.Context, r provider.Revoke) (provider.Plan, error) {
	var at place
	owner, err := p.owner(ctx)
	if err == nil {
		at, err = p.locate(ctx, owner)
	}
	watchOnly := errors.Is(err, provider.ErrWatchOnly)
	if err != nil && !watchOnly {
		return provider.Plan{}, err
	}
	ownerCanDelete := !watchOnly && !at.Parent

	b := revocation{account: p, Plan: provider.Plan{Fee: "none", Free: true}}
	var batch []provider.Session
	for _, t := range r.Targets {
		switch known := refOf(t.Session); {
		case t.Own || t.Key == p.ownerKey:
			b.skip(t, "Mayfly itself uses this key; delete it in Turnkey's dashboard if you must")
		case known.readOnly():
			b.skip(t, noReadOnlyRevoke)
		case !ownerCanDelete && known.ID != "" && p.env.Holds(t.Key):
			b.deleteItself(t.Session)
		case watchOnly:
			b.skip(t, "the account is watch-only and the key's secret is not here; "+attachKey)
		case at.Parent:
			b.skip(t, parentOnlyReads)
		case known.ID == "" && known.Fingerprint == "" && t.Grant != nil:
			b.skip(t, "its grant has not reached Turnkey's lists yet; revoke it again in a moment")
		default:
			b.reject(t.Session)
			batch = append(batch, t.Session)
		}
	}
	// The deletion goes last, since it may have to wait for approval.
	if len(batch) > 0 {
		b.delete("", batch)
	}
	if len(b.Steps) > 0 {
		b.Notes = append(b.Notes, "Any key, passkey or user that a revoked session created stays: look over the long-lived keys here, and the rest in Turnkey's dashboard.")
	}
	b.Payload = strings.Join(b.payloads, "\n")
	return b.Plan, nil
}

// revocation builds a plan.
type revocation struct {
	provider.Plan
	account  *accountProvider
	payloads []string
	rejected []string // activity ids
}

func (b *revocation) skip(t provider.Target, reason string) {
	b.Skipped = append(b.Skipped, provider.Skip{ID: t.ID, Reason: reason})
}

// reject votes down the activity that would register s, if there is one.
func (b *revocation) reject(s provider.Session) {
	pending := refOf(s)
	if pending.Fingerprint == "" || slices.Contains(b.rejected, pending.Activity) {
		return
	}
	body := submission{Type: typeReject, Organization: pending.Organization, Parameters: intent{Fingerprint: pending.Fingerprint}}
	b.rejected = append(b.rejected, pending.Activity)
	b.Effects = append(b.Effects, "rejects activity "+pending.Activity+", and so every key that it would add")
	p := b.account
	b.payloads = append(b.payloads, body.readable(p.clock.now()))
	b.Steps = append(b.Steps, func(ctx context.Context) (provider.Envelope, error) {
		owner, err := p.owner(ctx)
		if err != nil {
			return nil, err
		}
		p.learnClock(ctx, owner)
		return envelope{Target: s.Key}.with(body, p.clock.now())
	})
}

func (b *revocation) deleteItself(s provider.Session) {
	b.Effects = append(b.Effects, describe(s)+" signs its own deletion, in place of the owner")
	if refOf(s).Profile != "" {
		b.Warnings = append(b.Warnings, "May be refused: the profile of "+describe(s)+" must let it delete keys")
	}
	b.delete(s.Key, []provider.Session{s})
}

// delete adds one request for all of targets, signed by the owner if signer is empty.
func (b *revocation) delete(signer string, targets []provider.Session) {
	if preview := deletion(targets); len(preview.Parameters.KeyIDs) > 0 {
		b.payloads = append(b.payloads, preview.readable(b.account.clock.now()))
	}
	for _, s := range targets {
		if s.Permanent {
			b.Warnings = append(b.Warnings, "Long-lived key: whatever signs with "+describe(s)+" stops working")
		}
	}
	p := b.account
	b.Steps = append(b.Steps, func(ctx context.Context) (provider.Envelope, error) {
		as, err := p.secret(ctx, signer)
		if err != nil {
			return nil, err
		}
		// One unknown id may fail the whole request, so the ids are read afresh
		// if they can be. An endpoint that has just timed out is not waited for
		// again, provided that the reviewed ids can stand in.
		reviewed := deletion(targets)
		hasReviewedIDs := len(reviewed.Parameters.KeyIDs) > 0
		readCtx, stop := p.hurry(ctx, hasReviewedIDs && p.timedOut.Load())
		defer stop()
		r, err := p.readKeys(readCtx, as)
		switch {
		case signer != "" && keyDead(err):
			return nil, nil
		case err != nil && (ctx.Err() != nil || !hasReviewedIDs):
			return nil, err
		case err != nil:
			return envelope{Signer: signer, Target: signer}.with(reviewed, p.clock.now())
		}
		present := p.keyRows(r)
		var left []provider.Session
		for _, t := range targets {
			if i := slices.IndexFunc(present, func(s provider.Session) bool { return s.Key == t.Key }); i >= 0 {
				left = append(left, present[i])
			}
		}
		if len(left) == 0 {
			return nil, nil
		}
		return envelope{Signer: signer, Target: signer}.with(deletion(left), p.clock.now())
	})
}

func deletion(targets []provider.Session) submission {
	s := submission{Type: typeDeleteKeys}
	for _, t := range targets {
		if key := refOf(t); key.ID != "" {
			s.Organization, s.Parameters.User = key.Organization, key.User
			s.Parameters.KeyIDs = append(s.Parameters.KeyIDs, key.ID)
		}
	}
	return s
}
