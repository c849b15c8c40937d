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
	d := &harness{
		T: t, sim: sim, Fixture: sim.Fixtures()[0], secrets: map[string]keyring.Secret{},
		ctx: t.Context(),
	}
	d.reopen()
	return d
}

// as returns a harness for another account on the same service.
func (d *harness) as(owner keyring.Secret, settings session.Values) *harness {
	other := &harness{T: d.T, sim: d.sim, Fixture: d.Fixture, ctx: d.ctx, secrets: map[string]keyring.Secret{}}
	other.OwnerKey, other.Account.Owner = owner, must(d.Protocol.Identity.OwnerOf(owner))
	other.Account.Settings = maps.Clone(d.Account.Settings)
	maps.Copy(other.Account.Settings, settings)
	other.reopen()
	return other
}

func (d *harness) reopen() { d.Provider = must(d.Protocol.Open(d.Account, d)) }

func (d *harness) loseOwner() {
	d.OwnerKey = keyring.Secret{}
	d.reopen()
}

// relay puts handle before the service. A request's name is the last word of its path.
func (d *harness) relay(handle func(w http.ResponseWriter, name string, pass func(http.ResponseWriter))) {
	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(d.Account.URL)))
	host, stop, err := fixture.Serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The server closes the original body once the reply starts, which can abort the proxy.
		r.Body = io.NopCloser(bytes.NewReader(must(io.ReadAll(r.Body))))
		handle(w, path.Base(r.URL.Path), func(to http.ResponseWriter) { proxy.ServeHTTP(to, r) })
	}))
	if err != nil {
		d.Fatal(err)
	}
	d.Cleanup(stop)
	d.Account.URL = "http://" + host
	d.reopen()
}

// intercept passes on the requests that answer does not take.
func (d *harness) intercept(answer func(w http.ResponseWriter, name string) (taken bool)) {
	d.relay(func(w http.ResponseWriter, name string, pass func(http.ResponseWriter)) {
		if !answer(w, name) {
			pass(w)
		}
	})
}

// reply gives the same answer to every request of one name.
func (d *harness) reply(name, body string) {
	d.intercept(func(w http.ResponseWriter, asked string) bool {
		if asked == name {
			_, _ = w.Write([]byte(body))
		}
		return asked == name
	})
}

func (d *harness) Owner(context.Context) (keyring.Secret, error) {
	d.ownerReads++
	if d.OwnerKey.IsZero() {
		return keyring.Secret{}, session.ErrWatchOnly
	}
	return d.OwnerKey, nil
}

func (d *harness) Holds(key string) bool { return !d.secrets[key].IsZero() }

func (d *harness) Secret(_ context.Context, key string) (keyring.Secret, error) {
	if !d.Holds(key) {
		return keyring.Secret{}, session.ErrNoSecret
	}
	return d.secrets[key], nil
}

func (*harness) Login(context.Context) (keyring.Secret, error) {
	return keyring.Secret{}, session.ErrNoSecret
}
func (*harness) SaveLogin(context.Context, keyring.Secret) error { return errors.ErrUnsupported }
func (d *harness) Memo() json.RawMessage                         { return d.memo }
func (d *harness) SetMemo(memo json.RawMessage)                  { d.memo = memo }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// list gives each row its key as its id.
func (d *harness) list(suspects ...string) session.Listing {
	listing := must(d.List(d.ctx, session.Query{Known: d.known, Suspects: suspects}))
	for i := range listing.Sessions {
		listing.Sessions[i].ID = listing.Sessions[i].Key
	}
	d.known = listing.Sessions
	return listing
}

// row is zero if the key is not listed.
func (d *harness) row(key string) session.Session {
	rows := d.list().Sessions
	if i := slices.IndexFunc(rows, func(s session.Session) bool { return s.Key == key }); i >= 0 {
		return rows[i]
	}
	return session.Session{}
}

func (d *harness) planGrant(terms session.Values, replaces *session.Session) (session.Plan, string, error) {
	g := session.Grant{Secret: must(keyring.Generate(keyring.P256)), Existing: d.list().Sessions, Replaces: replaces}
	g.Request = must(d.Protocol.ParseRequest(terms))
	if replaces != nil {
		g.Request = replaces.Terms
	}
	g.Key = hex.EncodeToString(g.Secret.Public())
	d.secrets[g.Key] = g.Secret
	plan, err := d.PlanGrant(d.ctx, g)
	return plan, g.Key, err
}

// seal plans a grant and returns its envelope, unsent.
func (d *harness) seal(terms session.Values) (session.Envelope, string) {
	plan, key, err := d.planGrant(terms, nil)
	return must(must(plan, err).Steps[0](d.ctx)), key
}

func (d *harness) submit(e session.Envelope, want session.Status) session.Outcome {
	d.Helper()
	out, err := d.Submit(d.ctx, e)
	if err != nil || out.Status != want {
		d.Fatalf("submitting gave %+v, %v; want %s", out, err, want)
	}
	return out
}

// run carries out every step, and returns the failures of single keys.
func (d *harness) run(plan session.Plan) (failures string) {
	d.Helper()
	for _, step := range plan.Steps {
		if e := must(step(d.ctx)); e != nil {
			for _, r := range d.submit(e, session.Done).Receipts {
				failures += r.Failure
			}
		}
	}
	return failures
}

func (d *harness) grant(terms session.Values) string {
	d.Helper()
	e, key := d.seal(terms)
	if issued := d.submit(e, session.Done).Issued; issued != nil {
		key, d.secrets[issued.Key] = issued.Key, issued.Secret
	}
	return key
}

func (d *harness) planRevoke(keys ...string) session.Plan {
	var r session.Revoke
	for _, key := range keys {
		r.Targets = append(r.Targets, session.Target{Session: d.row(key)})
	}
	return must(d.PlanRevoke(d.ctx, r))
}

func (d *harness) wantLive(keys ...string) {
	d.Helper()
	slices.Sort(keys)
	if live := d.Live(); !slices.Equal(live, keys) {
		d.Errorf("the service has %q, want %q", live, keys)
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
