package sui_test

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/suisim"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// The positions of the protocols among a stand-in's fixtures.
const (
	onDubhe  = 0
	onMemWal = 1
)

// harness drives Dubhe's or MemWal's provider with no Manager in between, so that a
// test can stop between signing and submitting. It is the provider's Env.
type harness struct {
	provider.Env
	provider.Provider
	fixture.Fixture
	t       *testing.T
	sim     *suisim.Service
	secrets map[string]keyring.Secret

	mu   sync.Mutex
	memo json.RawMessage
}

func newHarness(t *testing.T, protocol int, options suisim.Options) *harness {
	sim := must(suisim.Start(options))
	t.Cleanup(sim.Close)
	return openHarness(t, sim, sim.Fixtures()[protocol])
}

func openHarness(t *testing.T, sim *suisim.Service, f fixture.Fixture) *harness {
	f.Account.OwnerKey = f.OwnerKey.Name()
	d := &harness{Fixture: f, t: t, sim: sim, secrets: map[string]keyring.Secret{}}
	d.Provider = must(f.Protocol.Open(f.Account, d))
	return d
}

func (d *harness) Owner(context.Context) (keyring.Secret, error) { return d.OwnerKey, nil }

func (d *harness) Holds(key string) bool { return !d.secrets[key].IsZero() }

func (d *harness) Secret(_ context.Context, key string) (keyring.Secret, error) {
	if !d.Holds(key) {
		return keyring.Secret{}, provider.ErrNoSecret
	}
	return d.secrets[key], nil
}

func (d *harness) Memo() json.RawMessage {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.memo
}

func (d *harness) SetMemo(memo json.RawMessage) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.memo = memo
}

func (d *harness) list() provider.Listing { return must(d.List(d.t.Context(), provider.Query{})) }

// row reads a key's row, and gives it the key as its id.
func (d *harness) row(key string) provider.Session {
	d.t.Helper()
	rows := d.list().Sessions
	i := slices.IndexFunc(rows, func(s provider.Session) bool { return s.Key == key })
	if i < 0 {
		d.t.Fatalf("%s is not listed", key)
	}
	rows[i].ID = key
	return rows[i]
}

func (d *harness) planGrant(terms provider.Values) (key string, plan provider.Plan) {
	g := provider.Grant{Request: must(d.Protocol.ParseRequest(terms))}
	if g.Key == "" {
		g.Secret = must(keyring.Generate(keyring.Ed25519))
		g.Key = must(d.Protocol.Identity.KeyOf(g.Secret))
		d.secrets[g.Key] = g.Secret
	}
	return g.Key, must(d.PlanGrant(d.t.Context(), g))
}

func (d *harness) grant(terms provider.Values) provider.Session {
	d.t.Helper()
	key, plan := d.planGrant(terms)
	d.run(plan)
	return d.row(key)
}

func (d *harness) planRevoke(s provider.Session) provider.Plan {
	return must(d.PlanRevoke(d.t.Context(), provider.Revoke{Targets: []provider.Target{{Session: s}}}))
}

func (d *harness) planFreeze(freeze bool) provider.Plan {
	return must(d.Provider.(provider.Freezer).PlanFreeze(d.t.Context(), freeze))
}

// sign runs a plan's first step, and sends nothing.
func (d *harness) sign(plan provider.Plan) provider.Envelope {
	return must(plan.Steps[0](d.t.Context()))
}

func (d *harness) submit(e provider.Envelope, want provider.Status) {
	d.t.Helper()
	outcome, err := d.Submit(d.t.Context(), e)
	if err != nil || outcome.Status != want {
		d.t.Fatalf("submitting gave %+v, %v; want %s", outcome, err, want)
	}
}

// run carries out every step of a plan.
func (d *harness) run(plan provider.Plan) {
	d.t.Helper()
	for _, step := range plan.Steps {
		d.submit(must(step(d.t.Context())), provider.Done)
	}
}
