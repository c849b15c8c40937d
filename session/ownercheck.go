package session

import (
	"cmp"
	"context"
	"errors"
	"time"

	"mayfly/session/provider"
)

// CheckOwner asks the service whether an account's typed owner is the id of
// something else. A service that does not answer soon stops no account being
// added: its listings ask again.
func (m *Manager) CheckOwner(ctx context.Context, a Account) error {
	trial := m.open(a)
	defer trial.close()
	_, refusal := trial.vetOwner(ctx)
	return cmp.Or(refusal, ctx.Err())
}

// vetOwner returns false and no refusal if there is no answer.
func (a *account) vetOwner(ctx context.Context) (vetted bool, refusal error) {
	const patience = 5 * time.Second
	checker, ok := a.provider.(provider.OwnerChecker)
	if !ok {
		return false, nil
	}
	brief, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := checker.CheckOwner(brief)
	if mistake, ok := errors.AsType[*InputError](err); ok {
		return false, Invalid(mistake.Field, "%s", clean(mistake.Err.Error()))
	}
	return err == nil, nil
}
