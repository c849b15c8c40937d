package filecoin

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/advice"
	"mayfly/internal/prompt"
	"mayfly/session/provider"
	"mayfly/wallet"
)

// walletUnconfirmed describes a transaction that still has NeedsWallet set. A run that is
// killed at the wallet's dialog leaves it set too, so the wallet may or may not have been asked.
const walletUnconfirmed = "the wallet has not confirmed sending it"

// rejectionError means that a node or a wallet definitely did not accept a transaction.
type rejectionError struct{ error }

// NextSteps implements advice.Carrier.
func (e rejectionError) NextSteps() advice.Steps { return advice.Of(e.error) }

func isRejection(err error) bool {
	_, is := errors.AsType[rejectionError](err)
	return is
}

// classifySendError returns a rejectionError if err shows that the transaction is in no
// pool. It returns any other error as it is.
func (s *submission) classifySendError(err error) error {
	switch {
	case isInsufficientFunds(err):
		return rejectionError{fmt.Errorf("the balance does not cover the fee; send %s to %s", s.client.coin, s.envelope.From)}
	case isFeeCapTooLow(err):
		return rejectionError{errors.New("the base fee has risen above the transaction's maximum fee; try again at the new price")}
	case isInvalidTransaction(err), errors.Is(err, wallet.ErrDeclined), errors.Is(err, provider.ErrNotAsked):
		return rejectionError{err}
	default:
		return err
	}
}

// sendMissing sends the transactions that the node lacks, in order and without waiting
// for a block. It stops at the first that does not go out, since a gateway allows no gap
// between nonces. The exception is a revocation that a wallet fails to send; see passOver.
func (s *submission) sendMissing(ctx context.Context) error {
	if err := s.sendAsBatch(ctx); err != nil {
		return err
	}
	for _, tx := range s.nextTransactions() {
		nonce := s.nonceOf(tx)
		if nonce == nonceUsed {
			continue
		}
		if tx.isUnanswered() && nonce == nonceFree {
			return nil // The wallet's dialog may still be open.
		}
		if tx.NeedsWallet && provider.Unasked(ctx) {
			return advice.Errorf("%s; to ask the wallet, %s", walletUnconfirmed, advice.Run(advice.Resend, s.client.account.Name))
		}

		isFirstRequest := tx.isFirstRequest()
		var err error
		if tx.NeedsWallet {
			err = s.sendThroughWallet(ctx, tx)
		} else if !tx.viaWallet() && !s.nodeHas[tx] {
			err = s.sendRaw(ctx, tx)
		}
		if err != nil && isFirstRequest && s.passOver(ctx, tx, err) {
			continue
		}
		if err != nil {
			return s.handleSendError(tx, err)
		}
		if s.blocker != "" {
			return nil
		}
	}
	return nil
}

// handleSendError records that tx could not be sent. It returns nil if the outcome can
// tell the user about it, and otherwise the error.
func (s *submission) handleSendError(tx *transaction, err error) error {
	if isRejection(err) {
		// Lotus checks the balance before it looks for a duplicate, so its rejection is
		// final only while nothing in the pool has this nonce.
		nonceIsFree := s.nonceOf(tx) == nonceFree
		if nonceIsFree && !tx.MaybeBroadcast {
			s.envelope.failFrom(tx, s.advice.Message(err))
			return nil
		}
		if tx.viaWallet() || !nonceIsFree {
			s.blocker = s.advice.Message(err)
			return nil
		}
	}
	if !tx.viaWallet() {
		tx.MaybeBroadcast = true
	}
	return err
}

// failFrom fails a transaction that no node has. It also fails the later ones that no
// node has, since they could only be mined after it.
func (e *envelope) failFrom(first *transaction, cause string) {
	for _, tx := range e.Txs[slices.Index(e.Txs, first):] {
		if tx.Result == nil && !tx.MaybeBroadcast {
			tx.Result = &result{Failure: cause, NoEffect: true}
		}
	}
}

// sendAsBatch sends new revocations in one request, where that is safe. Whatever the
// node does not accept is left to be sent one by one.
func (s *submission) sendAsBatch(ctx context.Context) error {
	txs := s.nextTransactions()
	txs = txs[:min(len(txs), s.client.node.batchLimit())]
	if len(txs) < 2 || s.envelope.urgency() != urgent || !s.expectsAllAccepted(txs) {
		return nil
	}
	calls := make([]*rpcCall, len(txs))
	for i, tx := range txs {
		calls[i] = newSendCall(tx)
	}

	if err := s.client.node.post(ctx, calls); err != nil {
		for _, tx := range txs {
			tx.MaybeBroadcast = true
		}
		if errors.Is(err, errBatchRefused) {
			return nil
		}
		return err
	}
	for i, tx := range txs {
		err := calls[i].err
		if wasAccepted(err) {
			s.nodeHas[tx] = true
			s.didSend = true
			tx.MaybeBroadcast = true
			continue
		}
		wasRejected := isNonceGap(err) || isRejection(s.classifySendError(err))
		if !wasRejected {
			tx.MaybeBroadcast = true
		}
	}
	return nil
}

// expectsAllAccepted reports whether the latest reading shows no reason for a node to
// reject any of txs. If it rejected one and accepted a later one, that would be stuck
// behind the gap.
func (s *submission) expectsAllAccepted(txs []*transaction) bool {
	chain := s.chain
	isFullyRead := chain.balanceErr == nil && chain.pendingNonceErr == nil && chain.head.BaseFee != nil
	if !isFullyRead || chain.pendingCount() > 0 {
		return false
	}
	totalCost := new(big.Int)
	for i, tx := range txs {
		isNew := !tx.viaWallet() && !tx.MaybeBroadcast
		isNextInOrder := tx.Nonce == chain.pendingNonce+uint64(i)
		if !isNew || !isNextInOrder || tx.isUnderpriced(chain.head) {
			return false
		}
		totalCost.Add(totalCost, tx.maxCost())
	}
	return totalCost.Cmp(chain.balance) <= 0
}

func newSendCall(tx *transaction) *rpcCall {
	return newCall(new(common.Hash), "eth_sendRawTransaction", tx.Raw)
}

// wasAccepted reports whether a node that answered a send with err has the transaction.
func wasAccepted(err error) bool { return err == nil || isAlreadyKnown(err) }

// sendRaw gives the node one signed transaction. If the node cannot take it yet, it sets
// blocker and returns nil.
func (s *submission) sendRaw(ctx context.Context, tx *transaction) error {
	call := newSendCall(tx)
	if err := s.client.node.send(ctx, call); err != nil {
		return err
	}
	switch {
	case wasAccepted(call.err):
		tx.MaybeBroadcast = true
		s.didSend = true
	case isNonceTooLow(call.err):
		s.chainIsStale = true // The next reading will show which transaction used the nonce.
	case isReplacementUnderpriced(call.err):
		s.blocker = "stuck: another pending transaction has its nonce; resend it with a higher fee"
	case isPoolFull(call.err):
		s.blocker = "waiting for room in the node's pool"
	case isNonceGap(call.err):
		s.blocker = "stuck: the node has lost an earlier transaction of this sender; send that one again"
	default:
		return s.classifySendError(call.err)
	}
	return nil
}

// sendThroughWallet asks the wallet to send tx, once. Only a resend asks again.
func (s *submission) sendThroughWallet(ctx context.Context, tx *transaction) error {
	if s.nonceOf(tx) != nonceFree && !tx.MaybeBroadcast {
		// A run that died before it could record the hash may have sent it.
		tx.markUnanswered()
		return nil
	}
	if s.client.account.Signer == "" {
		return rejectionError{errors.New("the account no longer has the wallet that was to send it")}
	}
	ctx = prompt.About(ctx, s.envelope.keyOf(tx).Hex(), tx.appearanceInWallet())
	owner, err := s.client.openOwner(ctx)
	if err != nil {
		return s.classifySendError(err)
	}

	hash, err := owner.(wallet.Sender).SendTransaction(ctx, tx.unsigned(s.client.chainID))
	s.didSend = true
	tx.NeedsWallet = false
	tx.WalletFailed = isWalletsOwnError(err)
	if err == nil {
		tx.Hashes = append(tx.Hashes, hash)
		tx.MaybeBroadcast = true
		tx.NonceConfirmed = false // No node has shown this attempt's nonce yet.
		return nil
	}
	if !tx.WalletFailed {
		tx.markUnanswered()
	}
	err = s.classifySendError(err)
	if !isRejection(err) {
		tx.MaybeBroadcast = true
	}
	return err
}

// isWalletsOwnError tells an error after which no dialog is left open from a timeout or a
// lost connection.
func isWalletsOwnError(err error) bool {
	return errors.Is(err, wallet.ErrDeclined) || errors.Is(err, wallet.ErrAnswered) || errors.Is(err, provider.ErrNotAsked)
}

// appearanceInWallet tells the user what to expect, since a wallet cannot name the call.
func (tx *transaction) appearanceInWallet() string {
	if tx.IsNoOp {
		return "It shows as a zero-value transfer to yourself. Do not change its nonce."
	}
	return "It shows as a call of the session key registry, " + tx.To.Hex() + "."
}
