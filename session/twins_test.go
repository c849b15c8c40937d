package session_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

// twins is one service behind two endpoints: the account "a" signs, and "twin" may.
type twins struct {
	*pretend.Service
	*conformance.Rig
	settings session.Account
	// faults holds, by account name, what a listing through that account runs first.
	faults      map[string]func(context.Context, *session.Listing) error
	submissions atomic.Int32
}

type endpoint struct {
	session.Provider
	twins *twins
	name  string
}

func (e endpoint) List(ctx context.Context, q session.Query) (session.Listing, error) {
	listing, err := e.Provider.List(ctx, q)
	listing.Place = "one"
	if fault := e.twins.faults[e.name]; fault != nil {
		err = fault(ctx, &listing)
	}
	return listing, err
}

func down(context.Context, *session.Listing) error { return errors.New("down") }

func hanging(ctx context.Context, _ *session.Listing) error {
	<-ctx.Done()
	return ctx.Err()
}

// withTwins runs a test with one key on two accounts, of which the second has not been listed.
func withTwins(t *testing.T, twinSigns bool, test func(t *testing.T, w *twins, key session.Session)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := &twins{Service: pretend.New("a"), faults: map[string]func(context.Context, *session.Listing) error{}}
		f := w.Fixture()
		open := f.Protocol.Open
		f.Protocol.Open = func(a session.Account, env session.Env) (session.Provider, error) {
			p, err := open(a, env)
			return endpoint{Provider: p, twins: w, name: a.Name}, err
		}
		w.Rig = conformance.NewRig(t, f)
		w.settings = session.Account{Name: "twin", Protocol: "a", Network: "own", URL: "http://127.0.0.1:9", Owner: f.Account.Owner}
		var signer keyring.Secret
		if twinSigns {
			signer = f.OwnerKey
		}
		if _, err := w.SaveAccount(w.Ctx, "", w.settings, signer); err != nil {
			t.Fatal(err)
		}
		key := w.Grant("a", session.Values{"label": "Chess"})
		w.OnSubmit = func(pretend.Order) (session.Outcome, error) {
			w.submissions.Add(1)
			return session.Outcome{}, nil
		}
		test(t, w, key)
	})
}

func (w *twins) wantOneRevocation(t *testing.T, report session.Report) {
	t.Helper()
	if len(report.Dead) != 1 || !report.Finished() || w.submissions.Load() != 1 || len(w.Live()) > 0 {
		t.Errorf("after %d submissions, %v are live: %+v", w.submissions.Load(), w.Live(), report)
	}
}

func TestTwinsShowAKeyOnce(t *testing.T) {
	withTwins(t, false, func(t *testing.T, w *twins, key session.Session) {
		rows, standing := w.List("twin")
		if len(rows) != 1 || rows[0].ID != key.ID || rows[0].New || !slices.Equal(standing.Twins, []string{"a"}) {
			t.Errorf("%+v, %+v", rows, standing)
		}
		if all := w.Snapshot().Sessions; len(all) != 1 || w.Show("Chess").ID != key.ID {
			t.Errorf("%+v", all)
		}
	})
}

func TestTwinsRevokeAKeyOnce(t *testing.T) {
	for _, twinSigns := range []bool{true, false} {
		withTwins(t, twinSigns, func(t *testing.T, w *twins, _ session.Session) {
			w.wantOneRevocation(t, w.Do(w.PlanRevokeAll(w.Ctx, session.Everything{})))
		})
	}
}

func TestARevocationUsesTheEndpointThatWorksAndTheSignerThatExists(t *testing.T) {
	commands := map[string]func(*twins) (*session.Change, error){
		"all": func(w *twins) (*session.Change, error) { return w.PlanRevokeAll(w.Ctx, session.Everything{}) },
		"one account": func(w *twins) (*session.Change, error) {
			return w.PlanRevokeAll(w.Ctx, session.Everything{Accounts: []string{"a"}})
		},
		"by label": func(w *twins) (*session.Change, error) { return w.PlanRevoke(w.Ctx, []string{"Chess"}, nil) },
	}
	for name, plan := range commands {
		for _, fault := range []func(context.Context, *session.Listing) error{down, hanging} {
			t.Run(name, func(t *testing.T) {
				withTwins(t, false, func(t *testing.T, w *twins, _ session.Session) {
					w.List("twin")
					w.faults["a"] = fault
					began := time.Now()
					w.wantOneRevocation(t, w.Do(plan(w)))
					if waited := time.Since(began); waited > 3*time.Second {
						t.Errorf("it waited %s on the simulated clock", waited)
					}
				})
			})
		}
	}
}

func TestTwinsThatAreBothDownGiveOneVerdict(t *testing.T) {
	withTwins(t, true, func(t *testing.T, w *twins, key session.Session) {
		w.List("twin")
		w.faults["a"] = down
		w.faults["twin"] = down
		w.OnSubmit = lost
		if report := w.Revoke(key.ID); len(report.Unchecked) != 1 || len(report.Dead) > 0 {
			t.Errorf("%+v", report)
		}
	})
}

func TestATwinsNewEndpointIsNotVouchedForByTheOther(t *testing.T) {
	withTwins(t, false, func(t *testing.T, w *twins, _ session.Session) {
		w.List("twin")
		edit(t, w.Rig, "twin", func(a *session.Account) { a.URL = "http://127.0.0.1:10" })
		w.faults["twin"] = down
		report := w.Do(w.PlanRevokeAll(w.Ctx, session.Everything{}))
		if len(report.Dead) != 1 || len(report.Unchecked) != 1 || report.Unchecked[0].Account != "twin" {
			t.Errorf("%+v", report)
		}
	})
}

func TestATwinThatLeadsElsewhereTakesNoKeysAlong(t *testing.T) {
	for _, leaving := range []string{"a", "twin"} {
		withTwins(t, false, func(t *testing.T, w *twins, key session.Session) {
			w.List("twin")
			w.faults[leaving] = func(_ context.Context, l *session.Listing) error {
				*l = session.Listing{Place: "two"}
				return nil
			}
			if rows, standing := w.List(leaving); len(rows) > 0 || len(standing.Twins) > 0 {
				t.Errorf("%s has %+v", leaving, rows)
			}
			if got := w.Show(key.ID); got.State != session.Active || got.Account == leaving || len(w.Snapshot().Accounts) != 2 {
				t.Errorf("after %s left, the key is %+v", leaving, got)
			}
		})
	}
}

func TestRemovingATwinLeavesItsKeysToTheOther(t *testing.T) {
	for _, removed := range []string{"a", "twin"} {
		withTwins(t, true, func(t *testing.T, w *twins, key session.Session) {
			w.List("twin")
			if err := w.RemoveAccount(removed); err != nil {
				t.Fatal(err)
			}
			if snap := w.Snapshot(); len(snap.Accounts) != 1 || len(snap.Sessions) != 1 {
				t.Errorf("without %s: %+v", removed, snap)
			}
			w.wantOneRevocation(t, w.Revoke(key.ID))
		})
	}
}

func TestATwinsGapCastsNoDoubtOnAConfirmedKey(t *testing.T) {
	withTwins(t, false, func(t *testing.T, w *twins, key session.Session) {
		w.faults["twin"] = func(_ context.Context, l *session.Listing) error {
			l.Sessions = nil
			l.Gap = "pruned"
			return nil
		}
		w.List("twin")
		wantState(t, w.Rig, key.Key, session.Active)
	})
}

func TestFindTwinAsksTheEndpoints(t *testing.T) {
	withTwins(t, false, func(t *testing.T, w *twins, _ session.Session) {
		if err := w.RemoveAccount("twin"); err != nil {
			t.Fatal(err)
		}
		if got := w.FindTwin(w.Ctx, w.settings); got != "a" {
			t.Errorf("behind another URL it found %q", got)
		}
		w.faults["twin"] = func(_ context.Context, l *session.Listing) error {
			l.Place = "two"
			return nil
		}
		if got := w.FindTwin(w.Ctx, w.settings); got != "" {
			t.Errorf("for another service it found %q", got)
		}
	})
}

// In testdata/v2-unsettled, the accounts filecoin and twin each have a row for one key.
func TestTwinsFromAnEarlierReleaseAreMergedAndKeepBothIDs(t *testing.T) {
	const signingID, watchingID = "cda0f4", "910a17"
	service := pretend.New("filecoin")
	f := service.Fixture()
	f.Protocol.Settings = []session.Field{{Name: "registry", Identifies: true}, {Name: "chain-id", Identifies: true}, {Name: "explorer-url", Kind: session.FieldURL}}
	r := conformance.NewRig(t, f)
	r.Options.Home = session.HomeAt(t.TempDir())
	if err := os.CopyFS(r.Options.Home.StateDir, os.DirFS("testdata/v2-unsettled")); err != nil {
		t.Fatal(err)
	}
	r.Options.ReadOnly = true
	r = r.Reopen()
	for _, key := range r.Snapshot().Sessions {
		if key.ID == signingID {
			service.Add(session.Session{Key: key.Key})
		}
	}
	standing, _ := r.Standing("twin")
	service.OnList = func(_ context.Context, l *session.Listing) error {
		l.Place = standing.Settings["chain-id"] + " " + common.HexToAddress(standing.Settings["registry"]).Hex() + " " + standing.Owner
		return nil
	}

	rows, standing := r.List("twin")
	if len(rows) != 2 || standing.Stuck != 1 || !slices.Equal(standing.Twins, []string{"filecoin"}) {
		t.Fatalf("%d rows, unsettled %+v, twins %v", len(rows), standing.Unsettled, standing.Twins)
	}
	for _, id := range []string{signingID, watchingID} {
		if key, _, err := r.Export(r.Ctx, id); key.ID != signingID || !key.RevokeRequested {
			t.Errorf("%s is %+v, %v", id, key, err)
		}
	}
}
