package conformance

import (
	"slices"
	"testing"
	"time"

	"mayfly/keyring"
	"mayfly/session"
)

// missedKey is a live key that a listing's checkpoint has passed without finding it.
type missedKey struct {
	session session.Session
	secret  keyring.Secret
}

// checkOmittedKey checks that each command that must rescan finds a key which an index
// once left out.
func checkOmittedKey(t *testing.T, s Subject) {
	rescans := map[string]func(*trial, missedKey) bool{
		"revoking everything": revokeAllFinds,
		"revoking a leak":     revokeLeakedFinds,
		"doctor":              doctorFinds,
		"a later poll":        laterPollFinds,
	}
	for name, finds := range rescans {
		f := s.Start(t)
		discoversKeys := f.Protocol.Discovery != ""
		canOmit := f.Omit != nil
		if discoversKeys != canOmit {
			t.Fatal("a protocol that discovers keys needs a stand-in that can omit them")
		}
		if !discoversKeys {
			t.Skip("the service lists its keys")
		}
		tr := s.newTrial(t, f)
		if missed := tr.missKey(); !finds(tr, missed) {
			t.Errorf("%s misses the key", name)
		}
	}
}

// missKey grants a key elsewhere, and lists the account while the index omits it.
func (tr *trial) missKey() missedKey {
	tr.t.Helper()
	tr.grant(0)
	elsewhere := tr.newTrial(tr.t, tr.fixture)
	key := elsewhere.grant(1)

	tr.fixture.Omit(true)
	tr.List(tr.account)
	tr.fixture.Omit(false)
	if tr.showsLive(key) {
		tr.t.Fatal("nothing was omitted")
	}
	tr.List(tr.account)
	if tr.showsLive(key) {
		tr.t.Fatal("no checkpoint has passed the key")
	}
	return missedKey{session: key, secret: elsewhere.wantSecret(key.Key)}
}

func revokeAllFinds(tr *trial, _ missedKey) bool {
	report := tr.Do(tr.PlanRevokeAll(tr.Ctx, session.Everything{}))
	return report.Finished() && len(tr.fixture.Live()) == 0
}

func revokeLeakedFinds(tr *trial, missed missedKey) bool {
	report := tr.Do(tr.PlanRevokeLeaked(tr.Ctx, session.Leak{Keys: onlyCandidate(missed.secret)}))
	return report.Finished() && !slices.Contains(tr.fixture.Live(), missed.session.Key)
}

func doctorFinds(tr *trial, missed missedKey) bool {
	tr.Doctor(tr.Ctx)
	return tr.showsLive(missed.session)
}

func laterPollFinds(tr *trial, missed missedKey) bool {
	tr.Options.Now = func() time.Time { return time.Now().Add(20 * time.Minute) }
	err := tr.Reopen().Poll(tr.Ctx, tr.account)
	return err == nil && tr.showsLive(missed.session)
}
