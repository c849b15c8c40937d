package turnkey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// Turnkey accepts an activity only if its timestamp is within these limits of its own clock.
const (
	maxTimestampAge  = time.Hour
	maxTimestampLead = 5 * time.Minute
)

// Submit implements provider.Provider. It sends the request, or polls its activity if it
// already has one.
func (p *accountProvider) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	op, err := decodeOperation(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	send := p.sendActivity
	if op.ActivityID != "" {
		send = p.pollActivity
	}
	a, serverTime, err := send(ctx, op)
	if err != nil {
		return p.outcomeOfError(ctx, op, err, serverTime)
	}
	return p.outcomeOf(ctx, op, a)
}

// sendActivity stamps and sends the request. It also returns Turnkey's time, as post does.
func (p *accountProvider) sendActivity(ctx context.Context, op operation) (activity, time.Time, error) {
	credential, err := p.secretOf(ctx, op.Signer)
	if err != nil {
		return activity{}, time.Time{}, err
	}
	var reply activityReply
	serverTime, err := p.post(ctx, credential, op.request.path(), []byte(op.Body), &reply)
	return reply.Activity, serverTime, err
}

// pollActivity reads the request's activity. It also returns Turnkey's time, as post does.
func (p *accountProvider) pollActivity(ctx context.Context, op operation) (activity, time.Time, error) {
	var reply activityReply
	var serverTime time.Time
	err := p.withAnyCredential(ctx, op, func(credential keyring.Secret) error {
		var err error
		serverTime, err = p.query(ctx, credential, "get_activity", query{Organization: op.request.Organization, Activity: op.ActivityID}, &reply)
		return err
	})
	return reply.Activity, serverTime, err
}

// outcomeOfError decides whether a failure to send or poll ends the operation. If it does
// not, the error is returned and the operation stays open.
func (p *accountProvider) outcomeOfError(ctx context.Context, op operation, err error, serverTime time.Time) (provider.Outcome, error) {
	secretMissing := errors.Is(err, provider.ErrNoSecret)
	if op.isSelfDeletion() && isDeadKey(err) {
		return provider.Outcome{Status: provider.Done}, nil
	}
	if op.isSelfDeletion() && secretMissing {
		return op.failure("", errors.New("the key's secret is no longer on this machine to finish its deletion; revoke it again")), nil
	}
	// A failed poll says nothing about the activity.
	if op.ActivityID != "" {
		return provider.Outcome{}, err
	}
	// After a network fault, for example, Turnkey may have received the request.
	apiErr := asAPIError(err)
	if apiErr == nil && !secretMissing {
		return provider.Outcome{}, err
	}

	if op.isGrant() {
		// An earlier attempt may have succeeded before the request became too old, its
		// signer was revoked or a policy changed.
		outcome, found, searchErr := p.findEarlierAttempt(ctx, op)
		if found || searchErr != nil {
			return outcome, searchErr
		}
	} else if apiErr != nil && apiErr.temporary() {
		return provider.Outcome{}, err // The revocation stays open, and is sent again later.
	}
	return op.failure("", explainRefusal(err, op.timestamp(), serverTime)), nil
}

// explainRefusal adds an explanation if a request's timestamp is the likely cause of its
// refusal. Turnkey does not publish the text of that error, so the timestamp is compared
// with serverTime, which is zero if it is unknown.
func explainRefusal(err error, timestamp, serverTime time.Time) error {
	if !serverTime.IsZero() {
		if lead := timestamp.Sub(serverTime); lead > maxTimestampLead {
			return fmt.Errorf("the request is dated %s ahead of Turnkey's clock, which allows 5m; make it again (%w)", text.Span(lead), err)
		}
		if serverTime.Sub(timestamp) >= maxTimestampAge {
			return fmt.Errorf("the request is over an hour old, too old for Turnkey; make it again (%w)", err)
		}
	}
	if hasKind(err, kindBadTimestamp) {
		return fmt.Errorf("%w: this machine's clock may be wrong; turn on network time and try again", err)
	}
	return err
}

// Observe implements provider.Observer. Every query names the request's own organization,
// so a service that does not have that organization cannot settle it.
func (p *accountProvider) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	op, err := decodeOperation(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	if op.ActivityID != "" {
		return p.Submit(ctx, raw) // With an activity id, Submit only polls.
	}
	if !op.isGrant() {
		return provider.Outcome{Status: provider.Unsent}, nil // A listing settles a revocation.
	}

	// The time is read first, because only a search that starts after the deadline is conclusive.
	var serverTime time.Time
	err = p.withAnyCredential(ctx, op, func(credential keyring.Secret) error {
		var err error
		_, serverTime, err = p.whoami(ctx, credential, op.request.Organization)
		return err
	})
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, found, err := p.findEarlierAttempt(ctx, op)
	if found || err != nil {
		return outcome, err
	}
	deadline := op.timestamp().Add(maxTimestampAge)
	if serverTime.After(deadline) {
		return op.failure("", errors.New("it did not reach Turnkey within an hour, so it has expired")), nil
	}
	return provider.Outcome{Status: provider.Unsent, Detail: "Turnkey has not seen it, and would accept it until " + deadline.UTC().Format("15:04 UTC")}, nil
}

// withAnyCredential calls read with the operation's signer. That may be a session that has
// ended, perhaps through this very operation, so the owner and the granted key are tried
// next. If none can be used, it returns the signer's error.
func (p *accountProvider) withAnyCredential(ctx context.Context, op operation, read func(keyring.Secret) error) error {
	signers := []signerID{op.Signer}
	if op.Signer != ownerSigner {
		signers = append(signers, ownerSigner)
	}
	if op.isGrant() {
		signers = append(signers, signerID(op.GrantedKey))
	}
	var firstErr error
	for _, signer := range signers {
		credential, err := p.secretOf(ctx, signer)
		if err == nil {
			err = read(credential)
		}
		unusable := isDeadKey(err) || errors.Is(err, provider.ErrNoSecret) || errors.Is(err, provider.ErrWatchOnly)
		if !unusable {
			return err
		}
		if firstErr == nil {
			firstErr = err
		}
	}
	return firstErr
}

// findEarlierAttempt looks for signs that a grant reached Turnkey. It searches the history
// and then also the API keys, because a grant that is not found has its secret deleted.
func (p *accountProvider) findEarlierAttempt(ctx context.Context, op operation) (outcome provider.Outcome, found bool, err error) {
	// Turnkey cannot have accepted the request long before its timestamp.
	const margin = time.Hour
	earliest := op.timestamp().Add(-maxTimestampLead - margin)
	tooOld := func(created, _ time.Time) bool { return created.Before(earliest) }
	sameType := query{Organization: op.request.Organization, Types: []string{op.request.Type}}

	var earlier *activity
	keyRegistered := false
	err = p.withAnyCredential(ctx, op, func(credential keyring.Secret) error {
		history, historyErr := p.listActivities(ctx, credential, sameType, tooOld)
		if i := slices.IndexFunc(history, op.created); i >= 0 {
			earlier = &history[i]
			return nil
		}
		keys, keysErr := p.readKeys(ctx, credential)
		keyRegistered = keysErr == nil && keys.has(op.GrantedKey)
		return cmp.Or(historyErr, keysErr)
	})
	switch {
	case earlier != nil:
		outcome, err = p.outcomeOf(ctx, op, *earlier)
		return outcome, true, err
	case keyRegistered:
		return provider.Outcome{Status: provider.Done}, true, nil
	case err != nil:
		return provider.Outcome{}, false, fmt.Errorf("cannot tell whether the grant went through: %w", err)
	default:
		return provider.Outcome{}, false, nil
	}
}
