package injective

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/text"
	"mayfly/session/provider"
)

// Leftovers implements provider.LeftoverReader.
func (c *client) Leftovers(ctx context.Context) ([]provider.Leftover, error) {
	ctx, stopPrefetch := context.WithCancel(ctx)
	defer stopPrefetch()
	head, err := c.readHead(ctx, c.withdrawAddressQuery(), c.unbondingsQuery())
	if err != nil {
		return nil, err
	}

	var leftovers []provider.Leftover
	recipient, addressErr := c.readWithdrawAddress(ctx, head)
	if addressErr == nil && recipient != c.account.Owner {
		description := fmt.Sprintf("The reward withdrawal address is %s, so your staking rewards go there and not to you. "+
			"Revoking a key does not change that.", recipient)
		leftovers = append(leftovers, provider.Leftover{Description: description, Resettable: true})
	}
	unbondings, unbondingsErr := c.readUnbondings(ctx, head)
	if len(unbondings) > 0 {
		leftovers = append(leftovers, provider.Leftover{Description: describeUnbondings(unbondings, head.clock.Now())})
	}
	return leftovers, errors.Join(addressErr, unbondingsErr, head.checkFresh())
}

// unbonding is stake on its way back to the owner's balance.
type unbonding struct {
	validator string
	amount    decimal.Decimal
	completes time.Time
}

type unbondingsReply struct {
	Delegations []struct {
		Validator string `json:"validator_address"`
		Entries   []struct {
			Completes time.Time `json:"completion_time"`
			Balance   string
		}
	} `json:"unbonding_responses"`
}

func (r *unbondingsReply) complete() bool { return r.Delegations != nil }

// maxValidators is the size of the one page of unbondings that is read. The chain lists one
// item for each validator, and has far fewer.
const maxValidators = "1000"

func (c *client) unbondingsQuery() query {
	path := "/cosmos/staking/v1beta1/delegators/" + c.account.Owner + "/unbonding_delegations"
	return query{path: path, params: url.Values{"pagination.limit": {maxValidators}}}
}

func (c *client) readUnbondings(ctx context.Context, head chainHead) ([]unbonding, error) {
	var reply unbondingsReply
	if err := c.node.call(ctx, c.unbondingsQuery().pinnedTo(head), &reply); err != nil {
		return nil, fmt.Errorf("the unbondings cannot be read: %w", err)
	}
	var unbondings []unbonding
	for _, delegation := range reply.Delegations {
		for _, entry := range delegation.Entries {
			if !amountPattern().MatchString(entry.Balance) {
				return nil, errors.New("the unbondings cannot be read: the node gave an amount that is not a number")
			}
			amount := decimal.RequireFromString(entry.Balance)
			unbondings = append(unbondings, unbonding{validator: delegation.Validator, amount: amount, completes: entry.Completes})
		}
	}
	return unbondings, nil
}

// describeUnbondings sums up one or more unbondings.
func describeUnbondings(unbondings []unbonding, now time.Time) string {
	total := coin{Denom: inj}
	validators := map[string]bool{}
	for _, u := range unbondings {
		total.Amount = total.Amount.Add(u.amount)
		validators[u.validator] = true
	}
	first := slices.MinFunc(unbondings, func(a, b unbonding) int { return a.completes.Compare(b.completes) })
	returning := "returns"
	if len(unbondings) > 1 {
		returning = "starts to return"
	}
	return fmt.Sprintf("%s of your stake is unbonding from %s. It earns no rewards, and %s to your balance at %s. "+
		"If you did not unstake it, you can cancel the unbonding in a staking app until then.",
		total, text.Count(len(validators), "validator"), returning, text.Moment(first.completes, now))
}
