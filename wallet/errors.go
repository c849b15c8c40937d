package wallet

import (
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/advice"
	"mayfly/internal/lazy"
	"mayfly/session/provider"
)

// ErrDeclined means that the user declined the request in the wallet, so nothing was sent.
var ErrDeclined = provider.NotSent("the request was declined in the wallet; nothing was signed")

// ErrAnswered marks any other error that the wallet itself returned. The request may have
// been carried out, but its dialog is closed.
var ErrAnswered = errors.New("the wallet could not complete")

// ErrContractWallet means that the wallet signed as a contract does (ERC-1271 or ERC-6492).
// The services accept only a signature that is made with the address's own key.
var ErrContractWallet = errors.New("the wallet signed as a contract wallet (a Safe or another smart account), " +
	"and this service accepts only a signature by the address's own private key")

// IsRequestFailure reports whether one request to a wallet was declined, skipped, left
// unanswered or failed there. The next request may well succeed.
func IsRequestFailure(err error) bool {
	return errors.Is(err, ErrDeclined) || errors.Is(err, ErrAnswered) ||
		errors.Is(err, provider.ErrNotAsked) || errors.Is(err, provider.ErrNoAnswer)
}

// contractWalletError says what works in place of a contract wallet's signature.
func contractWalletError() error {
	return provider.NotSent("%w, so nothing was sent. If the address has a private key, turn off the wallet's smart account "+
		"feature and try again, or %s. If it has none, it cannot have granted keys here: look under the address that signs for it",
		ErrContractWallet, advice.Run(advice.AttachOwnerKey))
}

// otherSignerError explains an ordinary signature that is not the owner's.
func (r *Remote) otherSignerError() error {
	if r.browser == nil {
		return fmt.Errorf("the wallet's signature is not from %s; select that account in the wallet. "+
			"If it is a contract wallet, such as a Safe, this service cannot accept its signatures", r.address)
	}
	// The page asks only a wallet that offers the owner, so the right account is selected.
	return fmt.Errorf("the wallet offers %s, but its signature is not from that address. With a hardware wallet, check the device "+
		"and its passphrase. If it is a contract wallet, such as a Safe, this service cannot accept its signatures", r.address)
}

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
