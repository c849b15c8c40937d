package filecoin

import (
	"context"
	"slices"
)

// isFirstRequest reports whether tx is a revocation that no wallet has been asked for yet.
// Nothing depends on its nonce, so that can still be changed.
func (tx *transaction) isFirstRequest() bool {
	return tx.isRevocation() && tx.NeedsWallet && !tx.MaybeBroadcast
}

// unsettledAfter returns the transactions that follow tx and have no result yet.
func (e *envelope) unsettledAfter(tx *transaction) []*transaction {
	later := slices.Clone(e.Txs[slices.Index(e.Txs, tx)+1:])
	return slices.DeleteFunc(later, func(other *transaction) bool { return other.Result != nil })
}

// hasUnapproved reports whether the wallet failed to send any of the revocations.
func (e *envelope) hasUnapproved() bool {
	return slices.ContainsFunc(e.Txs, func(tx *transaction) bool { return tx.Unapproved })
}

// passOver deals with a revocation whose first request to the wallet failed, so that the
// wallet can be asked for the rest. It reports false if the error must stop the envelope.
//
// Unlike a grant, a revocation can be given up while the wallet may still send it: if it
// lands after all, it only does what the user wanted.
func (s *submission) passOver(ctx context.Context, tx *transaction, cause error) bool {
	later := s.envelope.unsettledAfter(tx)
	canRenumber := !slices.ContainsFunc(later, func(other *transaction) bool { return !other.isFirstRequest() })
	walletUnreachable := tx.NeedsWallet && !isRejection(cause)
	// With no other key to go on to, an open dialog is best left held, and so watched.
	onlyDialogIsOpen := len(s.envelope.Txs) == 1 && !tx.WalletFailed && !isRejection(cause)
	if ctx.Err() != nil || !canRenumber || walletUnreachable || onlyDialogIsOpen {
		return false
	}

	// The prompt may have been open for minutes, and a wallet can fail after it has sent.
	// If the chain cannot be read, the earlier reading serves.
	if chain, err := s.client.readChain(ctx, s.envelope.From); err == nil && chain.minedNonceErr == nil {
		s.chain = chain
	}
	tx.Unapproved = true
	switch {
	case isRejection(cause):
		tx.Result = &result{Failure: s.advice.Message(cause), NoEffect: true}
	case s.nonceOf(tx) == nonceFree:
		tx.Result = &result{Failure: s.explainUnsent(tx, cause)}
	}

	// A node accepts no gap between nonces, so the rest move up.
	nextNonce := max(tx.Nonce, s.chain.pendingNonce)
	for i, other := range later {
		other.Nonce = nextNonce + uint64(i)
	}
	return true
}

// explainUnsent says why a revocation that the wallet had is not with the node, and what to do.
func (s *submission) explainUnsent(tx *transaction, cause error) string {
	if tx.WalletFailed {
		return s.advice.Sprintf("%s; the node does not have the transaction; to be asked again, revoke again", cause)
	}
	return s.advice.Sprintf("%s; if the wallet still shows the request, reject it there; to be asked again, revoke again", cause)
}
