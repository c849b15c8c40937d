package injectivesim

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/shopspring/decimal"
)

type coin struct {
	Denom  string          `json:"denom"`
	Amount decimal.Decimal `json:"amount"`
}

// coins is a list that is sorted by denomination and has no zero amounts.
type coins []coin

func (list coins) amountOf(denom string) decimal.Decimal {
	var amount decimal.Decimal
	for _, c := range list {
		if c.Denom == denom {
			amount = amount.Add(c.Amount)
		}
	}
	return amount
}

func (list coins) plus(more coins) coins {
	all := slices.Concat(list, more)
	sum := coins{}
	for _, c := range all {
		total := all.amountOf(c.Denom)
		alreadySummed := !sum.amountOf(c.Denom).IsZero()
		if !total.IsZero() && !alreadySummed {
			sum = append(sum, coin{Denom: c.Denom, Amount: total})
		}
	}
	slices.SortFunc(sum, func(a, b coin) int { return strings.Compare(a.Denom, b.Denom) })
	return sum
}

func (list coins) minus(less coins) (rest coins, enough bool) {
	for _, c := range less {
		list = list.plus(coins{{Denom: c.Denom, Amount: c.Amount.Neg()}})
	}
	return list, !slices.ContainsFunc(list, func(c coin) bool { return c.Amount.IsNegative() })
}

// valid reports whether the chain would accept the list as an amount.
func (list coins) valid() bool {
	for i, c := range list {
		sorted := i == 0 || list[i-1].Denom < c.Denom
		if !sorted || !c.Amount.IsPositive() || !c.Amount.IsInteger() {
			return false
		}
	}
	return len(list) > 0
}

type account struct {
	number, sequence uint64
	coins            coins
	staking
}

// grantID identifies an authz grant or a fee allowance.
type grantID struct {
	granter string
	grantee string
	typeURL string // the message that it allows; empty for a fee allowance
}

func feeAllowanceID(granter, grantee string) grantID {
	return grantID{granter: granter, grantee: grantee}
}

func (id grantID) isFeeAllowance() bool { return id.typeURL == "" }

// pageKey is the record's store key, which is its position in a granter's list.
func (id grantID) pageKey() string {
	if id.isFeeAllowance() {
		return lengthPrefixed(id.grantee) + lengthPrefixed(id.granter)
	}
	return lengthPrefixed(id.grantee) + id.typeURL
}

// lengthPrefixed returns an address as store keys hold it.
func lengthPrefixed(address string) string {
	_, raw, _ := bech32.DecodeToBase256(address)
	return string(append([]byte{byte(len(raw))}, raw...))
}

// grant holds the terms of an authz grant or a fee allowance.
type grant struct {
	typeURL    string
	limit      coins // empty for no limit
	recipients []string
	expires    *time.Time
	// customJSON, if set, is listed in place of the terms above.
	customJSON json.RawMessage
	// unsendable fails every reply that would include the record.
	unsendable bool
}

// state is all accounts and grants. It must not be changed once it belongs to a block.
type state struct {
	accounts map[string]account
	grants   map[grantID]grant
	// feeExpiries is the queue of fee allowances to delete. It is replaced, never changed in place.
	feeExpiries []feeExpiry
}

func newState() *state {
	return &state{accounts: map[string]account{}, grants: map[grantID]grant{}}
}

func (st *state) clone() *state {
	copied := *st
	copied.accounts = maps.Clone(st.accounts)
	copied.grants = maps.Clone(st.grants)
	return &copied
}

// withoutExpired returns the state without the grants that have expired. It makes a copy
// only if there are any, so that empty blocks share one state.
func (st *state) withoutExpired(at time.Time) *state {
	expired := func(_ grantID, g grant) bool { return g.expires != nil && g.expires.Before(at) }
	for id, g := range st.grants {
		if expired(id, g) {
			st = st.clone()
			maps.DeleteFunc(st.grants, expired)
			break
		}
	}
	return st.withoutDueFeeAllowances(at)
}

// ensureAccount creates an address's account if it has none, as receiving a grant does.
func (st *state) ensureAccount(address string) { st.credit(address, nil) }

// credit adds coins to an address, and creates its account if necessary.
func (st *state) credit(address string, amount coins) {
	a, exists := st.accounts[address]
	if !exists {
		a.number = uint64(len(st.accounts)) + 1
	}
	a.coins = a.coins.plus(amount)
	st.accounts[address] = a
}

func (st *state) debit(address string, amount coins) *txError {
	a := st.accounts[address]
	left, enough := a.coins.minus(amount)
	if !enough {
		return fail("sdk", 5, "spendable balance is smaller than the amount: insufficient funds")
	}
	a.coins = left
	st.accounts[address] = a
	return nil
}

// spendFrom lowers a grant's limit, and removes a grant that is used up. If it returns
// false, the state must be discarded.
func (st *state) spendFrom(id grantID, amount coins) (enough bool) {
	g := st.grants[id]
	if len(g.limit) == 0 {
		return true
	}
	g.limit, enough = g.limit.minus(amount)
	if len(g.limit) == 0 {
		st.removeGrant(id)
	} else {
		st.grants[id] = g
	}
	return enough
}
