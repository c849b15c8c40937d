package injective

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"mayfly/internal/input"
	"mayfly/internal/lazy"
	"mayfly/session/provider"
)

// inj is the only denomination whose decimals are known. Users give and see amounts of
// any other in its smallest unit.
const (
	inj         = "inj"
	injDecimals = 18
)

// coin is an amount in a denomination's smallest unit.
type coin struct {
	Denom  string          `json:"denom"`
	Amount decimal.Decimal `json:"amount"`
}

var (
	denomPattern  = lazy.Regexp(`^[a-zA-Z][a-zA-Z0-9/:._-]{2,127}$`)
	amountPattern = lazy.Regexp(`^\d{1,78}$`)
)

// UnmarshalJSON accepts only the plain integers that the chain can hold. An exponent,
// as in "1e999999999", would take enormous memory to print.
func (c *coin) UnmarshalJSON(raw []byte) error {
	var fields struct{ Denom, Amount string }
	if json.Unmarshal(raw, &fields) != nil || fields.Denom == "" || !amountPattern().MatchString(fields.Amount) {
		return errors.New("not a coin")
	}
	amount, err := decimal.NewFromString(fields.Amount)
	if err != nil {
		return err
	}
	*c = coin{Denom: fields.Denom, Amount: amount}
	return nil
}

// smallestINJ returns the least amount that the chain accepts.
func smallestINJ() coin { return coin{Denom: inj, Amount: decimal.NewFromInt(1)} }

// coinFromInput checks an amount that the user gave, and converts it to the smallest unit.
func coinFromInput(denom string, amount decimal.Decimal) (coin, error) {
	switch {
	case denom != inj && strings.EqualFold(denom, inj):
		return coin{}, errors.New("denominations are case-sensitive; write inj")
	case !denomPattern().MatchString(denom):
		return coin{}, errors.New("not a denomination; write inj, or another exactly as the chain spells it")
	case !amount.IsPositive():
		return coin{}, errors.New("the amount must be more than zero")
	}
	if denom == inj {
		amount = amount.Shift(injDecimals)
		if !amount.IsInteger() {
			return coin{}, fmt.Errorf("inj has at most %d decimals", injDecimals)
		}
	}
	if !amount.IsInteger() {
		return coin{}, fmt.Errorf("the decimals of %s are not known; give a whole number of its smallest unit", input.Quoted(denom))
	}
	return coin{Denom: denom, Amount: amount}, nil
}

func parseINJ(typed string) (coin, error) {
	amount, err := input.Amount(typed)
	if err != nil {
		return coin{}, err
	}
	return coinFromInput(inj, amount)
}

// displayAmount is the inverse of coinFromInput.
func (c coin) displayAmount() decimal.Decimal {
	if c.Denom == inj {
		return c.Amount.Shift(-injDecimals)
	}
	return c.Amount
}

func (c coin) String() string { return c.displayAmount().String() + " " + c.Denom }

// coins is a list sorted by denomination, as the chain requires.
type coins []coin

// coinsFromAllowances converts the caps that the user asked for.
func coinsFromAllowances(allowances []provider.Allowance) (coins, error) {
	var list coins
	for _, allowance := range allowances {
		c, err := coinFromInput(allowance.Asset, allowance.Limit)
		if err != nil {
			return nil, err
		}
		list = append(list, c)
	}
	slices.SortFunc(list, func(a, b coin) int { return strings.Compare(a.Denom, b.Denom) })
	return list, nil
}

// amountOf returns zero for a denomination that is not in the list.
func (list coins) amountOf(denom string) decimal.Decimal {
	for _, c := range list {
		if c.Denom == denom {
			return c.Amount
		}
	}
	return decimal.Zero
}

// within reports whether every amount is at most the limit's amount of the same denomination.
func (list coins) within(limit coins) bool {
	for _, c := range list {
		if c.Amount.GreaterThan(limit.amountOf(c.Denom)) {
			return false
		}
	}
	return true
}

func (list coins) String() string {
	amounts := make([]string, len(list))
	for i, c := range list {
		amounts[i] = c.String()
	}
	return strings.Join(amounts, ", ")
}
