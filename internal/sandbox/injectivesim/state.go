package injectivesim

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shopspring/decimal"
)

type coin struct {
	Denom  string          `json:"denom"`
	Amount decimal.Decimal `json:"amount"`
}

// coins are sorted, and hold no zero.
type coins []coin

func (list coins) of(denom string) (amount decimal.Decimal) {
	for _, c := range list {
		if c.Denom == denom {
			amount = amount.Add(c.Amount)
		}
	}
	return amount
}

func (list coins) plus(more coins) coins {
	all, sum := slices.Concat(list, more), coins{}
	for _, c := range all {
		if total := all.of(c.Denom); !total.IsZero() && sum.of(c.Denom).IsZero() {
			sum = append(sum, coin{c.Denom, total})
		}
	}
	slices.SortFunc(sum, func(a, b coin) int { return strings.Compare(a.Denom, b.Denom) })
	return sum
}

func (list coins) minus(less coins) (_ coins, enough bool) {
	for _, c := range less {
		list = list.plus(coins{{c.Denom, c.Amount.Neg()}})
	}
	return list, !slices.ContainsFunc(list, func(c coin) bool { return c.Amount.IsNegative() })
}

func (list coins) valid() bool {
	for i, c := range list {
		if !c.Amount.IsPositive() || !c.Amount.IsInteger() || i > 0 && list[i-1].Denom >= c.Denom {
			return false
		}
	}
	return len(list) > 0
}

type account struct {
	number, sequence uint64
	coins            coins
}

// grantID has no typeURL for a fee allowance.
type grantID struct{ granter, grantee, typeURL string }

type grant struct {
	typeURL   string
	limit     coins // empty for none
	receivers []string
	expires   *time.Time
	// listed, if set, is shown in place of the terms above.
	listed json.RawMessage
}

// state is never changed once a block has it.
type state struct {
	accounts map[string]account
	grants   map[grantID]grant
}

func newState() *state { return &state{map[string]account{}, map[grantID]grant{}} }

func (st *state) clone() *state { return &state{maps.Clone(st.accounts), maps.Clone(st.grants)} }

// swept is the state without what has expired by a time.
func (st *state) swept(at time.Time) *state {
	expired := func(_ grantID, g grant) bool { return g.expires != nil && g.expires.Before(at) }
	for id, g := range st.grants {
		if expired(id, g) {
			st = st.clone()
			maps.DeleteFunc(st.grants, expired)
			break
		}
	}
	return st
}

// credit makes the account if there is none.
func (st *state) credit(address string, amount coins) {
	a, exists := st.accounts[address]
	if !exists {
		a.number = uint64(len(st.accounts)) + 1
	}
	a.coins = a.coins.plus(amount)
	st.accounts[address] = a
}

func (st *state) debit(address string, amount coins) *failure {
	a := st.accounts[address]
	left, enough := a.coins.minus(amount)
	if !enough {
		return fail("sdk", 5, "spendable balance is smaller than the amount: insufficient funds")
	}
	a.coins = left
	st.accounts[address] = a
	return nil
}

// draw lowers a grant's limit, and removes a grant that is used up.
func (st *state) draw(id grantID, amount coins) (enough bool) {
	g := st.grants[id]
	if len(g.limit) == 0 {
		return true
	}
	if g.limit, enough = g.limit.minus(amount); len(g.limit) == 0 {
		delete(st.grants, id)
	} else {
		st.grants[id] = g
	}
	return enough
}
