package injective

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
)

// The chain queues each fee allowance for deletion at its expiry. When an allowance is
// revoked or used up, the chain looks for that entry with granter and grantee swapped, and
// so leaves it in the queue. At the old expiry, the stale entry deletes whatever allowance
// the key has by then.
//
// The same swap is the only way to remove the entry: the key grants the owner an allowance
// with that expiry, and revokes it. No query shows the queue, so Mayfly remembers the
// expiries that it has listed.

// feeRenewal says how a key gets a fee allowance that no stale entry deletes early.
type feeRenewal struct {
	// clearing is the key's transaction that removes the stale entries. It has no steps if
	// there are none, or if they cannot be removed.
	clearing provider.Plan
	// cutoff is set if they cannot be removed. It is when the first one deletes the allowance.
	cutoff time.Time
	// obstacle says why they cannot be removed.
	obstacle string
}

func (f feeRenewal) isCutShort() bool { return !f.cutoff.IsZero() }

// feeRenewalRequest describes a fee allowance that is about to be granted to an existing key.
type feeRenewalRequest struct {
	key string
	// stored is the key's session, if it ever had one.
	stored provider.Session
	// current is the allowance that the key has now, or else the zero record.
	current record
	// now and expires are the start and end of the new allowance, by the chain's clock.
	now     time.Time
	expires time.Time
	// stillWanted, if set, fails if the key's transaction should no longer be signed.
	stillWanted func(context.Context) error
}

// staleExpiries returns the times at which the chain would delete the new allowance early, in order.
func (r feeRenewalRequest) staleExpiries() []time.Time {
	known := append(knownFeeExpiries(r.stored), r.current.expires)
	return slices.DeleteFunc(timesAfter(known, r.now), func(t time.Time) bool { return !t.Before(r.expires) })
}

// planFeeRenewal plans the removal of the stale entries that would delete a new fee allowance.
func (c *client) planFeeRenewal(ctx context.Context, request feeRenewalRequest) (feeRenewal, error) {
	stale := request.staleExpiries()
	if len(stale) == 0 {
		return feeRenewal{}, nil
	}
	if !c.env.Holds(request.key) {
		return feeRenewal{cutoff: stale[0], obstacle: "its secret is not on this machine"}, nil
	}
	clearing, err := c.planClearing(ctx, request, stale)
	_, rejected := errors.AsType[*rejectedMessageError](err)
	switch {
	case isLowBalance(err):
		return feeRenewal{cutoff: stale[0], obstacle: "it cannot pay the fee for that"}, nil
	case rejected:
		return feeRenewal{cutoff: stale[0], obstacle: err.Error()}, nil
	default:
		return feeRenewal{clearing: clearing}, err
	}
}

// planClearing plans the key's transaction that removes stale entries from the queue.
func (c *client) planClearing(ctx context.Context, request feeRenewalRequest, stale []time.Time) (provider.Plan, error) {
	clearing := draft{
		signer:   request.key,
		messages: clearingMessages(parties{Granter: request.key, Grantee: c.account.Owner}, stale),
		gasPrice: c.gasPrice(ctx),
	}
	// It adds no access and moves no funds, so its outcome is judged like a revocation's.
	purpose := envelope{Action: provider.ActRevoke, Signer: request.key, ClearsExpiries: true}
	return c.planSingleTx(ctx, purpose, func(ctx context.Context) (draft, error) {
		if request.stillWanted != nil {
			if err := request.stillWanted(ctx); err != nil {
				return draft{}, err
			}
		}
		if request.current.isCustom() {
			return clearing, nil // Such an allowance may refuse these messages, so the key pays.
		}
		return c.chooseFeePayer(ctx, clearing)
	})
}

// clearingMessages grants and revokes the smallest possible allowance for each expiry.
func clearingMessages(keyToOwner parties, stale []time.Time) []message {
	var messages []message
	for _, expires := range stale {
		messages = append(messages,
			newMsgGrantAllowance(keyToOwner, coins{smallestINJ()}, &expires),
			newMsgRevokeAllowance(keyToOwner))
	}
	return messages
}

// addTo puts the key's transaction before the owner's in a plan, or else warns of the
// cutoff. regrant is the advice for giving the key another allowance.
func (f feeRenewal) addTo(plan *provider.Plan, now time.Time, regrant advice.Step) {
	if f.isCutShort() {
		warning := plan.Advice.Sprintf("Fee allowance ends early: the chain deletes it at the expiry of the key's earlier one, %s. "+
			"Only the key could prevent that, but %s. After that time, %s.", text.Moment(f.cutoff, now), f.obstacle, regrant)
		plan.Warnings = append(plan.Warnings, warning)
		plan.Notes = append(plan.Notes, warning)
		return
	}
	if len(f.clearing.Steps) == 0 {
		return
	}
	plan.Steps = slices.Concat(f.clearing.Steps, plan.Steps)
	plan.Payload = f.clearing.Payload + "\n" + plan.Payload
	plan.Effects = append(plan.Effects, fmt.Sprintf("The key first signs a transaction of its own, which grants you a fee allowance and revokes it at once. "+
		"That keeps the chain from deleting the key's new allowance at the old expiry, and costs %s.", f.clearing.Fee))
}

// grantFeesStep advises giving a key a fee allowance.
func (c *client) grantFeesStep(key string) advice.Step {
	return advice.Run(advice.Grant, c.account.Name,
		advice.FlagWith(provider.TermKey, key).String(), advice.FlagWith(termFees, "0.01").String())
}

// knownFeeExpiries returns the expiries of the fee allowances that a key has had.
func knownFeeExpiries(stored provider.Session) []time.Time {
	known := refOf(stored).FeeExpiries
	for _, permission := range stored.Permissions {
		if permission.Name == payFees {
			known = append(known, permission.ExpiresAt)
		}
	}
	return known
}

// feeExpiriesToRemember returns those expiries of a key's earlier fee allowances that could
// still delete a new one. Any before the expiry of its present allowance were dealt with
// when that was granted.
func feeExpiriesToRemember(records []record, stored provider.Session, now time.Time) []time.Time {
	at := slices.IndexFunc(records, record.isFeeAllowance)
	if at < 0 || records[at].isUnreadable() {
		return timesAfter(knownFeeExpiries(stored), now)
	}
	if records[at].expires.IsZero() {
		return nil
	}
	return timesAfter(knownFeeExpiries(stored), records[at].expires)
}

// timesAfter returns the distinct times that are later than start, in order.
func timesAfter(times []time.Time, start time.Time) []time.Time {
	sorted := slices.SortedFunc(slices.Values(times), time.Time.Compare)
	distinct := slices.CompactFunc(sorted, time.Time.Equal)
	return slices.DeleteFunc(distinct, func(t time.Time) bool { return !t.After(start) })
}
