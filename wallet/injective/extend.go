package injective

import (
	"context"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/provider"
)

// PlanExtend implements provider.Extender. The chain cannot change only an expiry, so
// each record is granted again with what is left of its cap.
func (c *client) PlanExtend(ctx context.Context, s provider.Session, ttl time.Duration) (provider.Plan, error) {
	now, expires, err := c.lifetimeOf(ctx, ttl)
	if err != nil {
		return provider.Plan{}, err
	}
	ext := &extension{client: c, session: s, expires: expires}
	if err := ext.prepare(ctx, now); err != nil {
		return provider.Plan{}, err
	}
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
	ext.fees.addTo(&plan, now, c.grantFeesStep(s.Key))
	return plan, nil
}

// extension is a planned change of a key's expiry.
type extension struct {
	client  *client
	session provider.Session
	expires time.Time
	// reviewed holds the records that the review shows.
	reviewed []record
	fees     feeRenewal
}

// prepare reads the records for the review, and plans the renewal of the fee allowance among them.
func (x *extension) prepare(ctx context.Context, now time.Time) error {
	records, err := x.currentRecords(ctx)
	if err != nil {
		return err
	}
	x.reviewed = records
	at := slices.IndexFunc(records, record.isFeeAllowance)
	if at < 0 {
		return nil
	}
	x.fees, err = x.client.planFeeRenewal(ctx, feeRenewalRequest{
		key:         x.session.Key,
		stored:      x.session,
		current:     records[at],
		now:         now,
		expires:     x.expires,
		stillWanted: x.checkUnchanged,
	})
	if x.fees.isCutShort() && len(records) == 1 {
		return advice.Errorf("the key has only a fee allowance, which the chain deletes at %s however it is extended; after that time, %s",
			text.Moment(x.fees.cutoff, now), x.client.grantFeesStep(x.session.Key))
	}
	return err
}

func (x *extension) checkUnchanged(ctx context.Context) error {
	_, err := x.currentRecords(ctx)
	return err
}

func (x *extension) compose(ctx context.Context) (draft, error) {
	records, err := x.currentRecords(ctx)
	if err != nil {
		return draft{}, err
	}
	if x.fees.isCutShort() {
		// The allowance is left as it is, so that listings show when it really ends.
		records = slices.DeleteFunc(records, record.isFeeAllowance)
	}
	x.carryOverCaps(records)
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
	for _, r := range records {
		if r.isFeeAllowance() {
			messages = append(messages, r.revokeMessage(p)) // The chain cannot overwrite one.
		}
		messages = append(messages, r.grantMessage(p, expires))
	}
	return messages
}
