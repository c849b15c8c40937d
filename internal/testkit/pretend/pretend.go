// Package pretend is a protocol that lives in memory, for tests and benchmarks of
// the core and the dashboard that need a service to misbehave on cue, or to hold
// more keys than any stand-in would.
package pretend

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

// Service is one owner's keys. Set its hooks before use, or between calls.
type Service struct {
	// OnList may change, delay or fail a listing that has been read.
	OnList func(context.Context, *session.Listing) error
	// OnSubmit may answer in the service's place, by returning a status or an error.
	OnSubmit func(Order) (session.Outcome, error)

	name string
	mu   sync.Mutex
	keys map[string]session.Session
}

// Order is what a plan submits.
type Order struct {
	Grant  *session.Session
	Revoke []string
}

// New returns a service whose protocol and account have the given name.
func New(name string) *Service { return &Service{name: name, keys: map[string]session.Session{}} }

// Fixture returns an account with a new owner.
func (s *Service) Fixture() fixture.Fixture {
	id := wallet.EVMIdentity()
	key, _ := keyring.Generate(keyring.Secp256k1) // It fails only for an unknown curve.
	owner, _ := id.OwnerOf(key)
	return fixture.Fixture{
		Protocol: session.Protocol{
			Name: s.name, Title: "Pretend", Identity: id, Poll: time.Hour,
			Networks: []session.Network{{Name: "main", URL: "http://127.0.0.1:1", Mainnet: true}, {Name: "test", URL: "http://127.0.0.1:2"}},
			Settings: []session.Field{{Name: "depth", Title: "Depth"}},
			Terms:    []session.Field{session.LabelField(), session.TTLField("1h", 0, 0), {Name: session.TermAllow, Title: "Allowances"}},
			Open: func(_ session.Account, env session.Env) (session.Provider, error) {
				return provider{Service: s, env: env}, nil
			},
		},
		Account:  session.Account{Name: s.name, Protocol: s.name, Network: "test", Owner: owner},
		OwnerKey: key, Live: s.Live,
	}
}

// Key is the n-th of a series of made-up keys.
func Key(n int) string { return fmt.Sprintf("0x%040d", n) }

// Add lists keys as if they had been granted elsewhere. They are active unless they say otherwise.
func (s *Service) Add(keys ...session.Session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range keys {
		if key.State == "" {
			key.State = session.Active
		}
		s.keys[key.Key] = key
	}
}

// Fill adds n keys with labels, permissions and allowances.
func (s *Service) Fill(n int) {
	for i := range n {
		ends := time.Now().Add(time.Hour + time.Duration(i)*time.Minute)
		s.Add(session.Session{
			Key: Key(i), Label: fmt.Sprint("Key ", i), ExpiresAt: ends,
			Permissions: []session.Permission{{Name: "read", ExpiresAt: ends}, {Name: "write", ExpiresAt: ends}},
			Allowances:  []session.Allowance{{Asset: "usdc", Limit: decimal.NewFromInt(100), Used: decimal.NewFromInt(int64(i % 100))}},
		})
	}
}

// Drop ends keys as if they had been revoked elsewhere.
func (s *Service) Drop(keys ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range keys {
		delete(s.keys, key)
	}
}

// Live returns the keys that the service lists.
func (s *Service) Live() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.keys))
}

// provider is the client of a Service, for one account.
type provider struct {
	*Service
	env session.Env
}

func (p provider) List(ctx context.Context, _ session.Query) (session.Listing, error) {
	p.mu.Lock()
	listing := session.Listing{Sessions: slices.Collect(maps.Values(p.keys))}
	p.mu.Unlock()
	slices.SortFunc(listing.Sessions, func(a, b session.Session) int { return strings.Compare(a.Key, b.Key) })
	if p.OnList == nil {
		return listing, nil
	}
	err := p.OnList(ctx, &listing)
	return listing, err
}

// plan returns a plan whose envelope is the order itself. It still opens the owner's key,
// so that a missing or locked one fails as it would with a real protocol.
func (p provider) plan(order Order) (session.Plan, error) {
	envelope, err := json.Marshal(order)
	sign := func(ctx context.Context) (session.Envelope, error) {
		_, err := p.env.Owner(ctx)
		return envelope, err
	}
	return session.Plan{Fee: "none", Payload: string(envelope), Steps: []session.Step{sign}}, err
}

func (p provider) PlanGrant(_ context.Context, g session.Grant) (session.Plan, error) {
	key := session.Session{Key: g.Key, ExpiresAt: time.Now().Add(g.TTL), Allowances: g.Allow, Terms: g.Request}
	plan, err := p.plan(Order{Grant: &key})
	plan.Powers = []string{"pretend"}
	plan.ExpiresAt = key.ExpiresAt
	return plan, err
}

func (p provider) PlanRevoke(_ context.Context, r session.Revoke) (session.Plan, error) {
	var order Order
	for _, target := range r.Targets {
		order.Revoke = append(order.Revoke, target.Key)
	}
	return p.plan(order)
}

func (p provider) Submit(_ context.Context, envelope session.Envelope) (session.Outcome, error) {
	var order Order
	if err := json.Unmarshal(envelope, &order); err != nil {
		return session.Outcome{}, err
	}
	if p.OnSubmit != nil {
		if outcome, err := p.OnSubmit(order); err != nil || outcome.Status != "" {
			return outcome, err
		}
	}
	p.Drop(order.Revoke...)
	if order.Grant != nil {
		p.Add(*order.Grant)
	}
	return session.Outcome{Status: session.Done}, nil
}

func (provider) Export(_ session.Session, secret keyring.Secret) session.Export {
	raw := hex.EncodeToString(secret.Reveal())
	return session.Export{Raw: raw, Env: []session.Variable{{Name: "KEY", Value: raw}}}
}
