package filecoin

import (
	"context"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
)

const replacedFailure = "another transaction took its place; try again"

// receipt is the part of a transaction receipt that Mayfly uses. It is all zero if the
// node has none.
type receipt struct {
	Status      *hexutil.Uint64
	BlockNumber *hexutil.Uint64
	Logs        []logEntry
}

// txLookup is what the node knows of one transaction.
type txLookup struct {
	// receipts has an entry for each of the transaction's Hashes.
	receipts []receipt
	// latestAttempt has a Nonce if the node knows the last of those hashes.
	latestAttempt struct{ Nonce *hexutil.Uint64 }
}

// newTxLookup returns a lookup, and the calls that will fill it in.
func newTxLookup(tx *transaction) (*txLookup, []*rpcCall) {
	lookup := &txLookup{receipts: make([]receipt, len(tx.Hashes))}
	var calls []*rpcCall
	for i, hash := range tx.Hashes {
		calls = append(calls, newCall(&lookup.receipts[i], "eth_getTransactionReceipt", hash))
	}
	if len(tx.Hashes) > 0 {
		calls = append(calls, newCall(&lookup.latestAttempt, "eth_getTransactionByHash", tx.latestHash()))
	}
	return lookup, calls
}

// observe reads the chain, and settles each transaction whose result it shows.
func (s *submission) observe(ctx context.Context) error {
	txs := s.nextTransactions()
	var lookups []*txLookup
	var calls []*rpcCall
	for _, tx := range txs {
		lookup, lookupCalls := newTxLookup(tx)
		lookups = append(lookups, lookup)
		calls = append(calls, lookupCalls...)
	}

	// A lookup that fails counts as one that found nothing. The nonce settles both cases.
	var err error
	s.chain, err = s.client.readChain(ctx, s.envelope.From, calls...)
	if err != nil {
		return err
	}
	if s.chain.minedNonceErr != nil {
		return s.chain.minedNonceErr
	}
	if s.chain.pendingNonceErr != nil && s.envelope.urgency() == routine {
		return s.chain.pendingNonceErr
	}

	for i, tx := range txs {
		if err := s.applyLookup(ctx, tx, lookups[i]); err != nil {
			return err
		}
	}
	return nil
}

// applyLookup updates tx with what the node knows, and sets its Result if that is certain.
func (s *submission) applyLookup(ctx context.Context, tx *transaction, lookup *txLookup) error {
	s.nodeHas[tx] = lookup.latestAttempt.Nonce != nil
	if s.nodeHas[tx] {
		tx.MaybeBroadcast = true
		actualNonce := uint64(*lookup.latestAttempt.Nonce)
		if tx.IsNoOp && actualNonce != tx.Nonce {
			tx.Result = &result{Failure: "the wallet sent the cancellation with another nonce, so it cancels nothing"}
			return nil
		}
		if tx.viaWallet() {
			tx.confirmNonce(actualNonce)
		}
	}

	tx.Result = s.resultFromReceipts(tx, lookup.receipts)
	if tx.Result != nil {
		return nil
	}

	mayBeMined := s.nonceOf(tx) == nonceUsed || tx.nonceUnknown()
	if mayBeMined {
		inferred, err := s.resultFromEffect(ctx, tx)
		if err != nil {
			return err
		}
		if inferred != nil {
			tx.Result = inferred
			return nil
		}
	}

	// A grant whose expiry has passed gives nothing even if it is mined, unless it also pays.
	hasExpired := tx.isGrant() && tx.Update.Expiry < s.chain.head.timestamp()
	if hasExpired && !tx.sendsFunds() && !s.nodeHas[tx] {
		tx.Result = &result{Failure: "the requested expiry passed before the transaction was sent", NoEffect: true}
	}
	return nil
}

// resultFromReceipts returns nil unless the receipt of one of its attempts settles tx.
func (s *submission) resultFromReceipts(tx *transaction, receipts []receipt) *result {
	for i, receipt := range receipts {
		if receipt.BlockNumber == nil {
			continue
		}
		if *receipt.BlockNumber > s.chain.head.Number {
			// A listing at this head would not show the transaction's effect yet.
			s.chainIsStale = true
			continue
		}
		if settled := s.resultFromReceipt(tx, tx.Hashes[i], receipt); settled != nil {
			return settled
		}
	}
	return nil
}

// resultFromReceipt judges the receipt of one mined attempt. It returns nil if tx
// remains unsettled all the same.
func (s *submission) resultFromReceipt(tx *transaction, hash common.Hash, receipt receipt) *result {
	const statusSuccess = 1
	if receipt.Status == nil {
		return nil
	}
	if *receipt.Status != statusSuccess {
		if tx.DialogOpen || tx.HasUntrackedAttempt {
			return nil // Another attempt at the same grant may still be mined.
		}
		return &result{Hash: hash, Failure: "the transaction failed on chain and changed nothing; try again", NoEffect: true}
	}

	// A wallet may have sent something other than what it was asked to.
	if tx.viaWallet() {
		if tx.IsNoOp && s.nonceOf(tx) != nonceUsed {
			return nil // The nonce that it was to use up is still usable.
		}
		if tx.Update != nil && s.client.findLogOf(*tx.Update, receipt.Logs) == nil {
			return &result{Hash: hash, Failure: "the wallet's transaction was mined, but did not make the call that was asked for"}
		}
	}
	return &result{Hash: hash}
}

// resultFromEffect judges a transaction that has no receipt by the state of the chain.
// It may have been replaced, be too old for a gateway to find, or have been sent by a
// wallet that gave no hash. The result is nil while there is no way to tell.
func (s *submission) resultFromEffect(ctx context.Context, tx *transaction) (*result, error) {
	// The nonce is read again at the head's number, so that it and the effect are known
	// to be from the same block.
	var (
		minedNonce hexutil.Uint64
		keyBalance hexutil.Big
	)
	head := s.chain.head.Number
	calls := []*rpcCall{newCall(&minedNonce, "eth_getTransactionCount", s.envelope.From, head)}
	if s.envelope.urgency() == routine {
		// Only a grant or a sweep moves funds.
		calls = append(calls, newCall(&keyBalance, "eth_getBalance", s.envelope.keyOf(tx), head))
	}
	if err := s.client.node.sendOrFail(ctx, calls...); err != nil {
		return nil, err
	}

	nonceIsUsed := tx.Nonce < uint64(minedNonce)
	switch {
	case !nonceIsUsed && !tx.nonceUnknown():
		return nil, nil
	case tx.IsNoOp:
		return &result{Failure: replacedFailure, NoEffect: true}, nil
	case tx.isSweep():
		return sweepResult(tx, keyBalance.ToInt()), nil
	default:
		return s.updateResult(ctx, tx, keyBalance.ToInt())
	}
}

// sweepResult judges a sweep whose nonce is used. A no-op in its place would have cost
// only a fee, so the sweep was mined if less than half of its value remains.
func sweepResult(sweep *transaction, keyBalance *big.Int) *result {
	half := new(big.Int).Div(sweep.Value.ToInt(), big.NewInt(2))
	if keyBalance.Cmp(half) < 0 {
		return &result{}
	}
	return &result{Failure: replacedFailure}
}

// updateResult judges a grant or revocation by what the registry holds. The result is
// nil if the transaction may yet be mined.
func (s *submission) updateResult(ctx context.Context, tx *transaction, keyBalance *big.Int) (*result, error) {
	write := *tx.Update
	expiries, err := s.client.readExpiries(ctx, s.chain, slotsOf(write.Key, write.Permissions))
	if err != nil {
		return nil, err
	}
	tookEffect := slices.Min(expiries) == write.Expiry && slices.Max(expiries) == write.Expiry
	mayHaveLaterNonce := tx.nonceUnknown() || (tx.viaWallet() && s.chain.pendingCount() > 0)
	keyHasNothing := slices.Max(expiries) == 0 && keyBalance.Sign() == 0
	switch {
	case tookEffect:
		return &result{Hash: s.findMinedHash(ctx, write)}, nil
	case mayHaveLaterNonce:
		return nil, nil
	case keyHasNothing:
		return &result{Failure: replacedFailure, NoEffect: true, NonceTaken: true}, nil
	default:
		return &result{Failure: "another transaction took its place or has undone it; check the key", NonceTaken: true}, nil
	}
}

// findMinedHash searches recent logs for the transaction that made an update. If a wallet
// has sped it up, its hash is none of those on record. It returns zero if no log is found.
func (s *submission) findMinedHash(ctx context.Context, write update) common.Hash {
	c := s.client
	head := s.chain.head.number()
	recent := span{From: max(s.envelope.HeightAtSigning.Number, blocksBefore(head, maxWindowSize-1)), To: head}
	var logs []logEntry
	if err := c.node.sendOrFail(ctx, c.newLogsCall(&logs, recent, c.ownerTopic())); err != nil {
		return common.Hash{}
	}
	if log := c.findLogOf(write, logs); log != nil {
		return log.TxHash
	}
	return common.Hash{}
}

// findLogOf returns the registry's log of the owner making an update, or nil.
func (c *client) findLogOf(write update, logs []logEntry) *logEntry {
	for _, log := range logs {
		if log.Removed || log.Address != c.registry || !c.isOwnersLog(log) {
			continue
		}
		logged, err := decodeUpdate(log.Data)
		if err == nil && logged.hasSameEffect(write) {
			return &log
		}
	}
	return nil
}
