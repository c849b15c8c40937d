package session

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/keyring"
)

// Export hands out a session's secret. It asks no service about a known key.
func (m *Manager) Export(ctx context.Context, name string) (Session, Export, error) {
	a, s, err := m.recall(ctx, name)
	if err != nil {
		return s, Export{}, err
	}
	if a.err != nil {
		return s, Export{}, a.err
	}
	secret, err := a.env.Secret(ctx, s.Key)
	if err != nil {
		return s, Export{}, fmt.Errorf("cannot export %s: %w", s.Title(), err)
	}
	return s, a.provider.Export(s, secret), nil
}

// ExportOwner hands out an account's owner key, so that it can be backed up.
func (m *Manager) ExportOwner(ctx context.Context, account string) (string, error) {
	a, err := m.account(account)
	if err != nil {
		return "", err
	}
	if a.OwnerKey == "" || a.Owner == "" {
		return "", fmt.Errorf("the keyring holds no owner key for %s", a.Name)
	}
	secret, err := a.env.Owner(ctx)
	if err != nil {
		return "", err
	}
	return a.service.Identity.FormatOwner(secret), nil
}

// IsOwnerKey reports whether a candidate is the key of any account's owner.
func (m *Manager) IsOwnerKey(candidates Candidates) bool {
	return slices.ContainsFunc(m.all(), func(a *account) bool {
		_, owner := a.suspect(candidates)
		return owner
	})
}

type keyMatch struct {
	Session
	secret keyring.Secret
}

// match reads every account and finds the candidates' sessions. It also names
// an account that was not read in full, if there is one.
func (m *Manager) match(ctx context.Context, candidates Candidates) (matches []keyMatch, unread string) {
	accounts := m.all()
	keys := make([]map[string]keyring.Secret, len(accounts))
	for i, a := range accounts {
		keys[i], _ = a.suspect(candidates)
		defer a.env.lend(keys[i])()
	}
	m.refreshAll(ctx, accounts)
	for i, a := range accounts {
		for _, s := range m.sessionsOf(a) {
			if secret, ok := keys[i][s.Key]; ok && !s.Own {
				matches = append(matches, keyMatch{s, secret})
			}
		}
	}
	return matches, m.unread(accounts, "")
}

// Import stores the secrets of those candidates that are sessions of an account.
func (m *Manager) Import(ctx context.Context, candidates Candidates) ([]Session, error) {
	matches, unread := m.match(ctx, candidates)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case len(matches) > 0:
	case m.IsOwnerKey(candidates):
		return nil, errors.New("that is an owner key, not a session key; attach it with 'mayfly account edit NAME --key-file'")
	case unread != "":
		return nil, fmt.Errorf("%w: nothing was stored; no session has this key, but %s", ErrIncomplete, unread)
	default:
		return nil, errors.New("nothing was stored: no session of your accounts has this key; add the account that granted it, then try again")
	}
	var imported []Session
	for _, match := range matches {
		err := m.secrets.keep(ctx, match.secret, func(st *state) {
			st.Held[strings.ToLower(match.Key)] = match.secret.Name()
			if r := st.rows()[match.ID]; r != nil && !match.Local {
				r.New = false
				st.record(match.Account, r, Event{What: string(ActImport)})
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
	a, s, err := m.findFor(ctx, ActForget, name)
	if err != nil {
		return nil, err
	}
	c := m.newChange(ActForget, "Forget the secret of "+s.Title())
	section := m.section(a)
	section.addKey("Key", &s)
	section.add("Deletes", "our copy of the secret, for good; nothing is revoked")
	stillLive := false
	for _, other := range m.all() {
		for _, twin := range m.sessionsOf(other) {
			if !strings.EqualFold(twin.Key, s.Key) {
				continue
			}
			if twin.State == Pending && c.Blocked == nil {
				c.Blocked = errors.New("its grant is not settled yet; wait for that, or revoke it first")
			}
			if twin.State.Live() {
				stillLive = true
				section.warn(fmt.Sprintf("Still live: the key is %s on %s, and any other copy keeps working. 'mayfly revoke %s' ends it.", twin.State, other.Name, twin.ID))
			}
			if risk := fundsAtRisk(ctx, other, twin); risk != "" {
				c.Loses = true
				section.warn(risk)
			}
		}
	}
	c.Review.Sections = []Section{section}
	c.run = func(ctx context.Context, _ func(Progress)) (Report, error) {
		if err := m.secrets.drop(ctx, s.Key); err != nil {
			return Report{}, err
		}
		m.store.note(func(st *state) {
			st.record(a.Name, st.book(a.book).row(s.ID), Event{What: string(ActForget)})
		})
		s.Local = false
		report := Report{Summary: "Forgot the secret of " + s.Title(), Session: &s}
		if stillLive {
			report.Notes = []string{"The key is still live. 'mayfly revoke " + s.ID + "' ends it."}
		}
		return report, nil
	}
	return c, nil
}

func fundsAtRisk(ctx context.Context, a *account, s Session) string {
	sweeper, ok := a.provider.(Sweeper)
	if !ok {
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
