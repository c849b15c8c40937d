package turnkey

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/session/provider"
)

// envelope is a request as the journal stores it. It holds no stamp: Submit stamps the
// body at each attempt, and Turnkey answers the same body with the same activity.
type envelope struct {
	// Body is a string so that no JSON encoder reformats it, which would make it a new request.
	Body   string   `json:"body"`
	Signer signerID `json:"signer,omitempty"`
	// ActivityID is set once Turnkey has replied with an activity that is not finished.
	ActivityID string `json:"activity,omitempty"`
	// GrantedKey is set for a grant. It is the public key generated on this machine, which
	// is only a placeholder if Turnkey issues the session's secret.
	GrantedKey string `json:"granted,omitempty"`
	// TargetKey is set if the request revokes one key and others may follow it. A failure
	// is then reported in that key's receipt, so that it does not stop the others.
	TargetKey string `json:"target,omitempty"`
}

// encodeWith returns the envelope with the request as its body. now must be by Turnkey's clock.
func (e envelope) encodeWith(request activityRequest, now time.Time) (provider.Envelope, error) {
	request.TimestampMs = now.UnixMilli()
	body, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	e.Body = string(body)
	return json.Marshal(e)
}

// operation is an envelope together with its decoded body.
type operation struct {
	envelope
	request activityRequest
}

func decodeOperation(raw provider.Envelope) (operation, error) {
	var op operation
	if json.Unmarshal(raw, &op.envelope) != nil || json.Unmarshal([]byte(op.Body), &op.request) != nil || op.request.Type == "" {
		return operation{}, errors.New("the saved request is damaged")
	}
	return op, nil
}

func (op operation) isGrant() bool { return op.GrantedKey != "" }

func (op operation) isSelfDeletion() bool {
	return op.request.Type == typeDeleteKeys && op.Signer != ownerSigner
}

func (op operation) timestamp() time.Time { return time.UnixMilli(op.request.TimestampMs) }

// created reports whether this grant is what created an activity. Turnkey does not
// document a fingerprint's format, so an activity that registers the same key also counts.
func (op operation) created(a activity) bool {
	fingerprint := fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(op.Body)))
	isGrantedKey := func(k newKey) bool { return k.PublicKey == op.GrantedKey }
	return a.Fingerprint == fingerprint || slices.ContainsFunc(a.intent().newKeys(), isGrantedKey)
}
