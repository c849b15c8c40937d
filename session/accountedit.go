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
	"mayfly/session/internal/account"
	"mayfly/session/internal/config"
	"mayfly/session/internal/lookup"
	"mayfly/session/internal/state"
)

// SaveAccount adds an account or, if was names one, replaces it. If owner is not
// zero, it is stored in the keyring first. It must then be the key of a.Owner, unless
// that is empty.
func (m *Manager) SaveAccount(ctx context.Context, was string, a Account, owner keyring.Secret) (_ Standing, err error) {
	m.followFiles()
	before, err := m.settingsBeforeEdit(was)
	if err != nil {
		return Standing{}, err
	}
	a, err = m.CheckAccount(was, a, owner)
	if err != nil {
		return Standing{}, err
	}
	if err := m.checkNewSigner(ctx, before, a); err != nil {
		return Standing{}, err
	}
	if !owner.IsZero() {
		err := m.secrets.Save(ctx, owner, func(st *state.State) { st.AddOwnerItem(owner.Name()) })
		if err != nil {
			return Standing{}, err
		}
	}

	err = m.editConfig(func(c *config.Config) error {
		position := c.Index(was)
		if sameName := c.Index(a.Name); sameName >= 0 && sameName != position {
			return errNameTaken(a.Name)
		}
		if position >= 0 {
			c.Replace(position, a)
		} else {
			c.Add(a)
		}
		return nil
	})
	if err != nil {
		return Standing{}, err
	}
	return m.Standing(a.Name)
}

// settingsBeforeEdit returns the settings of the account to replace. They are zero
// if name is empty.
func (m *Manager) settingsBeforeEdit(name string) (Account, error) {
	if name == "" {
		return Account{}, nil
	}
	a, err := m.accounts.Named(name)
	if err != nil {
		return Account{}, err
	}
	if a.Former {
		return Account{}, a.Err
	}
	return a.Account, nil
}

// checkNewSigner makes sure that a newly attached JSON-RPC wallet offers the owner's account.
func (m *Manager) checkNewSigner(ctx context.Context, before, after Account) error {
	unchanged := after.Signer == before.Signer && after.Owner == before.Owner
	if after.Signer == "" || after.Browser() || unchanged {
		return nil
	}
	protocol, _ := m.Protocol(after.Protocol) // CheckAccount has found it.
	if err := m.checkSigner(ctx, after.Signer, protocol.Identity.InWallet(after.Owner)); err != nil {
		return account.CleanErr(err)
	}
	return nil
}

// editConfig edits config.toml. Every account claims its records before and after,
// so that any records which the edit leaves behind say whose they were.
func (m *Manager) editConfig(edit func(*config.Config) error) error {
	m.claimAllRecords()
	if err := m.accounts.Config.Edit(edit); err != nil {
		return err
	}
	err := m.accounts.Reload()
	m.claimAllRecords()
	return err
}

func (m *Manager) claimAllRecords() {
	accounts := m.accounts.Configured()
	m.store.Update(func(st *state.State) {
		for _, a := range accounts {
			if a.Err == nil {
				a.ClaimRecords(st)
				st.AddOwnerItem(a.OwnerKey)
			}
		}
	})
}

func errNameTaken(name string) error {
	return Invalid("name", "there is already an account named %s; choose another name", name)
}

// CheckAccount returns the account as SaveAccount would write it, or says what is
// wrong with it. It touches neither the network nor the keyring.
func (m *Manager) CheckAccount(was string, a Account, owner keyring.Secret) (Account, error) {
	if !config.PlainName(a.Name) {
		return a, Invalid("name", "%s", cmp.Or(input.Lookalike(a.Name), config.NameRule))
	}
	if m.hasAccount(a.Name) && !strings.EqualFold(a.Name, was) {
		return a, errNameTaken(a.Name)
	}
	protocol, err := m.Protocol(a.Protocol)
	if err != nil {
		return a, err
	}
	if err := m.refuseSecret("owner", a.Owner); err != nil {
		return a, err
	}
	if !owner.IsZero() {
		a.Owner, err = ownerOfKey(protocol, owner, a.Owner)
		if err != nil {
			return a, err
		}
		a.OwnerKey = owner.Name()
		a.Keystore = ""
		a.Signer = ""
	}
	a.Settings = maps.Clone(a.Settings)
	maps.DeleteFunc(a.Settings, func(_, value string) bool { return strings.TrimSpace(value) == "" })

	trial := m.accounts.Open(a)
	defer trial.Close()
	a.Protocol = trial.Protocol
	a.Network = trial.Network
	a.Owner = trial.Owner
	return a, trial.Err
}

func (m *Manager) hasAccount(name string) bool {
	_, err := m.accounts.Named(name)
	return err == nil
}

// ownerOfKey returns the address of an owner key. If an address was typed too, the
// two must agree.
func ownerOfKey(protocol Protocol, key keyring.Secret, typed string) (string, error) {
	owner, err := protocol.Identity.OwnerOf(key)
	if err != nil {
		return "", &InputError{Field: "key", Err: err}
	}
	if typed == "" {
		return owner, nil
	}
	expected, err := protocol.Identity.ParseOwner(typed)
	if err != nil {
		return "", &InputError{Field: "owner", Err: err}
	}
	if expected != owner {
		return "", Invalid("key", "it belongs to %s, not to this account's owner; give the matching key", owner)
	}
	return owner, nil
}

// CheckOwner asks the service whether an account's typed owner is really the id of
// some other object, and returns an InputError if so. A service that does not answer
// soon is no error: the account's listings ask again.
func (m *Manager) CheckOwner(ctx context.Context, a Account) error {
	trial := m.accounts.Open(a)
	defer trial.Close()
	_, err := trial.CheckOwner(ctx)
	return cmp.Or(err, ctx.Err())
}

// refuseSecret catches the secret of a known key that was typed where an address
// belongs. Its shape alone cannot tell: a Sui address is also 32 bytes of hex.
func (m *Manager) refuseSecret(field, typed string) error {
	raw, _ := hex.DecodeString(strings.TrimPrefix(lookup.Normalize(typed), "0x"))
	accounts := m.accounts.WithFormer()
	items := m.secrets.Items()
	for _, kind := range []keyring.Kind{keyring.Secp256k1, keyring.Ed25519, keyring.P256} {
		secret, err := keyring.NewSecret(kind, raw)
		if err != nil {
			continue
		}
		inKeyring := slices.Contains(items, secret.Name())
		inAnAccount := slices.ContainsFunc(accounts, func(a *account.Account) bool {
			return a.IsOwnerKey(secret) || a.IsSessionKey(secret)
		})
		if inKeyring || inAnAccount {
			return Invalid(field, "that is a private key, not an address; it was not stored or sent")
		}
	}
	return nil
}

// RemoveAccount takes an account out of config.toml. It revokes nothing and deletes
// no secret. Its live keys stay visible under a former account, and adding the
// account again brings all its records back.
//
// Removing a former account gives up its keys and its unsettled operations.
func (m *Manager) RemoveAccount(name string) error {
	m.followFiles()
	a, err := m.accounts.Named(name)
	if err != nil {
		return err
	}
	if a.Former {
		return m.store.Commit(func(st *state.State) error {
			st.DismissRecords(a.RecordsKey())
			return nil
		})
	}
	return m.editConfig(func(c *config.Config) error {
		if position := c.Index(a.Name); position >= 0 {
			c.Remove(position)
		}
		return nil
	})
}
