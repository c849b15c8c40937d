package sui

import (
	"cmp"
	"context"
	"slices"
)

// balancesPerRequest is within the endpoint's limit of 21 costly fields in one request.
const balancesPerRequest = 20

// Balances reads how much SUI each address holds. An amount that could not pay
// for a transaction is dust, which a sweep may leave behind, and counts as none.
func (c *Client) Balances(ctx context.Context, chain Chain, addresses ...Address) (map[Address]Mist, error) {
	type reply struct {
		MultiGetAddresses []struct {
			Balance struct {
				TotalBalance *Mist `json:",string"`
			}
		}
	}
	balances := map[Address]Mist{}
	for chunk := range slices.Chunk(addresses, balancesPerRequest) {
		data, err := query[reply](ctx, c, "Balances", multiGetKeys(chunk))
		if err != nil {
			return nil, err
		}
		if len(data.MultiGetAddresses) != len(chunk) {
			return nil, c.missingFromReply("balances")
		}
		for i, result := range data.MultiGetAddresses {
			total := result.Balance.TotalBalance
			if total == nil {
				return nil, c.missingFromReply("balances")
			}
			if *total > chain.minFee() {
				balances[chunk[i]] = *total
			}
		}
	}
	return balances, nil
}

// spendable is the SUI that one transaction can draw on. Gas is paid from the coins or
// from the address balance, never from both.
type spendable struct {
	coins          []objectRef // the largest first
	coinTotal      Mist
	addressBalance Mist
}

func (s spendable) total() Mist { return s.coinTotal + s.addressBalance }

const (
	// maxGasCoins is Sui's limit on the coins that pay for one transaction.
	maxGasCoins = 256
	// maxCoinsRead ends the search early in a wallet that has very many coins.
	maxCoinsRead = 500
)

// coin is a SUI coin object and its value.
type coin struct {
	ref    objectRef
	amount Mist
}

type rawCoin struct {
	objectRef
	Owner struct {
		Kind string `json:"__typename"`
	}
	Contents rawValue
}

// asGasCoin decodes the coin, and reports whether it can pay for gas.
func (raw rawCoin) asGasCoin() (coin, bool) {
	r := raw.Contents.value().Reader()
	r.Address() // id
	amount := Mist(r.U64())
	usable := r.Err() == nil && raw.Owner.Kind == "AddressOwner"
	return coin{ref: raw.objectRef, amount: amount}, usable
}

// readSpendable reads an address's balance and its largest coins.
func (c *Client) readSpendable(ctx context.Context, owner Address) (spendable, error) {
	type reply struct {
		Address struct {
			Balance struct {
				AddressBalance Mist `json:",string"`
			}
			Objects page[rawCoin]
		}
	}
	var funds spendable
	fetch := func(cursor *string) (page[rawCoin], error) {
		data, err := query[reply](ctx, c, "Funds", variables{"owner": owner, "cursor": cursor})
		if err != nil {
			return page[rawCoin]{}, err
		}
		funds.addressBalance = data.Address.Balance.AddressBalance
		return data.Address.Objects, nil
	}
	var coins []coin
	collect := func(nodes []rawCoin) bool {
		for _, raw := range nodes {
			if decoded, usable := raw.asGasCoin(); usable {
				coins = append(coins, decoded)
			}
		}
		return len(coins) < maxCoinsRead
	}
	if err := paginate(c, fetch, collect); err != nil {
		return spendable{}, err
	}

	slices.SortStableFunc(coins, func(a, b coin) int { return cmp.Compare(b.amount, a.amount) })
	for _, chosen := range coins[:min(len(coins), maxGasCoins)] {
		funds.coins = append(funds.coins, chosen.ref)
		funds.coinTotal += chosen.amount
	}
	return funds, nil
}

// anyCoinSpent reports whether any of the coins is gone or has a new version. A
// transaction that pays with such a coin cannot run, unless it is the one that spent it.
func (c *Client) anyCoinSpent(ctx context.Context, coins []objectRef) (bool, error) {
	var ids []Address
	for _, ref := range coins {
		ids = append(ids, ref.ID)
	}
	current, err := c.Objects(ctx, ids...)
	if err != nil {
		return false, err
	}
	changed := func(ref objectRef) bool { return current[ref.ID].version != ref.Version }
	return slices.ContainsFunc(coins, changed), nil
}
