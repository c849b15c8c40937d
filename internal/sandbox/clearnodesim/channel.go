package clearnodesim

import (
	"encoding/json"
	"fmt"

	"github.com/shopspring/decimal"
)

// Every wallet has one open channel here, in usdc.
const (
	channelAsset    = "usdc"
	channelDecimals = 6
)

// resizeChannel takes what is to be withdrawn out of the wallet's balance. Like
// the real node it accepts any active key's signature, and charges no allowance.
func (s *Service) resizeChannel(c *client, r request) (any, error) {
	var params struct {
		Channel string          `json:"channel_id"`
		Resize  decimal.Decimal `json:"resize_amount"`
	}
	if json.Unmarshal(r.params, &params) != nil {
		return nil, errParams
	}
	if _, err := s.signer(c, r); err != nil {
		return nil, err
	}
	balance := holding{c.wallet, channelAsset}
	// A withdrawal is a negative amount, in the token's smallest unit.
	locked := decimal.Max(params.Resize.Neg().Shift(-channelDecimals), decimal.Zero)
	if locked.GreaterThan(s.balances[balance]) {
		return nil, fmt.Errorf("insufficient unified balance for channel %s", params.Channel)
	}
	add(s.balances, balance, locked.Neg())
	return params, nil
}
