package filecoin

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// How long the caller should wait before it asks again.
const (
	pollInterval      = 4 * time.Second
	localPollInterval = 500 * time.Millisecond
)

// outcome reports on the envelope as the latest reading left it. It sends no request.
func (s *submission) outcome() (provider.Outcome, error) {
	raw, err := json.Marshal(s.envelope)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome := provider.Outcome{
		Envelope: raw,
		Receipts: s.receipts(),
		Clashed:  s.envelope.shouldBeSignedAgain(),
		Advice:   s.advice,
	}
	// A refusal has one cause, but each of a wallet's prompts can fail for its own.
	hasSeveralCauses := len(s.envelope.Txs) > 1 && s.envelope.hasUnapproved()
	if s.envelope.allFailedWithoutEffect() && !hasSeveralCauses {
		outcome.Status = provider.Refused
		outcome.Detail = s.envelope.Txs[0].Result.Failure
		return outcome, nil
	}
	unsettled := s.envelope.unsettled()
	if len(unsettled) == 0 {
		outcome.Status = provider.Done
		return outcome, nil
	}
	if s.chainIsStale && s.chain.head.height().Behind(s.envelope.HeightAtSigning) {
		// There is no telling how long such a node will take to catch up.
		return provider.Outcome{Envelope: raw}, laggingNodeError(s.chain.head, s.envelope.HeightAtSigning)
	}

	next := unsettled[0]
	if reason, isHeld := s.heldInWallet(next); isHeld {
		outcome.Status = provider.Held
		outcome.Detail = reason
		if s.blocker != "" {
			outcome.Detail = s.blocker + "; " + reason
		}
	} else {
		outcome.Status = provider.Waiting
		outcome.Detail = s.describeProgress(unsettled)
		outcome.Unseen = s.onlyWalletKnows(next)
		outcome.Retry = s.client.pollInterval()
	}
	outcome.Advice = s.advice
	return outcome, nil
}

// shouldBeSignedAgain reports whether a transaction lost its nonce. That counts only if the
// user has turned none down, because signing again would ask for those a second time.
func (e *envelope) shouldBeSignedAgain() bool {
	return slices.ContainsFunc(e.Txs, lostItsNonce) && !e.hasUnapproved()
}

func lostItsNonce(tx *transaction) bool { return tx.Result != nil && tx.Result.NonceTaken }

func (e *envelope) allFailedWithoutEffect() bool {
	for _, tx := range e.Txs {
		if tx.Result == nil || !tx.Result.NoEffect {
			return false
		}
	}
	return true
}

func (c *client) pollInterval() time.Duration {
	if !c.isPublic() && wire.Loopback(c.node.url) {
		return localPollInterval
	}
	return pollInterval
}

// receipts lists the transactions that have a reliable hash or a failure to report.
func (s *submission) receipts() []provider.Receipt {
	var receipts []provider.Receipt
	for _, tx := range s.envelope.Txs {
		entry := provider.Receipt{Key: s.envelope.keyOf(tx).Hex()}
		var hash common.Hash
		if tx.Result != nil {
			hash = tx.Result.Hash
			entry.Failure = tx.Result.Failure
		} else if !tx.viaWallet() { // A wallet may yet replace its transaction, and so its hash.
			hash = tx.latestHash()
		}
		if hash != (common.Hash{}) {
			entry.ID = hash.Hex()
			entry.Link = s.client.explorerLink("tx", hash.Hex())
		}
		if entry.ID != "" || entry.Failure != "" {
			receipts = append(receipts, entry)
		}
	}
	return receipts
}

// onlyWalletKnows reports whether a wallet gave a hash for tx that the node does not know.
func (s *submission) onlyWalletKnows(tx *transaction) bool {
	walletGaveHash := tx.viaWallet() && !tx.NeedsWallet && len(tx.Hashes) > 0
	return walletGaveHash && s.nodeLacks(tx)
}

// heldInWallet reports whether tx can go no further until the user acts in their wallet,
// and says why. Waiting for such a transaction is pointless.
func (s *submission) heldInWallet(tx *transaction) (reason string, isHeld bool) {
	nonce := s.nonceOf(tx)
	nothingInFlight := s.chain.pendingCount() == 0 && !s.didSend
	// A wallet that has not answered may have its dialog open. Only the pool could show otherwise.
	mayUseAnyNonce := tx.isUnanswered() && tx.nonceUnknown() && nonce != noncePending
	awaitsApproval := tx.isUnanswered() && nonce == nonceFree
	// The wallet gave a hash, but the expected nonce went to something else and the pool is empty.
	vanished := tx.nonceUnknown() && nonce == nonceUsed && nothingInFlight
	switch {
	case mayUseAnyNonce:
		return "the wallet may still send it, under any nonce", true
	case awaitsApproval && tx.WalletFailed:
		resend := advice.Run(advice.Resend, s.client.account.Name)
		return s.advice.Sprintf("the wallet's dialog ended in an error, and the node does not have the transaction; to be asked again, %s", resend), true
	case awaitsApproval:
		resend := advice.Run(advice.Resend, s.client.account.Name)
		return s.advice.Sprintf("%s; approve it there, or %s", walletUnconfirmed, resend), true
	case vanished:
		return "the node does not have the wallet's transaction, which was cancelled there or has yet to arrive", true
	default:
		return "", false
	}
}

// describeProgress says how many transactions are settled, and what the next waits for.
func (s *submission) describeProgress(unsettled []*transaction) string {
	wait := s.describeWait(unsettled[0])
	total := len(s.envelope.Txs)
	if settled := total - len(unsettled); settled > 0 {
		return fmt.Sprintf("%d of %d done; %s", settled, total, wait)
	}
	return wait
}

func (s *submission) describeWait(tx *transaction) string {
	switch {
	case s.blocker != "":
		return s.blocker
	case s.onlyWalletKnows(tx):
		return "the wallet says that it sent it, but the node does not have it"
	case tx.isUnderpriced(s.chain.head):
		return "stuck: the base fee has risen above its maximum fee; resend it with a higher fee"
	case tx.Nonce > s.chain.minedNonce:
		return "waiting behind " + text.Count(int(tx.Nonce-s.chain.minedNonce), "earlier transaction")
	case s.client.isPublic():
		return "sent; waiting for a block (60 to 90 s)"
	default:
		return "sent; waiting for a block"
	}
}
