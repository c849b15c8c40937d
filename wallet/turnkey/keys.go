package turnkey

import (
	"context"
	"errors"
	"slices"
	"time"

	"mayfly/keyring"
	"mayfly/session/provider"
)

// keySnapshot is one user's API keys at one moment.
type keySnapshot struct {
	keyList
	subject subject
	// serverTime is Turnkey's time of the reply, or zero if it gave none.
	serverTime time.Time
}

// readKeys reads the API keys of the account's user.
func (p *accountProvider) readKeys(ctx context.Context, credential keyring.Secret) (keySnapshot, error) {
	subj, err := p.findSubject(ctx, credential)
	if err != nil {
		return keySnapshot{}, err
	}
	return p.readKeysOf(ctx, credential, subj)
}

// readKeysOf is readKeys for a caller that already has the subject.
func (p *accountProvider) readKeysOf(ctx context.Context, credential keyring.Secret, subj subject) (keySnapshot, error) {
	var keys keyList
	serverTime, err := p.query(ctx, credential, "get_api_keys", query{Organization: subj.Organization, User: subj.User}, &keys)
	if err != nil {
		return keySnapshot{}, err
	}
	if subj.OwnerIsUser && !keys.has(p.ownerKey) && !keys.has(publicHex(credential)) {
		return keySnapshot{}, errors.New("the list of keys from Turnkey is incomplete: it lacks the key that signed the request; try again")
	}
	return keySnapshot{keyList: keys, subject: subj, serverTime: serverTime}, nil
}

// liveExpiringKeys returns the live keys that count towards maxExpiringKeys, oldest first.
func liveExpiringKeys(sessions []provider.Session) []provider.Session {
	var keys []provider.Session
	for _, s := range sessions {
		if refOf(s).isRegistered() && !s.Permanent && s.State.Live() {
			keys = append(keys, s)
		}
	}
	slices.SortStableFunc(keys, func(a, b provider.Session) int { return a.CreatedAt.Compare(b.CreatedAt) })
	return keys
}

func containsKey(sessions []provider.Session, key string) bool {
	return slices.ContainsFunc(sessions, func(s provider.Session) bool { return s.Key == key })
}
