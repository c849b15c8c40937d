// Package conformance holds the tests that every protocol must pass against its
// sandbox service, through a real Manager and a real file keyring.
//
// A protocol's tests describe it as a Subject, and call Run and Faults. Each check compares
// what Mayfly reports with the service's own records. Rig, in rig.go, is also of use to a
// protocol's other tests.
//
//	suite.go      Run: a key's life when nothing goes wrong
//	faults.go     Faults: lost requests, bad replies and crashes
//	unsettled.go  requests that are signed and then held up
//	index.go      an index that omits a key
//	local.go      faults of the keyring and the state file, and concurrent processes
//	trial.go      the set-up and the assertions that those share
package conformance

import (
	"context"
	"slices"
	"testing"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/quick"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

// Rig is a Manager in a temporary home, with an account for each fixture.
type Rig struct {
	*session.Manager
	// Ctx is the context to call it with.
	Ctx context.Context
	// Options are what Reopen opens the next Manager with.
	Options session.Options

	t testing.TB
}

// NewRig stores each fixture's owner key, unless it is zero.
func NewRig(t testing.TB, fixtures ...fixture.Fixture) *Rig {
	t.Helper()
	options := session.Options{Home: session.HomeAt(quick.Dir(t)), CheckSigner: wallet.CheckSigner, LoopbackOnly: true}
	options.Keyring = keyring.Options{
		Backend:    "file",
		Throwaway:  true,
		Passphrase: func(context.Context, keyring.Prompt) (string, error) { return "test", nil },
	}
	for _, f := range fixtures {
		options.Protocols = append(options.Protocols, f.Protocol)
	}
	r := openRig(t, options)
	for _, f := range fixtures {
		if _, err := r.SaveAccount(r.Ctx, "", f.Account, f.OwnerKey); err != nil {
			t.Fatalf("adding %s: %v", f.Account.Name, err)
		}
	}
	return r
}

func openRig(t testing.TB, options session.Options) *Rig {
	t.Helper()
	m, err := session.Open(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return &Rig{Manager: m, Ctx: t.Context(), t: t, Options: options}
}

// Reopen returns a second Manager on the same home, as another process would have.
func (r *Rig) Reopen() *Rig {
	r.t.Helper()
	return openRig(r.t, r.Options)
}

// Do runs a change that must succeed: r.Do(r.PlanSweep(r.Ctx, id)).
func (r *Rig) Do(c *session.Change, err error) session.Report {
	r.t.Helper()
	report, err := r.Try(c, err)
	if err != nil {
		r.t.Fatal(err)
	}
	return report
}

// Try runs a change, unless planning it failed.
func (r *Rig) Try(c *session.Change, err error) (session.Report, error) {
	if err != nil {
		return session.Report{}, err
	}
	return c.Run(r.Ctx, nil)
}

// Grant makes a key.
func (r *Rig) Grant(account string, terms session.Values) session.Session {
	r.t.Helper()
	return *r.Do(r.PlanGrant(r.Ctx, account, terms)).Session
}

// Revoke ends keys by name. The report may hold any verdict.
func (r *Rig) Revoke(names ...string) session.Report {
	r.t.Helper()
	return r.Do(r.PlanRevoke(r.Ctx, names, nil))
}

// List reads an account, and returns all its rows whether or not that worked.
func (r *Rig) List(account string) ([]session.Session, session.Standing) {
	r.t.Helper()
	if err := r.Refresh(r.Ctx, account); err != nil {
		r.t.Fatal(err)
	}
	standing, err := r.Standing(account)
	if err != nil {
		r.t.Fatal(err)
	}
	return slices.DeleteFunc(r.Snapshot().Sessions, func(s session.Session) bool { return !standing.Has(&s) }), standing
}

// Show reads one session.
func (r *Rig) Show(name string) session.Session {
	r.t.Helper()
	found, err := r.Find(r.Ctx, name)
	if err != nil {
		r.t.Fatal(err)
	}
	return found[0]
}
