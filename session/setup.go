package session

import (
	"context"
	"encoding/hex"
	"maps"
	"slices"
	"strings"

	"mayfly/keyring"
)

// SaveAccount adds an account or, when was names one, replaces it. An owner key
// that is given goes to the keyring first, and must match a.Owner if that is set.
func (m *Manager) SaveAccount(ctx context.Context, was string, a Account, owner keyring.Secret) (Standing, error) {
	var before Account
	if was != "" {
		old, err := m.account(was)
		if err != nil {
			return Standing{}, err
		}
		before = old.written
	}
	a, err := m.CheckAccount(was, a, owner)
	if err != nil {
		return Standing{}, err
	}
	if a.Signer != "" && (a.Signer != before.Signer || a.Owner != before.Owner) {
		if err := m.options.CheckSigner(ctx, a.Signer, a.Owner); err != nil {
			return Standing{}, saidError{clean(err.Error()), err}
		}
	}
	if !owner.IsZero() {
		err := m.secrets.keep(ctx, owner, func(st *state) {
			if !slices.Contains(st.Owners, owner.Name()) {
				st.Owners = append(st.Owners, owner.Name())
			}
		})
		if err != nil {
			return Standing{}, err
		}
	}
	err = m.editConfig(func(c *config) error {
		at := c.index(was)
		switch taken := c.index(a.Name); {
		case taken >= 0 && taken != at:
			return errNameTaken(a.Name)
		case at >= 0:
			c.replace(at, a)
		default:
			c.add(a)
		}
		return nil
	})
	if err != nil {
		return Standing{}, err
	}
	return m.Standing(a.Name)
}

func errNameTaken(name string) error {
	return Invalid("name", "there is already an account named %s; choose another name", name)
}

// CheckAccount returns the account as SaveAccount would write it, or says what
// is wrong. It touches neither the network nor the keyring.
func (m *Manager) CheckAccount(was string, a Account, owner keyring.Secret) (Account, error) {
	if !plainName(a.Name) {
		return a, Invalid("name", plainNameRule)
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

// refuseSecret catches one of our own secrets typed where a public name belongs.
// Shape alone cannot: a Sui address and a private key are both 32 bytes of hex.
func (m *Manager) refuseSecret(field, typed string) error {
	raw, _ := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(typed)), "0x"))
	accounts := m.all()
	var items []string
	m.store.view(func(st *state) { items = st.items(accounts) })
	for _, kind := range []keyring.Kind{keyring.Secp256k1, keyring.Ed25519, keyring.P256} {
		secret, err := keyring.NewSecret(kind, raw)
		if err != nil {
			continue
		}
		if slices.Contains(items, secret.Name()) || slices.ContainsFunc(accounts, func(a *account) bool { return a.ownedBy(secret) }) {
			return Invalid(field, "that is a private key, not an address; it was not stored or sent")
		}
	}
	return nil
}

func (a *account) ownedBy(secret keyring.Secret) bool {
	if a.Owner == "" {
		return false
	}
	owner, err := a.service.Identity.OwnerOf(secret)
	return err == nil && owner == a.Owner
}

// RemoveAccount stops showing an account. It revokes nothing and deletes no
// secret, and adding the account again brings its records back.
func (m *Manager) RemoveAccount(name string) error {
	a, err := m.account(name)
	if err != nil {
		return err
	}
	return m.editConfig(func(c *config) error {
		if at := c.index(a.Name); at >= 0 {
			c.remove(at)
		}
		return nil
	})
}

// KeptOwner is an owner key in the keyring, as one protocol would name it.
type KeptOwner struct {
	Owner, Item string
	// Account is one that uses it already.
	Account string
}

// KeptOwners lists the stored owner keys that could also serve p, without
// opening the keyring.
func (m *Manager) KeptOwners(p Protocol) []KeptOwner {
	var kept []KeptOwner
	for _, a := range m.all() {
		if a.OwnerKey == "" || a.err != nil || !slices.Equal(a.service.Identity.OwnerKinds, p.Identity.OwnerKinds) {
			continue
		}
		owner, err := p.Identity.ParseOwner(a.Owner)
		if err == nil && !slices.ContainsFunc(kept, func(k KeptOwner) bool { return k.Item == a.OwnerKey }) {
			kept = append(kept, KeptOwner{Owner: owner, Item: a.OwnerKey, Account: a.Name})
		}
	}
	return kept
}
