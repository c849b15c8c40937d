package yellowtest

import (
	"testing"

	"mayfly/internal/sandbox/fixture"
	faulty "mayfly/internal/testkit/relay"
	"mayfly/session/provider"
)

// WantAllRevokedWhereverTheLinkBreaks loses each in turn of three revocations that
// go together. One submission must still end all three keys.
func WantAllRevokedWhereverTheLinkBreaks(t *testing.T, f fixture.Fixture, terms provider.Values) {
	t.Helper()
	link := Must(faulty.Start(f.Account.URL))(t)
	defer link.Close()
	f.Account.URL = link.URL
	for lost := 1; lost <= 3; lost++ {
		c := Open(t, f)
		e := c.Sign(c.PlanRevoke(c.Grant(terms), c.Grant(terms), c.Grant(terms)))
		sends := 0
		link.SetRule(func(r *faulty.Request) faulty.Fault {
			if !r.Sends() {
				return faulty.None
			}
			sends++
			if sends == lost {
				return faulty.Lose
			}
			return faulty.None
		})
		outcome := c.Expect(e, provider.Done)
		link.SetRule(nil)
		if len(outcome.Receipts) > 0 || sends <= 3 {
			t.Errorf("losing number %d: %d sent, and %+v", lost, sends, outcome.Receipts)
		}
		c.WantLive()
	}
}
