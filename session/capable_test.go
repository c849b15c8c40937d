package session_test

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"testing"
	"time"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
	"mayfly/session/provider"
)

// capable is a pretend service that can also extend, spend and revoke permissions,
// and that can tell what became of a request. Its permission "all" includes the others.
type capable struct {
	*pretend.Service

	mu sync.Mutex
	// loseRequest and loseReply, if set, pick the requests that meet that fault.
	loseRequest func(request) bool
	loseReply   func(request) bool
	// outdated makes every unsent request unsafe to send.
	outdated bool
	// historyPruned makes it unable to tell what became of any request.
	historyPruned bool
	signed        int
	// landed holds the requests that took effect, in order.
	landed []request
}

// request is the envelope of a capable service.
type request struct {
	ID     int
	Action session.Action
	// Put is a key as it is after the request, and Drop lists the keys that it ends.
	Put  *session.Session
	Drop []string
}

func anyRequest(request) bool { return true }

func isRevocation(r request) bool { return r.Action == session.ActRevoke }

func startCapable(t *testing.T) (*capable, *conformance.Rig) {
	t.Helper()
	service := &capable{Service: pretend.New("a")}
	f := service.Fixture()
	f.Protocol.Terms = append(f.Protocol.Terms, session.Field{Name: session.TermPermission}, session.Field{Name: session.TermFund}, session.Field{Name: session.TermKey})
	f.Protocol.Includes = func(held, _ string) bool { return held == "all" }
	open := f.Protocol.Open
	f.Protocol.Open = func(a session.Account, env session.Env) (session.Provider, error) {
		base, err := open(a, env)
		return &capableClient{Provider: base, service: service, env: env}, err
	}
	return service, conformance.NewRig(t, f)
}

// count returns how many requests of one kind took effect.
func (s *capable) count(action session.Action) (count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.landed {
		if r.Action == action {
			count++
		}
	}
	return count
}

func (s *capable) hasLanded(r request) bool {
	return slices.ContainsFunc(s.landed, func(other request) bool { return other.ID == r.ID })
}

type capableClient struct {
	session.Provider
	service *capable
	env     session.Env
}

func (c *capableClient) plan(r request) session.Plan {
	sign := func(ctx context.Context) (session.Envelope, error) {
		if _, err := c.env.Owner(ctx); err != nil {
			return nil, err
		}
		c.service.mu.Lock()
		defer c.service.mu.Unlock()
		c.service.signed++
		r.ID = c.service.signed
		return json.Marshal(r)
	}
	plan := session.Plan{Fee: "none", Free: true, Steps: []session.Step{sign}}
	if r.Action == session.ActGrant || r.Action == session.ActExtend {
		plan.ExpiresAt = r.Put.ExpiresAt
	}
	return plan
}

func withPermissions(key session.Session, names []string) *session.Session {
	key.State = session.Active
	key.Warnings = nil
	key.Terms.Permissions = names
	key.Permissions = nil
	for _, name := range names {
		key.Permissions = append(key.Permissions, session.Permission{Name: name, ExpiresAt: key.ExpiresAt})
	}
	return &key
}

func (c *capableClient) PlanGrant(_ context.Context, g session.Grant) (session.Plan, error) {
	key := session.Session{Key: g.Key, ExpiresAt: time.Now().Add(g.TTL)}
	return c.plan(request{Action: session.ActGrant, Put: withPermissions(key, g.Permissions)}), nil
}

func (c *capableClient) PlanExtend(_ context.Context, key session.Session, ttl time.Duration) (session.Plan, error) {
	key.ExpiresAt = time.Now().Add(ttl)
	return c.plan(request{Action: session.ActExtend, Put: withPermissions(key, key.Terms.Permissions)}), nil
}

func (c *capableClient) PlanSpend(context.Context, session.Session, session.Payment) (session.Plan, error) {
	return c.plan(request{Action: session.ActSpend}), nil
}

func (c *capableClient) PermissionNames(typed []string) ([]string, error) { return typed, nil }

func (c *capableClient) PlanRevoke(_ context.Context, revoke session.Revoke) (session.Plan, error) {
	r := request{Action: session.ActRevoke}
	for _, target := range revoke.Targets {
		if len(revoke.Permissions) == 0 {
			r.Drop = append(r.Drop, target.Key)
			continue
		}
		isRevoked := func(name string) bool { return slices.Contains(revoke.Permissions, name) }
		r.Put = withPermissions(target.Session, slices.DeleteFunc(slices.Clone(target.Terms.Permissions), isRevoked))
	}
	return c.plan(r), nil
}

func (c *capableClient) Submit(_ context.Context, envelope session.Envelope) (session.Outcome, error) {
	var r request
	if err := json.Unmarshal(envelope, &r); err != nil {
		return session.Outcome{}, err
	}
	s := c.service
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.loseRequest != nil && s.loseRequest(r) {
		return session.Outcome{}, errLost
	}
	if s.outdated && !s.hasLanded(r) {
		return session.Outcome{}, &provider.OutdatedError{Reason: "the key has spent since"}
	}
	if !s.hasLanded(r) {
		s.landed = append(s.landed, r)
		s.Drop(r.Drop...)
		if r.Put != nil {
			s.Add(*r.Put)
		}
	}
	if s.loseReply != nil && s.loseReply(r) {
		return session.Outcome{}, errLost
	}
	return session.Outcome{Status: session.Done}, nil
}

func (c *capableClient) Observe(_ context.Context, envelope session.Envelope) (session.Outcome, error) {
	var r request
	err := json.Unmarshal(envelope, &r)
	c.service.mu.Lock()
	defer c.service.mu.Unlock()
	if c.service.historyPruned {
		return session.Outcome{Status: session.Done, Uncertain: true, Receipts: []session.Receipt{{Failure: "too old to tell"}}}, err
	}
	if c.service.hasLanded(r) {
		return session.Outcome{Status: session.Done}, err
	}
	return session.Outcome{Status: session.Unsent}, err
}

func (c *capableClient) Recheck(context.Context, session.Envelope) error {
	if c.service.outdated {
		return &provider.OutdatedError{Reason: "the key has spent since"}
	}
	return nil
}
