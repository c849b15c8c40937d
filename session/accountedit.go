package session

import (
	"cmp"
	"context"
	"encoding/hex"
	"maps"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/internal/config"
	"mayfly/session/internal/state"
)

// SaveAccount adds an account or, when was names one, replaces it. An owner key
// that is given goes to the keyring first, and must match a.Owner if that is set.
func (m *Manager) SaveAccount(ctx context.Context, was string, a Account, owner keyring.Secret) (_ Standing, err error) {
	old := &account{}
	if was != "" {
		if old, err = m.account(was); err != nil {
			return Standing{}, err
		} else if old.former {
			return Standing{}, old.err
		}
	}
	if a, err = m.CheckAccount(was, a, owner); err != nil {
		return Standing{}, err
	}
	if a.Signer != "" && !a.Browser() && (a.Signer != old.Signer || a.Owner != old.Owner) {
		p, _ := m.Protocol(a.Protocol) // CheckAccount has found it
		if err := m.options.CheckSigner(ctx, a.Signer, p.Identity.InWallet(a.Owner)); err != nil {
			return Standing{}, saidError{clean(err.Error()), err}
		}
	}
	if !owner.IsZero() {
		if err := m.secrets.Keep(ctx, owner, func(st *state.State) { st.KeepOwner(owner.Name()) }); err != nil {
			return Standing{}, err
		}
	}
	err = m.editAccounts(func(c *config.Config) error {
		at := c.Index(was)
		switch taken := c.Index(a.Name); {
		case taken >= 0 && taken != at:
			return errNameTaken(a.Name)
		case at >= 0:
			c.Replace(at, a)
		default:
			c.Add(a)
		}
		return nil
	})
	if err != nil {
		return Standing{}, err
	}
	return m.Standing(a.Name)
}

// editAccounts has each account sign its records before and after an edit, so that
// what it leaves behind says whose it was.
func (m *Manager) editAccounts(edit func(*config.Config) error) error {
	sign := func() {
		accounts := slices.DeleteFunc(slices.Clone(m.configured()), func(a *account) bool { return a.err != nil })
		m.store.Note(func(st *state.State) {
			for _, a := range accounts {
				st.Open(a.recordsKey(), a.origin)
				st.KeepOwner(a.OwnerKey)
			}
		})
	}
	sign()
	err := m.config.Edit(edit)
	if err == nil {
		err = m.reload()
		sign()
	}
	return err
}

func errNameTaken(name string) error {
	return Invalid("name", "there is already an account named %s; choose another name", name)
}

// CheckAccount returns the account as SaveAccount would write it, or says what
// is wrong. It touches neither the network nor the keyring.
func (m *Manager) CheckAccount(was string, a Account, owner keyring.Secret) (Account, error) {
	if !config.PlainName(a.Name) {
		return a, Invalid("name", "%s", cmp.Or(input.Lookalike(a.Name), config.NameRule))
	}
	if _, err := m.account(a.Name); err == nil && !strings.EqualFold(a.Name, was) {
		return a, errNameTaken(a.Name)
	}
	p, err := m.Protocol(a.Protocol)
	if err != nil {
		return a, err
	}
	if err := m.refuseSecret("owner", a.Owner); err != nil {
		return a, err
	}
	if !owner.IsZero() {
		if a.Owner, err = matchOwner(p, a.Owner, owner); err != nil {
			return a, err
		}
		a.OwnerKey, a.Keystore, a.Signer = owner.Name(), "", ""
	}
	a.Settings = maps.Clone(a.Settings)
	maps.DeleteFunc(a.Settings, func(_, value string) bool { return strings.TrimSpace(value) == "" })
	trial := m.open(a)
	defer trial.close()
	a.Protocol, a.Network, a.Owner = trial.Protocol, trial.Network, trial.Owner
	return a, trial.err
}

// matchOwner names a key's owner, which must be the typed one if there is one.
func matchOwner(p Protocol, typed string, key keyring.Secret) (string, error) {
	owner, err := p.Identity.OwnerOf(key)
	if err != nil {
		return "", &InputError{Field: "key", Err: err}
	}
	if typed == "" {
		return owner, nil
	}
	wanted, err := p.Identity.ParseOwner(typed)
	if err != nil {
		return "", &InputError{Field: "owner", Err: err}
	}
	if wanted != owner {
		return "", Invalid("key", "it belongs to %s, not to this account's owner; give the matching key", owner)
	}
	return owner, nil
}

// refuseSecret catches the secret of a known key, typed where a public name belongs.
// Shape alone cannot: a Sui address and a private key are both 32 bytes of hex.
func (m *Manager) refuseSecret(field, typed string) error {
	raw, _ := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(typed)), "0x"))
	accounts, items := m.ever(), m.secrets.Items()
	for _, kind := range []keyring.Kind{keyring.Secp256k1, keyring.Ed25519, keyring.P256} {
		secret, err := keyring.NewSecret(kind, raw)
		if err != nil {
			continue
		}
		if slices.Contains(items, secret.Name()) || slices.ContainsFunc(accounts, func(a *account) bool { return a.ownedBy(secret) || a.lists(secret) }) {
			return Invalid(field, "that is a private key, not an address; it was not stored or sent")
		}
	}
	return nil
}

// RemoveAccount takes an account out of config.toml. It revokes nothing and
// deletes no secret. What is live stays on view as a former account's, and adding
// the account again brings all its records back. Removing a former account gives
// its keys and operations up.
func (m *Manager) RemoveAccount(name string) error {
	a, err := m.account(name)
	switch {
	case err != nil:
		return err
	case a.former:
		return m.store.Commit(func(st *state.State) error { st.Drop(a.recordsKey()); return nil })
	}
	return m.editAccounts(func(c *config.Config) error {
		if at := c.Index(a.Name); at >= 0 {
			c.Remove(at)
		}
		return nil
	})
}
