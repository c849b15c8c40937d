package turnkey

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// outcomeOf interprets the activity that Turnkey returned for an operation.
func (p *accountProvider) outcomeOf(ctx context.Context, op operation, a activity) (provider.Outcome, error) {
	if op.request.Type == typeReject {
		return op.rejectionOutcome(a), nil
	}
	wrongID := op.ActivityID != "" && a.ID != op.ActivityID
	if wrongID || a.Type != op.request.Type {
		return provider.Outcome{}, errors.New("the reply is about another activity than the one submitted")
	}
	if a.Type == typeReadOnly {
		if err := p.trackPendingToken(a, op.GrantedKey); err != nil {
			return provider.Outcome{}, err
		}
	}
	switch a.Status {
	case statusCompleted:
		return p.completedOutcome(ctx, op, a)
	case statusRejected:
		return op.failure(a.ID, fmt.Errorf("activity %s was rejected", a.ID)), nil
	case statusFailed:
		if a.Failure == nil {
			return op.failure(a.ID, fmt.Errorf("activity %s failed, and Turnkey gave no reason", a.ID)), nil
		}
		return op.failure(a.ID, a.Failure), nil
	case statusCreated, statusPending:
		return op.unfinished(a, provider.Waiting)
	case statusConsensus, statusMFA:
		return op.unfinished(a, provider.Held)
	default:
		return provider.Outcome{}, fmt.Errorf("activity %s has the unknown status %s; look at it in Turnkey's dashboard", a.ID, a.Status)
	}
}

// rejectionOutcome interprets the reply to a vote against a grant. Turnkey may reply with
// the activity that was voted on, or with the vote itself.
func (op operation) rejectionOutcome(a activity) provider.Outcome {
	grantRejected := a.Status == statusRejected
	voteAccepted := a.Type == typeReject && a.Status != statusFailed
	if !grantRejected && !voteAccepted {
		return op.failure(a.ID, fmt.Errorf("the vote did not stop activity %s; reject it in Turnkey's dashboard", a.ID))
	}
	return provider.Outcome{Status: provider.Done, Receipts: op.receipts(a)}
}

// completedOutcome checks a completed activity's result, and extracts any secret that
// Turnkey issued.
func (p *accountProvider) completedOutcome(ctx context.Context, op operation, a activity) (provider.Outcome, error) {
	if !a.hasResult() {
		return provider.Outcome{}, fmt.Errorf("activity %s is complete, but its result is missing; try again", a.ID)
	}
	outcome := provider.Outcome{Status: provider.Done, Receipts: op.receipts(a)}
	var err error
	switch a.Type {
	case typeReadOnly:
		outcome.Issued, err = issuedToken(a)
	case typeReadWrite:
		outcome.Issued, err = p.issuedKey(ctx, op, a)
	}
	if err != nil {
		return provider.Outcome{}, err
	}
	return outcome, nil
}

// hasResult reports whether the activity has the result that belongs to its type.
func (a activity) hasResult() bool {
	switch a.Type {
	case typeCreateKeys:
		return len(a.Result.Created.APIKeyIDs) > 0
	case typeDeleteKeys:
		return len(a.Result.Deleted.APIKeyIDs) > 0
	case typeLogin:
		return a.Result.Login.Session != "" // This JWT cannot authenticate requests, so it is not kept.
	case typeReadOnly:
		return a.Result.ReadOnly.Session != ""
	case typeReadWrite:
		return a.Result.ReadWrite.CredentialBundle != ""
	default:
		return false
	}
}

func issuedToken(a activity) (*provider.Issued, error) {
	token, err := keyring.NewSecret(keyring.Token, []byte(a.Result.ReadOnly.Session))
	if err != nil {
		return nil, err
	}
	return &provider.Issued{Key: a.ID, Secret: token, ExpiresAt: a.readOnlyExpiry()}, nil
}

// issuedKey decrypts a read-write session's key. It returns nil if the key to decrypt it
// with is gone, because the session was already stored or the user deleted that key.
func (p *accountProvider) issuedKey(ctx context.Context, op operation, a activity) (*provider.Issued, error) {
	target, err := p.env.Secret(ctx, op.GrantedKey)
	if errors.Is(err, provider.ErrNoSecret) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the key that decrypts the new session: %w", err)
	}
	secret, err := openBundle(a.Result.ReadWrite.CredentialBundle, target)
	if err != nil {
		return nil, fmt.Errorf("activity %s made a session, but %w; revoke it", a.ID, err)
	}
	expiresAt := a.completedAt().plus(op.request.Parameters.Lifetime)
	return &provider.Issued{Key: publicHex(secret), Secret: secret, ExpiresAt: expiresAt}, nil
}

func (op operation) receipts(a activity) []provider.Receipt {
	return []provider.Receipt{{Key: op.TargetKey, ID: a.ID}}
}

// unfinished returns a Waiting or Held outcome. Its envelope has the activity's id, so
// that the next attempt polls instead of sending.
func (op operation) unfinished(a activity, status provider.Status) (provider.Outcome, error) {
	op.ActivityID = a.ID
	updated, err := json.Marshal(op.envelope)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome := provider.Outcome{Status: status, Detail: a.stage(), Envelope: updated, Receipts: op.receipts(a)}
	if status == provider.Waiting {
		outcome.Retry = time.Second
	}
	return outcome, nil
}

// failure returns the outcome of an operation that has failed for good. activityID is
// empty if Turnkey never created an activity for it.
func (op operation) failure(activityID string, cause error) provider.Outcome {
	var outcome provider.Outcome
	reason := outcome.Advice.Message(cause)
	if op.TargetKey != "" {
		// Refused would stop the revocation of the other keys.
		outcome.Status = provider.Done
		outcome.Receipts = []provider.Receipt{{Key: op.TargetKey, ID: activityID, Failure: reason}}
		return outcome
	}
	outcome.Status = provider.Refused
	outcome.Detail = reason
	if activityID != "" {
		outcome.Receipts = []provider.Receipt{{ID: activityID, Failure: reason}}
	}
	return outcome
}
