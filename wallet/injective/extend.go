package injective

import (
	"context"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// PlanExtend implements provider.Extender. The chain cannot change only an expiry, so
// each record is granted again with what is left of its cap.
func (c *client) PlanExtend(ctx context.Context, s provider.Session, ttl time.Duration) (provider.Plan, error) {
	expires, err := c.expiryAfter(ctx, ttl)
	if err != nil {
		return provider.Plan{}, err
	}
	ext := &extension{client: c, session: s, expires: expires}
	purpose := envelope{Action: provider.ActExtend, Signer: c.account.Owner, Key: s.Key, Expires: expires}
	plan, err := c.planSingleTx(ctx, purpose, ext.compose)
	if err != nil {
		return provider.Plan{}, err
	}
	plan.Powers = describePowers(ext.reviewed)
	plan.Warnings = warningsFor(ext.reviewed)
	if slices.ContainsFunc(ext.reviewed, record.hasSpendLimit) {
		plan.Effects = []string{"Each cap is set to what is left of it at signing. If the key spends before this is sent, it is not sent. " +
			"What the key spends while this waits for a block does not count against the cap."}
	}
	return plan, nil
}

// extension is a planned change of a key's expiry.
type extension struct {
	client  *client
	session provider.Session
	expires time.Time
	// reviewed holds the records that the review shows. The first call of compose sets it.
	reviewed []record
}

func (x *extension) compose(ctx context.Context) (draft, error) {
	records, err := x.currentRecords(ctx)
	if err != nil {
		return draft{}, err
	}
	if x.reviewed == nil {
		x.reviewed = records
	} else {
		x.carryOverCaps(records) // This call is the one just before signing.
	}
	return draft{
		messages:     extensionMessages(x.client.ownerAnd(x.session.Key), records, x.expires),
		shortTimeout: slices.ContainsFunc(records, record.hasSpendLimit),
	}, nil
}

// currentRecords reads the key's records, and checks that they can be granted again. After
// the review, it fails if anything but spending has changed them.
func (x *extension) currentRecords(ctx context.Context) ([]record, error) {
	key := x.session.Key
	snap, err := x.client.readSnapshotFor(ctx, key)
	if err != nil {
		return nil, err
	}
	if err := snap.requireAllOf(key); err != nil {
		return nil, err
	}
	records := sortedByRisk(snap.records[key])
	switch {
	case x.reviewed != nil && !slices.EqualFunc(records, x.reviewed, record.noWiderThan):
		return nil, provider.NotSent("the key's grants were changed or revoked after the review, so nothing was signed")
	case len(records) == 0:
		return nil, advice.Errorf("the key has no grants left to extend; for a new key on the same terms, %s", advice.Run(advice.Rotate, x.session.ID))
	case slices.ContainsFunc(records, record.isCustom):
		return nil, errCustomLimits
	}
	return records, nil
}

// carryOverCaps remembers each cap's initial amount under the new expiry, so that the
// key's usage is still shown after the extension.
func (x *extension) carryOverCaps(records []record) {
	key := x.session.Key
	for _, r := range records {
		if initial := x.client.initialCapOf(key, r, x.session); initial != nil {
			x.client.rememberCap(key, initialCap{handle: r.handle, Coins: initial, Expires: x.expires})
		}
	}
}

// extensionMessages returns the messages that grant records again with a new expiry.
//
// A capped send is revoked first, although granting would overwrite it. If the key has
// used the cap up by then, that revocation fails the whole transaction, so the cap is
// not refilled.
func extensionMessages(p parties, records []record, expires time.Time) []message {
	var messages []message
	for _, r := range records {
		if r.kind == kindCappedSend {
			messages = append(messages, r.revokeMessage(p))
		}
	}
	hasFeeAllowance := slices.ContainsFunc(records, record.isFeeAllowance)
	return append(messages, grantMessages(p, records, expires, hasFeeAllowance)...)
}
