package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"mayfly/internal/advice"
	"mayfly/keyring"
	"mayfly/session/internal/account"
	"mayfly/session/internal/leakmatch"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
)

// Import stores the secrets of those candidates that are sessions of an account.
func (m *Manager) Import(ctx context.Context, candidates Candidates) (imported []Session, _ error) {
	m.followFiles()
	derived := m.deriveAddresses(ctx, candidates)
	matches := m.matchSessions(ctx, derived)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if len(matches) == 0 {
		return nil, m.whyNothingImported(derived)
	}
	for _, match := range matches {
		if err := m.storeImported(ctx, match); err != nil {
			return imported, err
		}
		match.session.Local = true
		match.session.New = match.session.Returned
		imported = append(imported, match.session)
	}
	return imported, nil
}

func (m *Manager) whyNothingImported(derived derivedAddresses) error {
	if slices.ContainsFunc(m.accounts.WithFormer(), derived.hasOwnerOf) {
		return advice.Errorf("that is an owner key, not a session key; to attach it to its account, %s", advice.Run(advice.AttachOwnerKey))
	}
	if incomplete := account.FirstIncomplete(m.accounts.Configured()); incomplete != nil {
		return fmt.Errorf("%w: nothing was stored; no session has this key, but %w", ErrIncomplete, incomplete)
	}
	return errors.New("nothing was stored: no session of your accounts has this key; add the account that granted it, then try again")
}

func (m *Manager) storeImported(ctx context.Context, match matchedSession) error {
	return m.secrets.Save(ctx, match.secret, func(st *state.State) {
		st.SetSessionItem(match.session.Key, match.secret.Name())
		records, row := st.Row(match.session.ID)
		if row != nil && !match.session.Local {
			row.New = row.Returned // Holding a stranger's secret explains that key, but not a return.
			st.AddEvent(records, row, Event{What: string(ActImport)})
		}
	})
}

// RescanKeyring matches the keyring's items to the accounts' keys again, after the
// state file was lost. It returns how many it matched.
func (m *Manager) RescanKeyring(ctx context.Context) (int, error) {
	m.followFiles()
	stored, readErr := m.secrets.ReadAll(ctx, nil)
	if len(stored) == 0 && readErr != nil {
		return 0, readErr
	}
	derived := m.deriveAddresses(ctx, func(Identity, []keyring.Kind) []keyring.Secret { return stored })
	matches := m.matchSessions(ctx, derived)
	err := m.secrets.Commit(ctx, func(st *state.State) error {
		for _, match := range matches {
			st.SetSessionItem(match.session.Key, match.secret.Name())
		}
		return nil
	})
	return len(matches), cmp.Or(err, readErr)
}

// IsOwnerKey reports whether one of the candidates is the key of any account's owner.
func (m *Manager) IsOwnerKey(candidates Candidates) bool {
	derived := m.deriveAddresses(context.Background(), candidates)
	return slices.ContainsFunc(m.accounts.WithFormer(), derived.hasOwnerOf)
}

// derivedAddresses holds some secrets' addresses, by the name of the protocol.
type derivedAddresses map[string]protocolAddresses

// protocolAddresses holds the addresses that one protocol gives some secrets.
type protocolAddresses struct {
	asOwners      map[string]bool
	asSessionKeys map[string]keyring.Secret
}

// deriveAddresses derives the candidates' addresses for every protocol in use.
func (m *Manager) deriveAddresses(ctx context.Context, candidates Candidates) derivedAddresses {
	protocols := m.accounts.ProtocolsInUse()
	derived := derivedAddresses{}
	for _, protocol := range protocols {
		derived[protocol.Name] = protocolAddresses{asOwners: map[string]bool{}, asSessionKeys: map[string]keyring.Secret{}}
	}
	lists.InParallel(protocols, func(_ int, protocol Protocol) {
		identity := protocol.Identity
		addresses := derived[protocol.Name]
		for _, secret := range candidates(identity, leakmatch.Curves(identity)) {
			if ctx.Err() != nil {
				return
			}
			if owner, err := identity.OwnerOf(secret); err == nil {
				addresses.asOwners[owner] = true
			}
			if key, err := identity.KeyOf(secret); err == nil {
				addresses.asSessionKeys[key] = secret
			}
		}
	})
	return derived
}

func (d derivedAddresses) hasOwnerOf(a *account.Account) bool {
	return d[a.Protocol].asOwners[a.Owner]
}

// sessionKeysFor returns the secrets that could be an account's sessions, by address.
func (d derivedAddresses) sessionKeysFor(a *account.Account) account.Suspects {
	keys := account.Suspects{}
	hasOwner := d.hasOwnerOf(a)
	for address, secret := range d[a.Protocol].asSessionKeys {
		isOwner := hasOwner && a.IsOwnerKey(secret)
		if !isOwner {
			keys[address] = secret
		}
	}
	return keys
}

// matchedSession is a session together with its secret.
type matchedSession struct {
	session Session
	secret  keyring.Secret
}

// matchSessions rescans every account, and returns the sessions whose secrets were derived.
func (m *Manager) matchSessions(ctx context.Context, derived derivedAddresses) []matchedSession {
	removeSuspects := m.accounts.AddSuspects(derived.sessionKeysFor)
	defer removeSuspects()
	account.RefreshAll(ctx, m.accounts.Configured(), account.Rescan)

	var matches []matchedSession
	for _, a := range account.OnePerKeySet(m.accounts.Visible()) {
		secrets := derived.sessionKeysFor(a)
		for _, key := range a.Sessions() {
			if secret, found := secrets[key.Key]; found && !key.Own {
				matches = append(matches, matchedSession{session: key, secret: secret})
			}
		}
	}
	return matches
}
