package conformance

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/testkit/quick"
	"mayfly/keyring"
	"mayfly/session"
)

// Subject is a protocol under test.
type Subject struct {
	// Start serves a fresh owner until the test ends.
	Start func(t *testing.T) fixture.Fixture
	// Terms gives the n-th of several grants that can be live together.
	Terms func(n int) session.Values
	// Single says that each grant replaces the one before.
	Single bool
	// CannotCancel says that a signed grant cannot be withdrawn.
	CannotCancel bool
}

// trial is one owner, seen through a Manager and from inside the service.
type trial struct {
	*Rig
	Subject
	f    fixture.Fixture
	name string
}

func (s Subject) trial(t testing.TB, f fixture.Fixture) *trial {
	t.Helper()
	return &trial{Rig: NewRig(t, f), Subject: s, f: f, name: f.Account.Name}
}

func (x *trial) grant(n int) session.Session {
	x.t.Helper()
	return x.Grant(x.name, x.Terms(n))
}

// grantSome makes as many keys as can be live together, up to three.
func (x *trial) grantSome() []session.Session {
	x.t.Helper()
	if x.Single {
		return []session.Session{x.grant(0)}
	}
	return []session.Session{x.grant(0), x.grant(1), x.grant(2)}
}

// wantLive compares the service's own records with the keys that should act.
func (x *trial) wantLive(want ...session.Session) {
	x.t.Helper()
	var keys []string
	for _, s := range want {
		keys = append(keys, s.Key)
	}
	if got := slices.Sorted(slices.Values(x.f.Live())); !slices.Equal(got, slices.Sorted(slices.Values(keys))) {
		x.t.Fatalf("the service has %v live, want %v", got, keys)
	}
}

// secretOf reads the keyring itself, past the Manager.
func (x *trial) secretOf(key string) keyring.Secret {
	x.t.Helper()
	o := x.Options.Keyring
	o.Dir = filepath.Join(x.Options.Home.StateDir, "keyring")
	ring, err := keyring.New(o)
	if err != nil {
		x.t.Fatal(err)
	}
	names, err := ring.Names(x.Ctx)
	if err != nil {
		x.t.Fatal(err)
	}
	for _, name := range names {
		secret, _ := ring.Get(x.Ctx, name)
		if k, err := x.f.Protocol.Identity.KeyOf(secret); err == nil && k == key {
			return secret
		}
	}
	x.t.Fatalf("the keyring lacks the secret of %s", key)
	return keyring.Secret{}
}

// Run checks what every protocol promises when nothing goes wrong.
func Run(t *testing.T, s Subject) {
	for _, c := range []struct {
		name string
		run  func(*testing.T, *trial)
	}{
		{"a key's life", life},
		{"planning submits nothing", planning},
		{"keys granted and revoked elsewhere", elsewhere},
		{"rotate and extend", renewal},
		{"revoke everything", everything},
		{"revoke from a leaked file", leak},
		{"watch-only", watching},
	} {
		run(t, c.name, func(t *testing.T) { c.run(t, s.trial(t, s.Start(t))) })
	}
}

// run is a subtest on a simulated clock.
func run(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { quick.Simulated(t, test) })
}

func life(t *testing.T, x *trial) {
	rows, standing := x.List(x.name)
	if !standing.Complete() || slices.ContainsFunc(rows, func(s session.Session) bool { return !s.Permanent && !s.Own }) {
		t.Fatalf("a fresh owner lists %+v, trouble %q", rows, standing.Trouble())
	}
	s := x.grant(0)
	x.wantLive(s)
	if s.State != session.Active || !s.Local || !s.Here || s.New || s.Root {
		t.Fatalf("granted %+v", s)
	}
	if left := time.Until(s.Deadline()); x.Terms(0)[session.TermTTL] == "" && left > time.Hour+5*time.Minute || left < 0 && !s.Deadline().IsZero() {
		t.Errorf("a default grant lasts %s, want at most an hour", left)
	}
	_, narrows := x.f.Protocol.Term(session.TermPermission)
	if narrows && slices.ContainsFunc(s.Permissions, func(p session.Permission) bool { return p.Destructive }) {
		t.Errorf("a default grant can destroy data: %+v", s.Permissions)
	}
	_, export, err := x.Export(x.Ctx, s.ID)
	if err != nil || export.Raw == "" || len(export.Env) == 0 {
		t.Fatalf("export gave %d variables, error %v", len(export.Env), err)
	}
	if answer, err := x.Check(x.Ctx, s, session.Limits{Probe: true}); err != nil || len(answer.No)+len(answer.Unsure) > 0 {
		t.Errorf("check of a live key: %+v, %v", answer, err)
	}
	for _, d := range x.Doctor(x.Ctx) {
		for _, f := range d.Findings {
			if f.Remedy != "" {
				t.Errorf("doctor, on a healthy service: %+v", f)
			}
		}
	}

	if report := x.Revoke(s.ID); len(report.Dead) != 1 || !report.Finished() {
		t.Fatalf("revoke: %+v", report)
	}
	x.wantLive()
	if later := x.Reopen().Show(s.ID); later.State != session.Revoked {
		t.Errorf("a later run sees %s, want revoked", later.State)
	}
	if again, err := x.PlanRevoke(x.Ctx, []string{s.ID}, nil); err != nil || !again.Idle {
		t.Errorf("revoking a dead key should have nothing to sign; error %v", err)
	}
	history, _ := x.History()
	if len(history) != 2 || history[0].What != "revoke" || history[1].What != "grant" || history[0].Failure+history[1].Failure != "" {
		t.Errorf("history: %+v", history)
	}
	x.wantNoneInFiles(export.Raw, hex.EncodeToString(x.secretOf(s.Key).Reveal()), hex.EncodeToString(x.f.OwnerKey.Reveal()))
}

func (x *trial) wantNoneInFiles(secrets ...string) {
	x.t.Helper()
	err := filepath.WalkDir(x.Options.Home.StateDir, func(path string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		for _, secret := range secrets {
			if bytes.Contains(bytes.ToLower(content), []byte(strings.ToLower(secret))) {
				x.t.Errorf("%s holds a secret in the clear", d.Name())
			}
		}
		return err
	})
	if err != nil {
		x.t.Fatal(err)
	}
}

func planning(t *testing.T, x *trial) {
	s := x.grant(0)
	grant, err1 := x.PlanGrant(x.Ctx, x.name, x.Terms(1))
	revoke, err2 := x.PlanRevoke(x.Ctx, []string{s.ID}, nil)
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	x.wantLive(s)
	for c, wanted := range map[*session.Change][]string{grant: {"Owner", "Key", "Powers", "Expires", "Fee"}, revoke: {"Owner", "Revoke", "Fee"}} {
		for _, name := range wanted {
			if !slices.ContainsFunc(c.Review.Sections[0].Lines, func(l session.Line) bool { return l.Name == name }) {
				t.Errorf("the review of a %s lacks %s", c.Review.Action, name)
			}
		}
		if c.Review.Payload == "" {
			t.Errorf("a %s has no payload for a dry run", c.Review.Action)
		}
	}
	review, _ := json.Marshal(grant.Review)
	if x.Single && !bytes.Contains(review, []byte(s.Key[:6])) && !bytes.Contains(review, []byte(s.ID)) {
		t.Errorf("the review does not name the key that it replaces: %s", review)
	}
}

func elsewhere(t *testing.T, x *trial) {
	x.List(x.name)
	other := x.trial(t, x.f)
	s := other.grant(0)
	seen := x.Show(s.Key)
	if seen.State != session.Active || seen.Local || seen.Here || !seen.New || !seen.ExpiresAt.Equal(s.ExpiresAt) {
		t.Fatalf("a key from elsewhere shows as %+v", seen)
	}
	secret := other.secretOf(s.Key)
	imported, err := x.Import(x.Ctx, only(secret))
	if err != nil || len(imported) != 1 || !x.secretOf(s.Key).Equal(secret) {
		t.Fatalf("import gave %+v, %v", imported, err)
	}
	if report := x.Revoke(seen.ID); !report.Finished() {
		t.Fatalf("revoke: %+v", report)
	}
	x.wantLive()
	if there := other.Show(s.ID); there.State != session.Revoked {
		t.Errorf("its grantor sees %s, want revoked", there.State)
	}
}

func renewal(t *testing.T, x *trial) {
	terms := session.Values{session.TermLabel: "Chess"}
	maps.Copy(terms, x.Terms(0))
	old := x.Grant(x.name, terms)
	report := x.Do(x.PlanRotate(x.Ctx, old.ID, ""))
	fresh := *report.Session
	x.wantLive(fresh)
	if !report.Finished() || fresh.Key == old.Key || fresh.Label != old.Label || !fresh.Local || x.Show(old.ID).State != session.Revoked {
		t.Fatalf("rotate: %+v", report)
	}
	samePermission := func(a, b session.Permission) bool { return a.Name == b.Name }
	sameAllowance := func(a, b session.Allowance) bool { return a.Asset == b.Asset && a.Limit.Equal(b.Limit) }
	if !slices.EqualFunc(old.Permissions, fresh.Permissions, samePermission) || !slices.EqualFunc(old.Allowances, fresh.Allowances, sameAllowance) ||
		fresh.Deadline().Sub(old.Deadline()).Abs() > 5*time.Minute {
		t.Errorf("rotation changed the terms:\nold %+v\nnew %+v", old, fresh)
	}

	standing, _ := x.Standing(x.name)
	if why := standing.Can(session.ActExtend, &fresh); why != nil {
		if !slices.ContainsFunc(x.f.Protocol.Lacks, func(l session.Lack) bool { return l.Action == session.ActExtend }) {
			t.Errorf("the protocol does not say why it cannot extend: %v", why)
		}
		return
	}
	longer := x.Do(x.PlanExtend(x.Ctx, fresh.ID, "2d")).Session
	if left := time.Until(longer.Deadline()); (left - 48*time.Hour).Abs() > 10*time.Minute {
		t.Errorf("extended to %s, want two days", left)
	}
	x.wantLive(fresh)
}

func everything(t *testing.T, x *trial) {
	x.grantSome()
	change, err := x.PlanRevokeAll(x.Ctx, session.Everything{Patient: true})
	late := x.trial(t, x.f).grant(3) // while the review is open
	report := x.Do(change, err)
	x.wantLive()
	if !report.Finished() || !slices.ContainsFunc(report.Dead, func(v session.Verdict) bool { return v.Key == late.Key }) {
		t.Errorf("revoke all: %+v", report)
	}
}

func only(secret keyring.Secret) session.Candidates {
	return func(session.Identity, []keyring.Kind) []keyring.Secret { return []keyring.Secret{secret} }
}

func leak(t *testing.T, x *trial) {
	keys := x.grantSome()
	secret := x.secretOf(keys[0].Key)
	hurried := x.trial(t, x.f)
	report := hurried.Do(hurried.PlanRevokeLeaked(hurried.Ctx, session.Leak{Keys: only(secret), Patient: true}))
	if len(report.Dead) != 1 || !report.Finished() {
		t.Errorf("revoke from a file: %+v", report)
	}
	x.wantLive(keys[1:]...)
	if hurried.Show(keys[0].Key).Local {
		t.Error("the leaked secret was stored")
	}
	if report := hurried.Do(hurried.PlanRevokeLeaked(hurried.Ctx, session.Leak{Keys: only(x.f.OwnerKey), Patient: true})); len(report.Alarms) == 0 {
		t.Errorf("a leaked owner key raised no alarm: %+v", report)
	}
}

func watching(t *testing.T, x *trial) {
	s := x.grant(0)
	watched := x.f
	watched.OwnerKey = keyring.Secret{}
	watcher := x.trial(t, watched)
	if _, standing := watcher.List(x.name); standing.Complete() == x.f.Protocol.NeedsLogin {
		t.Errorf("from an address alone: trouble %q, but NeedsLogin is %v", standing.Trouble(), x.f.Protocol.NeedsLogin)
	}
	if _, err := watcher.Try(watcher.PlanGrant(watcher.Ctx, x.name, x.Terms(1))); err == nil {
		t.Error("a watch-only account granted a key")
	}
	if report := watcher.Do(watcher.PlanRevokeAll(watcher.Ctx, session.Everything{Patient: true})); report.Finished() || len(report.Dead) > 0 {
		t.Errorf("a watch-only account reports %+v", report)
	}
	x.wantLive(s)
}
