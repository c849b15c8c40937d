package session

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/keyring"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
)

// KeptOwner is an owner key that is stored in the keyring.
type KeptOwner struct {
	// Owner is its address on one protocol.
	Owner string
	// Item is its name in the keyring.
	Item string
	// Account is an account that uses it, or once did.
	Account string
}

// KeptOwners lists the stored owner keys that could also serve protocol p. It does
// not open the keyring.
func (m *Manager) KeptOwners(p Protocol) (kept []KeptOwner) {
	for _, a := range m.accounts.WithFormer() {
		lastAttached := state.View(m.store, func(st *state.State) string { return st.Records(a.RecordsKey()).Account.OwnerKey })
		item := cmp.Or(a.OwnerKey, lastAttached)
		sameCurves := slices.Equal(a.Service.Identity.OwnerKinds, p.Identity.OwnerKinds)
		alreadyListed := slices.ContainsFunc(kept, func(other KeptOwner) bool { return other.Item == item })
		if item == "" || !sameCurves || alreadyListed {
			continue
		}
		if owner, err := p.Identity.ParseOwner(a.Owner); err == nil {
			kept = append(kept, KeptOwner{Owner: owner, Item: item, Account: a.Origin.Name})
		}
	}
	return kept
}

// OwnerKey is a key in the keyring that belongs to no known session.
type OwnerKey struct {
	Item string `json:"item"`
	// Owners are its addresses, one for each format that a protocol has for it.
	Owners []string `json:"owners"`
	// Accounts are the accounts that it owns, former ones included.
	Accounts []string `json:"accounts"`
	// Recorded is false for a key that another home, or a lost state file, put there.
	Recorded bool `json:"recorded"`

	secret keyring.Secret
	// format encodes the secret as the tools of its first protocol expect it.
	format func(keyring.Secret) string
}

// OwnerKeys reads every owner key in the keyring, in use or not. If some items cannot
// be read, it returns the other keys beside the error.
func (m *Manager) OwnerKeys(ctx context.Context) (keys []OwnerKey, err error) {
	recorded := m.secrets.Items()
	configured := m.accounts.Config.Last().Accounts
	ownerItems := state.View(m.store, func(st *state.State) []string { return st.AllOwnerItems(configured) })
	otherItems := lists.Filter(recorded, func(item string) bool { return !slices.Contains(ownerItems, item) })

	secrets, err := m.secrets.ReadAll(ctx, otherItems)
	for _, secret := range secrets {
		key := m.describeOwnerKey(secret)
		key.Recorded = slices.Contains(recorded, key.Item)
		if len(key.Owners) > 0 {
			keys = append(keys, key)
		}
	}
	return keys, err
}

// describeOwnerKey finds a key's accounts and addresses. A key that no account uses
// gets its address on every protocol that could use it.
func (m *Manager) describeOwnerKey(secret keyring.Secret) OwnerKey {
	key := OwnerKey{Item: secret.Name(), Accounts: []string{}, secret: secret}
	var protocols []Protocol
	for _, a := range m.accounts.WithFormer() {
		if a.IsOwnerKey(secret) {
			key.Accounts = append(key.Accounts, a.Name)
			protocols = append(protocols, a.Service)
		}
	}
	if len(protocols) == 0 {
		protocols = m.Protocols()
	}
	for _, protocol := range protocols {
		owner, err := protocol.Identity.OwnerOf(secret)
		if err != nil || slices.Contains(key.Owners, owner) {
			continue
		}
		key.Owners = append(key.Owners, owner)
		if key.format == nil {
			key.format = protocol.Identity.FormatOwner
		}
	}
	return key
}

// ExportOwner hands out an owner key, so that it can be backed up. name is an
// account's name, present or former, an owner's address, or a keyring item.
func (m *Manager) ExportOwner(ctx context.Context, name string) (string, error) {
	key, err := m.findOwnerKey(ctx, name)
	if err != nil {
		return "", err
	}
	return key.format(key.secret), nil
}

// OwnerSecret returns an owner key to pass to SaveAccount. name is as for ExportOwner.
func (m *Manager) OwnerSecret(ctx context.Context, name string) (keyring.Secret, error) {
	key, err := m.findOwnerKey(ctx, name)
	return key.secret, err
}

func (m *Manager) findOwnerKey(ctx context.Context, name string) (OwnerKey, error) {
	a, err := m.accounts.Named(name)
	if err != nil {
		return m.searchOwnerKeys(ctx, name, func(key OwnerKey) bool { return m.ownerKeyHasName(key, name) })
	}

	var key OwnerKey
	if a.OwnerKey != "" && a.Owner != "" {
		key.secret, err = a.OwnerSecret(ctx)
	} else {
		key, err = m.searchOwnerKeys(ctx, name, func(key OwnerKey) bool { return a.IsOwnerKey(key.secret) })
	}
	key.format = a.Service.Identity.FormatOwner
	return key, err
}

// ownerKeyHasName reports whether name is a key's item, one of its addresses, or the
// old name of a former account that it owns.
func (m *Manager) ownerKeyHasName(key OwnerKey, name string) bool {
	isAddress := slices.ContainsFunc(key.Owners, func(owner string) bool { return strings.EqualFold(owner, name) })
	isOldName := slices.ContainsFunc(m.accounts.WithFormer(), func(a *account.Account) bool {
		return a.HasOrHadName(name) && a.IsOwnerKey(key.secret)
	})
	return key.Item == name || isAddress || isOldName
}

// searchOwnerKeys returns the one owner key in the keyring that matches.
func (m *Manager) searchOwnerKeys(ctx context.Context, name string, match func(OwnerKey) bool) (OwnerKey, error) {
	all, readErr := m.OwnerKeys(ctx)
	keys := lists.Filter(all, match)
	switch {
	case len(keys) == 1:
		return keys[0], nil
	case len(keys) > 1:
		return OwnerKey{}, Invalid("", "%s had several owners; give the address of one (to list them, %s)",
			input.Quoted(name), advice.Run(advice.ListOwners))
	case readErr != nil:
		return OwnerKey{}, readErr
	}
	return OwnerKey{}, advice.Errorf("the keyring holds no owner key for %s; to list those that it has, %s",
		input.Quoted(name), advice.Run(advice.ListOwners))
}
