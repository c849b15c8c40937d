package clearnode

import (
	"encoding/json"
	"errors"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/session/provider"
	"mayfly/wallet/internal/yellow"
)

// envelope is a signed operation, as the journal stores it. The fields that are set say
// which operation it is:
//
//	transfer              Transfer
//	grant                 one of Grants
//	revocation            Revocations
//	cancellation          one of Grants (the decoy), and its revocation
//	eviction of one key   Eviction, and one of Grants (a placeholder)
//	eviction of several   Eviction, one of Grants (a root key), and Revocations
//
// An earlier release cancelled a pending grant by sending it and then revoking its key.
// Such an envelope has any number of Grants before its Revocations, and no Deadline.
type envelope struct {
	// Node is the node that the review was for. No signature names it.
	Node        common.Address    `json:"node,omitzero"`
	Grants      []signedChallenge `json:"grants,omitempty"`
	Revocations []revocation      `json:"revocations,omitempty"`
	Transfer    *transfer         `json:"transfer,omitempty"`
	// Eviction is set if the purpose of the grant is to end other keys; see evict.go.
	Eviction *eviction `json:"evicts,omitempty"`
	// Deadline is when the node stops accepting the grant, by the node's clock.
	Deadline time.Time `json:"lapses,omitzero"`
}

var errBadEnvelope = errors.New("the saved operation is not a Clearnode's")

func parseEnvelope(raw provider.Envelope) (envelope, error) {
	var e envelope
	if json.Unmarshal(raw, &e) != nil {
		return envelope{}, errBadEnvelope
	}
	isGrant := e.Transfer == nil && len(e.Revocations) == 0
	needsOneGrant := isGrant || e.Eviction != nil
	if needsOneGrant && len(e.Grants) != 1 {
		return envelope{}, errBadEnvelope
	}
	return e, nil
}

// checkNode refuses a node that the envelope was not signed for. An envelope from an
// earlier release names no node, and is accepted anywhere.
func (e envelope) checkNode(info nodeInfo) error {
	if e.Node != (common.Address{}) && e.Node != info.address {
		return yellow.ErrSignedElsewhere
	}
	return nil
}

// grantsRootKey reports whether the envelope registers a temporary root key to revoke with.
func (e envelope) grantsRootKey() bool { return e.Eviction != nil && len(e.Revocations) > 0 }

// isCancellation reports whether the envelope's grant is sent only so that its key can be revoked.
func (e envelope) isCancellation() bool {
	return e.Eviction == nil && len(e.Grants) > 0 && len(e.Revocations) > 0
}
