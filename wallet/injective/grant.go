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

// PlanGrant implements provider.Provider. One transaction creates all of the key's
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
	grant.expires, err = c.expiryAfter(ctx, g.TTL)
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
	grant.addReview(&plan)
	return plan, nil
}

// newGrant is a grant whose terms have been checked and converted.
type newGrant struct {
	provider.Grant
	client  *client
	records []record
	funds   coins
	expires time.Time
}

// keyIsNew reports whether Mayfly has just generated the key, as opposed to being given its address.
func (g newGrant) keyIsNew() bool { return !g.Secret.IsZero() }

func (g newGrant) includesFeeAllowance() bool {
	return slices.ContainsFunc(g.records, record.isFeeAllowance)
}

func (g newGrant) compose(ctx context.Context) (draft, error) {
	hasFeeAllowance := false
	if !g.keyIsNew() && g.includesFeeAllowance() {
		var err error
		_, hasFeeAllowance, err = g.client.readFeeAllowance(ctx, chainHead{}, g.Key)
		if err != nil {
			return draft{}, err
		}
	}
	messages := grantMessages(g.client.ownerAnd(g.Key), g.records, g.expires, hasFeeAllowance)
	if len(g.funds) > 0 {
		messages = append(messages, newMsgSend(g.client.account.Owner, g.Key, g.funds...))
	}
	return draft{messages: messages}, nil
}

func (g newGrant) rememberCaps() {
	for _, r := range g.records {
		if r.hasSpendLimit() {
			g.client.rememberCap(g.Key, initialCap{handle: r.handle, Coins: r.remaining, Expires: g.expires})
		}
	}
}

// addReview adds the grant's powers, warnings and side effects to its plan.
func (g newGrant) addReview(plan *provider.Plan) {
	plan.Powers = describePowers(g.records)
	plan.Warnings = warningsFor(g.records)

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
	isThisKeyLive := func(s provider.Session) bool { return s.Key == g.Key && s.State.Live() }
	if slices.ContainsFunc(g.Existing, isThisKeyLive) {
		plan.Effects = append(plan.Effects, "The key has grants already. Those for the same messages are replaced, and it keeps the others.")
	}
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

// expiryAfter returns the end of a lifetime that starts now. It uses the chain's clock,
// because that is what the expiry is checked against.
func (c *client) expiryAfter(ctx context.Context, ttl time.Duration) (time.Time, error) {
	head, err := c.readHead(ctx)
	if err != nil {
		return time.Time{}, err
	}
	if err := head.checkFresh(); err != nil {
		return time.Time{}, err
	}
	return head.clock.Now().Add(ttl).UTC().Truncate(time.Second), nil
}

// grantMessages returns the messages that create records. The chain cannot overwrite a
// fee allowance, so if the key already has one, it is revoked first.
func grantMessages(p parties, records []record, expires time.Time, hasFeeAllowance bool) []message {
	var messages []message
	for _, r := range records {
		if r.isFeeAllowance() && hasFeeAllowance {
			messages = append(messages, newMsgRevokeAllowance(p))
		}
		messages = append(messages, r.grantMessage(p, expires))
	}
	return messages
}
