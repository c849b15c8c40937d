package session

import (
	"context"
	"slices"

	"mayfly/internal/prompt"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
)

// Refresh reads the named accounts, or all of them, in parallel. It also checks
// whether unsettled operations went through, and resends only those that are
// revocations or freezes.
//
// An account's failure is in its Standing. The error is for an unknown name or an
// ended context.
func (m *Manager) Refresh(ctx context.Context, names ...string) error {
	return m.refresh(ctx, names, account.Normal)
}

// LogIn is a Refresh that a revocation waits for. It logs in where a service needs
// that, and makes no long search.
func (m *Manager) LogIn(ctx context.Context, names ...string) error {
	return m.refresh(ctx, names, account.Urgent)
}

// Poll is a Refresh in the background. It opens no wallet dialog, and repeats no
// prompt that the user has just declined.
func (m *Manager) Poll(ctx context.Context, name string) error {
	return m.Refresh(prompt.Unasked(ctx), name)
}

func (m *Manager) refresh(ctx context.Context, names []string, mode account.ReadMode) error {
	m.followFiles()
	accounts, err := m.accounts.Select(names)
	if err != nil {
		return err
	}
	results := account.RefreshAll(ctx, accounts, mode)

	// A twin's endpoint may still show the keys of an account that failed.
	failed := lists.Filter(accounts, func(a *account.Account) bool { return results[a].Err != nil })
	unreadTwins := lists.Filter(account.WithTwins(failed), func(a *account.Account) bool { return !slices.Contains(accounts, a) })
	account.RefreshAll(ctx, unreadTwins, mode)
	return ctx.Err()
}
