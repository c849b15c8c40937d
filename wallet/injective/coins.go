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

// inj is the one denomination whose decimals are known. Any other is counted in
// its smallest unit.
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
	denomShape  = lazy.Regexp(`^[a-zA-Z][a-zA-Z0-9/:._-]{2,127}$`)
	amountShape = lazy.Regexp(`^\d{1,78}$`)
)

// UnmarshalJSON takes only what the chain can hold, so no exponent.
func (c *coin) UnmarshalJSON(raw []byte) (err error) {
	var spelt struct{ Denom, Amount string }
	if json.Unmarshal(raw, &spelt) != nil || spelt.Denom == "" || !amountShape().MatchString(spelt.Amount) {
		return errors.New("not a coin")
	}
	c.Denom = spelt.Denom
	c.Amount, err = decimal.NewFromString(spelt.Amount)
	return err
}

// coinOf reads an amount as a user gives it.
func coinOf(denom string, amount decimal.Decimal) (coin, error) {
	switch {
	case denom != inj && strings.EqualFold(denom, inj):
		return coin{}, errors.New("denominations are case-sensitive; write inj")
	case !denomShape().MatchString(denom):
		return coin{}, errors.New("not a denomination; write inj, or another exactly as the chain spells it")
	case !amount.IsPositive():
		return coin{}, errors.New("give more than zero")
	case denom == inj:
		if amount = amount.Shift(injDecimals); !amount.IsInteger() {
			return coin{}, fmt.Errorf("inj has %d decimals; give no more", injDecimals)
		}
	case !amount.IsInteger():
		return coin{}, fmt.Errorf("the decimals of %s are not known; give a whole number of its smallest unit", input.Quoted(denom))
	}
	return coin{denom, amount}, nil
}

func parseINJ(typed string) (coin, error) {
	amount, err := input.Amount(typed)
	if err != nil {
		return coin{}, err
	}
	return coinOf(inj, amount)
}

func checkINJ(typed string) error {
	_, err := parseINJ(typed)
	return err
}

// shown is the amount as a user gives it.
func (c coin) shown() decimal.Decimal {
	if c.Denom == inj {
		return c.Amount.Shift(-injDecimals)
	}
	return c.Amount
}

func (c coin) String() string { return c.shown().String() + " " + c.Denom }

// coins are in the order of their denominations, as the chain demands.
type coins []coin

func coinsOf(allow []provider.Allowance) (list coins, err error) {
	for _, a := range allow {
		c, err := coinOf(a.Asset, a.Limit)
		if err != nil {
			return nil, err
		}
		list = append(list, c)
	}
	slices.SortFunc(list, func(a, b coin) int { return strings.Compare(a.Denom, b.Denom) })
	return list, nil
}

func (list coins) of(denom string) decimal.Decimal {
	if at := slices.IndexFunc(list, func(c coin) bool { return c.Denom == denom }); at >= 0 {
		return list[at].Amount
	}
	return decimal.Zero
}

// within reports whether no amount is above limit's.
func (list coins) within(limit coins) bool {
	return !slices.ContainsFunc(list, func(c coin) bool { return c.Amount.GreaterThan(limit.of(c.Denom)) })
}

func (list coins) String() string {
	words := make([]string, len(list))
	for i, c := range list {
		words[i] = c.String()
	}
	return strings.Join(words, ", ")
}
