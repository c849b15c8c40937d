package session

import (
	"context"
	"errors"
	"time"

	"mayfly/session/provider"
)

// CheckOwner asks the service whether an account's typed owner is the id of
// something else. A service that does not answer soon stops no account being added.
func (m *Manager) CheckOwner(ctx context.Context, a Account) error {
	const patience = 5 * time.Second
	trial := m.open(a)
	defer trial.close()
	checker, ok := trial.provider.(provider.OwnerChecker)
	if !ok {
		return nil
	}
	brief, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if refusal, ok := errors.AsType[*InputError](checker.CheckOwner(brief)); ok {
		return Invalid(refusal.Field, "%s", clean(refusal.Err.Error()))
	}
	return ctx.Err()
}
