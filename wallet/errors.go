package wallet

import (
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/lazy"
	"mayfly/session/provider"
)

// ErrDeclined means that the user declined the request in the wallet, so nothing was sent.
var ErrDeclined = provider.NotSent("the request was declined in the wallet; nothing was signed")

// ErrAnswered marks any other error that the wallet itself returned. The request may have
// been carried out, but its dialog is closed.
var ErrAnswered = errors.New("the wallet could not complete")

// AnswerError is an ErrAnswered with the wallet's own message.
type AnswerError struct {
	Method string
	// Message is the wallet's text, which often repeats that of its node.
	Message string
}

func (e *AnswerError) Error() string {
	return fmt.Sprintf("%v %s: %s", ErrAnswered, e.Method, e.Message)
}

func (e *AnswerError) Unwrap() error { return ErrAnswered }

// notAskedError is an AnswerError from before the wallet showed any dialog, so it is
// also a provider.ErrNotAsked.
type notAskedError struct{ error }

func (e notAskedError) Unwrap() []error { return []error{e.error, provider.ErrNotAsked} }

// The error codes of EIP-1193, EIP-3326, EIP-1474 and JSON-RPC.
const (
	codeUserRejected        = 4001
	codeUnauthorized        = 4100
	codeUnsupportedMethod   = 4200
	codeDisconnected        = 4900
	codeChainDisconnected   = 4901
	codeUnrecognizedChain   = 4902
	codeResourceUnavailable = -32002
	codeMethodNotFound      = -32601
	codeInvalidParams       = -32602
)

// codesBeforeDialog are those that a wallet returns without asking the user.
var codesBeforeDialog = []int{
	codeUnsupportedMethod, codeDisconnected, codeChainDisconnected, codeUnrecognizedChain,
	codeResourceUnavailable, codeMethodNotFound, codeInvalidParams,
}

// declinedText matches how wallets that lack codeUserRejected say that the user declined.
var declinedText = lazy.Regexp(`(?i)\buser (declined|denied|rejected)|(declined|denied|rejected) by (the )?user|^request denied`)

// classifyError turns a wallet's error into one that says whether the request could have
// been carried out.
func (r *Remote) classifyError(method string, code int, message string) error {
	switch {
	case code == codeUnauthorized:
		return fmt.Errorf("%w, since it has not connected %s; unlock it, and select that account", provider.ErrNotAsked, r.address)
	case code == codeUserRejected, declinedText().MatchString(message):
		return ErrDeclined
	case slices.Contains(codesBeforeDialog, code):
		return notAskedError{&AnswerError{Method: method, Message: message}}
	default:
		return &AnswerError{Method: method, Message: message}
	}
}
