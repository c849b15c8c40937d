package conformance

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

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
	fixture fixture.Fixture
	account string // its name
}

// newTrial adds a fixture's account to a new home. Two trials of one fixture are like two
// machines with the same wallet.
func (s Subject) newTrial(t testing.TB, f fixture.Fixture) *trial {
	t.Helper()
	return &trial{Rig: NewRig(t, f), Subject: s, fixture: f, account: f.Account.Name}
}

// runSimulated runs a subtest on a simulated clock.
func runSimulated(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { quick.Simulated(t, test) })
}

// runTrial runs a check with a fresh owner, as a subtest on a simulated clock.
func (s Subject) runTrial(t *testing.T, name string, check func(*testing.T, *trial)) {
	t.Helper()
	runSimulated(t, name, func(t *testing.T) { check(t, s.newTrial(t, s.Start(t))) })
}

// grant makes a key on the subject's n-th terms.
func (tr *trial) grant(n int) session.Session {
	tr.t.Helper()
	return tr.Grant(tr.account, tr.Terms(n))
}

// grantSome makes as many keys as can be live together, up to three.
func (tr *trial) grantSome() []session.Session {
	tr.t.Helper()
	if tr.Single {
		return []session.Session{tr.grant(0)}
	}
	return []session.Session{tr.grant(0), tr.grant(1), tr.grant(2)}
}

// showsLive reports whether Mayfly has a live row for a key, without reading the service.
func (tr *trial) showsLive(key session.Session) bool {
	return slices.ContainsFunc(tr.Snapshot().Sessions, func(row session.Session) bool { return row.Key == key.Key && row.State.Live() })
}

// wantLive checks that the service's own records have exactly the given keys live.
func (tr *trial) wantLive(sessions ...session.Session) {
	tr.t.Helper()
	var want []string
	for _, s := range sessions {
		want = append(want, s.Key)
	}
	slices.Sort(want)
	got := slices.Sorted(slices.Values(tr.fixture.Live()))
	if !slices.Equal(got, want) {
		tr.t.Fatalf("the service has %v live, want %v", got, want)
	}
}

// wantTruthfulReport checks that neither a report nor any row calls a live key dead.
func (tr *trial) wantTruthfulReport(report session.Report) {
	tr.t.Helper()
	live := tr.fixture.Live()
	for _, verdict := range report.Dead {
		if slices.Contains(live, verdict.Key) {
			tr.t.Fatalf("a live key was reported dead: %+v", verdict)
		}
	}
	tr.wantTruthfulRows()
}

// wantTruthfulRows checks that no row calls a live key dead, or has an escape sequence.
func (tr *trial) wantTruthfulRows() {
	tr.t.Helper()
	live := tr.fixture.Live()
	for _, row := range tr.Snapshot().Sessions {
		if !row.State.Live() && slices.Contains(live, row.Key) {
			tr.t.Fatalf("a live key is shown as %s: %s", row.State, row.Reason)
		}
		if strings.Contains(row.Reason, "\x1b") {
			tr.t.Fatalf("an escape reached a row: %q", row.Reason)
		}
	}
}

// wantSecret returns a key's secret, and fails the test if the keyring lacks it. It reads
// the keyring itself, not through the Manager.
func (tr *trial) wantSecret(key string) keyring.Secret {
	tr.t.Helper()
	options := tr.Options.Keyring
	options.Dir = filepath.Join(tr.Options.Home.StateDir, "keyring")
	ring, err := keyring.New(options)
	if err != nil {
		tr.t.Fatal(err)
	}
	names, err := ring.Names(tr.Ctx)
	if err != nil {
		tr.t.Fatal(err)
	}
	for _, name := range names {
		secret, _ := ring.Get(tr.Ctx, name) // One that cannot be read matches no key.
		if derived, err := tr.fixture.Protocol.Identity.KeyOf(secret); err == nil && derived == key {
			return secret
		}
	}
	tr.t.Fatalf("the keyring lacks the secret of %s", key)
	return keyring.Secret{}
}

// wantNoneInFiles checks that no file in the home has any of the secrets unencrypted.
func (tr *trial) wantNoneInFiles(secrets ...string) {
	tr.t.Helper()
	err := filepath.WalkDir(tr.Options.Home.StateDir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		for _, secret := range secrets {
			if bytes.Contains(bytes.ToLower(content), []byte(strings.ToLower(secret))) {
				tr.t.Errorf("%s holds a secret in the clear", entry.Name())
			}
		}
		return err
	})
	if err != nil {
		tr.t.Fatal(err)
	}
}

// onlyCandidate stands for a key file that holds one secret.
func onlyCandidate(secret keyring.Secret) session.Candidates {
	return func(session.Identity, []keyring.Kind) []keyring.Secret { return []keyring.Secret{secret} }
}
