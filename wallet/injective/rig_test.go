package injective_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

const (
	account   = "injective"
	sendType  = "/cosmos.bank.v1beta1.MsgSend"
	grantType = "/cosmos.authz.v1beta1.MsgGrant"
	voteType  = "/cosmos.gov.v1.MsgVote"
)

// rig is a Manager that reaches a stand-in through a relay.
type rig struct {
	*conformance.Rig
	t     *testing.T
	chain *injectivesim.Service
	f     fixture.Fixture
	relay *relay.Relay
}

func start(t *testing.T, o injectivesim.Options) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t}
	r.chain, r.f = serve(t, o)
	r.relay = conformance.Relay(t, &r.f)
	r.Rig = conformance.NewRig(t, r.f)
	return r
}

// address returns the n-th of a series of addresses that nobody has the key to.
func (r *rig) address(n int) string {
	key, _ := r.f.Protocol.Identity.ParseKey(fmt.Sprintf("0x%040d", n))
	return key
}

// fail answers with an HTML page every request whose path contains one of the words.
func (r *rig) fail(words ...string) {
	r.relay.SetRule(func(request *relay.Request) relay.Fault {
		if slices.ContainsFunc(words, func(word string) bool { return strings.Contains(request.Path, word) }) {
			return relay.HTML
		}
		return relay.None
	})
}

// beforeSending runs once, as the first transaction is on its way.
func (r *rig) beforeSending(do func()) {
	r.relay.SetRule(func(request *relay.Request) relay.Fault {
		if request.Sends() && do != nil {
			do()
			do = nil
		}
		return relay.None
	})
}

// interruptAtBroadcast runs a change, applies a fault to its broadcast, and then interrupts it.
func (r *rig) interruptAtBroadcast(fault relay.Fault, c *session.Change, err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(r.Ctx)
	defer cancel()
	faultInjected := false
	r.relay.SetRule(func(request *relay.Request) relay.Fault {
		if faultInjected {
			cancel()
			return relay.Lose
		}
		if request.Sends() {
			faultInjected = true
			return fault
		}
		return relay.None
	})
	if _, err := c.Run(ctx, nil); err == nil {
		r.t.Fatal("it went through")
	}
	r.relay.SetRule(nil)
}

func (r *rig) planSpend(key session.Session, amount, asset string) (*session.Change, error) {
	return r.PlanSpend(r.Ctx, key.ID, session.Payment{Amount: decimal.RequireFromString(amount), Asset: asset, To: r.address(1)})
}

func (r *rig) revokeAll() session.Report {
	r.t.Helper()
	return r.Do(r.PlanRevokeAll(r.Ctx, session.Everything{Patient: true}))
}

func (r *rig) wantAllDead(report session.Report, keys int) {
	r.t.Helper()
	if live := r.f.Live(); !report.Finished() || len(report.Dead) != keys || len(live) > 0 {
		r.t.Fatalf("%s; %d live; %+v %+v", report.Summary, len(live), report.Alive, report.Unchecked)
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

func names(s session.Session) (list []string) {
	for _, p := range s.Permissions {
		list = append(list, p.Name)
	}
	return list
}
