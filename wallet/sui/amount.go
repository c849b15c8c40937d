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

// ToMist converts an amount in SUI to MIST. It refuses an amount that is not exact.
func ToMist(sui decimal.Decimal) (Mist, error) {
	mist := sui.Shift(decimals)
	if !mist.IsInteger() {
		return 0, errors.New("SUI has at most 9 decimal places")
	}
	// The limit leaves room to add gas to the amount without overflow.
	if mist.GreaterThan(decimal.NewFromInt(math.MaxInt64 / 2)) {
		return 0, errors.New("that is more SUI than anyone holds")
	}
	return Mist(mist.IntPart()), nil
}

// String formats the exact amount in SUI, as in "0.5 SUI".
func (m Mist) String() string { return decimal.New(int64(m), -decimals).String() + " SUI" }
