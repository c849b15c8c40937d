package filecoin_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"mayfly/internal/sandbox/evm"
	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/wire"
	"mayfly/keyring"
	"mayfly/session"
)

// never is a block interval that leaves mining to the test.
const never = time.Hour

// rig is a provider on a chain of its own, behind a relay that can rewrite answers.
type rig struct {
	*testing.T
	fixture.Fixture
	ctx      context.Context
	chain    *evm.Service
	provider session.Provider
	secrets  map[string]keyring.Secret
	memo     json.RawMessage

	mu       sync.Mutex
	requests int
	calls    []exchange
	rewrite  func(*exchange)
	// gate may answer a whole request in the service's place.
	gate func(w http.ResponseWriter, r *http.Request, body []byte) bool
}

// exchange is one JSON-RPC call with its answer.
type exchange struct {
	ID     int             `json:"id"`
	Method string          `json:"method,omitempty"`
	Params json.RawMessage `json:"params,omitempty"`
	Result json.RawMessage `json:"result,omitempty"`
	Error  json.RawMessage `json:"error,omitempty"`
}

func (e *exchange) fail(message string) {
	e.Result = nil
	e.Error = json.RawMessage(`{"code":1,"message":"` + message + `"}`)
}

func start(t *testing.T, o evm.Options) *rig {
	t.Helper()
	t.Parallel()
	chain := must(evm.Start(o))
	t.Cleanup(chain.Close)
	r := &rig{T: t, ctx: t.Context(), Fixture: chain.Fixtures()[0], chain: chain, secrets: map[string]keyring.Secret{}}
	origin := strings.TrimSuffix(r.Account.URL, "/rpc/v1")
	relay := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) { r.relay(origin, w, req) }))
	t.Cleanup(relay.Close)
	r.Account.URL = relay.URL
	r.Account.OwnerKey = r.OwnerKey.Name()
	if !o.NoExplorer {
		r.Account.Settings["explorer-url"] = relay.URL + "/explorer"
	}
	r.reopen()
	return r
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// reopen starts a new run from the same checkpoint.
func (r *rig) reopen() { r.provider = must(r.Protocol.Open(r.Account, r)) }

func (r *rig) relay(origin string, w http.ResponseWriter, req *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.requests++
	body, _ := io.ReadAll(req.Body)
	if r.gate != nil && r.gate(w, req, body) {
		return
	}
	if req.Method == http.MethodGet {
		reply, _ := wire.Do(r.ctx, wire.Request{URL: origin + req.RequestURI})
		_, _ = w.Write(reply.Body)
		return
	}
	single := !bytes.HasPrefix(body, []byte("["))
	if single {
		body = slices.Concat([]byte("["), body, []byte("]"))
	}
	var calls []exchange
	reply, err := wire.Do(r.ctx, wire.Request{URL: origin, Body: body})
	if err != nil || json.Unmarshal(body, &calls) != nil || json.Unmarshal(reply.Body, &calls) != nil {
		return
	}
	for i := range calls {
		if r.rewrite != nil {
			r.rewrite(&calls[i])
		}
	}
	r.calls = append(r.calls, calls...)
	if single {
		_ = json.NewEncoder(w).Encode(calls[0])
		return
	}
	slices.Reverse(calls) // a batch may be answered in any order
	_ = json.NewEncoder(w).Encode(calls)
}

// on rewrites the answers to one method, until it is called again.
func (r *rig) on(method string, change func(*exchange)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.rewrite = func(e *exchange) {
		if e.Method == method {
			change(e)
		}
	}
}

func (r *rig) intercept(gate func(http.ResponseWriter, *http.Request, []byte) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.gate = gate
}

// traffic returns what has passed since it was last called.
func (r *rig) traffic(method string) (requests int, calls []exchange) {
	r.mu.Lock()
	defer r.mu.Unlock()
	requests = r.requests
	calls = r.calls
	r.requests = 0
	r.calls = nil
	return requests, slices.DeleteFunc(calls, func(e exchange) bool { return e.Method != method })
}

func (r *rig) Owner(context.Context) (keyring.Secret, error)   { return r.OwnerKey, nil }
func (r *rig) Holds(key string) bool                           { return !r.secrets[key].IsZero() }
func (r *rig) Login(context.Context) (keyring.Secret, error)   { panic("Filecoin has no login") }
func (r *rig) SaveLogin(context.Context, keyring.Secret) error { panic("Filecoin has no login") }
func (r *rig) Memo() json.RawMessage                           { return r.memo }
func (r *rig) SetMemo(memo json.RawMessage)                    { r.memo = memo }

func (r *rig) Secret(_ context.Context, key string) (keyring.Secret, error) {
	return r.secrets[key], nil
}

func (r *rig) planGrant(terms session.Values) (key string, _ session.Plan, _ error) {
	request, err := r.Protocol.ParseRequest(terms)
	if err != nil {
		return "", session.Plan{}, err
	}
	g := session.Grant{Request: request}
	if g.Key == "" {
		g.Secret = must(keyring.Generate(keyring.Secp256k1))
		g.Key = must(r.Protocol.Identity.KeyOf(g.Secret))
		r.secrets[g.Key] = g.Secret
	}
	plan, err := r.provider.PlanGrant(r.ctx, g)
	return g.Key, plan, err
}

func (r *rig) sign(plan session.Plan, err error) session.Envelope {
	r.Helper()
	var e session.Envelope
	if err == nil {
		e, err = plan.Steps[0](r.ctx)
	}
	if err != nil {
		r.Fatal(err)
	}
	return e
}

func (r *rig) signGrant(terms session.Values) (key string, _ session.Envelope) {
	r.Helper()
	key, plan, err := r.planGrant(terms)
	return key, r.sign(plan, err)
}

func (r *rig) submit(e session.Envelope, want session.Status) session.Outcome {
	r.Helper()
	out, err := r.provider.Submit(r.ctx, e)
	if err != nil || out.Status != want {
		r.Fatalf("Submit = %s (%s), %v; want %s", out.Status, out.Detail, err, want)
	}
	return out
}

// run submits an envelope and mines it.
func (r *rig) run(e session.Envelope) session.Outcome {
	r.Helper()
	out := must(r.provider.Submit(r.ctx, e))
	r.chain.Mine()
	return r.submit(out.Envelope, session.Done)
}

func (r *rig) grant(terms session.Values) string {
	r.Helper()
	key, e := r.signGrant(terms)
	r.run(e)
	return key
}

func (r *rig) planRevoke(keys []string, permissions ...string) (session.Plan, error) {
	revoke := session.Revoke{Permissions: permissions}
	for _, key := range keys {
		revoke.Targets = append(revoke.Targets, session.Target{Session: session.Session{Key: key, ID: key}})
	}
	return r.provider.PlanRevoke(r.ctx, revoke)
}

func (r *rig) list(q session.Query) (rows map[string]session.Session, gap string) {
	r.Helper()
	listing, err := r.provider.List(r.ctx, q)
	if err != nil {
		r.Fatal(err)
	}
	rows = map[string]session.Session{}
	for _, s := range listing.Sessions {
		rows[s.Key] = s
	}
	return rows, listing.Gap
}

func (r *rig) row(key string) session.Session {
	r.Helper()
	rows, _ := r.list(session.Query{})
	return rows[key]
}

// wantLive checks a complete listing, and the chain's own records, against keys.
func (r *rig) wantLive(keys ...string) {
	r.Helper()
	rows, gap := r.list(session.Query{})
	maps.DeleteFunc(rows, func(_ string, s session.Session) bool { return !s.State.Live() })
	want := slices.Sorted(slices.Values(keys))
	if got := slices.Sorted(maps.Keys(rows)); gap != "" || !slices.Equal(got, want) || !slices.Equal(r.Live(), want) {
		r.Fatalf("listed %v with gap %q, and the chain has %v; want %v", got, gap, r.Live(), want)
	}
}

func (r *rig) wantText(got string, parts ...string) {
	r.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			r.Errorf("%q does not mention %q", got, part)
		}
	}
}

func (r *rig) wantError(err error, parts ...string) {
	r.Helper()
	if err == nil {
		r.Fatalf("no error; want one about %q", parts)
	}
	r.wantText(err.Error(), parts...)
}

func permissionNames(s session.Session) string {
	var names []string
	for _, p := range s.Permissions {
		names = append(names, p.Name)
	}
	return strings.Join(names, " ")
}
