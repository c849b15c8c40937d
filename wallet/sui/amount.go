package sui

import (
	"errors"
	"math"

	"github.com/shopspring/decimal"
)

// Mist is an amount of SUI in its smallest unit. It is signed because a fee is:
// freeing storage can pay the sender.
type Mist int64

const (
	decimals      = 9
	oneSUI   Mist = 1e9
)

// ToMist converts whole SUI.
func ToMist(sui decimal.Decimal) (Mist, error) {
	switch mist := sui.Shift(decimals); {
	case !mist.IsInteger():
		return 0, errors.New("SUI has at most 9 decimal places")
	case mist.GreaterThan(decimal.NewFromInt(math.MaxInt64 / 2)):
		return 0, errors.New("that is more SUI than anyone holds")
	default:
		return Mist(mist.IntPart()), nil
	}
}

// String spells the amount exactly, with its unit.
func (m Mist) String() string { return decimal.New(int64(m), -decimals).String() + " SUI" }
