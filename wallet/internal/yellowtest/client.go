// Package yellowtest drives a Yellow provider with no Manager in between, so
// that a test can stop between signing and submitting.
//
// Start at Client, in client.go. peers.go has an outside wallet and a relay that edits
// frames, and browser.go a browser wallet behind a Manager. The other files hold checks
// that both protocols must pass.
package yellowtest

import (
	"context"
	"encoding/json"
	"io"
	"slices"
	"testing"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/keyring"
	"mayfly/session/provider"
)

// Client is an account with a keyring in memory. It is its provider's Env.
type Client struct {
	fixture.Fixture
	Provider   provider.Provider
	Ctx        context.Context
	Secrets    map[string]keyring.Secret
	Token      keyring.Secret
	Notes      json.RawMessage // the provider's memo
	OwnerReads int             // how often the provider has read the owner key

	t *testing.T
}

// Open gives the fixture's owner key to a new Client.
func Open(t *testing.T, f fixture.Fixture) *Client {
	f.Account.OwnerKey = f.OwnerKey.Name()
	c := &Client{Fixture: f, Ctx: t.Context(), Secrets: map[string]keyring.Secret{}, t: t}
	return c.Reopen()
}

// Reopen starts a new run, with the account as it now stands.
func (c *Client) Reopen() *Client {
	c.Provider = Must(c.Protocol.Open(c.Account, c))(c.t)
	closer := c.Provider.(io.Closer)
	c.t.Cleanup(func() { _ = closer.Close() })
	return c
}

// SignWith drops the owner key for an outside signer, or for none.
func (c *Client) SignWith(signer string) *Client {
	c.Account.OwnerKey = ""
	c.Account.Signer = signer
	return c.Reopen()
}

// Must ends the test on an error: Must(f())(t).
func Must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// List returns the rows, with their keys for ids.
func (c *Client) List(known ...provider.Session) []provider.Session {
	c.t.Helper()
	rows := Must(c.Provider.List(c.Ctx, provider.Query{Known: known}))(c.t).Sessions
	for i := range rows {
		rows[i].ID = rows[i].Key
	}
	return rows
}

// Row reads s again.
func (c *Client) Row(s provider.Session) provider.Session {
	c.t.Helper()
	rows := c.List(s)
	i := slices.IndexFunc(rows, func(r provider.Session) bool { return r.Key == s.Key })
	if i < 0 {
		c.t.Fatalf("%s is not listed", s.Key)
	}
	return rows[i]
}

// PlanGrant makes a key unless the terms name one.
func (c *Client) PlanGrant(terms provider.Values) (key string, plan provider.Plan, err error) {
	c.t.Helper()
	g := provider.Grant{Existing: c.List()}
	g.Request, err = c.Protocol.ParseRequest(terms)
	if err != nil {
		return "", plan, err
	}
	if g.Key == "" {
		g.Secret = Must(keyring.Generate(keyring.Secp256k1))(c.t)
		g.Key = Must(c.Protocol.Identity.KeyOf(g.Secret))(c.t)
		c.Secrets[g.Key] = g.Secret
	}
	plan, err = c.Provider.PlanGrant(c.Ctx, g)
	return g.Key, plan, err
}

// SignGrant stops short of submitting.
func (c *Client) SignGrant(terms provider.Values) (provider.Session, provider.Envelope) {
	c.t.Helper()
	key, plan, err := c.PlanGrant(terms)
	return provider.Session{ID: key, Key: key, State: provider.Pending}, c.Sign(Must(plan, err)(c.t))
}

// Grant returns the new key's row.
func (c *Client) Grant(terms provider.Values) provider.Session {
	c.t.Helper()
	pending, e := c.SignGrant(terms)
	c.Expect(e, provider.Done)
	return c.Row(pending)
}

// PlanRevoke keeps the order of rows.
func (c *Client) PlanRevoke(rows ...provider.Session) provider.Plan {
	c.t.Helper()
	var r provider.Revoke
	for _, s := range rows {
		r.Targets = append(r.Targets, provider.Target{Session: s})
	}
	return Must(c.Provider.PlanRevoke(c.Ctx, r))(c.t)
}

// Sign runs a plan's first step.
func (c *Client) Sign(plan provider.Plan) provider.Envelope {
	c.t.Helper()
	return Must(plan.Steps[0](c.Ctx))(c.t)
}

// Expect submits e and checks its status. It indents e first, as the journal may.
func (c *Client) Expect(e provider.Envelope, want provider.Status) provider.Outcome {
	c.t.Helper()
	outcome := Must(c.Provider.Submit(c.Ctx, Must(json.MarshalIndent(e, "", " "))(c.t)))(c.t)
	if outcome.Status != want {
		c.t.Fatalf("outcome = %+v, want %s", outcome, want)
	}
	return outcome
}

// Run carries out steps, none of which may fail for any key.
func (c *Client) Run(steps []provider.Step) {
	c.t.Helper()
	for _, step := range steps {
		if e := Must(step(c.Ctx))(c.t); e != nil {
			for _, r := range c.Expect(e, provider.Done).Receipts {
				if r.Failure != "" {
					c.t.Fatal(r.Failure)
				}
			}
		}
	}
}

// WantLive compares the service's own records with rows.
func (c *Client) WantLive(rows ...provider.Session) {
	c.t.Helper()
	var want []string
	for _, s := range rows {
		want = append(want, s.Key)
	}
	slices.Sort(want)
	if got := slices.Sorted(slices.Values(c.Live())); !slices.Equal(got, want) {
		c.t.Fatalf("live keys = %v, want %v", got, want)
	}
}

// Near reports whether a time is d from now, give or take a slow machine.
func Near(at time.Time, d time.Duration) bool { return (time.Until(at) - d).Abs() < time.Minute }

// Owner implements provider.Env.
func (c *Client) Owner(context.Context) (keyring.Secret, error) {
	if c.Account.OwnerKey == "" {
		return keyring.Secret{}, provider.ErrWatchOnly
	}
	c.OwnerReads++
	if c.OwnerKey.IsZero() {
		return keyring.Secret{}, keyring.ErrNotFound
	}
	return c.OwnerKey, nil
}

// Holds implements provider.Env.
func (c *Client) Holds(key string) bool { return !c.Secrets[key].IsZero() }

// Secret implements provider.Env.
func (c *Client) Secret(_ context.Context, key string) (keyring.Secret, error) {
	return present(c.Secrets[key])
}

// Login implements provider.Env.
func (c *Client) Login(context.Context) (keyring.Secret, error) { return present(c.Token) }

// SaveLogin implements provider.Env.
func (c *Client) SaveLogin(_ context.Context, token keyring.Secret) error {
	c.Token = token
	return nil
}

// Memo implements provider.Env.
func (c *Client) Memo() json.RawMessage { return c.Notes }

// SetMemo implements provider.Env.
func (c *Client) SetMemo(notes json.RawMessage) { c.Notes = notes }

func present(s keyring.Secret) (keyring.Secret, error) {
	if s.IsZero() {
		return s, provider.ErrNoSecret
	}
	return s, nil
}
