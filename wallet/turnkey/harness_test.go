package turnkey_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httputil"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/turnkeysim"
	"mayfly/keyring"
	"mayfly/session"
)

// harness calls a provider directly, with no Manager, so that a test can act between two calls.
type harness struct {
	*testing.T
	session.Provider
	fixture.Fixture
	sim *turnkeysim.Service
	ctx context.Context

	secrets    map[string]keyring.Secret
	memo       json.RawMessage
	ownerReads int
	known      []session.Session
}

func start(t *testing.T, options turnkeysim.Options) *turnkeysim.Service {
	sim := must(turnkeysim.Start(options))
	t.Cleanup(sim.Close)
	return sim
}

func newHarness(t *testing.T, options turnkeysim.Options) *harness {
	sim := start(t, options)
	h := &harness{
		T: t, sim: sim, Fixture: sim.Fixtures()[0], secrets: map[string]keyring.Secret{},
		ctx: t.Context(),
	}
	h.reopen()
	return h
}

// as returns a harness for another account on the same service.
func (h *harness) as(owner keyring.Secret, settings session.Values) *harness {
	other := &harness{T: h.T, sim: h.sim, Fixture: h.Fixture, ctx: h.ctx, secrets: map[string]keyring.Secret{}}
	other.OwnerKey = owner
	other.Account.Owner = must(h.Protocol.Identity.OwnerOf(owner))
	other.Account.Settings = maps.Clone(h.Account.Settings)
	maps.Copy(other.Account.Settings, settings)
	other.reopen()
	return other
}

func (h *harness) reopen() { h.Provider = must(h.Protocol.Open(h.Account, h)) }

func (h *harness) loseOwner() {
	h.OwnerKey = keyring.Secret{}
	h.reopen()
}

// relay puts handle before the service. A request's name is the last word of its path.
func (h *harness) relay(handle func(w http.ResponseWriter, name string, pass func(http.ResponseWriter))) {
	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(h.Account.URL)))
	host, stop, err := fixture.Serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The server closes the original body once the reply starts, which can abort the proxy.
		r.Body = io.NopCloser(bytes.NewReader(must(io.ReadAll(r.Body))))
		handle(w, path.Base(r.URL.Path), func(to http.ResponseWriter) { proxy.ServeHTTP(to, r) })
	}))
	if err != nil {
		h.Fatal(err)
	}
	h.Cleanup(stop)
	h.Account.URL = "http://" + host
	h.reopen()
}

// intercept passes on the requests that answer does not take.
func (h *harness) intercept(answer func(w http.ResponseWriter, name string) (taken bool)) {
	h.relay(func(w http.ResponseWriter, name string, pass func(http.ResponseWriter)) {
		if !answer(w, name) {
			pass(w)
		}
	})
}

// reply gives the same answer to every request of one name.
func (h *harness) reply(name, body string) {
	h.intercept(func(w http.ResponseWriter, asked string) bool {
		if asked == name {
			_, _ = w.Write([]byte(body))
		}
		return asked == name
	})
}

func (h *harness) Owner(context.Context) (keyring.Secret, error) {
	h.ownerReads++
	if h.OwnerKey.IsZero() {
		return keyring.Secret{}, session.ErrWatchOnly
	}
	return h.OwnerKey, nil
}

func (h *harness) Holds(key string) bool { return !h.secrets[key].IsZero() }

func (h *harness) Secret(_ context.Context, key string) (keyring.Secret, error) {
	if !h.Holds(key) {
		return keyring.Secret{}, session.ErrNoSecret
	}
	return h.secrets[key], nil
}

func (*harness) Login(context.Context) (keyring.Secret, error) {
	return keyring.Secret{}, session.ErrNoSecret
}
func (*harness) SaveLogin(context.Context, keyring.Secret) error { return errors.ErrUnsupported }
func (h *harness) Memo() json.RawMessage                         { return h.memo }
func (h *harness) SetMemo(memo json.RawMessage)                  { h.memo = memo }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// list gives each row its key as its id.
func (h *harness) list(suspects ...string) session.Listing {
	listing := must(h.List(h.ctx, session.Query{Known: h.known, Suspects: suspects}))
	for i := range listing.Sessions {
		listing.Sessions[i].ID = listing.Sessions[i].Key
	}
	h.known = listing.Sessions
	return listing
}

// row is zero if the key is not listed.
func (h *harness) row(key string) session.Session {
	rows := h.list().Sessions
	if i := slices.IndexFunc(rows, func(s session.Session) bool { return s.Key == key }); i >= 0 {
		return rows[i]
	}
	return session.Session{}
}

func (h *harness) planGrant(terms session.Values, replaces *session.Session) (session.Plan, string, error) {
	g := session.Grant{Secret: must(keyring.Generate(keyring.P256)), Existing: h.list().Sessions, Replaces: replaces}
	g.Request = must(h.Protocol.ParseRequest(terms))
	if replaces != nil {
		g.Request = replaces.Terms
	}
	g.Key = hex.EncodeToString(g.Secret.Public())
	h.secrets[g.Key] = g.Secret
	plan, err := h.PlanGrant(h.ctx, g)
	return plan, g.Key, err
}

// signGrant plans a grant and returns its envelope, unsent.
func (h *harness) signGrant(terms session.Values) (session.Envelope, string) {
	plan, key, err := h.planGrant(terms, nil)
	return must(must(plan, err).Steps[0](h.ctx)), key
}

func (h *harness) submit(e session.Envelope, want session.Status) session.Outcome {
	h.Helper()
	out, err := h.Submit(h.ctx, e)
	if err != nil || out.Status != want {
		h.Fatalf("submitting gave %+v, %v; want %s", out, err, want)
	}
	return out
}

// run carries out every step, and returns the failures of single keys.
func (h *harness) run(plan session.Plan) (failures string) {
	h.Helper()
	for _, step := range plan.Steps {
		if e := must(step(h.ctx)); e != nil {
			for _, r := range h.submit(e, session.Done).Receipts {
				failures += r.Failure
			}
		}
	}
	return failures
}

func (h *harness) grant(terms session.Values) string {
	h.Helper()
	e, key := h.signGrant(terms)
	if issued := h.submit(e, session.Done).Issued; issued != nil {
		key = issued.Key
		h.secrets[issued.Key] = issued.Secret
	}
	return key
}

func (h *harness) planRevoke(keys ...string) session.Plan {
	var r session.Revoke
	for _, key := range keys {
		r.Targets = append(r.Targets, session.Target{Session: h.row(key)})
	}
	return must(h.PlanRevoke(h.ctx, r))
}

func (h *harness) wantLive(keys ...string) {
	h.Helper()
	slices.Sort(keys)
	if live := h.Live(); !slices.Equal(live, keys) {
		h.Errorf("the service has %q, want %q", live, keys)
	}
}

// wantPhrases checks that some text, or an error, has each phrase.
func wantPhrases[T any](t *testing.T, said T, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if text := fmt.Sprint(said); !strings.Contains(text, phrase) {
			t.Errorf("%q lacks %q", text, phrase)
		}
	}
}
