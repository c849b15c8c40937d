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

// maxPending is how many pending messages a gateway keeps for one sender.
const maxPending = 100

// pendingFrom returns a sender's messages in the pool. Their nonces have no gap.
func (c *chain) pendingFrom(sender common.Address) []*message {
	return slices.DeleteFunc(slices.Clone(c.pool), func(m *message) bool { return m.from != sender })
}

// addToPool admits a transaction by the rules of a Lotus gateway's message pool. It
// replaces a pending one with the same nonce.
func (c *chain) addToPool(tx *types.Transaction) error {
	sender, err := c.validate(tx)
	if err != nil {
		return err
	}
	db := c.stateAt(c.head())
	pending := c.pendingFrom(sender)
	if err := checkNonce(tx.Nonce(), db.GetNonce(sender), len(pending)); err != nil {
		return err
	}

	// The balance must cover all of the sender's messages that would then be pending.
	var replaced *message
	required := tx.Cost()
	for _, other := range pending {
		if other.tx.Nonce() == tx.Nonce() {
			replaced = other
		} else {
			required.Add(required, other.tx.Cost())
		}
	}
	if replaced != nil {
		if err := checkReplacement(tx, replaced.tx); err != nil {
			return err
		}
	}
	if balance := db.GetBalance(sender).ToBig(); balance.Cmp(required) < 0 {
		return fmt.Errorf("not enough funds (required: %s, balance: %s): not enough funds to execute transaction", required, balance)
	}

	if replaced != nil {
		delete(c.messages, replaced.tx.Hash())
		c.pool = slices.DeleteFunc(c.pool, func(m *message) bool { return m == replaced })
	}
	added := &message{tx: tx, from: sender}
	c.pool = append(c.pool, added)
	c.messages[tx.Hash()] = added
	if c.options.BlockInterval == 0 {
		c.mine()
	}
	return nil
}

// validate makes the checks that need no state, and returns the transaction's sender.
func (c *chain) validate(tx *types.Transaction) (common.Address, error) {
	isSupportedType := tx.Type() == types.LegacyTxType || tx.Type() == types.DynamicFeeTxType
	if !isSupportedType || len(tx.AccessList()) > 0 {
		return common.Address{}, errors.New("unsupported transaction type or access list")
	}
	if tx.ChainId().Cmp(c.config.ChainID) != 0 {
		return common.Address{}, fmt.Errorf("invalid chain id: expected %d, got %d", ChainID, tx.ChainId())
	}
	sender, err := types.Sender(types.LatestSigner(c.config), tx)
	if err != nil {
		return common.Address{}, fmt.Errorf("signature verification failed: %w", err)
	}
	tipExceedsCap := tx.GasTipCapIntCmp(tx.GasFeeCap()) > 0
	if tx.Gas() < params.TxGas || tx.Gas() > blockGasLimit || tipExceedsCap {
		return common.Address{}, errors.New("message not valid for block inclusion: bad GasLimit or GasFeeCap")
	}
	return sender, nil
}

// checkNonce accepts the nonce of a pending message, or the next one if there is room.
func checkNonce(nonce, minedNonce uint64, pendingCount int) error {
	next := minedNonce + uint64(pendingCount)
	switch {
	case nonce < minedNonce:
		return fmt.Errorf("minimum expected nonce is %d: message nonce too low", minedNonce)
	case nonce > next:
		return fmt.Errorf("message nonce has too big a gap from expected nonce (Nonce: %d, nextNonce: %d): unfulfilled nonce gap", nonce, next)
	case nonce == next && pendingCount >= maxPending:
		return errors.New("too many pending messages for actor")
	default:
		return nil
	}
}

// checkReplacement requires a tip of more than 110% of the old one.
func checkReplacement(tx, old *types.Transaction) error {
	if tx.Hash() == old.Hash() {
		return errors.New("message with nonce already exists")
	}
	threshold := new(big.Int).Mul(old.GasTipCap(), big.NewInt(110))
	threshold.Div(threshold, big.NewInt(100))
	if tx.GasTipCapIntCmp(threshold) <= 0 {
		return fmt.Errorf("message with nonce %d already in mpool, increase GasPremium: replace by fee has too low GasPremium", tx.Nonce())
	}
	return nil
}
