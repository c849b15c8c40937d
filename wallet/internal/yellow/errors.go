package yellow

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// ErrOtherNode is returned instead of signing, if the URL leads to a different node
// than it did during the review.
var ErrOtherNode = provider.NotSent("another node has taken over this URL since the review; nothing was signed")

// ErrSignedElsewhere is returned instead of sending a signed request to a node other
// than the one that it was reviewed for.
var ErrSignedElsewhere = advice.Errorf("it was signed for another node, not the one at this URL; to go back to that node, %s",
	advice.ChangeSetting("url"))

// ErrUnasked is returned to background work instead of sending a revocation or
// cancellation that begins by registering a key. Background work must not add access.
var ErrUnasked = advice.Errorf("it briefly registers a key, so it is not sent in the background; to finish, %s",
	advice.Run(advice.Revoke))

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
