package injective

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"mayfly/internal/lazy"
	"mayfly/internal/wire"
)

// The node identifies many failures only by their text. All matching of that text is in this file.
const (
	textNoAccount        = "account"
	textNoAuthorization  = "authorization not found"
	textNoFeeAllowance   = "fee-grant not found"
	textSequenceMismatch = "account sequence mismatch"
	textFutureHeight     = "height in the future"
	textOutOfGas         = "out of gas"
	textTypedDataDump    = ", eip712: "
)

var (
	messageIndexPattern = lazy.Regexp(`message index: (\d+)`)
	checkTxPattern      = lazy.Regexp(`(?s)code=(\d+), data=.*?, log='(.*)', codespace='(\w*)'`)
	// logNoisePattern matches what the node puts around the cause of a failure: a source
	// position and gas figures after it, and the message's index before it.
	logNoisePattern = lazy.Regexp(`(?s)( \[[^\]]*\.go:\d+\])? With gas wanted: '\d+'.*$|^failed to execute message; message index: \d+: `)
)

// The gRPC status codes that matter here.
const (
	grpcUnknown  = 2
	grpcNotFound = 5
	grpcInternal = 13
)

// nodeError is the node's own rejection of a query or transaction, as opposed to a
// failure of the network or of a gateway. Most come with HTTP status 500.
type nodeError struct {
	Code    int // a gRPC status code
	Message string
}

func (e *nodeError) Error() string { return "the node said: " + e.Message }

// parseNodeError returns nil if the reply is not an error of the node's own.
func parseNodeError(reply wire.Reply) *nodeError {
	var parsed nodeError
	isJSONError := reply.Status >= http.StatusBadRequest && json.Unmarshal(reply.Body, &parsed) == nil
	if !isJSONError {
		return nil
	}
	if parsed.Code <= 0 || parsed.Message == "" {
		return nil
	}
	return &parsed
}

// isFinalError reports whether a reply is an error that a retry would only repeat.
func isFinalError(reply wire.Reply) bool {
	nodeErr := parseNodeError(reply)
	if nodeErr == nil {
		return false
	}
	// One of several servers behind a URL may be a block short of the requested height.
	if strings.Contains(nodeErr.Message, textFutureHeight) {
		return false
	}
	return nodeErr.Code == grpcUnknown || nodeErr.Code == grpcInternal || nodeErr.isReplyTooLarge()
}

// isReplyTooLarge reports whether the result passed the node's size limit. That comes with
// the same code and HTTP status as a rate limit.
func (e *nodeError) isReplyTooLarge() bool { return strings.Contains(e.Message, "larger than max") }

func nodeErrorContains(err error, text string) bool {
	nodeErr, ok := errors.AsType[*nodeError](err)
	return ok && strings.Contains(nodeErr.Message, text)
}

func isNoFeeAllowance(err error) bool { return nodeErrorContains(err, textNoFeeAllowance) }

func isSequenceMismatch(err error) bool { return nodeErrorContains(err, textSequenceMismatch) }

func isOutOfGas(err error) bool { return nodeErrorContains(err, textOutOfGas) }

// isNoAccount reports whether the node lacks the account that was asked for. The code
// alone is not enough, because an unknown route has the same one.
func isNoAccount(err error) bool {
	nodeErr, ok := errors.AsType[*nodeError](err)
	return ok && nodeErr.Code == grpcNotFound && strings.Contains(nodeErr.Message, textNoAccount)
}

// failedMessageIndex returns the position of the message that a simulation failed on.
func (e *nodeError) failedMessageIndex() (index int, ok bool) {
	match := messageIndexPattern().FindStringSubmatch(e.Message)
	if match == nil {
		return 0, false
	}
	index, err := strconv.Atoi(match[1])
	return index, err == nil
}

// checkTxResult extracts the result of the mempool's check, which the node reports
// inside the text of an error. If the text has none, it returns e itself.
func (e *nodeError) checkTxResult() (txResult, error) {
	match := checkTxPattern().FindStringSubmatch(e.Message)
	if match == nil {
		return txResult{}, e
	}
	code, err := strconv.Atoi(match[1])
	return txResult{Code: code, Log: txLog(match[2]), Codespace: match[3]}, err
}

// txLog is the node's explanation of why a transaction failed.
type txLog string

// cause returns the log without the details that only a developer of the node could use.
func (l txLog) cause() string { return logNoisePattern().ReplaceAllString(string(l), "") }

// withoutTypedData drops the copy of the whole transaction that follows a signature failure.
func (l txLog) withoutTypedData() txLog {
	before, _, _ := strings.Cut(string(l), textTypedDataDump)
	return txLog(before)
}

func (l txLog) outOfGas() bool { return strings.Contains(string(l), textOutOfGas) }

func (l txLog) feeAllowanceMissing() bool { return strings.Contains(string(l), textNoFeeAllowance) }

// recordMissing reports whether the transaction needed a grant or fee allowance that does not exist.
func (l txLog) recordMissing() bool {
	return strings.Contains(string(l), textNoAuthorization) || l.feeAllowanceMissing()
}

// behindError says that the node has not reached a block that was already seen, so
// its answers could miss a recent grant or revocation.
type behindError struct {
	height uint64
	seen   uint64
}

func (e behindError) Error() string {
	return fmt.Sprintf("the node is at block %d, behind block %d, which Mayfly has already seen; try again shortly", e.height, e.seen)
}

func isBehind(err error) bool {
	_, behind := errors.AsType[behindError](err)
	return behind
}
