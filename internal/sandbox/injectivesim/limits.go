package injectivesim

import (
	"cmp"
	"net/http"
)

// The limits of a new chain.
const (
	defaultBlockGas = 10_000_000
	blockBytes      = 22_020_096
	maxGasPerTx     = 75_000_000
	highGas         = 30_000_000
)

func (s *Service) blockGas() uint64 { return cmp.Or(s.options.BlockGas, defaultBlockGas) }

// checkGasLimit refuses a transaction that asks for more gas than it may have.
func (s *Service) checkGasLimit(t *transaction) *txError {
	if limit := min(s.blockGas(), maxGasPerTx); t.gas > limit {
		return fail("sdk", 41, "tx gas limit %d exceeds block max gas %d: invalid gas limit", t.gas, limit)
	}
	return nil
}

func (s *Service) consensusParams(*http.Request, block) response {
	return okResponse(`{"params":{"block":{"max_bytes":"%d","max_gas":"%d"}}}`, blockBytes, s.blockGas())
}

func feeParams(*http.Request, block) response {
	const reply = `{"params":{"max_gas_wanted_per_tx":"%d","high_gas_tx_threshold":"%d","min_gas_price_for_high_gas_tx":"0.000000000000000000"}}`
	return okResponse(reply, maxGasPerTx, highGas)
}
