package ui

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"mayfly/internal/testkit/conformance"
	"mayfly/internal/testkit/pretend"
	"mayfly/internal/testkit/quick"
	"mayfly/keyring"
	"mayfly/session"
)

// leaveUnsettled makes a grant whose submission is lost.
func leaveUnsettled(service *pretend.Service, r *conformance.Rig, label string) {
	service.OnSubmit = func(pretend.Order) (session.Outcome, error) { return session.Outcome{}, errors.New("lost") }
	_, _ = r.Try(r.PlanGrant(r.Ctx, "a", session.Values{"label": label}))
	service.OnSubmit = nil
}

// settleAll resends every unsettled operation, as another process might.
func settleAll(r *conformance.Rig) {
	for _, account := range r.Accounts() {
		for _, op := range account.Unsettled {
			_, _ = r.Try(r.PlanResend(r.Ctx, op.ID))
		}
	}
}

func (d *driver) reload() {
	d.do(d.feed.Reload)
	d.finishReading()
}

func TestAnOperationSettlesUnderAnOpenScreen(t *testing.T) {
	for name, c := range map[string]struct {
		operations []string
		keys       string
		before     string
		after      string
	}{
		"its account's menu": {[]string{"Chess"}, "a enter G up", "▸ Resend or cancel", "▸ Resend or cancel.*unavailable"},
		"its own menu":       {[]string{"Chess"}, "u", "Finish it", "The grant of Chess .* has ended"},
		"the list":           {[]string{"Chess", "Poker"}, "u down", "▸ a: the grant of", "Nothing is unsettled"},
	} {
		t.Run(name, func(t *testing.T) {
			quick.Simulated(t, func(t *testing.T) {
				service, r := withKeys(t, 0)
				for _, label := range c.operations {
					leaveUnsettled(service, r, label)
				}
				d := drive(t, r, Options{}).open()
				d.press(strings.Fields(c.keys)...)
				d.see(c.before)
				settleAll(r)
				d.reload()
				d.press("enter")
				d.see(c.after)
			})
		})
	}
}

func TestAScreenDoesNotOutliveItsKeyOrAccount(t *testing.T) {
	for _, keys := range []string{"enter", "m", "R", "n", "a enter", "a enter enter", "a enter down enter", "a enter G enter"} {
		t.Run(keys, func(t *testing.T) {
			service, r := withKeys(t, 1)
			d := drive(t, r, Options{}).open()
			d.press(strings.Fields(keys)...)
			service.Drop(pretend.Key(0))
			r.List("a")
			if err := r.RemoveAccount("a"); err != nil {
				t.Fatal(err)
			}
			d.reload()
			d.press("enter", "X") // These were meant for the old screen, and must reach no other.
			if !strings.Contains(d.text(), "This screen is out of date") {
				t.Errorf("the screen is:\n%s", d.text())
			}
		})
	}
}

func TestAnOpenFormDoesNotUndoAnEditMadeElsewhere(t *testing.T) {
	_, r := withKeys(t, 0)
	d := drive(t, r, Options{}).open()
	d.press("a", "enter", "enter")
	edited := r.Accounts()[0].Written
	edited.Settings = session.Values{"depth": "7"}
	if _, err := r.SaveAccount(r.Ctx, "a", edited, keyring.Secret{}); err != nil {
		t.Fatal(err)
	}
	d.reload()
	d.press("enter")
	d.see("Saved a|was edited or removed")
	if got := r.Accounts()[0].Settings["depth"]; got != "7" {
		t.Errorf("depth is %q", got)
	}
}

func TestFreezeDoesNotTurnIntoUnfreezeUnderTheCursor(t *testing.T) {
	_, r := withKeys(t, 0)
	d := drive(t, r, Options{}).open()
	d.press("a", "enter")
	d.see("Freeze it")

	// This stands in for a poll, since the pretend service cannot freeze.
	polled := slices.Clone(d.board().Accounts)
	polled[0].Frozen = true
	d.board().Accounts = polled
	d.layOut()
	d.never("Unfreeze it")
	d.press("esc", "enter")
	d.see("Unfreeze it")
}
