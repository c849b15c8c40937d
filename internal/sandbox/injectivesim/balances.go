package injectivesim

import "github.com/shopspring/decimal"

// SetINJ gives an address exactly so much INJ, in its smallest unit. Zero empties it, as a thief would.
func (s *Service) SetINJ(address string, amount decimal.Decimal) {
	s.edit(func(st *state) {
		held := st.accounts[address].coins.amountOf("inj")
		st.credit(address, coins{{Denom: "inj", Amount: amount.Sub(held)}})
	})
}
