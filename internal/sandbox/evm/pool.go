package evm

import (
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/params"
)

// maxPending is what a gateway pools for one sender.
const maxPending = 100

// pooled returns a sender's waiting messages, whose nonces have no gap.
func (c *chain) pooled(from common.Address) []*message {
	return slices.DeleteFunc(slices.Clone(c.pool), func(m *message) bool { return m.from != from })
}

// push admits a transaction by the rules of a Lotus gateway's message pool.
func (c *chain) push(tx *types.Transaction) error {
	if tx.Type() != types.LegacyTxType && tx.Type() != types.DynamicFeeTxType || len(tx.AccessList()) > 0 {
		return errors.New("unsupported transaction type or access list")
	}
	if tx.ChainId().Cmp(c.config.ChainID) != 0 {
		return fmt.Errorf("invalid chain id: expected %d, got %d", ChainID, tx.ChainId())
	}
	from, err := types.Sender(types.LatestSigner(c.config), tx)
	if err != nil {
		return fmt.Errorf("signature verification failed: %w", err)
	}
	if tx.Gas() < params.TxGas || tx.Gas() > blockGas || tx.GasTipCapIntCmp(tx.GasFeeCap()) > 0 {
		return errors.New("message not valid for block inclusion: bad GasLimit or GasFeeCap")
	}

	db, waiting := c.stateAt(c.head()), c.pooled(from)
	first := db.GetNonce(from)
	next := first + uint64(len(waiting))
	switch {
	case tx.Nonce() < first:
		return fmt.Errorf("minimum expected nonce is %d: message nonce too low", first)
	case tx.Nonce() > next:
		return fmt.Errorf("message nonce has too big a gap from expected nonce (Nonce: %d, nextNonce: %d): unfulfilled nonce gap", tx.Nonce(), next)
	case tx.Nonce() == next && len(waiting) >= maxPending:
		return errors.New("too many pending messages for actor")
	}
	var replaced *message
	required := tx.Cost()
	for _, m := range waiting {
		if m.tx.Nonce() == tx.Nonce() {
			replaced = m
		} else {
			required.Add(required, m.tx.Cost())
		}
	}
	if replaced != nil {
		if err := outbids(tx, replaced.tx); err != nil {
			return err
		}
	}
	if balance := db.GetBalance(from).ToBig(); balance.Cmp(required) < 0 {
		return fmt.Errorf("not enough funds (required: %s, balance: %s): not enough funds to execute transaction", required, balance)
	}

	if replaced != nil {
		delete(c.messages, replaced.tx.Hash())
		c.pool = slices.DeleteFunc(c.pool, func(m *message) bool { return m == replaced })
	}
	m := &message{tx: tx, from: from}
	c.pool, c.messages[tx.Hash()] = append(c.pool, m), m
	if c.options.BlockInterval == 0 {
		c.seal(0, nil)
	}
	return nil
}

func outbids(tx, old *types.Transaction) error {
	if tx.Hash() == old.Hash() {
		return errors.New("message with nonce already exists")
	}
	floor := new(big.Int).Mul(old.GasTipCap(), big.NewInt(110))
	if tx.GasTipCapIntCmp(floor.Div(floor, big.NewInt(100))) <= 0 {
		return fmt.Errorf("message with nonce %d already in mpool, increase GasPremium: replace by fee has too low GasPremium", tx.Nonce())
	}
	return nil
}
