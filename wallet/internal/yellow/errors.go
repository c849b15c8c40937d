package yellow

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// ErrOtherNode is returned instead of signing, if the URL leads to a different node
// than it did during the review.
var ErrOtherNode = provider.NotSent("another node answers at this URL than did for the review; nothing was signed")

// ErrSignedElsewhere is returned instead of sending a signed request to a node other
// than the one that it was reviewed for.
var ErrSignedElsewhere = errors.New("it was signed for another node than the one that answers now; put the account's URL back")

// ErrUnasked is returned to background work instead of sending a revocation or
// cancellation that begins by registering a key. Background work must not add access.
var ErrUnasked = errors.New("it registers a key in order to end it, so only 'mayfly revoke' sends it")

// Refusal is the text of an error reply from the node. Neither protocol has error codes.
type Refusal string

func (r Refusal) Error() string { return "the node refused: " + string(r) }

// IsRefusal reports whether err is an error reply from the node, as opposed to a
// failure to get a reply.
func IsRefusal(err error) bool {
	_, ok := errors.AsType[Refusal](err)
	return ok
}

// RefusedWith reports whether err is a Refusal whose text has one of the prefixes.
func RefusedWith(err error, prefixes ...string) bool {
	refusal, ok := errors.AsType[Refusal](err)
	return ok && slices.ContainsFunc(prefixes, func(prefix string) bool {
		return strings.HasPrefix(string(refusal), prefix)
	})
}

// BadReply returns the error for a reply that the protocol does not allow. The
// description completes "the node sent".
func BadReply(url, description string) error {
	return fmt.Errorf("%s sent %s; check the URL, or try again", wire.Redact(url), description)
}
