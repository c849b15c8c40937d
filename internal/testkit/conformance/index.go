package conformance

import (
	"slices"
	"testing"
	"time"

	"mayfly/keyring"
	"mayfly/session"
)

// omittingIndex has a listing miss a key from elsewhere, and then looks in each
// way that must not go by that listing's checkpoint.
func omittingIndex(t *testing.T, s Subject) {
	var secret keyring.Secret
	for name, finds := range map[string]func(*trial, session.Session) bool{
		"revoke --all": func(x *trial, key session.Session) bool {
			report := x.Do(x.PlanRevokeAll(x.Ctx, session.Everything{}))
			return report.Finished() && len(x.f.Live()) == 0
		},
		"revoke --key-file": func(x *trial, key session.Session) bool {
			report := x.Do(x.PlanRevokeLeaked(x.Ctx, session.Leak{Keys: only(secret)}))
			return report.Finished() && !slices.Contains(x.f.Live(), key.Key)
		},
		"doctor": func(x *trial, key session.Session) bool { x.Doctor(x.Ctx); return x.shows(key) },
		"a poll, later": func(x *trial, key session.Session) bool {
			x.Options.Now = func() time.Time { return time.Now().Add(20 * time.Minute) }
			return x.Reopen().Poll(x.Ctx, x.name) == nil && x.shows(key)
		},
	} {
		f := s.Start(t)
		if (f.Omit == nil) != (f.Protocol.Discovery == "") {
			t.Fatal("a protocol that discovers keys needs a stand-in that can omit them")
		} else if f.Omit == nil {
			t.Skip("the service lists its keys")
		}
		x := s.trial(t, f)
		x.grant(0)
		elsewhere := s.trial(t, f)
		key := elsewhere.grant(1)
		secret = elsewhere.secretOf(key.Key)
		f.Omit(true)
		x.List(x.name)
		if f.Omit(false); x.shows(key) {
			t.Fatal("nothing was omitted")
		}
		if x.List(x.name); x.shows(key) {
			t.Fatal("no checkpoint has passed the key")
		}
		if !finds(x, key) {
			t.Errorf("%s misses the key", name)
		}
	}
}

func (x *trial) shows(key session.Session) bool {
	return slices.ContainsFunc(x.Snapshot().Sessions, func(s session.Session) bool { return s.Key == key.Key && s.State.Live() })
}
