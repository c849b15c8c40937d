package filecoin

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"mayfly/internal/wire"
	"mayfly/wallet"
)

// Nodes give their errors generic codes and wrap them in prefixes, so only the text
// tells them apart. All matching on that text is in this file. The phrases are those of
// Lotus, Forest, Ethereum's nodes and hosted providers.

// remoteText returns the message of the node or wallet that caused err. It is empty
// for an error that Mayfly worded itself, so that our own text never matches.
func remoteText(err error) string {
	if fromNode, ok := errors.AsType[*nodeError](err); ok {
		return fromNode.Message
	}
	if fromWallet, ok := errors.AsType[*wallet.AnswerError](err); ok {
		return fromWallet.Message
	}
	return ""
}

// mentions reports whether a node's or wallet's error contains any of the lower-case phrases.
func mentions(err error, phrases ...string) bool {
	message := strings.ToLower(remoteText(err))
	return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(message, phrase) })
}

func isBatchLimit(err error) bool { return mentions(err, "batch") }

func isRevert(err error) bool { return mentions(err, "revert") }

// isUnknownSender recognises an address that has never held FIL, and so does not exist on chain.
func isUnknownSender(err error) bool { return mentions(err, "actor not found") }

// predictsFailure reports whether an error of eth_estimateGas means that the
// transaction would fail, and not merely that the node could not estimate it.
func predictsFailure(err error) bool {
	return isRevert(err) || isUnknownSender(err) || mentions(err, "execution failed", "funds")
}

// The following recognise errors of eth_sendRawTransaction and eth_sendTransaction.

func isAlreadyKnown(err error) bool {
	return mentions(err, "already exists", "already in mempool", "already known", "already imported")
}

func isNonceTooLow(err error) bool { return mentions(err, "nonce too low", "sequence too low") }

func isNonceGap(err error) bool { return mentions(err, "nonce gap") }

func isReplacementUnderpriced(err error) bool {
	return mentions(err, "replace by fee", "lower than min gas price", "underpriced")
}

func isPoolFull(err error) bool { return mentions(err, "too many pending") }

func isInsufficientFunds(err error) bool {
	return isUnknownSender(err) || mentions(err, "not enough funds", "insufficient funds")
}

func isFeeCapTooLow(err error) bool {
	return mentions(err, "fee cap too low", "fee cap is too low", "less than block base fee")
}

func isInvalidTransaction(err error) bool {
	return mentions(err, "not valid for block inclusion", "intrinsic gas", "invalid chain id", "no signer")
}

// The following recognise errors of eth_getLogs.

var (
	lookbackPattern = regexp.MustCompile(`lookbacks of more than (\S+) are`)
	maxRangePattern = regexp.MustCompile(`maximum(?: of|:) (\d+)`)
)

// isBlockNotReady recognises a block that the answering server has yet to reach.
func isBlockNotReady(err error) bool { return mentions(err, "not yet available", "in future") }

// lookbackLimit returns how many epochs of history a gateway says that it serves. It is
// zero for any other error.
func lookbackLimit(err error) uint64 {
	match := lookbackPattern.FindStringSubmatch(remoteText(err))
	if match == nil {
		return 0
	}
	lookback, parseErr := time.ParseDuration(match[1])
	if parseErr != nil || lookback <= 0 {
		return 0
	}
	return uint64(lookback / epoch)
}

// isWindowTooWide reports whether asking for fewer blocks may help. That includes a
// reply that exceeds Mayfly's own size limit.
func isWindowTooWide(err error) bool {
	if errors.Is(err, wire.ErrTooLarge) {
		return true
	}
	// These errors can contain the phrases below, but have nothing to do with the window's size.
	if mentions(err, "lookback", "not found in index", "backfill", "indexer is disabled", "too many requests") {
		return false
	}
	return mentions(err, "range", "too far in the past", "too many", "too large", "more than", "larger than", "response size")
}

// narrowerWindow returns the size to try after a window was too wide: the limit that
// the error names, or else half the size.
func narrowerWindow(err error, failedSize uint64) uint64 {
	if match := maxRangePattern.FindStringSubmatch(remoteText(err)); match != nil {
		limit, parseErr := strconv.ParseUint(match[1], 10, 64)
		if parseErr == nil && limit > 0 && limit < failedSize {
			return limit
		}
	}
	return failedSize / 2
}
