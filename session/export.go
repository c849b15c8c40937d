package session

import (
	"context"
	"encoding/hex"
	"fmt"
)

// Export hands out a session's secret. It asks no service about a key that is known.
func (m *Manager) Export(ctx context.Context, name string) (Session, Export, error) {
	a, key, err := m.findLocally(ctx, name)
	if err != nil {
		return key, Export{}, err
	}
	secret, err := a.SessionSecret(ctx, key.Key)
	if err != nil {
		return key, Export{}, fmt.Errorf("cannot export %s: %w", key.Title(), err)
	}
	if a.Former {
		a = m.accounts.Open(a.Account) // Its provider only formats the secret, without I/O.
	}
	if a.Provider == nil {
		raw := hex.EncodeToString(secret.Reveal())
		return key, Export{Raw: raw, Env: []Variable{{Name: "SESSION_KEY", Value: raw}}}, nil
	}
	return key, a.Provider.Export(key, secret), nil
}

// MoveSecrets moves this home's secrets to another keyring backend, and makes that the
// one in use.
func (m *Manager) MoveSecrets(ctx context.Context, backend string) (Migration, error) {
	return m.secrets.Migrate(ctx, backend)
}

// MigrateKeyring is MoveSecrets, and returns only how many secrets it moved.
func (m *Manager) MigrateKeyring(ctx context.Context, backend string) (int, error) {
	migration, err := m.MoveSecrets(ctx, backend)
	return migration.Moved, err
}
