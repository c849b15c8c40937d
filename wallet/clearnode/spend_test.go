package clearnode_test

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"mayfly/internal/sandbox/clearnodesim"
	"mayfly/session"
	. "mayfly/wallet/internal/yellowtest"
)

const payee = "0x1e32ABcfE6db15c1570709E3fC02725335f50A47"

func planPayment(c *Client, s session.Session, amount, asset, to string) (session.Plan, error) {
	return c.Provider.(session.Spender).PlanSpend(c.Ctx, s, session.Payment{Amount: decimal.RequireFromString(amount), Asset: asset, To: to})
}

func pay(t *testing.T, c *Client, s session.Session, amount string) session.Envelope {
	t.Helper()
	return c.Sign(Must(planPayment(c, s, amount, "USDC", strings.ToLower(payee)))(t))
}

func wantPaid(t *testing.T, c *Client, left decimal.Decimal, want string) {
	t.Helper()
	if paid := decimal.NewFromInt(clearnodesim.Funds).Sub(left); paid.String() != want {
		t.Errorf("%s paid %s, want %s", c.Account.Owner, paid, want)
	}
}

func TestSpendToTheCapThenRevoke(t *testing.T) {
	node, c := start(t)
	s := c.Grant(session.Values{"allow": "usdc=100"})
	c.Expect(pay(t, c, s, "45.000000000000000001"), session.Done)
	s = c.Row(s)
	WantText(t, s.Allowances, "{usdc 100 45.000000000000000001 ")

	over := Must(planPayment(c, s, "55", "usdc", payee))(t)
	WantText(t, over.Warnings, "should refuse")
	WantText(t, c.Expect(c.Sign(over), session.Refused).Detail, "insufficient session key allowance: 55 required, 54.999999999999999999 available")
	WantText(t, c.Expect(c.Sign(Must(planPayment(c, s, "1", "eth", payee))(t)), session.Refused).Detail, "asset eth not allowed")

	c.Run(c.PlanRevoke(s).Steps)
	WantText(t, c.Expect(pay(t, c, c.Row(s), "1"), session.Refused).Detail, "the node refused: invalid signature")
	wantPaid(t, c, node.Balance(c.Account.Owner, "usdc"), "45.000000000000000001")
}

func TestRootKeyIgnoresItsAllowance(t *testing.T) {
	_, c := start(t)
	key, plan, err := c.PlanGrant(session.Values{"app": "clearnode", "allow": "usdc=1"})
	WantText(t, []any{err, plan.Powers, plan.Warnings}, "without limit", "Root key:")
	c.Run(plan.Steps)
	s := c.Row(session.Session{Key: key})
	c.Expect(pay(t, c, s, "5"), session.Done)
	WantText(t, c.Expect(pay(t, c, s, "99999999"), session.Refused).Detail, "insufficient funds")
}

func TestTransferIsPaidOnce(t *testing.T) {
	node, c := start(t)
	s := c.Grant(session.Values{"allow": "usdc=100"})
	first := pay(t, c, s, "7")
	twin := pay(t, c, s, "7")
	id := c.Expect(first, session.Done).Receipts[0].ID
	if c.Expect(twin, session.Done).Receipts[0].ID == id {
		t.Error("a payment was mistaken for one just like it")
	}
	node.Restart()
	if again := c.Expect(first, session.Done).Receipts[0].ID; again != id {
		t.Errorf("receipt = %s, then %s", id, again)
	}
	node.ForgetHistory()
	c.Expect(twin, session.Done)
	wantPaid(t, c, node.Balance(c.Account.Owner, "usdc"), "14")
}

func TestTransferWhoseReplyIsLost(t *testing.T) {
	node, c := start(t)
	s := c.Grant(session.Values{"allow": "usdc=100"})
	var cut atomic.Bool
	c.Account.URL = Relay(t, c.Account.URL, func(frame string) string {
		if strings.Contains(frame, `,"transfer",{`) && !cut.Swap(true) {
			return ""
		}
		return frame
	})
	c.Reopen().Expect(pay(t, c, s, "7"), session.Done)
	if !cut.Load() {
		t.Fatal("no reply was lost")
	}
	wantPaid(t, c, node.Balance(c.Account.Owner, "usdc"), "7")
}

func TestOldTransferIsSettledFromTheLedger(t *testing.T) {
	node, c := start(t)
	s := c.Grant(session.Values{"allow": "usdc=1000"})
	paid := pay(t, c, s, "7")
	unsent := pay(t, c, s, "7")
	c.Expect(paid, session.Done)
	for range 105 { // more than a page
		c.Expect(pay(t, c, s, "1"), session.Done)
	}
	node.Advance(61 * time.Second)
	c.Expect(paid, session.Done)
	WantText(t, c.Expect(unsent, session.Refused).Detail, "nothing was paid")
	wantPaid(t, c, node.Balance(c.Account.Owner, "usdc"), "112")
}

func TestBadPaymentsAreNamed(t *testing.T) {
	_, c := start(t)
	s := c.Grant(nil)
	for says, bad := range map[string][3]string{
		"amount: give more than 0": {"0", "usdc", payee},
		"18 decimal places":        {"0.0000000000000000001", "usdc", payee},
		"asset: the node has no":   {"1", "doge", payee},
		"to: not an address":       {"1", "usdc", "alice"},
		"the paying wallet":        {"1", "usdc", c.Account.Owner},
	} {
		_, err := planPayment(c, s, bad[0], bad[1], bad[2])
		WantText(t, err, says)
	}
}
