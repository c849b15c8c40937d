package dubhe_test

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/suisim"
	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet/sui"
)

const account = "dubhe"

var browser = sui.MustAddress("0xb0b")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, options suisim.Options) *suisim.Service {
	sim := must(suisim.Start(options))
	t.Cleanup(sim.Close)
	return sim
}

func setUp(t *testing.T, options suisim.Options) (*conformance.Rig, *suisim.Service, fixture.Fixture) {
	t.Parallel()
	sim := start(t, options)
	return conformance.NewRig(t, sim.Fixtures()[0]), sim, sim.Fixtures()[0]
}

// wantText looks for words in all that a value prints.
func wantText(t *testing.T, value any, words ...string) {
	t.Helper()
	for _, w := range words {
		if got := fmt.Sprintf("%+v", value); !strings.Contains(got, w) {
			t.Errorf("want %q in %s", w, got)
		}
	}
}

func failure(_ *session.Change, err error) error { return err }

func TestPowersAreNotUnderstated(t *testing.T) {
	r, _, _ := setUp(t, suisim.Options{})
	change, err := r.PlanGrant(r.Ctx, account, session.Values{"app": suisim.DefaultDapp})
	wantText(t, change.Review, "items and balances", "scenes", "other players", "may have to pay")
	s := r.Show(r.Do(change, err).Session.ID)
	wantText(t, s.Permissions, "scenes")
	wantText(t, s.Details, "items and balances", "no cap on the key")
}

func TestAKeyLingersUntilTheEpochTurns(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	sim.AddDapp("Chess")
	sim.ShiftClock(-2 * time.Hour)
	left, revoked := r.Grant(account, session.Values{"app": "chess"}), r.Grant(account, session.Values{"app": suisim.DefaultDapp})
	sim.ShiftClock(2 * time.Hour)
	if s := r.Show(left.ID); s.State != session.Lingering || !strings.Contains(s.Reason, "epoch") || sim.RecordWrites(s.Key, 1) != nil {
		t.Fatalf("past its deadline: %+v", s)
	}
	r.Revoke(revoked.ID)
	if sim.RecordWrites(revoked.Key, 1) == nil || r.Show(revoked.ID).State != session.Revoked {
		t.Error("a lingering key was not revoked")
	}
	sim.NextEpoch()
	if s := r.Show(left.ID); s.State != session.Expired || len(f.Live()) > 0 || sim.RecordWrites(s.Key, 1) == nil {
		t.Errorf("in the next epoch: %+v", s)
	}
}

func TestAGrantSaysWhatItReplaces(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	wantText(t, must(r.PlanGrant(r.Ctx, account, nil)).Review, "Creates your storage in Dungeon", "browser", "up to a day", "second transaction")
	must(sim.Activate(sim.Dapp(), browser, time.Hour))
	change, err := r.PlanGrant(r.Ctx, account, nil)
	wantText(t, change.Review, "Replaces the current session, 0x0000…0b0b", "browser")
	fresh := r.Do(change, err).Session
	if old := r.Show(browser.String()); old.State != session.Revoked || !slices.Equal(f.Live(), []string{fresh.Key}) || fresh.Label != suisim.DefaultDapp {
		t.Errorf("old %+v\nnew %+v", old, fresh)
	}
}

func TestNothingActsOnASessionThatTheReviewDidNotShow(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	s := r.Grant(account, nil)
	grant, extend, revoke := must(r.PlanGrant(r.Ctx, account, nil)), must(r.PlanExtend(r.Ctx, s.ID, "2h")), must(r.PlanRevoke(r.Ctx, []string{s.ID}, nil))
	must(sim.Activate(sim.Dapp(), browser, time.Hour))
	_, err := r.Try(grant, nil)
	wantText(t, err, "changed since the review")
	_, err = r.Try(extend, nil)
	wantText(t, err, "no longer the dapp's session")
	if report := r.Do(revoke, nil); len(report.Dead) != 1 || !slices.Equal(f.Live(), []string{browser.String()}) {
		t.Errorf("%v live after %+v", f.Live(), report)
	}
}

func TestChoosingADapp(t *testing.T) {
	r, sim, _ := setUp(t, suisim.Options{})
	chess := sim.AddDapp("Chess")
	wantText(t, failure(r.PlanGrant(r.Ctx, account, nil)), "choose one of Chess, Dungeon")
	wantText(t, failure(r.PlanGrant(r.Ctx, account, session.Values{"app": "Go"})), "no dapp has that name")

	impostor := sim.AddDapp("chess")
	sim.AddDapp(chess.Storage.String())
	wantText(t, failure(r.PlanGrant(r.Ctx, account, session.Values{"app": "Chess"})), chess.Storage.String(), impostor.Storage.String())
	r.Grant(account, session.Values{"app": chess.Storage.String()})
	for _, app := range []string{"", "CHESS", chess.Package.String()} { // the one that the owner is in wins
		wantText(t, must(r.PlanGrant(r.Ctx, account, session.Values{"app": app})).Review.Payload, chess.Package.String())
	}
	if offers := r.Suggest(r.Ctx, account, "app"); len(offers) != 4 || offers[0].Value != chess.Storage.String() {
		t.Errorf("suggestions: %+v", offers)
	}
}

func TestBadTermsCostNothing(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	for words, terms := range map[string]session.Values{
		"at least 1m": {"ttl": "59s"}, "at most 7d": {"ttl": "7d1s"}, "9 decimal places": {"fund": "0.0000000001"},
		"not enough SUI": {"fund": "100"}, "no scopes": {"permission": "write"}, "nor zero": {"key": sui.Address{}.String()},
		"private key": {"key": "0x" + hex.EncodeToString(f.OwnerKey.Reveal())},
	} {
		wantText(t, failure(r.PlanGrant(r.Ctx, account, terms)), words)
	}
	sim.Pause(sim.Dapp())
	wantText(t, failure(r.PlanGrant(r.Ctx, account, nil)), "the dapp is paused")
	if sim.Transactions() > 0 {
		t.Error("something was sent")
	}
}

func TestWritesAreCountedAndSettled(t *testing.T) {
	for limit, options := range map[int]suisim.Options{2000: {}, 1000: {DubheA: true}} {
		t.Run(fmt.Sprint(limit), func(t *testing.T) {
			r, sim, f := setUp(t, options)
			must(sim.Activate(sim.Dapp(), browser, time.Hour))
			before := sim.RecordWrites(browser.String(), 30)
			s := r.Grant(account, nil)
			if err := sim.RecordWrites(s.Key, limit-30); err != nil || before != nil || sim.RecordWrites(s.Key, 1) == nil {
				t.Fatalf("writing up to the limit: %v, %v", before, err)
			}
			r.Do(r.PlanExtend(r.Ctx, s.ID, "1d"))
			full := r.Show(s.ID)
			wantText(t, full, fmt.Sprintf("Value:%d since the grant", limit-30), fmt.Sprintf("%d of %d", limit, limit), "Write limit reached")
			r.Do(r.PlanSettle(r.Ctx, s.ID))
			if used := conformance.NewRig(t, f).Show(s.Key).Allowances[0].Used; !used.IsZero() || sim.RecordWrites(s.Key, 1) != nil {
				t.Errorf("%s writes are unsettled", used)
			}
		})
	}
}

func TestFundAndSweep(t *testing.T) {
	for name, extra := range map[string]struct {
		fund    string
		balance sui.Mist
	}{"a coin": {"2.5", 0}, "an address balance": {"", 2.5e9}, "both": {"1", 1.5e9}, "a coin too small for gas": {"0.0000001", 2.5e9 - 100}} {
		t.Run(name, func(t *testing.T) {
			r, sim, f := setUp(t, suisim.Options{})
			s, owner := r.Grant(account, session.Values{"fund": extra.fund}), sui.MustAddress(f.Account.Owner)
			sim.Fund(sui.MustAddress(s.Key), 0, extra.balance)
			if report := r.Revoke(s.ID); len(report.Funded) != 1 || report.Funded[0].Funds != "2.5 SUI" {
				t.Fatalf("no sweep is offered: %+v", report)
			}
			before := sim.Balance(owner)
			r.Do(r.PlanSweep(r.Ctx, s.ID))
			if gain := sim.Balance(owner) - before; gain < 2.49e9 || r.Show(s.ID).Funds != "" {
				t.Errorf("the owner got %s, and the key keeps %q", gain, r.Show(s.ID).Funds)
			}
		})
	}
}

func TestAKeyRevokesItselfIfItHasGas(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	secret := must(keyring.Generate(keyring.Ed25519))
	key := sui.AddressOf(secret.Kind(), secret.Public())
	r.Grant(account, session.Values{"key": key.String()})
	f.OwnerKey = keyring.Secret{}
	watcher := conformance.NewRig(t, f)
	leaked := session.Leak{Patient: true, Keys: func(session.Identity, []keyring.Kind) []keyring.Secret { return []keyring.Secret{secret} }}
	wantText(t, watcher.Do(watcher.PlanRevokeLeaked(watcher.Ctx, leaked)).Alive, "watch-only", "not enough SUI")
	sim.Fund(key, 1e8, 0)
	if report := watcher.Do(watcher.PlanRevokeLeaked(watcher.Ctx, leaked)); len(report.Dead) != 1 || len(f.Live()) > 0 {
		t.Errorf("report: %+v", report)
	}
}

func TestAnUpgradeIsFollowedOnlyWhenNamed(t *testing.T) {
	r, sim, f := setUp(t, suisim.Options{})
	s, newer := r.Grant(account, nil), sim.UpgradeDubhe().String()
	wantText(t, r.Revoke(s.ID).Alive, "was upgraded")
	wantText(t, r.Doctor(r.Ctx), newer)
	f.Account.Settings["framework"] = newer
	if report := conformance.NewRig(t, f).Revoke(s.Key); len(report.Dead) != 1 || len(f.Live()) > 0 {
		t.Errorf("report: %+v", report)
	}
}
