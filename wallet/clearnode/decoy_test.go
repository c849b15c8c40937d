package clearnode_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/quick"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// loseFrom returns a rule that loses the first request to hold marker, and all after it.
func loseFrom(marker string) relay.Rule {
	broken := false
	return func(r *relay.Request) relay.Fault {
		broken = broken || bytes.Contains(r.Body, []byte(marker))
		if broken {
			return relay.Lose
		}
		return relay.None
	}
}

func TestARotationDoesNotCopyADecoysTerms(t *testing.T) {
	for name, wait := range map[string]time.Duration{"live": 0, "expired": 20 * time.Minute} {
		t.Run(name, func(t *testing.T) {
			quick.Simulated(t, func(t *testing.T) {
				_, f := serve(t)
				link := conformance.Relay(t, &f)
				r := conformance.NewRig(t, f)
				account := f.Account.Name
				r.List(account) // This logs in, which also answers a challenge.

				link.SetRule(loseFrom(`"challenge"`))
				_, _ = r.Try(r.PlanGrant(r.Ctx, account, session.Values{"app": "chess", "allow": "usdc=100"}))
				link.SetRule(loseFrom(`"revoke_session_key"`))
				_, _ = r.Try(r.PlanCancel(r.Ctx, account, false))
				link.SetRule(nil)
				rows, _ := r.List(account)
				if len(rows) != 1 || rows[0].State != session.Active {
					t.Fatalf("the decoy did not land: %+v", rows)
				}

				time.Sleep(wait)
				successor := r.Do(r.PlanRotate(r.Ctx, rows[0].ID, "")).Session
				hasAllowance := len(successor.Allowances) == 1 && successor.Allowances[0].Limit.String() == "100"
				if !hasAllowance || successor.Terms.App != "chess" || successor.Label != "chess" {
					t.Errorf("the new key is %+v", successor)
				}
				if !slices.Equal(f.Live(), []string{successor.Key}) {
					t.Errorf("%v are live", f.Live())
				}
			})
		})
	}
}
