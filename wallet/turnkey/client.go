package turnkey

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"mayfly/internal/wire"
	"mayfly/keyring"
)

type client struct {
	url     string
	limiter *rate.Limiter
	clock   clock
	// timedOut says that the latest request got no answer in time.
	timedOut atomic.Bool
}

// answer is a reply's body.
type answer interface {
	// whole reports whether it has all that Turnkey always sends.
	whole() bool
}

// query reads. The time that it returns is Turnkey's, or zero if it gave none.
func (c *client) query(ctx context.Context, as keyring.Secret, name string, q query, out answer) (time.Time, error) {
	body, err := json.Marshal(q)
	if err != nil {
		return time.Time{}, err
	}
	return c.post(ctx, as, "query/"+name, body, out)
}

// post signs and sends body. A definite no is a *refusal.
func (c *client) post(ctx context.Context, as keyring.Secret, path string, body []byte, out answer) (time.Time, error) {
	header := http.Header{}
	if as.Kind() == keyring.Token {
		header.Set("X-Session", string(as.Reveal()))
	} else {
		signed, err := stamp(as, body)
		if err != nil {
			return time.Time{}, err
		}
		header.Set("X-Stamp", signed)
	}
	sent := time.Now()
	reply, err := wire.Do(ctx, wire.Request{
		URL: c.url + "/public/v1/" + path, Body: body, Header: header, Limiter: c.limiter,
		Final: func(r wire.Reply) bool { refused := parseRefusal(r); return refused != nil && !refused.passing() },
	})
	c.timedOut.Store(errors.Is(err, context.DeadlineExceeded))
	if err != nil {
		return time.Time{}, err
	}
	now, _ := http.ParseTime(reply.Header.Get("Date"))
	if refused := parseRefusal(reply); refused != nil {
		c.clock.set(reply.Header, sent)
		refused.Message = wire.Scrub(refused.Message, c.url)
		for _, credential := range header { // a server may repeat the request
			refused.Message = strings.ReplaceAll(refused.Message, credential[0], "***")
		}
		return now, refused
	}
	if reply.Status != http.StatusOK || json.Unmarshal(reply.Body, out) != nil || !out.whole() {
		return now, reply.Unexpected(c.url)
	}
	c.clock.set(reply.Header, sent)
	return now, nil
}

// refusal is Turnkey's no to a request, or the failure of an activity.
type refusal struct {
	status  int
	Message string
	Details []struct{ TurnkeyErrorCode string }
}

// cause recognises a refusal. The code may be absent, and some causes have none.
type cause struct {
	code    string
	phrases []string
	advice  string
}

var (
	keyUnknown = cause{
		"PUBLIC_KEY_NOT_FOUND", []string{"could not find public key", "public key could not be found"},
		"the API key was deleted, or the organization id is not its own",
	}
	keyExpired   = cause{"API_KEY_EXPIRED", []string{"expired api key"}, "the signing key has expired; attach a live one with 'mayfly account edit'"}
	notPermitted = cause{"REQUEST_NOT_AUTHORIZED", []string{"not authorized"}, "a policy or the session's profile forbids it; use an API key that may"}
	throttled    = cause{"RATE_LIMIT_EXCEEDED", []string{"has been rate limited"}, "try again later, and ask its support if that lasts"}
	paused       = cause{"API_OPERATIONS_DISABLED", []string{"api operations disabled"}, "its API is off for now; try again later"}
	// badTimestamp is a guess, since Turnkey does not publish its wording.
	badTimestamp = cause{phrases: []string{"timestamp"}}

	// These come with status 429, and say more than "too many requests".
	exhausted = []cause{
		{"", []string{"exceeded maximum"}, "the user is at the limit of keys; revoke one first"},
		{"SIGNING_QUOTA_EXCEEDED", []string{"allotted quota"}, "the organization's quota is used up; see its plan"},
		throttled,
	}
	causes = append([]cause{
		keyUnknown, keyExpired, notPermitted, paused,
		{"SIGNATURE_INVALID", []string{"could not verify"}, "something changed the request on its way; check any proxy"},
		{"ORGANIZATION_MISMATCH", []string{"organization mismatch"}, parentOnlyReads},
		{"", []string{"missing valid credential"}, "a user's last long-lived credential cannot be deleted; add another first"},
	}, exhausted...)
)

// parseRefusal returns nil unless r says why the request was not carried out.
func parseRefusal(r wire.Reply) *refusal {
	refused := &refusal{status: r.Status}
	definite := []int{http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusTooManyRequests}
	worded := slices.Contains(definite, r.Status) && json.Unmarshal(r.Body, refused) == nil && refused.Message != ""
	if !worded {
		return nil
	}
	if r.Status == http.StatusTooManyRequests && !slices.ContainsFunc(exhausted, refused.has) {
		return nil
	}
	return refused
}

func (r *refusal) has(c cause) bool {
	for _, d := range r.Details {
		if c.code != "" && d.TurnkeyErrorCode == c.code {
			return true
		}
	}
	return slices.ContainsFunc(c.phrases, func(phrase string) bool { return strings.Contains(strings.ToLower(r.Message), phrase) })
}

// passing reports whether the same request may be taken later.
func (r *refusal) passing() bool { return r.has(throttled) || r.has(paused) }

func (r *refusal) Error() string {
	said := fmt.Sprintf("Turnkey said %q", r.Message)
	if i := slices.IndexFunc(causes, r.has); i >= 0 {
		return said + ": " + causes[i].advice
	}
	return said
}

// asRefusal returns nil for any other error.
func asRefusal(err error) *refusal {
	refused, _ := errors.AsType[*refusal](err)
	return refused
}

func refusedFor(err error, c cause) bool {
	refused := asRefusal(err)
	return refused != nil && refused.has(c)
}

// keyDead reports whether err is Turnkey's word that the signing key cannot act.
func keyDead(err error) bool {
	return (refusedFor(err, keyUnknown) || refusedFor(err, keyExpired)) && asRefusal(err).status == http.StatusUnauthorized
}
