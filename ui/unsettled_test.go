package ui

import (
	"context"
	"errors"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/keyring"
	"mayfly/session"
)

// orderRevocation confirms a revocation in another run, which cannot sign it.
func orderRevocation(r *conformance.Rig, key string) {
	locked := r.Reopen()
	locked.Options.Keyring.Passphrase = func(context.Context, keyring.Prompt) (string, error) { return "", errors.New("declined") }
	locked.Reopen().Revoke(key)
}

func TestARowSaysThatItsKeyIsNotRevokedOrCameBack(t *testing.T) {
	service, r := withKeys(t, 3)
	r.Revoke(pretend.Key(2))
	service.Fill(3)
	orderRevocation(r, pretend.Key(1))
	d := drive(t, r, Options{}).open()
	for _, width := range []int{40, 60, 80, 120, 160} {
		d.setSize(width, 24)
		d.see(`Key 1 .* Not revoked.*\n.*Key 2 .* Came back.*\n.*Key 0 .* active`)
	}
	d.setSize(80, 24)
	d.see(`(?s)1 unfinished revocation [^\n]*; press u.*KEY +STATE +EXPIRES +ALLOWANCE`)
}

func TestAnUnfinishedRevocationIsFinishedOrWithdrawn(t *testing.T) {
	service, r := withKeys(t, 2)
	orderRevocation(r, pretend.Key(0))
	orderRevocation(r, pretend.Key(1))
	d := drive(t, r, Options{}).open()

	// The list starts on the selected key.
	d.press("down", "u")
	d.see(`(?s)a: .*Key 0.*▸ a: .*Key 1`)
	d.press("enter")
	d.see(`(?s)Finish it.*Keep the key`)
	d.press("down", "enter")
	d.see("Cancel the revocation of Key 1")
	d.press("y")
	d.see("Kept Key 1")
	d.press("enter")
	d.see(`(?s)1 unfinished revocation.*Key 1 +Pretend test [^\n]* active`)

	d.press("u")
	d.see(`(?s)Key 0.*Finish it`)
	d.press("enter")
	d.see("yes, revoke")
	d.press("y")
	d.see("1 key confirmed dead")
	if live := service.Live(); len(live) != 1 || live[0] != pretend.Key(1) {
		t.Errorf("live: %v", live)
	}
}

func TestTheAccountsScreenNamesTwins(t *testing.T) {
	_, r := withKeys(t, 1)
	twin := r.Snapshot().Accounts[0].Written
	twin.Name = "b"
	if _, err := r.SaveAccount(r.Ctx, "", twin, keyring.Secret{}); err != nil {
		t.Fatal(err)
	}
	d := drive(t, r, Options{}).open()
	d.press("a")
	d.see(`(?s)twin of b.*twin of a.*a and b are twins`)
}

func TestTheNoticeOfARefreshEndsWithIt(t *testing.T) {
	_, r := withKeys(t, 1)
	d := drive(t, r, Options{}).open()
	d.press("r")
	d.see("Refreshing every account")
	d.open()
	d.never("Refreshing every account")
}

func TestAResultIsReportedOnlyOnceTheDashboardHasTakenIt(t *testing.T) {
	for name, taken := range map[string]bool{"taken": true, "closed first": false} {
		t.Run(name, func(t *testing.T) {
			service, r := withKeys(t, 0)
			d := drive(t, r, Options{}).open()
			ctx, closeDashboard := context.WithCancel(r.Ctx)
			defer closeDashboard()
			d.ctx = ctx
			terms := session.Values{"label": "Chess"}
			change, err := r.PlanGrant(r.Ctx, "a", terms)
			if err != nil {
				t.Fatal(err)
			}

			// The run has its own context, so closing the dashboard does not fail the grant.
			f := &flow{env: d.env, changes: d.changes, change: change, ctx: r.Ctx, cancel: func() {}}
			if taken {
				d.do(f.run)
				for len(d.changes.running) > 0 {
					d.take(<-d.inbox)
				}
			} else {
				d.send = func(tea.Msg) {}
				closeDashboard()
				f.run()()
			}

			// After a result that was reported, the same grant is a new order.
			r.Reopen().Grant("a", terms)
			want := 1
			if taken {
				want = 2
			}
			if got := len(service.Live()); got != want {
				t.Errorf("%d keys are live, want %d", got, want)
			}
		})
	}
}
