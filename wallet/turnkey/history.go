package turnkey

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"mayfly/keyring"
)

const (
	pageSize = 100
	maxPages = 20

	// defaultLifetime is Turnkey's for a login or read-write session that asks for none.
	defaultLifetime  = 15 * time.Minute
	readOnlyLifetime = time.Hour
	// readOnlyMaxAge is how long after its activity's creation a read-only session can be
	// live. The approvals can take up to a day.
	readOnlyMaxAge = 24*time.Hour + readOnlyLifetime
)

var errLongHistory = errors.New("could not reach the end of the organization's activity history")

// tooOldFunc reports whether an activity is too old to matter. Both times are Turnkey's,
// and serverTime is zero if it is unknown.
type tooOldFunc func(created, serverTime time.Time) bool

func neverTooOld(_, _ time.Time) bool { return false }

// listActivities pages through the activities that match a filter, until they are too
// old. On an error, it also returns those that it has read.
func (p *accountProvider) listActivities(ctx context.Context, credential keyring.Secret, filter query, tooOld tooOldFunc) ([]activity, error) {
	var all []activity
	seen := map[string]bool{}
	filter.Page.Limit = pageSize
	for range maxPages {
		var page activityList
		serverTime, err := p.query(ctx, credential, "list_activities", filter, &page)
		if err != nil {
			return all, err
		}
		for _, a := range page.Activities {
			// A repeat means that the cursor does not work as we assume, so the rest cannot be reached.
			if seen[a.ID] {
				return all, errLongHistory
			}
			seen[a.ID] = true
			all = append(all, a)
		}
		if len(page.Activities) < pageSize {
			return all, nil
		}
		// Turnkey does not document the order, so stop early only if this page shows it.
		first := page.Activities[0]
		last := page.Activities[len(page.Activities)-1]
		newestFirst := last.CreatedAt.time().Before(first.CreatedAt.time())
		if newestFirst && tooOld(last.CreatedAt.time(), serverTime) {
			return all, nil
		}
		filter.Page.After = last.ID
	}
	return all, errLongHistory
}

// grantHistory holds the organization's grants that the list of API keys does not show.
type grantHistory struct {
	// unsettled are the activities that may still create a key or a token.
	unsettled []activity
	// readOnly are the recent activities that created tokens.
	readOnly []activity
}

// readGrantHistory returns what it could read, even with an error. If brief is set, it
// allows time for only one page of each kind.
func (p *accountProvider) readGrantHistory(ctx context.Context, credential keyring.Secret, subj subject, brief bool) (grantHistory, error) {
	ctx, cancel := p.shortDeadlineIf(ctx, brief)
	defer cancel()

	unsettled, err := p.listActivities(ctx, credential, query{
		Organization: subj.Organization,
		Statuses:     unsettledStatuses,
		Types:        []string{typeCreateKeys, typeCreateKeysV1, typeLogin, typeReadWrite, typeReadOnly},
	}, neverTooOld)
	if err != nil {
		return grantHistory{unsettled: unsettled}, err
	}

	tokenHasExpired := func(created, serverTime time.Time) bool { return created.Before(serverTime.Add(-readOnlyMaxAge)) }
	readOnly, err := p.listActivities(ctx, credential, query{
		Organization: subj.Organization,
		Statuses:     []string{statusCompleted},
		Types:        []string{typeReadOnly},
	}, tokenHasExpired)
	return grantHistory{unsettled: unsettled, readOnly: readOnly}, err
}

// intent returns the parameters of an activity that creates keys. It is zero for any other.
func (a activity) intent() intent {
	switch a.Type {
	case typeCreateKeys:
		return a.Intent.CreateKeys
	case typeCreateKeysV1:
		return a.Intent.CreateKeysV1
	case typeLogin:
		return a.Intent.Login
	case typeReadWrite:
		return a.Intent.ReadWrite
	default:
		return intent{}
	}
}

// mayGrantTo reports whether the activity's session could be this user's. An activity that
// names no user grants to its submitter, who cast the first vote. If it has no votes
// either, it could be anyone's.
func (a activity) mayGrantTo(userID string) bool {
	grantee := cmp.Or(a.intent().User, a.Result.ReadOnly.UserID)
	if grantee == "" && len(a.Votes) > 0 {
		firstVote := slices.MinFunc(a.Votes, func(x, y vote) int { return x.CreatedAt.time().Compare(y.CreatedAt.time()) })
		grantee = firstVote.UserID
	}
	return grantee == "" || grantee == userID
}

// completedAt returns when a completed activity was executed, to the second.
func (a activity) completedAt() timestamp {
	return timestamp{Seconds: max(a.CreatedAt.Seconds, a.UpdatedAt.Seconds)}
}

// readOnlyExpiry returns the end of the read-only session that the activity created. The
// reply may be in seconds, as Turnkey's OpenAPI file says, or in milliseconds, as its
// browser SDK has assumed.
func (a activity) readOnlyExpiry() time.Time {
	expiry := a.Result.ReadOnly.Expiry
	switch {
	case expiry > lastSecond:
		return (expiry / 1000).time()
	case expiry > 0:
		return expiry.time()
	default:
		return a.completedAt().plus(secondsIn(readOnlyLifetime))
	}
}

// stage says what an unsettled activity is waiting for.
func (a activity) stage() string {
	switch a.Status {
	case statusConsensus:
		return "waiting for approval of activity " + a.ID
	case statusMFA:
		return "waiting for a second factor (MFA) on activity " + a.ID
	default:
		return "Turnkey is working on activity " + a.ID
	}
}

// newKeys returns the keys that an intent registers. A read-write session's key does not
// exist yet, so it is identified by the target key that it will be encrypted to.
func (in intent) newKeys() []newKey {
	keys := slices.Clone(in.Keys)
	if publicKey := cmp.Or(in.PublicKey, compressPoint(in.TargetKey)); publicKey != "" {
		keys = append(keys, newKey{Name: in.Name, PublicKey: publicKey, Lifetime: cmp.Or(in.Lifetime, secondsIn(defaultLifetime))})
	}
	for i := range keys {
		keys[i].PublicKey = strings.ToLower(keys[i].PublicKey)
	}
	return keys
}
