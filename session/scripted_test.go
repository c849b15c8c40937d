package session_test

import (
	"context"
	"encoding/json"
	"slices"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
)

// scripted is a capable service that can also freeze, sweep and probe, and whose plans
// and answers a test can replace.
type scripted struct {
	*capable
	// editGrant, if set, changes the plan of each grant.
	editGrant func(*session.Plan)
	// answer, if set, replies in the service's place whenever it returns a status or an
	// error. It is asked both when a request is sent and when it is observed.
	answer func(request) (session.Outcome, error)
	// funds and fundsErr are the result of reading any key's balance.
	funds    string
	fundsErr error
	// acceptsProbe says whether a key works when it is tried, whatever the listing says.
	acceptsProbe bool
}

// withScripted runs a test on a scripted service and a simulated clock.
func withScripted(t *testing.T, test func(t *testing.T, service *scripted, r *conformance.Rig)) {
	t.Helper()
	simulated(t, func(t *testing.T, base *capable, r *conformance.Rig) {
		service := &scripted{capable: base}
		r = withProvider(r, func(p session.Provider) session.Provider {
			return scriptedClient{capableClient: p.(*capableClient), script: service}
		})
		test(t, service, r)
	})
}

// withProvider reopens a rig with each provider of its first protocol wrapped.
func withProvider(r *conformance.Rig, wrap func(session.Provider) session.Provider) *conformance.Rig {
	r.Options.Protocols = slices.Clone(r.Options.Protocols)
	protocol := &r.Options.Protocols[0]
	open := protocol.Open
	protocol.Open = func(a session.Account, env session.Env) (session.Provider, error) {
		p, err := open(a, env)
		return wrap(p), err
	}
	return r.Reopen()
}

// always returns an answer that is the same for every request.
func always(outcome session.Outcome) func(request) (session.Outcome, error) {
	return func(request) (session.Outcome, error) { return outcome, nil }
}

// runUnsent runs a change whose requests never reach the service.
func runUnsent(service *capable, r *conformance.Rig) func(*session.Change, error) session.Report {
	return func(change *session.Change, err error) session.Report {
		if err != nil {
			return r.Do(change, err) // This fails the test.
		}
		service.loseRequest = anyRequest
		report, _ := change.Run(r.Ctx, nil)
		service.loseRequest = nil
		return report
	}
}

// runWithInterruption runs a change, and calls interrupt just before it signs.
func runWithInterruption(r *conformance.Rig, change *session.Change, interrupt func()) error {
	_, err := change.Run(r.Ctx, func(p session.Progress) {
		if p.Stage == "signing" {
			interrupt()
		}
	})
	return err
}

// reviewed returns a function that passes on a change whose planning must have worked.
func reviewed(t *testing.T) func(*session.Change, error) *session.Change {
	return func(change *session.Change, err error) *session.Change {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return change
	}
}

func wantLanded(t *testing.T, service *capable, action session.Action, want int) {
	t.Helper()
	if got := service.count(action); got != want {
		t.Errorf("%d %s requests landed, want %d", got, action, want)
	}
}

type scriptedClient struct {
	*capableClient
	script *scripted
}

func (c scriptedClient) List(ctx context.Context, q session.Query) (session.Listing, error) {
	listing, err := c.capableClient.List(ctx, q)
	listing.Frozen = c.service.count(session.ActFreeze) > c.service.count(session.ActUnfreeze)
	return listing, err
}

func (c scriptedClient) PlanGrant(ctx context.Context, g session.Grant) (session.Plan, error) {
	plan, err := c.capableClient.PlanGrant(ctx, g)
	if c.script.editGrant != nil {
		c.script.editGrant(&plan)
	}
	return plan, err
}

func (c scriptedClient) PlanFreeze(_ context.Context, freeze bool) (session.Plan, error) {
	if !freeze {
		return c.plan(request{Action: session.ActUnfreeze}), nil
	}
	isFrozen := c.service.count(session.ActFreeze) > c.service.count(session.ActUnfreeze)
	if isFrozen {
		return session.Plan{}, nil
	}
	return c.plan(request{Action: session.ActFreeze}), nil
}

func (c scriptedClient) Funds(context.Context, session.Session) (string, error) {
	return c.script.funds, c.script.fundsErr
}

func (c scriptedClient) PlanSweep(_ context.Context, key session.Session) (session.Plan, error) {
	if key.State == session.Pending {
		return session.Plan{}, nil // Its funds have not arrived.
	}
	return c.plan(request{Action: session.ActSweep}), nil
}

func (c scriptedClient) Probe(context.Context, session.Session, keyring.Secret) (bool, string, error) {
	return c.script.acceptsProbe, "", nil
}

func (c scriptedClient) Submit(ctx context.Context, envelope session.Envelope) (session.Outcome, error) {
	if outcome, err := c.scriptedAnswer(envelope); err != nil || outcome.Status != "" {
		return outcome, err
	}
	return c.capableClient.Submit(ctx, envelope)
}

func (c scriptedClient) Observe(ctx context.Context, envelope session.Envelope) (session.Outcome, error) {
	if outcome, err := c.scriptedAnswer(envelope); err != nil || outcome.Status != "" {
		return outcome, err
	}
	return c.capableClient.Observe(ctx, envelope)
}

func (c scriptedClient) scriptedAnswer(envelope session.Envelope) (session.Outcome, error) {
	if c.script.answer == nil {
		return session.Outcome{}, nil
	}
	var r request
	if err := json.Unmarshal(envelope, &r); err != nil {
		return session.Outcome{}, err
	}
	return c.script.answer(r)
}
