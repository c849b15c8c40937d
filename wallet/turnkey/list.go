package turnkey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// List implements provider.Provider.
func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	owner, err := p.owner(ctx)
	if errors.Is(err, provider.ErrWatchOnly) {
		return p.listWithoutOwner(ctx, q)
	}
	if err != nil {
		return provider.Listing{}, err
	}
	return p.listWith(ctx, owner, q)
}

// listWithoutOwner lists a watch-only account with the first session on this machine that
// Turnkey accepts. If it accepts none, the listing has a gap, and holds only the sessions
// that Turnkey refused as dead.
func (p *accountProvider) listWithoutOwner(ctx context.Context, q provider.Query) (provider.Listing, error) {
	var dead []provider.Session
	for _, s := range p.possibleReaders(q) {
		secret, err := p.env.Secret(ctx, s.Key)
		if errors.Is(err, provider.ErrNoSecret) {
			continue
		}
		if err != nil {
			return provider.Listing{}, err
		}
		listing, err := p.listWith(ctx, secret, q)
		cannotRead := isDeadKey(err) || hasKind(err, kindNotPermitted) || errors.Is(err, errForeignSession)
		if !cannotRead {
			return listing, err
		}
		// Turnkey also refuses a key whose grant may still be approved, so a refusal ends
		// only a key that was once registered.
		if isDeadKey(err) && refOf(s).isRegistered() {
			dead = append(dead, markRefused(s, err))
		}
	}
	attach := p.attachOwnerKey()
	noReader := advice.Attach(noReaderError{attach: attach}, attach)
	if len(dead) == 0 {
		return provider.Listing{}, noReader
	}
	listing := provider.Listing{Sessions: dead, ClockOffset: p.clock.offset()}
	listing.Gap = listing.Advice.Message(noReader)
	return listing, nil
}

// possibleReaders returns the sessions whose secrets may be available to stamp a query.
// That includes the suspects, whose secrets may have been found in a leak.
func (p *accountProvider) possibleReaders(q provider.Query) []provider.Session {
	var readers []provider.Session
	for _, s := range q.Known {
		if !s.State.Live() || refOf(s).isReadOnly() {
			continue
		}
		if p.env.Holds(s.Key) || slices.Contains(q.Suspects, s.Key) {
			readers = append(readers, s)
		}
	}
	for _, key := range q.Suspects {
		if !containsKey(readers, key) {
			readers = append(readers, provider.Session{Key: key})
		}
	}
	return readers
}

// markRefused returns the session as dead, for the reason that Turnkey gave in refusing its stamp.
func markRefused(s provider.Session, err error) provider.Session {
	if hasKind(err, kindKeyExpired) {
		s.State = provider.Expired
		s.Reason = "Turnkey says that it has expired"
	} else {
		s.State = provider.Revoked
		s.Reason = "Turnkey no longer knows the key"
	}
	return s
}

// noReaderError is provider.ErrWatchOnly with other advice, since Turnkey has no outside signers.
type noReaderError struct{ attach advice.Step }

func (e noReaderError) Error() string {
	return "the account is watch-only (it has no API key), and no live session on this machine can read it; to attach the key, " +
		e.attach.String()
}

func (noReaderError) Unwrap() error { return provider.ErrWatchOnly }

// listWith lists the account, stamping its queries with the owner's key or a session's.
func (p *accountProvider) listWith(ctx context.Context, credential keyring.Secret, q provider.Query) (provider.Listing, error) {
	subj, err := p.findSubject(ctx, credential)
	if err != nil {
		return provider.Listing{}, err
	}
	// The history is read before the keys, so that a grant approved in between appears in
	// both instead of in neither.
	history, historyErr := p.readGrantHistory(ctx, credential, subj, q.Brief)
	if isDeadKey(historyErr) {
		return provider.Listing{}, historyErr
	}
	keys, err := p.readKeysOf(ctx, credential, subj)
	if err != nil {
		return provider.Listing{}, err
	}
	p.fetchMissingProfiles(ctx, credential, keys, q.Brief)

	sessions := p.keySessions(keys)
	listing := provider.Listing{
		Place:       subj.Organization + " " + subj.User,
		Notes:       accountNotes(sessions, keys),
		ClockOffset: p.clock.offset(),
	}
	sessions = append(sessions, readOnlySessions(history.readOnly, q.Known, keys)...)
	sessions = p.appendPending(sessions, history.unsettled, subj)

	var gap error
	if historyErr != nil {
		gap = fmt.Errorf("read-only sessions and grants that wait for approval could not be read: %w", historyErr)
	} else {
		gap = p.checkOtherUsers(ctx, credential, keys, q)
	}
	if gap != nil {
		listing.Gap = listing.Advice.Message(gap)
		sessions = append(sessions, deletedKeys(q.Known, sessions, keys.serverTime)...)
	}
	listing.Sessions = sessions
	return listing, nil
}

// fetchMissingProfiles reads the profiles if a key has one that is not in the memo. A
// failure is ignored, and the session then shows the profile's id.
func (p *accountProvider) fetchMissingProfiles(ctx context.Context, credential keyring.Secret, keys keySnapshot, brief bool) {
	cached := p.memo().Profiles
	hasUncachedProfile := func(k apiKey) bool {
		_, found := profileByID(cached, k.Credential.SessionProfileID)
		return k.Credential.SessionProfileID != "" && !found
	}
	if !slices.ContainsFunc(keys.APIKeys, hasUncachedProfile) {
		return
	}
	ctx, cancel := p.shortDeadlineIf(ctx, brief)
	defer cancel()
	_, _ = p.fetchProfiles(ctx, credential, keys.subject)
}

// appendPending appends the keys that unsettled activities would give the user, except
// those that are listed already.
func (p *accountProvider) appendPending(sessions []provider.Session, unsettled []activity, subj subject) []provider.Session {
	for _, a := range unsettled {
		if !a.mayGrantTo(subj.User) {
			continue
		}
		alreadyListed := func(s provider.Session) bool { return containsKey(sessions, s.Key) }
		pending := slices.DeleteFunc(p.pendingSessions(a, subj), alreadyListed)
		sessions = append(sessions, pending...)
	}
	return sessions
}

// readOnlySessions returns the user's read-only sessions that are live or already known.
func readOnlySessions(grants []activity, known []provider.Session, keys keySnapshot) []provider.Session {
	var sessions []provider.Session
	for _, a := range grants {
		if !a.mayGrantTo(keys.subject.User) {
			continue
		}
		s := readOnlySession(a, keys.subject, keys.serverTime)
		if s.State.Live() || containsKey(known, s.Key) {
			sessions = append(sessions, s)
		}
	}
	// Only time ends a read-only session, so a known one stays even if the history omits it.
	for _, s := range known {
		if !refOf(s).isReadOnly() || !s.State.Live() || containsKey(sessions, s.Key) {
			continue
		}
		// An older release stored this expiry when it read milliseconds as seconds.
		if s.ExpiresAt.Unix() == lastSecond {
			s.ExpiresAt = s.CreatedAt.Add(readOnlyMaxAge)
		}
		s.State, s.Reason = stateAt(s.ExpiresAt, keys.serverTime)
		sessions = append(sessions, s)
	}
	return sessions
}

// checkOtherUsers looks for the suspects that are not this user's keys among the keys of
// the organization's other users. It returns an error if one is live there, or if it cannot tell.
func (p *accountProvider) checkOtherUsers(ctx context.Context, credential keyring.Secret, keys keySnapshot, q provider.Query) error {
	unlisted := slices.DeleteFunc(slices.Clone(q.Suspects), keys.has)
	if len(unlisted) == 0 {
		return nil
	}
	ctx, cancel := p.shortDeadlineIf(ctx, q.Brief)
	defer cancel()
	users, err := p.listUsers(ctx, credential, keys.subject.Organization)
	if err != nil {
		return fmt.Errorf("cannot tell whether a key that is not listed belongs to another user: %w", err)
	}
	for _, u := range users {
		theirKeys := keySnapshot{keyList: u.keyList, subject: keys.subject, serverTime: keys.serverTime}
		for _, s := range p.keySessions(theirKeys) {
			if s.State.Live() && !s.Own && slices.Contains(unlisted, s.Key) {
				return advice.Errorf("%s is a live key of the user %s; to revoke it, add an account with %s",
					text.Short(s.Key), u.UserName, advice.FlagWith(userField.Name, u.UserID))
			}
		}
	}
	return nil
}

// deletedKeys returns, as dead, the known API keys that Turnkey has stopped listing. In a
// listing with a gap, a missing key would otherwise stay in doubt, although the list of
// API keys is always complete.
func deletedKeys(known, listed []provider.Session, serverTime time.Time) []provider.Session {
	var deleted []provider.Session
	for _, s := range known {
		if !refOf(s).isRegistered() || !s.State.Live() || containsKey(listed, s.Key) {
			continue
		}
		s.State, s.Reason = stateAt(s.ExpiresAt, serverTime)
		if s.State != provider.Expired {
			s.State = provider.Revoked
			s.Reason = "Turnkey no longer lists the key"
		}
		deleted = append(deleted, s)
	}
	return deleted
}

// accountNotes returns the remarks that are shown beside the account's name.
func accountNotes(sessions []provider.Session, keys keySnapshot) []string {
	notes := []string{fmt.Sprintf("%d of %d expiring keys", len(liveExpiringKeys(sessions)), maxExpiringKeys)}
	if !keys.subject.OwnerIsUser {
		notes = append(notes, "user "+cmp.Or(keys.subject.UserName, keys.subject.User))
	}
	if keys.subject.OwnerInParent {
		notes = append(notes, "read-only: the owner is a parent organization's key")
	}
	if !keys.serverTime.IsZero() {
		if finding := provider.ClockFinding(keys.serverTime, 0); finding.Failed() {
			notes = append(notes, "this machine's clock is "+finding.Detail)
		}
	}
	return notes
}
