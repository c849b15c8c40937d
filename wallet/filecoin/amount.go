package filecoin

import (
	"errors"
	"math/big"

	"github.com/shopspring/decimal"
)

// coinDecimals is the number of decimal places of FIL. Its smallest unit is the attoFIL.
const coinDecimals = 18

func toAtto(coins decimal.Decimal) (*big.Int, error) {
	atto := coins.Shift(coinDecimals)
	if !atto.IsInteger() {
		return nil, errors.New("an amount of FIL has at most 18 decimal places")
	}
	return atto.BigInt(), nil
}

// formatAmount returns an exact amount with its unit, such as "0.25 FIL".
func (d deployment) formatAmount(atto *big.Int) string {
	return decimal.NewFromBigInt(atto, -coinDecimals).String() + " " + d.coin
}

// formatRoundedUp formats an upper bound, rounded up to three significant digits.
func (d deployment) formatRoundedUp(atto *big.Int) string {
	const significantDigits = 3
	amount := decimal.NewFromBigInt(atto, 0)
	rounded := amount.RoundUp(int32(significantDigits - amount.NumDigits()))
	return d.formatAmount(rounded.BigInt())
}

// dust is a millionth of a FIL. A smaller balance counts as no funds, because even a
// sweep leaves the refund of its unused gas behind.
var dust = big.NewInt(1e12)

func isDust(balance *big.Int) bool { return balance.Cmp(dust) < 0 }

// formatFunds formats a key's balance. It returns "" if the key counts as empty.
func (d deployment) formatFunds(balance *big.Int) string {
	if isDust(balance) {
		return ""
	}
	return d.formatAmount(balance)
}
