package session

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lookup"
	"mayfly/session/internal/report"
	"mayfly/session/internal/state"
)

// PlanForget plans deleting our copy of a key's secret. It revokes nothing.
func (m *Manager) PlanForget(ctx context.Context, name string) (*Change, error) {
	a, key, err := m.findToForget(ctx, name)
	if err != nil {
		return nil, err
	}
	section := a.NewSection()
	section.AddKey("Key", &key)
	section.Add("Deletes", "this machine's copy of the secret, permanently; nothing is revoked")

	stillLive := false
	losesFunds := false
	for _, grant := range m.grantsOf(key.Key) {
		if grant.session.State.Live() {
			stillLive = true
			section.Warnf("Still live: the key is %s on %s, and any other copy keeps working. To end it, %s.",
				grant.session.State, grant.account.Name, advice.Run(advice.Revoke, grant.session.ID))
		}
		if warning := fundsWarning(ctx, grant.account, grant.session); warning.Text != "" {
			losesFunds = true
			section.Warnf("%s", warning)
		}
	}

	forget := func(ctx context.Context, run *execution) error {
		if err := m.forgetSecret(ctx, key); err != nil {
			return err
		}
		key.Local = false
		run.report = Report{Summary: "Forgot the secret of " + key.Title(), Session: &key}
		if stillLive {
			note := run.report.Advice.Sprintf("The key is still live. To end it, %s.", advice.Run(advice.Revoke, key.ID))
			run.report.Notes = []string{note}
		}
		return nil
	}
	c := m.newChange(ActForget, "Forget the secret of "+key.Title(), report.NewDraft(section), forget)
	c.Loses = losesFunds
	c.Blocked = cmp.Or(c.Blocked, m.refuseWhileGranting(key.Key))
	return c, nil
}

// findToForget reads a key from its service, unless its account is a former one.
func (m *Manager) findToForget(ctx context.Context, name string) (*account.Account, Session, error) {
	a, key, err := m.findLocally(ctx, name)
	if err != nil || (a.Former && key.Local) {
		return a, key, err
	}
	return m.findFor(ctx, ActForget, name)
}

func (m *Manager) forgetSecret(ctx context.Context, key Session) error {
	if err := m.refuseWhileGranting(key.Key); err != nil {
		return err
	}
	if err := m.secrets.Forget(ctx, key.Key); err != nil {
		return err
	}
	m.store.Update(func(st *state.State) {
		records, row := st.Row(key.ID)
		st.AddEvent(records, row, Event{What: string(ActForget)})
	})
	return nil
}

// accountSession is a session together with its account.
type accountSession struct {
	account *account.Account
	session Session
}

// grantsOf returns a key's sessions on all accounts, since they share one secret.
func (m *Manager) grantsOf(address string) []accountSession {
	var grants []accountSession
	for _, a := range account.OnePerKeySet(m.accounts.WithFormer()) {
		for _, key := range lookup.MatchesWithDismissed(address, []*account.Account{a}) {
			grants = append(grants, accountSession{account: a, session: key})
		}
	}
	return grants
}

// refuseWhileGranting keeps the secret of a key that a signed request may still
// activate or fund.
func (m *Manager) refuseWhileGranting(address string) error {
	for _, grant := range m.grantsOf(address) {
		unsettled := slices.ContainsFunc(grant.account.UnsettledOperations(), func(op *journal.Operation) bool {
			return op.MayStillAddAccess() && op.Target() == grant.session.ID
		})
		if unsettled || grant.session.State == Pending {
			return errors.New("its grant or extension is signed but not confirmed yet; wait for that, or revoke it first")
		}
	}
	return nil
}

// fundsWarning returns a warning if a key holds coins, or may. It is otherwise empty.
func fundsWarning(ctx context.Context, a *account.Account, key Session) advice.Message {
	if a.Provider == nil {
		wasFunded := key.Funds != "" || a.Registry.Row(key.ID).Requested.Fund.IsPositive()
		if wasFunded {
			return advice.Message{Text: "May hold funds: its account is not read"}
		}
		return advice.Message{}
	}
	sweeper, ok := a.Provider.(Sweeper)
	if !ok {
		return advice.Message{}
	}
	funds, err := sweeper.Funds(ctx, key)
	switch {
	case err != nil:
		return advice.Sprintf("May hold funds: its balance could not be read: %s", a.RedactErr(err))
	case funds != "":
		return advice.Sprintf("Holds funds: %s would be lost. To return them to the owner first, %s.",
			text.Clean(funds), advice.Run(advice.Sweep, key.ID))
	}
	return advice.Message{}
}
