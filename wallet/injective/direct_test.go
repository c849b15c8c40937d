package injective_test

import (
	"context"
	"encoding/json"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/keyring"
	"mayfly/session"
)

// direct drives a provider with no Manager, for one session key. It is the provider's Env.
type direct struct {
	*testing.T
	chain    *injectivesim.Service
	f        fixture.Fixture
	provider session.Provider
	key      string
	secret   keyring.Secret
}

// simulate runs a subtest on a simulated clock.
func simulate(t *testing.T, name string, o injectivesim.Options, test func(*direct)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		quick.Simulated(t, func(t *testing.T) {
			d := &direct{T: t}
			d.chain, d.f = serve(t, o)
			d.f.Account.OwnerKey = d.f.OwnerKey.Name()
			var err error
			d.secret, err = keyring.Generate(keyring.Secp256k1)
			d.check(err)
			d.key, err = d.f.Protocol.Identity.KeyOf(d.secret)
			d.check(err)
			d.reopen()
			test(d)
		})
	})
}

func (d *direct) Owner(context.Context) (keyring.Secret, error)          { return d.f.OwnerKey, nil }
func (d *direct) Holds(key string) bool                                  { return key == d.key }
func (d *direct) Secret(context.Context, string) (keyring.Secret, error) { return d.secret, nil }
func (d *direct) Login(context.Context) (keyring.Secret, error)          { panic("Injective has no login") }
func (d *direct) SaveLogin(context.Context, keyring.Secret) error        { panic("Injective has no login") }
func (d *direct) Memo() json.RawMessage                                  { return nil }
func (d *direct) SetMemo(json.RawMessage)                                {}

func (d *direct) reopen() {
	var err error
	d.provider, err = d.f.Protocol.Open(d.f.Account, d)
	d.check(err)
}

// useRelay puts a relay between the provider and the chain.
func (d *direct) useRelay() *relay.Relay {
	faulty := conformance.Relay(d.T, &d.f)
	d.reopen()
	return faulty
}

func (d *direct) check(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d *direct) must(plan session.Plan, err error) session.Plan {
	d.Helper()
	d.check(err)
	return plan
}

func (d *direct) sign(plan session.Plan) session.Envelope {
	d.Helper()
	e, err := plan.Steps[0](d.Context())
	d.check(err)
	return e
}

func (d *direct) submit(e session.Envelope, want session.Status) {
	d.Helper()
	out, err := d.provider.Submit(d.Context(), e)
	if err != nil || out.Status != want {
		d.Fatalf("Submit = %s (%s), %v; want %s", out.Status, out.Detail, err, want)
	}
}

func (d *direct) run(plan session.Plan) {
	d.Helper()
	d.submit(d.sign(plan), session.Done)
}

func (d *direct) planGrant(terms session.Values) session.Plan {
	d.Helper()
	request, err := d.f.Protocol.ParseRequest(terms)
	d.check(err)
	request.Key = d.key
	return d.must(d.provider.PlanGrant(d.Context(), session.Grant{Request: request, Secret: d.secret}))
}

// planExtend carries out any transaction of the key's, and returns a plan with only the owner's.
func (d *direct) planExtend(ttl time.Duration) session.Plan {
	d.Helper()
	plan := d.must(d.provider.(session.Extender).PlanExtend(d.Context(), d.row(), ttl))
	for len(plan.Steps) > 1 {
		d.run(plan)
		plan.Steps = plan.Steps[1:]
	}
	return plan
}

// planSpend has the key pay that much usdc back to the owner.
func (d *direct) planSpend(amount string) session.Plan {
	d.Helper()
	payment := session.Payment{Amount: decimal.RequireFromString(amount), Asset: "usdc", To: d.f.Account.Owner}
	return d.must(d.provider.(session.Spender).PlanSpend(d.Context(), d.row(), payment))
}

func (d *direct) spend(amount string) {
	d.Helper()
	d.run(d.planSpend(amount))
}

func (d *direct) revoke(permissions ...string) {
	d.Helper()
	revoke := session.Revoke{Targets: []session.Target{{Session: d.row()}}, Permissions: permissions}
	d.run(d.must(d.provider.PlanRevoke(d.Context(), revoke)))
}

func (d *direct) list() session.Listing {
	d.Helper()
	listing, err := d.provider.List(d.Context(), session.Query{})
	d.check(err)
	return listing
}

func (d *direct) row() session.Session {
	d.Helper()
	rows := d.list().Sessions
	if len(rows) != 1 {
		d.Fatalf("listed %+v, want one key", rows)
	}
	return rows[0]
}

// wantAbout allows for the rounding of expiries and of the Date header.
func (d *direct) wantAbout(what string, got, want time.Duration) {
	d.Helper()
	if (got - want).Abs() > 2*time.Second {
		d.Errorf("%s is %s, want %s", what, got, want)
	}
}
