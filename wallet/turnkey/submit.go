package turnkey

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// Turnkey takes an activity whose timestamp lies within these bounds of its clock.
const (
	mostBehind = time.Hour
	mostAhead  = 5 * time.Minute
)

// envelope is the journal's record. Submit stamps the body anew each time, and
// Turnkey answers the same body with the same activity.
type envelope struct {
	// Body is a string, so that no encoder on the way re-indents it.
	Body     string `json:"body"`
	Signer   string `json:"signer,omitempty"`   // a session; empty: the owner
	Activity string `json:"activity,omitempty"` // once Turnkey has named it
	Granted  string `json:"granted,omitempty"`  // the new key, or the one that receives it
	// Target is the key concerned when this is one request of several. Its
	// failure then goes in a receipt, so that it holds up no other.
	Target string `json:"target,omitempty"`
}

// with seals body in, dated now by Turnkey's clock.
func (e envelope) with(body submission, now time.Time) (provider.Envelope, error) {
	body.TimestampMs = now.UnixMilli()
	raw, err := json.Marshal(body)
	if err != nil {
		return nil, err
	}
	e.Body = string(raw)
	return json.Marshal(e)
}

func (s submission) readable(now time.Time) string {
	s.TimestampMs = now.UnixMilli()
	raw, _ := json.MarshalIndent(s, "", "  ") // plain data always encodes
	return "POST /public/v1/" + s.path() + "\n" + string(raw)
}

func (s submission) path() string {
	return "submit/" + strings.ToLower(strings.TrimSuffix(strings.TrimPrefix(s.Type, "ACTIVITY_TYPE_"), "_V2"))
}

// errand is an envelope, opened.
type errand struct {
	envelope
	submission
}

func (e errand) deletesItself() bool { return e.Type == typeDeleteKeys && e.Signer != "" }

func openErrand(raw provider.Envelope) (e errand, err error) {
	if json.Unmarshal(raw, &e.envelope) != nil || json.Unmarshal([]byte(e.Body), &e.submission) != nil || e.Type == "" {
		return e, errors.New("the journal's record of this request is damaged")
	}
	return e, nil
}

// Observe implements provider.Observer. Only Turnkey's record of the same
// organization can answer, which is what ties a request to its service.
func (p *accountProvider) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := openErrand(raw)
	switch {
	case err != nil:
		return provider.Outcome{}, err
	case e.Activity != "":
		return p.Submit(ctx, raw) // which then only polls
	case e.Granted == "":
		return provider.Outcome{Status: provider.Unsent}, nil // a deletion is judged by the list of keys
	}
	// The clock first: only a search that begins after the deadline is final.
	var now time.Time
	err = p.readFor(ctx, e, func(as keyring.Secret) (err error) {
		now, err = p.query(ctx, as, "whoami", query{Organization: e.Organization}, &whoami{})
		return err
	})
	if err != nil {
		return provider.Outcome{}, err
	}
	lapses := time.UnixMilli(e.TimestampMs).Add(mostBehind)
	if outcome, found, err := p.trace(ctx, e); found || err != nil {
		return outcome, err
	} else if now.After(lapses) {
		return e.failed("", "it did not reach Turnkey within its hour"), nil
	}
	return provider.Outcome{Status: provider.Unsent, Detail: "Turnkey has not seen it, and would take it until " + lapses.UTC().Format("15:04 UTC")}, nil
}

// Submit implements provider.Provider.
func (p *accountProvider) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := openErrand(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	a, now, err := p.send(ctx, e)
	refused := asRefusal(err)
	switch {
	case err == nil:
		return p.outcome(ctx, e, a)
	case e.deletesItself() && keyDead(err):
		return provider.Outcome{Status: provider.Done}, nil
	case e.deletesItself() && errors.Is(err, provider.ErrNoSecret):
		return e.failed("", "the key's secret is no longer at hand to finish its deletion; revoke it again"), nil
	case e.Activity != "" || refused == nil && !errors.Is(err, provider.ErrNoSecret):
		return provider.Outcome{}, err
	case e.Granted == "" && refused != nil && refused.passing():
		return provider.Outcome{}, err // a revocation stays open, to be sent again
	case e.Granted != "":
		// An earlier attempt may have gone through before the request grew stale,
		// the signer died or a policy changed.
		if outcome, found, err := p.trace(ctx, e); found || err != nil {
			return outcome, err
		}
	}
	return e.failed("", explain(err, time.UnixMilli(e.TimestampMs), now)), nil
}

// send submits the body, or polls its activity once that is known.
func (p *accountProvider) send(ctx context.Context, e errand) (activity, time.Time, error) {
	var reply activityReply
	var now time.Time
	if e.Activity != "" {
		err := p.readFor(ctx, e, func(as keyring.Secret) (err error) {
			now, err = p.query(ctx, as, "get_activity", query{Organization: e.Organization, Activity: e.Activity}, &reply)
			return err
		})
		return reply.Activity, now, err
	}
	as, err := p.secret(ctx, e.Signer)
	if err == nil {
		now, err = p.post(ctx, as, e.path(), []byte(e.Body), &reply)
	}
	return reply.Activity, now, err
}

// readFor reads as e's signer. A session may be dead by now, perhaps through e
// itself; then the owner or the granted key stands in. If neither can, the
// error is the signer's.
func (p *accountProvider) readFor(ctx context.Context, e errand, read func(keyring.Secret) error) error {
	var first error
	for _, key := range slices.Compact([]string{e.Signer, "", e.Granted}) {
		as, err := p.secret(ctx, key)
		if err == nil {
			err = read(as)
		}
		if !keyDead(err) && !errors.Is(err, provider.ErrNoSecret) && !errors.Is(err, provider.ErrWatchOnly) {
			return err
		}
		if first == nil {
			first = err
		}
	}
	return first
}

// trace looks for a grant in the history and, since a secret is dropped on the
// strength of its absence, among the keys too.
func (p *accountProvider) trace(ctx context.Context, e errand) (_ provider.Outcome, found bool, err error) {
	var earlier *activity
	// Turnkey cannot have taken the request long before its date. The hour is a margin.
	earliest := time.UnixMilli(e.TimestampMs).Add(-mostAhead - time.Hour)
	tooOld := func(created, _ time.Time) bool { return created.Before(earliest) }
	err = p.readFor(ctx, e, func(as keyring.Secret) error {
		history, historyErr := p.activities(ctx, as, query{Organization: e.Organization, Types: []string{e.Type}}, tooOld)
		if i := slices.IndexFunc(history, e.made); i >= 0 {
			earlier = &history[i]
			return nil
		}
		r, err := p.readKeys(ctx, as)
		found = err == nil && r.has(e.Granted)
		return cmp.Or(historyErr, err)
	})
	switch {
	case earlier != nil:
		outcome, err := p.outcome(ctx, e, *earlier)
		return outcome, true, err
	case !found && err != nil:
		return provider.Outcome{}, false, fmt.Errorf("cannot tell whether the grant went through: %w", err)
	}
	return provider.Outcome{Status: provider.Done}, found, nil
}

// made recognises a grant's activity. The form of a fingerprint is known only
// from the SDK, so the key counts too.
func (e errand) made(a activity) bool {
	return a.Fingerprint == fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(e.Body))) ||
		slices.ContainsFunc(a.intent().keys(), func(k newKey) bool { return k.PublicKey == e.Granted })
}

// explain words a refusal. Turnkey's text for a bad timestamp is not published, so
// that cause is told from the request's date and Turnkey's time, which is zero when unknown.
func explain(refused error, dated, theirs time.Time) string {
	known := !theirs.IsZero()
	switch {
	case known && dated.Sub(theirs) > mostAhead:
		return fmt.Sprintf("the request is dated %s ahead of Turnkey's clock, which allows 5m; make it again (%v)", text.Span(dated.Sub(theirs)), refused)
	case known && theirs.Sub(dated) >= mostBehind:
		return fmt.Sprintf("the request is over an hour old, too old for Turnkey; make it again (%v)", refused)
	case refusedFor(refused, badTimestamp):
		return refused.Error() + ": this machine's clock may be wrong; turn on network time and try again"
	}
	return refused.Error()
}

func (e errand) failed(activityID, why string) provider.Outcome {
	if e.Target != "" {
		return provider.Outcome{Status: provider.Done, Receipts: []provider.Receipt{{Key: e.Target, ID: activityID, Failure: why}}}
	}
	out := provider.Outcome{Status: provider.Refused, Detail: why}
	if activityID != "" {
		out.Receipts = []provider.Receipt{{ID: activityID, Failure: why}}
	}
	return out
}

func (p *accountProvider) outcome(ctx context.Context, e errand, a activity) (provider.Outcome, error) {
	out := provider.Outcome{Status: provider.Done, Receipts: []provider.Receipt{{Key: e.Target, ID: a.ID}}}
	if e.Type == typeReject { // the reply may be the vote, or the activity voted on
		if a.Status != statusRejected && (a.Type != typeReject || a.Status == statusFailed) {
			return e.failed(a.ID, "the vote did not stop activity "+a.ID+"; reject it in Turnkey's dashboard"), nil
		}
		return out, nil
	}
	if a.Type != e.Type || e.Activity != "" && a.ID != e.Activity {
		return provider.Outcome{}, errors.New("the reply is about another activity than the one submitted")
	}
	if e.Type == typeReadOnly {
		if err := p.track(a, e.Granted); err != nil {
			return provider.Outcome{}, err
		}
	}
	switch a.Status {
	case statusCompleted:
		return p.completed(ctx, e, a, out)
	case statusRejected:
		return e.failed(a.ID, "activity "+a.ID+" was rejected"), nil
	case statusFailed:
		if a.Failure == nil {
			return e.failed(a.ID, "activity "+a.ID+" failed, and Turnkey gave no reason"), nil
		}
		return e.failed(a.ID, a.Failure.Error()), nil
	case statusCreated, statusPending:
		out.Status, out.Retry = provider.Waiting, time.Second
	case statusConsensus, statusMFA:
		out.Status = provider.Held
	default:
		return provider.Outcome{}, fmt.Errorf("activity %s has the unknown status %s; look at it in Turnkey's dashboard", a.ID, a.Status)
	}
	e.Activity, out.Detail = a.ID, a.stage()
	var err error
	out.Envelope, err = json.Marshal(e.envelope)
	return out, err
}

// completed checks an activity's result, and takes from it what Turnkey issued.
func (p *accountProvider) completed(ctx context.Context, e errand, a activity, out provider.Outcome) (provider.Outcome, error) {
	switch r := a.Result; {
	case e.Type == typeCreateKeys && len(r.Created.APIKeyIDs) > 0,
		e.Type == typeLogin && r.Login.Session != "", // a JWT that authenticates nothing
		e.Type == typeDeleteKeys && len(r.Deleted.APIKeyIDs) > 0:
	case e.Type == typeReadOnly && r.ReadOnly.Session != "":
		token, err := keyring.NewSecret(keyring.Token, []byte(r.ReadOnly.Session))
		if err != nil {
			return provider.Outcome{}, err
		}
		out.Issued = &provider.Issued{Key: a.ID, Secret: token, ExpiresAt: a.readOnlyExpiry()}
	case e.Type == typeReadWrite && r.ReadWrite.CredentialBundle != "":
		target, err := p.env.Secret(ctx, e.Granted)
		if errors.Is(err, provider.ErrNoSecret) {
			break // the session was received already, or its receiver forgotten
		}
		if err != nil {
			return provider.Outcome{}, fmt.Errorf("the key that receives the session: %w", err)
		}
		secret, err := openBundle(r.ReadWrite.CredentialBundle, target)
		if err != nil {
			return provider.Outcome{}, fmt.Errorf("activity %s made a session, but %w; revoke it", a.ID, err)
		}
		created := timestamp{Seconds: max(a.CreatedAt.Seconds, a.UpdatedAt.Seconds)}
		out.Issued = &provider.Issued{Key: publicHex(secret), Secret: secret, ExpiresAt: created.plus(e.Parameters.Lifetime)}
	default:
		return provider.Outcome{}, fmt.Errorf("activity %s is complete, but its result is missing; try again", a.ID)
	}
	return out, nil
}
