package session_test

import (
	"context"
	"os"
	"strings"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/session"
)

// replacements prepare the ways in which a state file is replaced. Each returns the
// function that does it.
var replacements = map[string]func(*testing.T, *conformance.Rig) func(){
	"deleted": func(t *testing.T, r *conformance.Rig) func() {
		return func() {
			if err := os.Remove(r.Options.Home.StateFile()); err != nil {
				t.Fatal(err)
			}
		}
	},
	"restored": func(t *testing.T, r *conformance.Rig) func() {
		backup := read(t, r.Options.Home.StateFile())
		return func() { write(t, r.Options.Home.StateFile(), backup) }
	},
}

func TestRowsFollowTheServiceAfterTheStateIsReplacedDuringAListing(t *testing.T) {
	for name, prepare := range replacements {
		t.Run(name, func(t *testing.T) {
			service, r := start(t)
			replace := prepare(t, r)
			for range 10 {
				r.List("a")
			}
			service.Fill(1)
			service.OnList = func(context.Context, *session.Listing) error {
				service.OnList = nil
				replace()
				return nil
			}
			r.List("a")
			wantState(t, r, pretend.Key(0), session.Active)

			service.Drop(pretend.Key(0))
			r.List("a")
			wantState(t, r, pretend.Key(0), session.Revoked)
		})
	}
}

func TestAListingFromACheckpointIsNotStoredInAReplacedState(t *testing.T) {
	p := &indexed{}
	service, r := p.start(t)
	service.Fill(1)
	r.List("a")
	service.OnList = func(context.Context, *session.Listing) error {
		service.OnList = nil
		return os.Remove(r.Options.Home.StateFile())
	}
	p.listings = nil
	r.List("a")
	if len(p.listings) != 2 || len(p.listings[1].Known) != 0 {
		t.Errorf("the listings were %+v", p.listings)
	}
}

func TestNoVerdictComesFromAStateThatWasReplacedAfterTheListing(t *testing.T) {
	service, r := start(t)
	key := r.Grant("a", nil)
	r.Revoke(key.ID)
	restore := replacements["restored"](t, r) // In this copy the key is dead.
	service.Add(session.Session{Key: key.Key, Irrevocable: "it is locked"})

	change, err := r.PlanRevoke(r.Ctx, []string{key.ID}, nil)
	restore()
	if report := r.Do(change, err); len(report.Dead) > 0 || report.Finished() {
		t.Errorf("%+v", report)
	}
}

func TestAGrantThatWaitedWhileTheStateWasReplacedIsNotSent(t *testing.T) {
	service, r := start(t)
	change, err := r.PlanGrant(r.Ctx, "a", nil)
	if err != nil {
		t.Fatal(err)
	}
	_, err = change.Run(r.Ctx, func(p session.Progress) {
		if p.Stage == "signing" {
			replacements["deleted"](t, r)()
		}
	})
	wantError(t, err, "state file was replaced")
	if len(service.Live()) > 0 {
		t.Errorf("live: %v", service.Live())
	}
}

func TestAStateWithSequenceNumbersFromAnotherFileIsRepaired(t *testing.T) {
	service, r := start(t)
	service.Fill(1)
	r.List("a")
	path := r.Options.Home.StateFile()
	write(t, path, strings.Replace(read(t, path), `"touched":`, `"touched":900`, 1))

	service.Drop(pretend.Key(0))
	r = r.Reopen()
	r.List("a")
	wantState(t, r, pretend.Key(0), session.Revoked)
}

func TestACommandFollowsAnEditByAnotherProcess(t *testing.T) {
	_, r := start(t)
	key := r.Grant("a", nil)
	edit(t, r.Reopen(), "a", func(a *session.Account) { a.Name = "b" })
	if report := r.Revoke(key.ID); len(report.Dead) != 1 || report.Dead[0].Account != "b" {
		t.Errorf("%+v", report)
	}
}

func TestNoVerdictComesFromAListingThatCouldNotBeRecorded(t *testing.T) {
	_, r := start(t)
	r.List("a")
	r.Close() // A process that is shutting down stores nothing.
	report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))
	if report.Finished() {
		t.Errorf("%+v", report)
	}
}
