package session

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/keyring"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// Export hands out a session's secret. It asks no service about a known key.
func (m *Manager) Export(ctx context.Context, name string) (Session, Export, error) {
	a, s, err := m.recall(ctx, name)
	if err != nil {
		return s, Export{}, err
	}
	secret, err := a.env.Secret(ctx, s.Key)
	if err != nil {
		return s, Export{}, fmt.Errorf("cannot export %s: %w", s.Title(), err)
	}
	if a.former { // only to spell the secret, which takes no I/O
		a = m.open(a.Account)
	}
	if raw := hex.EncodeToString(secret.Reveal()); a.provider == nil {
		return s, Export{Raw: raw, Env: []Variable{{Name: "SESSION_KEY", Value: raw}}}, nil
	}
	return s, a.provider.Export(s, secret), nil
}

// MigrateKeyring moves every secret to another backend, and returns how many.
func (m *Manager) MigrateKeyring(ctx context.Context, backend string) (int, error) {
	return m.secrets.Migrate(ctx, backend)
}

// RescanKeyring matches the keyring's items to the accounts' keys again, after
// the state file was lost. It returns how many it matched.
func (m *Manager) RescanKeyring(ctx context.Context) (int, error) {
	all, unread := m.secrets.All(ctx, func(string) bool { return false })
	if all == nil && unread != nil {
		return 0, unread
	}
	matches := m.identify(ctx, func(Identity, []keyring.Kind) []keyring.Secret { return all }).match(ctx)
	err := m.secrets.Record(ctx, func(st *state.State) error {
		for _, match := range matches {
			st.Held[strings.ToLower(match.Key)] = match.secret.Name()
		}
		return nil
	})
	return len(matches), cmp.Or(err, unread)
}

// Import stores the secrets of those candidates that are sessions of an account.
func (m *Manager) Import(ctx context.Context, candidates Candidates) (imported []Session, _ error) {
	found := m.identify(ctx, candidates)
	matches := found.match(ctx)
	switch unread := unread(m.configured(), ""); {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case len(matches) > 0:
	case len(found.owners) > 0:
		return nil, errors.New("that is an owner key, not a session key; attach it with 'mayfly account edit NAME --key-file'")
	case unread != "":
		return nil, fmt.Errorf("%w: nothing was stored; no session has this key, but %s", ErrIncomplete, unread)
	default:
		return nil, errors.New("nothing was stored: no session of your accounts has this key; add the account that granted it, then try again")
	}
	for _, match := range matches {
		err := m.secrets.Keep(ctx, match.secret, func(st *state.State) {
			st.Held[strings.ToLower(match.Key)] = match.secret.Name()
			if b, r := st.Row(match.ID); r != nil && !match.Local {
				r.New = false
				st.Record(b, r, Event{What: string(ActImport)})
			}
		})
		if err != nil {
			return imported, err
		}
		match.Local, match.New = true, false
		imported = append(imported, match.Session)
	}
	return imported, nil
}

// PlanForget prepares deleting our copy of a key's secret. It revokes nothing.
func (m *Manager) PlanForget(ctx context.Context, name string) (*Change, error) {
	a, s, err := m.recall(ctx, name)
	if err == nil && (!a.former || !s.Local) {
		a, s, err = m.findFor(ctx, ActForget, name)
	}
	if err != nil {
		return nil, err
	}
	c := m.newChange(ActForget, "Forget the secret of "+s.Title(), a.section())
	section, report := &c.Review.Sections[0], Report{Summary: "Forgot the secret of " + s.Title(), Session: &s}
	section.addKey("Key", &s)
	section.add("Deletes", "our copy of the secret, for good; nothing is revoked")
	for _, other := range m.ever() {
		for _, twin := range matches(s.Key, []*account{other}, true) {
			if twin.State.Live() {
				report.Notes = []string{"The key is still live. 'mayfly revoke " + s.ID + "' ends it."}
				section.warn(fmt.Sprintf("Still live: the key is %s on %s, and any other copy keeps working. 'mayfly revoke %s' ends it.", twin.State, other.Name, twin.ID))
			}
			if risk := fundsAtRisk(ctx, other, twin); risk != "" {
				c.Loses = true
				section.warn(risk)
			}
		}
	}
	c.Blocked = cmp.Or(c.Blocked, m.refuseUnsettled(s.Key))
	c.run = func(ctx context.Context, _ func(Progress)) (Report, error) {
		if err := m.refuseUnsettled(s.Key); err != nil {
			return Report{}, err
		}
		if err := m.secrets.Forget(ctx, s.Key); err != nil {
			return Report{}, err
		}
		m.store.Note(func(st *state.State) {
			b, r := st.Row(s.ID)
			st.Record(b, r, Event{What: string(ActForget)})
		})
		s.Local = false
		return report, nil
	}
	return c, nil
}

// refuseUnsettled keeps the secret of a key that a request may yet bring to life or pay.
func (m *Manager) refuseUnsettled(key string) error {
	for _, a := range m.ever() {
		for _, s := range matches(key, []*account{a}, true) {
			if s.State == Pending || slices.ContainsFunc(a.unsettled(), func(op *journal.Operation) bool { return op.Empowers() && op.Target() == s.ID }) {
				return errors.New("its grant or extension is not settled yet; wait for that, or revoke it first")
			}
		}
	}
	return nil
}

func fundsAtRisk(ctx context.Context, a *account, s Session) string {
	sweeper, ok := a.provider.(Sweeper)
	if a.provider == nil && (s.Funds != "" || a.m.asked(s.ID).Fund.IsPositive()) {
		return "May hold funds: its account is not read"
	} else if !ok {
		return ""
	}
	funds, err := sweeper.Funds(ctx, s)
	switch {
	case err != nil:
		return "May hold funds: its balance could not be read: " + a.say(err.Error())
	case funds != "":
		return fmt.Sprintf("Holds funds: %s would be lost. 'mayfly sweep %s' returns them first.", clean(funds), s.ID)
	}
	return ""
}
