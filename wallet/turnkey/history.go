package turnkey

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"mayfly/keyring"
)

const (
	pageSize = 100
	maxPages = 20

	readOnlyLifetime = time.Hour
	// readOnlyHorizon allows for approvals, which can come up to a day after an
	// activity's creation.
	readOnlyHorizon = 24*time.Hour + readOnlyLifetime
)

var errLongHistory = errors.New("the organization has more activities than can be read")

// A horizon reports whether an activity is too old to matter. Both times are by
// Turnkey's clock, and now is zero when unknown.
type horizon func(created, now time.Time) bool

// activities pages through those that q filters for, as far as the horizon if
// there is one. On an error it returns what it has.
func (p *accountProvider) activities(ctx context.Context, as keyring.Secret, q query, tooOld horizon) ([]activity, error) {
	var all []activity
	seen := map[string]bool{}
	q.Page.Limit = pageSize
	for range maxPages {
		var page activityList
		now, err := p.query(ctx, as, "list_activities", q, &page)
		if err != nil {
			return all, err
		}
		for _, a := range page.Activities {
			if seen[a.ID] { // the cursor does not lead where we think
				return all, errLongHistory
			}
			seen[a.ID] = true
			all = append(all, a)
		}
		if len(page.Activities) < pageSize {
			return all, nil
		}
		// The order is not documented, so it is relied on only where it shows.
		first := page.Activities[0]
		last := page.Activities[len(page.Activities)-1]
		newestFirst := last.CreatedAt.time().Before(first.CreatedAt.time())
		if newestFirst && tooOld != nil && tooOld(last.CreatedAt.time(), now) {
			return all, nil
		}
		q.Page.After = last.ID
	}
	return all, errLongHistory
}

// grants reads what the list of keys does not show. If brief, it has time for
// a page of each kind.
func (p *accountProvider) grants(ctx context.Context, as keyring.Secret, at place, brief bool) (unsettled, tokens []activity, err error) {
	ctx, stop := p.hurry(ctx, brief)
	defer stop()
	if unsettled, err = p.unsettledGrants(ctx, as, at); err == nil {
		tokens, err = p.readOnlyGrants(ctx, as, at)
	}
	return unsettled, tokens, err
}

// unsettledGrants reads the activities that may yet make a key or a token.
func (p *accountProvider) unsettledGrants(ctx context.Context, as keyring.Secret, at place) ([]activity, error) {
	return p.activities(ctx, as, query{
		Organization: at.Organization,
		Statuses:     unsettledStatuses,
		Types:        []string{typeCreateKeys, typeCreateKeysV1, typeLogin, typeReadWrite, typeReadOnly},
	}, nil)
}

// readOnlyGrants reads the activities that made tokens, of which Turnkey shows
// nothing else.
func (p *accountProvider) readOnlyGrants(ctx context.Context, as keyring.Secret, at place) ([]activity, error) {
	q := query{Organization: at.Organization, Statuses: []string{statusCompleted}, Types: []string{typeReadOnly}}
	return p.activities(ctx, as, q, func(created, now time.Time) bool { return created.Before(now.Add(-readOnlyHorizon)) })
}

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
	}
	return intent{}
}

// concerns reports whether a grants to user. One that names nobody grants to its
// submitter, who cast the first vote; with no votes either, it may be anyone's.
func (a activity) concerns(user string) bool {
	subject := cmp.Or(a.intent().User, a.Result.ReadOnly.UserID)
	if subject == "" && len(a.Votes) > 0 {
		subject = slices.MinFunc(a.Votes, func(x, y vote) int { return x.CreatedAt.time().Compare(y.CreatedAt.time()) }).UserID
	}
	return subject == "" || subject == user
}

// keys lists what an intent registers. A key that Turnkey has yet to make goes
// by the key that will receive it.
func (in intent) keys() []newKey {
	keys := slices.Clone(in.Keys)
	if key := cmp.Or(in.PublicKey, compress(in.Target)); key != "" {
		keys = append(keys, newKey{Name: in.Name, PublicKey: key, Lifetime: cmp.Or(in.Lifetime, secondsIn(15*time.Minute))})
	}
	for i := range keys {
		keys[i].PublicKey = strings.ToLower(keys[i].PublicKey)
	}
	return keys
}

// compress leaves alone what is not an uncompressed point.
func compress(point string) string {
	raw, err := hex.DecodeString(point)
	if err != nil || len(raw) != 1+2*scalarSize {
		return point
	}
	return hex.EncodeToString(append([]byte{2 | raw[2*scalarSize]&1}, raw[1:1+scalarSize]...))
}
