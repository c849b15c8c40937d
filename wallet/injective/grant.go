package injective

import (
	"context"
	"errors"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

var errCustomLimits = errors.New("it has a grant whose limits Mayfly cannot repeat; renew it in the app that made it, or grant a new key and revoke this one")

// PlanGrant implements provider.Provider. One transaction of the owner's creates all of the key's
// records, and sends it any funds.
func (c *client) PlanGrant(ctx context.Context, g provider.Grant) (provider.Plan, error) {
	if g.Replaces != nil && refOf(*g.Replaces).CustomLimits {
		return provider.Plan{}, errCustomLimits
	}
	records, err := requestedRecords(g.Request)
	if err != nil {
		return provider.Plan{}, err
	}
	grant := newGrant{Grant: g, client: c, records: records}
	if g.Fund.IsPositive() {
		amount, err := coinFromInput(inj, g.Fund)
		if err != nil {
			return provider.Plan{}, &provider.InputError{Field: provider.TermFund, Err: err}
		}
		grant.funds = coins{amount}
	}
	grant.now, grant.expires, err = c.lifetimeOf(ctx, g.TTL)
	if err != nil {
		return provider.Plan{}, err
	}
	grant.fees, err = grant.planFees(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	if len(records) == 1 {
		grant.expires = grant.expiryOf(records[0])
	}
	kept, err := grant.keptRecords(ctx)
	if err != nil {
		return provider.Plan{}, err
	}

	purpose := envelope{
		Action:  provider.ActGrant,
		Signer:  c.account.Owner,
		Key:     g.Key,
		Expires: grant.expires,
		Pays:    len(grant.funds) > 0,
	}
	plan, err := c.planSingleTx(ctx, purpose, grant.compose)
	if err != nil {
		return provider.Plan{}, err
	}
	sign := plan.Steps[0]
	plan.Steps[0] = func(ctx context.Context) (provider.Envelope, error) {
		grant.rememberCaps()
		return sign(ctx)
	}
	grant.addReview(&plan, kept)
	grant.fees.addTo(&plan, grant.now, c.grantFeesStep(g.Key))
	return plan, nil
}

// newGrant is a grant whose terms have been checked and converted.
type newGrant struct {
	provider.Grant
	client  *client
	records []record
	funds   coins
	// now and expires are the start and end of the grant, by the chain's clock.
	now     time.Time
	expires time.Time
	fees    feeRenewal
}

// keyIsNew reports whether Mayfly has just generated the key, as opposed to being given its address.
func (g newGrant) keyIsNew() bool { return !g.Secret.IsZero() }

func (g newGrant) includesFeeAllowance() bool {
	return slices.ContainsFunc(g.records, record.isFeeAllowance)
}

// mayReplaceFeeAllowance reports whether the key gets a fee allowance, and could have had one before.
func (g newGrant) mayReplaceFeeAllowance() bool { return !g.keyIsNew() && g.includesFeeAllowance() }

// planFees plans the renewal of any fee allowance that the key has, or has had.
func (g newGrant) planFees(ctx context.Context) (feeRenewal, error) {
	if !g.mayReplaceFeeAllowance() {
		return feeRenewal{}, nil
	}
	current, _, err := g.client.readFeeAllowance(ctx, chainHead{}, g.Key)
	if err != nil {
		return feeRenewal{}, err
	}
	request := feeRenewalRequest{key: g.Key, current: current, now: g.now, expires: g.expires}
	for _, s := range g.Existing {
		if s.Key == g.Key {
			request.stored = s
		}
	}
	return g.client.planFeeRenewal(ctx, request)
}

// expiryOf returns the expiry to grant a record with. A fee allowance that the chain will
// delete early gets that time, so that listings show when it really ends.
func (g newGrant) expiryOf(r record) time.Time {
	if r.isFeeAllowance() && g.fees.isCutShort() {
		return g.fees.cutoff
	}
	return g.expires
}

func (g newGrant) compose(ctx context.Context) (draft, error) {
	hasFeeAllowance := false
	if g.mayReplaceFeeAllowance() {
		var err error
		_, hasFeeAllowance, err = g.client.readFeeAllowance(ctx, chainHead{}, g.Key)
		if err != nil {
			return draft{}, err
		}
	}
	ownerToKey := g.client.ownerAnd(g.Key)
	var messages []message
	for _, r := range g.records {
		if r.isFeeAllowance() && hasFeeAllowance {
			messages = append(messages, r.revokeMessage(ownerToKey)) // The chain cannot overwrite one.
		}
		messages = append(messages, r.grantMessage(ownerToKey, g.expiryOf(r)))
	}
	if len(g.funds) > 0 {
		messages = append(messages, newMsgSend(g.client.account.Owner, g.Key, g.funds...))
	}
	return draft{messages: messages}, nil
}

func (g newGrant) rememberCaps() {
	for _, r := range g.records {
		if r.hasSpendLimit() {
			g.client.rememberCap(g.Key, initialCap{handle: r.handle, Coins: r.remaining, Expires: g.expiryOf(r)})
		}
	}
}

// addReview adds the grant's powers, warnings and side effects to its plan.
func (g newGrant) addReview(plan *provider.Plan, kept []record) {
	held := slices.Concat(g.records, kept)
	plan.Powers = describePowers(held)
	plan.Warnings = warningsFor(held)

	isOtherDenom := func(a provider.Allowance) bool { return a.Asset != inj }
	if slices.ContainsFunc(g.Allow, isOtherDenom) {
		plan.Effects = append(plan.Effects, "Amounts other than inj are in the denomination's smallest unit.")
	}
	if len(g.funds) > 0 {
		plan.Effects = append(plan.Effects, plan.Advice.Sprintf(
			"Sends %s to the key. Revoking does not return it; to get it back, %s.", g.funds, advice.Run(advice.Sweep)))
	} else if g.keyIsNew() && !g.includesFeeAllowance() {
		plan.Notes = append(plan.Notes, plan.Advice.Sprintf(
			"The key cannot pay transaction fees yet: send it a little INJ, or grant with %s.", advice.Flag(termFees)))
	}
	if g.keyIsLive() {
		plan.Effects = append(plan.Effects, "The key has grants already. Those for the same messages are replaced, and it keeps the others.")
	}
}

func (g newGrant) keyIsLive() bool {
	return slices.ContainsFunc(g.Existing, func(s provider.Session) bool { return s.Key == g.Key && s.State.Live() })
}

// keptRecords returns the records of an existing key that the grant does not replace. The
// review shows them too, because a new cap does not limit them.
func (g newGrant) keptRecords(ctx context.Context) ([]record, error) {
	if !g.keyIsLive() {
		return nil, nil
	}
	snap, err := g.client.readSnapshotFor(ctx, g.Key)
	if err != nil {
		return nil, err
	}
	isReplaced := func(old record) bool {
		return slices.ContainsFunc(g.records, func(r record) bool { return r.handle == old.handle })
	}
	return slices.DeleteFunc(sortedByRisk(snap.records[g.Key]), isReplaced), nil
}

// requestedRecords converts a grant's terms to the records that it should create. Its
// error is a *provider.InputError.
func requestedRecords(request provider.Request) ([]record, error) {
	messageTypes, err := grantableTypes(request.Permissions)
	if err != nil {
		return nil, &provider.InputError{Field: provider.TermPermission, Err: err}
	}
	sendLimit, err := coinsFromAllowances(request.Allow)
	if err != nil {
		return nil, &provider.InputError{Field: provider.TermAllow, Err: err}
	}

	var records []record
	if len(sendLimit) > 0 {
		// The chain keeps one grant for each message type.
		if slices.Contains(messageTypes, typeSend) {
			return nil, provider.Invalid(provider.TermPermission, "send-coins has no cap, and would replace %s; give one or the other", advice.Flag(provider.TermAllow))
		}
		records = append(records, cappedSendRecord(sendLimit, nil))
	}
	for _, messageType := range messageTypes {
		records = append(records, genericRecord(messageType))
	}
	if typed := request.Options[termFees]; typed != "" {
		feeLimit, err := parseINJ(typed)
		if err != nil {
			return nil, &provider.InputError{Field: termFees, Err: err}
		}
		records = append(records, feeAllowanceRecord(coins{feeLimit}))
	}
	if len(records) == 0 {
		return nil, provider.Invalid(provider.TermAllow, "say what the key may do, such as %s or %s",
			advice.FlagWith(provider.TermAllow, "inj=1.5"), advice.FlagWith(provider.TermPermission, "trade"))
	}
	return records, nil
}

// preview implements provider.Protocol.Preview.
func preview(request provider.Request) provider.Preview {
	records, err := requestedRecords(request)
	if invalid, ok := errors.AsType[*provider.InputError](err); ok {
		problem := advice.Sprintf("Nothing yet: %s.", invalid.Err)
		return provider.Preview{Warnings: []string{problem.Text}, Advice: problem.Steps}
	}
	return provider.Preview{Powers: describePowers(records), Warnings: warningsFor(records)}
}

// lifetimeOf returns the start and end of a lifetime that starts now. It uses the chain's
// clock, because that is what the expiry is checked against.
func (c *client) lifetimeOf(ctx context.Context, ttl time.Duration) (now, expires time.Time, err error) {
	head, err := c.readHead(ctx)
	if err != nil {
		return time.Time{}, time.Time{}, err
	}
	if err := head.checkFresh(); err != nil {
		return time.Time{}, time.Time{}, err
	}
	now = head.clock.Now()
	return now, now.Add(ttl).UTC().Truncate(time.Second), nil
}
