package onboard

import (
	"context"

	"mayfly/internal/advice"
	"mayfly/session"
)

// Checked is a draft that has passed every check, and can be saved.
type Checked struct {
	// Account is the account as it will be written.
	Account session.Account

	manager *session.Manager
	draft   Draft
}

// Saved is an account that has just been saved, with what the user should know about it.
type Saved struct {
	Account session.Standing
	// Notes say how the account signs, and with which other accounts it shares its keys.
	Notes []string
	// Warnings say what an edit has left behind: live keys, unsettled operations or an owner key.
	Warnings []string
	// Advice holds the next steps that Notes and Warnings mention.
	Advice advice.Steps
}

// Check validates a draft, and saves nothing. Where only the user's word says that the
// owner is a wallet, it also asks the service: an account whose owner is really the id
// of some object would show "no keys" for ever.
func Check(ctx context.Context, m *session.Manager, draft Draft) (Checked, error) {
	account, err := m.CheckAccount(draft.Replaces, draft.Account, draft.Secret)
	if err != nil {
		return Checked{}, err
	}
	if ownerNeedsChecking(m, draft, account) {
		if err := m.CheckOwner(ctx, account); err != nil {
			return Checked{}, err
		}
	}
	return Checked{Account: account, manager: m, draft: draft}, nil
}

// ownerNeedsChecking reports whether the account has a new owner that no key vouches for.
func ownerNeedsChecking(m *session.Manager, draft Draft, account session.Account) bool {
	onlyAnAddress := account.WatchOnly() || account.Browser()
	if !onlyAnAddress || draft.OwnerChecked {
		return false
	}
	if draft.Replaces == "" {
		return true
	}
	before, err := m.Standing(draft.Replaces)
	return err != nil || before.Owner != account.Owner
}

// Save stores the owner key, if the draft has one, and writes the account to config.toml.
func (c Checked) Save(ctx context.Context) (Saved, error) {
	m := c.manager
	before := m.Snapshot()
	// For a new account this is zero. If an edited one has gone, SaveAccount says so.
	replaced, _ := m.Standing(c.draft.Replaces)

	account, err := m.SaveAccount(ctx, c.draft.Replaces, c.draft.Account, c.draft.Secret)
	if err != nil {
		return Saved{}, err
	}

	after := m.Snapshot()
	saved := Saved{Account: account}
	saved.noteSigner(after.Keyring, c.draft.Generated)
	if c.draft.Replaces != "" {
		saved.warnOfLeftovers(&replaced, &before, &after)
	}
	return saved, nil
}

// Save checks a draft and saves it.
func Save(ctx context.Context, m *session.Manager, draft Draft) (Saved, error) {
	checked, err := Check(ctx, m, draft)
	if err != nil {
		return Saved{}, err
	}
	return checked.Save(ctx)
}

// Batch says what became of each draft that was given to SaveNew.
type Batch struct {
	Saved []Saved
	// Existing names the accounts that already show the same keys as a draft, which
	// was therefore not saved.
	Existing []string
	// Rejected are the drafts that failed Check, for example for lack of a setting.
	Rejected []Rejected
}

// Rejected is a draft that failed Check.
type Rejected struct {
	Draft Draft
	Err   error
}

// SaveNew saves several new accounts. It chooses a name for each draft that has none.
// If saving one fails, it stops, and the batch says what was done until then.
func SaveNew(ctx context.Context, m *session.Manager, drafts []Draft) (Batch, error) {
	var batch Batch
	var chosenNames []string
	for _, draft := range drafts {
		if draft.Name == "" {
			protocol, err := m.Protocol(draft.Protocol)
			if err != nil {
				return batch, err
			}
			draft.Name = m.FreeName(protocol, draft.Network, chosenNames)
		}
		chosenNames = append(chosenNames, draft.Name)
		if err := batch.saveIfNew(ctx, m, draft); err != nil {
			return batch, err
		}
	}
	return batch, nil
}

func (b *Batch) saveIfNew(ctx context.Context, m *session.Manager, draft Draft) error {
	checked, err := Check(ctx, m, draft)
	if err != nil {
		b.Rejected = append(b.Rejected, Rejected{Draft: draft, Err: err})
		return ctx.Err()
	}
	if twin := m.FindTwin(ctx, checked.Account); twin != "" {
		b.Existing = append(b.Existing, twin)
		return nil
	}
	saved, err := checked.Save(ctx)
	if err != nil {
		return err
	}
	b.Saved = append(b.Saved, saved)
	return nil
}
