package session_test

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/wire"
	"mayfly/session"
)

// indexed is a service whose keys must be discovered.
type indexed struct {
	session.Provider
	hidden   string        // a key that only a search afresh finds
	search   time.Duration // how long that takes
	gap      string        // and what it leaves
	listings []session.Query
}

func (p *indexed) List(ctx context.Context, q session.Query) (session.Listing, error) {
	p.listings = append(p.listings, q)
	listing, err := p.Provider.List(ctx, q)
	if q.Afresh {
		listing.Gap = p.gap
		return listing, wire.Pause(ctx, p.search)
	}
	known := slices.ContainsFunc(q.Known, func(s session.Session) bool { return s.Key == p.hidden })
	listing.Sessions = slices.DeleteFunc(listing.Sessions, func(s session.Session) bool { return s.Key == p.hidden && !known })
	return listing, err
}

func (p *indexed) start(t *testing.T) (*pretend.Service, *conformance.Rig) {
	service := pretend.New("a")
	f := service.Fixture()
	open := f.Protocol.Open
	f.Protocol.Discovery = "an index"
	f.Protocol.Open = func(a session.Account, env session.Env) (_ session.Provider, err error) {
		p.Provider, err = open(a, env)
		return p, err
	}
	return service, conformance.NewRig(t, f)
}

func TestAQuickSearchIsTheReadingBack(t *testing.T) {
	p := &indexed{}
	service, r := p.start(t)
	service.Fill(2)
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) { p.listings = nil; return session.Outcome{}, nil }
	report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))
	if len(report.Dead) != 2 || !report.Finished() || len(p.listings) != 1 || !p.listings[0].Afresh {
		t.Errorf("%s, after these listings: %+v", report.Summary, p.listings)
	}
}

func TestASearchWithAGapIsNoAllClear(t *testing.T) {
	p := &indexed{gap: "the index is behind"}
	service, r := p.start(t)
	service.Fill(1)
	if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); len(report.Dead) != 1 || len(report.Unchecked) != 1 {
		t.Errorf("%+v", report)
	}
}

func TestALongSearchHoldsUpNoKeyThatAppearsMeanwhileAndIsStillMade(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, late := &indexed{hidden: pretend.Key(1), search: time.Hour}, pretend.Key(2)
		service, r := p.start(t)
		service.Fill(2)
		began, ended := time.Now(), map[string]time.Duration{}
		service.OnSubmit = func(o pretend.Order) (session.Outcome, error) {
			if len(ended) == 0 {
				service.Add(session.Session{Key: late})
			}
			for _, key := range o.Revoke {
				ended[key] = time.Since(began)
			}
			return session.Outcome{}, nil
		}
		report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{}))
		if len(report.Dead) != 3 || len(service.Live()) > 0 || ended[pretend.Key(0)] > 0 || ended[late] > 4*time.Second {
			t.Errorf("%s; revoked after %v", report.Summary, ended)
		}
	})
}

func TestTheSearchIsMadeEvenIfKeysAppearInEveryRound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &indexed{hidden: pretend.Key(1), search: time.Hour}
		service, r := p.start(t)
		service.Fill(2)
		rounds := 0
		service.OnSubmit = func(pretend.Order) (session.Outcome, error) {
			rounds++
			if rounds < 5 {
				service.Add(session.Session{Key: pretend.Key(10 + rounds)})
			}
			return session.Outcome{}, nil
		}
		if report := r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{})); report.Finished() {
			t.Errorf("%s, while %v are live", report.Summary, service.Live())
		}
	})
}
