package session

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/internal/state"
)

// KeptOwner is an owner key in the keyring, as one protocol would name it.
type KeptOwner struct {
	Owner, Item string
	// Account is one that uses it already, or once did.
	Account string
}

// KeptOwners lists the stored owner keys that could also serve p, without
// opening the keyring.
func (m *Manager) KeptOwners(p Protocol) (kept []KeptOwner) {
	for _, a := range m.ever() {
		item := cmp.Or(a.OwnerKey, state.View(m.store, func(st *state.State) string { return st.Records(a.recordsKey()).Account.OwnerKey }))
		if item == "" || !slices.Equal(a.service.Identity.OwnerKinds, p.Identity.OwnerKinds) {
			continue
		}
		owner, err := p.Identity.ParseOwner(a.Owner)
		if err == nil && !slices.ContainsFunc(kept, func(k KeptOwner) bool { return k.Item == item }) {
			kept = append(kept, KeptOwner{Owner: owner, Item: item, Account: a.origin.Name})
		}
	}
	return kept
}

// OwnerKey is a key in the keyring that is no known session's.
type OwnerKey struct {
	Item string `json:"item"`
	// Owners are its addresses, one for each way that a protocol names it.
	Owners []string `json:"owners"`
	// Accounts are those that it is the owner of, former ones included.
	Accounts []string `json:"accounts"`
	// Recorded is false for one that another home, or a lost state file, put there.
	Recorded bool `json:"recorded"`

	secret keyring.Secret
	format func(keyring.Secret) string
}

// OwnerKeys reads the keyring for all its owner keys, in use or not. It returns
// those that it could read beside an error.
func (m *Manager) OwnerKeys(ctx context.Context) (keys []OwnerKey, err error) {
	accounts, recorded := m.ever(), m.secrets.Items()
	others := state.View(m.store, func(st *state.State) []string {
		owners := (&state.State{Owners: st.Owners}).Items(m.config.Last().Accounts)
		return slices.DeleteFunc(slices.Clone(recorded), func(item string) bool { return slices.Contains(owners, item) })
	})
	all, err := m.secrets.All(ctx, func(item string) bool { return slices.Contains(others, item) })
	for _, secret := range all {
		key := OwnerKey{Item: secret.Name(), Accounts: []string{}, Recorded: slices.Contains(recorded, secret.Name()), secret: secret}
		name := func(p Protocol) {
			if owner, err := p.Identity.OwnerOf(secret); err == nil && !slices.Contains(key.Owners, owner) {
				if key.Owners = append(key.Owners, owner); key.format == nil {
					key.format = p.Identity.FormatOwner
				}
			}
		}
		for _, a := range accounts {
			if a.ownedBy(secret) {
				key.Accounts = append(key.Accounts, a.Name)
				name(a.service)
			}
		}
		for _, p := range m.Protocols() {
			if len(key.Accounts) == 0 {
				name(p)
			}
		}
		if key.format != nil {
			keys = append(keys, key)
		}
	}
	return keys, err
}

// findOwner takes an account's name, present or former, an owner's address or a keyring item.
func (m *Manager) findOwner(ctx context.Context, name string) (OwnerKey, error) {
	a, missing := m.account(name)
	if missing == nil && a.OwnerKey != "" && a.Owner != "" {
		secret, err := a.env.Owner(ctx)
		return OwnerKey{secret: secret, format: a.service.Identity.FormatOwner}, err
	}
	keys, err := m.OwnerKeys(ctx)
	keys = slices.DeleteFunc(keys, func(k OwnerKey) bool {
		if missing == nil {
			return !a.ownedBy(k.secret)
		}
		was := slices.ContainsFunc(m.ever(), func(a *account) bool { return a.among([]string{name}) && a.ownedBy(k.secret) })
		return !was && k.Item != name && !slices.ContainsFunc(k.Owners, func(owner string) bool { return strings.EqualFold(owner, name) })
	})
	switch {
	case len(keys) > 1:
		return OwnerKey{}, Invalid("", "%s had several owners; give the address of one, from 'mayfly keyring owners'", input.Quoted(name))
	case len(keys) == 0:
		return OwnerKey{}, cmp.Or(err, fmt.Errorf("the keyring holds no owner key for %s; 'mayfly keyring owners' lists those that it has", input.Quoted(name)))
	case missing == nil:
		keys[0].format = a.service.Identity.FormatOwner
	}
	return keys[0], nil
}

// ExportOwner hands out an owner key, so that it can be backed up. It takes an
// account's name, present or former, an owner's address or a keyring item.
func (m *Manager) ExportOwner(ctx context.Context, name string) (string, error) {
	key, err := m.findOwner(ctx, name)
	if err != nil {
		return "", err
	}
	return key.format(key.secret), nil
}

// OwnerSecret returns an owner key, named as for ExportOwner, to give to SaveAccount.
func (m *Manager) OwnerSecret(ctx context.Context, name string) (keyring.Secret, error) {
	key, err := m.findOwner(ctx, name)
	return key.secret, err
}
