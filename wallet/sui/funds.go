package sui

import (
	"cmp"
	"context"
	"slices"
)

// balancesPerRequest is within the 21 costly fields that a request may have.
const balancesPerRequest = 20

// Balances reads how much SUI each address holds. An amount that could not pay
// for a transaction is dust, which a sweep may leave behind, and counts as none.
func (c *Client) Balances(ctx context.Context, chain Chain, addresses ...Address) (map[Address]Mist, error) {
	balances := map[Address]Mist{}
	for chunk := range slices.Chunk(addresses, balancesPerRequest) {
		data, err := query[struct {
			head
			MultiGetAddresses []struct {
				Balance struct {
					TotalBalance *Mist `json:",string"`
				}
			}
		}](ctx, c, "Balances", keysOf(chunk))
		if err != nil {
			return nil, err
		}
		if len(data.MultiGetAddresses) != len(chunk) {
			return nil, c.partial("balances")
		}
		for i, a := range data.MultiGetAddresses {
			switch total := a.Balance.TotalBalance; {
			case total == nil:
				return nil, c.partial("balances")
			case *total > chain.leastFee():
				balances[chunk[i]] = *total
			}
		}
	}
	return balances, nil
}

// purse is the SUI that one transaction can draw on.
type purse struct {
	coins   []ref // the largest first
	inCoins Mist
	balance Mist // the address balance
}

const (
	maxGasCoins = 256
	// coinsSought ends the search in a wallet that is strewn with coins.
	coinsSought = 500
)

func (c *Client) purse(ctx context.Context, owner Address) (purse, error) {
	type rawCoin struct {
		ref
		Owner struct {
			Kind string `json:"__typename"`
		}
		Contents rawValue
	}
	type coin struct {
		ref
		amount Mist
	}
	var (
		p     purse
		coins []coin
	)
	err := walk(c, func(cursor *string) (page[rawCoin], error) {
		data, err := query[struct {
			head
			Address struct {
				Balance struct {
					AddressBalance Mist `json:",string"`
				}
				Objects page[rawCoin]
			}
		}](ctx, c, "Funds", variables{"owner": owner, "cursor": cursor})
		if err != nil {
			return page[rawCoin]{}, err
		}
		p.balance = data.Address.Balance.AddressBalance
		return data.Address.Objects, nil
	}, func(nodes []rawCoin) bool {
		for _, raw := range nodes {
			r := raw.Contents.value().Reader()
			r.Address()
			if amount := Mist(r.U64()); r.Err() == nil && raw.Owner.Kind == "AddressOwner" {
				coins = append(coins, coin{raw.ref, amount})
			}
		}
		return len(coins) < coinsSought
	})
	slices.SortStableFunc(coins, func(a, b coin) int { return cmp.Compare(b.amount, a.amount) })
	for _, coin := range coins[:min(len(coins), maxGasCoins)] {
		p.coins = append(p.coins, coin.ref)
		p.inCoins += coin.amount
	}
	return p, err
}
