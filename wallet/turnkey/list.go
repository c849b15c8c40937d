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

// List implements provider.Provider.
func (p *accountProvider) List(ctx context.Context, q provider.Query) (provider.Listing, error) {
	owner, err := p.owner(ctx)
	if errors.Is(err, provider.ErrWatchOnly) {
		return p.listAsSession(ctx, q)
	}
	if err != nil {
		return provider.Listing{}, err
	}
	return p.list(ctx, owner, q)
}

// listAsSession reads with the first session at hand that Turnkey accepts. If it
// accepts none, its refusals are all that can be learnt.
func (p *accountProvider) listAsSession(ctx context.Context, q provider.Query) (provider.Listing, error) {
	candidates := slices.DeleteFunc(slices.Clone(q.Known), func(s provider.Session) bool {
		return !s.State.Live() || refOf(s).readOnly() || !p.env.Holds(s.Key) && !slices.Contains(q.Suspects, s.Key)
	})
	for _, key := range q.Suspects {
		if !listed(candidates, key) {
			candidates = append(candidates, provider.Session{Key: key})
		}
	}
	var ended []provider.Session
	for _, s := range candidates {
		secret, err := p.secret(ctx, s.Key)
		if errors.Is(err, provider.ErrNoSecret) {
			continue
		}
		if err != nil {
			return provider.Listing{}, err
		}
		listing, err := p.list(ctx, secret, q)
		switch {
		case keyDead(err) && refOf(s).ID != "": // a key never listed may yet be approved
			s.State, s.Reason = provider.Revoked, "Turnkey no longer knows the key"
			if refusedFor(err, keyExpired) {
				s.State, s.Reason = provider.Expired, "Turnkey says that it has expired"
			}
			ended = append(ended, s)
		case keyDead(err), refusedFor(err, notPermitted), errors.Is(err, errStranger):
		default:
			return listing, err
		}
	}
	if len(ended) == 0 {
		return provider.Listing{}, noReader{}
	}
	return provider.Listing{Sessions: ended, Gap: noReader{}.Error(), ClockOffset: p.clock.offset()}, nil
}

const attachKey = "attach its API key with 'mayfly account edit'"

// noReader is provider.ErrWatchOnly without its advice to attach a signer.
type noReader struct{}

func (noReader) Error() string {
	return "the account is watch-only, and no live session is here to read it; " + attachKey
}

func (noReader) Unwrap() error { return provider.ErrWatchOnly }

func listed(rows []provider.Session, key string) bool {
	return slices.ContainsFunc(rows, func(s provider.Session) bool { return s.Key == key })
}

func (p *accountProvider) list(ctx context.Context, as keyring.Secret, q provider.Query) (provider.Listing, error) {
	at, err := p.locate(ctx, as)
	if err != nil {
		return provider.Listing{}, err
	}
	// Unsettled grants are read first, so that one approved meanwhile shows
	// twice rather than not at all.
	unsettled, tokens, historyErr := p.grants(ctx, as, at, q.Brief)
	if keyDead(historyErr) {
		return provider.Listing{}, historyErr
	}
	r, err := p.readKeysAt(ctx, as, at)
	if err != nil {
		return provider.Listing{}, err
	}
	p.learnProfiles(ctx, as, r, q.Brief)

	rows := p.keyRows(r)
	listing := provider.Listing{Place: at.Organization + " " + at.User, Notes: notes(rows, r), ClockOffset: p.clock.offset()}
	rows = append(rows, tokenRows(tokens, q.Known, r)...)
	for _, a := range unsettled {
		if a.concerns(at.User) {
			rows = append(rows, slices.DeleteFunc(p.pendingRows(a, at), func(s provider.Session) bool { return listed(rows, s.Key) })...)
		}
	}
	if historyErr != nil {
		listing.Gap = "read-only sessions and grants that wait for approval could not be read: " + historyErr.Error()
	} else if listing.Gap, err = p.strayed(ctx, as, r, q); err != nil {
		listing.Gap = "cannot tell whether a key that is not listed is another user's: " + err.Error()
	}
	if listing.Gap != "" {
		rows = append(rows, deleted(q.Known, rows, r.now)...)
	}
	listing.Sessions = rows
	return listing, nil
}

// hurry bounds, if a revocation waits, a read that it can go without. The bound
// leaves room for two requests at the account's rate.
func (p *accountProvider) hurry(ctx context.Context, brief bool) (context.Context, context.CancelFunc) {
	if !brief {
		return ctx, func() {}
	}
	spacing := time.Duration(float64(time.Second) / float64(p.limiter.Limit()))
	return context.WithTimeout(ctx, 3*time.Second+2*spacing)
}

// readKeysAs signs with a session, or with the owner if signer is empty.
func (p *accountProvider) readKeysAs(ctx context.Context, signer string) (reading, error) {
	as, err := p.secret(ctx, signer)
	if err != nil {
		return reading{}, err
	}
	return p.readKeys(ctx, as)
}

func (p *accountProvider) readKeys(ctx context.Context, as keyring.Secret) (reading, error) {
	at, err := p.locate(ctx, as)
	if err != nil {
		return reading{}, err
	}
	return p.readKeysAt(ctx, as, at)
}

func (p *accountProvider) readKeysAt(ctx context.Context, as keyring.Secret, at place) (r reading, err error) {
	r.at = at
	r.now, err = p.query(ctx, as, "get_api_keys", query{Organization: at.Organization, User: at.User}, &r.keyList)
	if err == nil && at.Self && !r.has(p.ownerKey) && !r.has(publicHex(as)) {
		err = errors.New("the list of keys lacks the one that asked for it, so it cannot be whole; try again")
	}
	return r, err
}

// learnProfiles does without a profile that it cannot read: the row shows its id.
func (p *accountProvider) learnProfiles(ctx context.Context, as keyring.Secret, r reading, brief bool) {
	ctx, stop := p.hurry(ctx, brief)
	defer stop()
	known := p.recall().Profiles
	if slices.ContainsFunc(r.APIKeys, func(k apiKey) bool {
		_, found := profileByID(known, k.Credential.SessionProfileID)
		return !found && k.Credential.SessionProfileID != ""
	}) {
		_, _ = p.profiles(ctx, as, r.at)
	}
}

// tokenRows shows the read-only sessions that are live or already known. Nothing
// but time ends one, so a known one stays whatever the history says.
func tokenRows(grants []activity, known []provider.Session, r reading) []provider.Session {
	var rows []provider.Session
	for _, a := range grants {
		if s := readOnlyRow(a, r.at, r.now); a.concerns(r.at.User) && (s.State.Live() || listed(known, s.Key)) {
			rows = append(rows, s)
		}
	}
	for _, s := range known {
		if refOf(s).readOnly() && s.State.Live() && !listed(rows, s.Key) {
			if s.ExpiresAt.Unix() == lastSecond { // an earlier Mayfly took milliseconds for seconds
				s.ExpiresAt = s.CreatedAt.Add(readOnlyHorizon)
			}
			s.State, s.Reason = stateAt(s.ExpiresAt, r.now)
			rows = append(rows, s)
		}
	}
	return rows
}

// strayed gives a gap if a suspect is live under another of the organization's users.
func (p *accountProvider) strayed(ctx context.Context, as keyring.Secret, r reading, q provider.Query) (string, error) {
	suspects := slices.DeleteFunc(slices.Clone(q.Suspects), r.has)
	if len(suspects) == 0 {
		return "", nil
	}
	ctx, stop := p.hurry(ctx, q.Brief)
	defer stop()
	users, err := p.users(ctx, as, r.at.Organization)
	for _, u := range users {
		for _, s := range p.keyRows(reading{u.keyList, r.at, r.now}) {
			if s.State.Live() && !s.Own && slices.Contains(suspects, s.Key) {
				return fmt.Sprintf("%s is a live key of the user %s; add an account with --user %s to revoke it", text.Short(s.Key), u.UserName, u.UserID), err
			}
		}
	}
	return "", err
}

// deleted spells out the end of registered keys that are gone, which a listing
// with a gap would otherwise leave in doubt. The list of keys has no gaps.
func deleted(known, rows []provider.Session, now time.Time) []provider.Session {
	var gone []provider.Session
	for _, s := range known {
		if refOf(s).ID == "" || !s.State.Live() || listed(rows, s.Key) {
			continue
		}
		if s.State, s.Reason = stateAt(s.ExpiresAt, now); s.State != provider.Expired {
			s.State, s.Reason = provider.Revoked, "Turnkey no longer lists the key"
		}
		gone = append(gone, s)
	}
	return gone
}

// counted returns the live keys that count against the cap, oldest first.
func counted(rows []provider.Session) []provider.Session {
	keys := slices.DeleteFunc(slices.Clone(rows), func(s provider.Session) bool {
		return refOf(s).ID == "" || s.Permanent || !s.State.Live()
	})
	slices.SortStableFunc(keys, func(a, b provider.Session) int { return a.CreatedAt.Compare(b.CreatedAt) })
	return keys
}

func notes(rows []provider.Session, r reading) []string {
	notes := []string{fmt.Sprintf("%d of %d expiring keys", len(counted(rows)), keyCap)}
	if !r.at.Self {
		notes = append(notes, "user "+cmp.Or(r.at.UserName, r.at.User))
	}
	if r.at.Parent {
		notes = append(notes, "read-only: the owner is a parent organization's key")
	}
	if clock := provider.ClockFinding(r.now, 0); !r.now.IsZero() && clock.Remedy != "" {
		notes = append(notes, "our clock is "+clock.Detail)
	}
	return notes
}
