package injective_test

import (
	"errors"
	"strings"
	"testing"

	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/relay"
	"mayfly/session"
)

// leavePaymentUnsent leaves a payment of 1 usdc signed and undelivered, by a new key with
// the given terms.
func (r *rig) leavePaymentUnsent(terms session.Values) session.Session {
	r.t.Helper()
	key := r.Grant(account, terms)
	change, err := r.planSpend(key, "1", "usdc")
	r.interruptAtBroadcast(relay.Lose, change, err)
	return key
}

func (r *rig) wantUnsettled(want int) {
	r.t.Helper()
	_, standing := r.List(account)
	if len(standing.Unsettled) != want {
		r.t.Fatalf("want %d unsettled operations, got %+v", want, standing.Unsettled)
	}
}

func TestAPaymentWhoseKeyWasRotatedSaysToWaitAndThenPaysOnce(t *testing.T) {
	r := start(t, injectivesim.Options{})
	oldKey := r.leavePaymentUnsent(session.Values{"label": "rent", "allow": "usdc=100", "fee-allowance": "0.01"})
	newKey := *r.Do(r.PlanRotate(r.Ctx, oldKey.ID, "")).Session

	_, err := r.Try(r.planSpend(newKey, "1", "usdc"))
	wantError(t, err, "it expires after block")
	wantError(t, err, "repeat the command after that block")
	if !errors.Is(err, session.ErrUnsettled) || strings.Contains(err.Error(), "mayfly resend") {
		t.Errorf("the retry said: %v", err)
	}

	for range 2 {
		_, err = r.Try(r.PlanCancel(r.Ctx, account, false))
		wantError(t, err, "it expires by itself after block")
		r.wantUnsettled(1)
	}

	r.chain.Skip(300)
	r.Do(r.planSpend(newKey, "1", "usdc"))
	r.wantUnsettled(0)
	if paid := r.chain.Balance(r.address(1), "usdc"); paid.IntPart() != 1 {
		t.Errorf("paid %s", paid)
	}
}

func TestARevokedKeyCancelsItsPaymentWithItsOwnCoins(t *testing.T) {
	r := start(t, injectivesim.Options{})
	key := r.leavePaymentUnsent(session.Values{"allow": "usdc=100", "fee-allowance": "0.01", "fund": "0.1"})
	r.Revoke(key.ID)
	r.Do(r.PlanCancel(r.Ctx, account, false))
	r.wantUnsettled(0)
}

func TestACancellationThatTheNodeRefusesIsClosed(t *testing.T) {
	simulate(t, "the fee allowance goes after the signature", injectivesim.Options{}, func(d *direct) {
		d.run(d.planGrant(capped))
		payment := d.sign(d.planSpend("1"))
		cancellation := d.sign(d.must(d.provider.(session.Canceller).PlanCancel(d.Context(), payment)))
		d.revoke()
		d.submit(cancellation, session.Refused)
	})
}
