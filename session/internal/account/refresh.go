package account

import (
	"context"
	"errors"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/wire"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
)

// ReadMode says how thoroughly an account is read.
type ReadMode int

const (
	// Normal starts from the provider's checkpoint, and rescans now and then.
	Normal ReadMode = iota
	// Urgent is for a read that a revocation waits for. It leaves any long search
	// as a gap, and resends nothing.
	Urgent
	// Rescan trusts no checkpoint, and asks every source of keys.
	Rescan
)

// MaxAttempts is how many times a listing or a submission is tried in a row.
const MaxAttempts = 3

// ReadResult says how one refresh of an account went.
type ReadResult struct {
	Err error
	// Complete says that there was no error and no gap.
	Complete bool
	// Position is the state's position just after the refresh.
	Position state.Position
}

// ReadResults holds a result for each account that has been read.
type ReadResults map[*Account]ReadResult

// ResultOf returns the ReadResult of a refresh that has just returned err.
func (a *Account) ResultOf(err error) ReadResult {
	standing := a.Standing()
	return ReadResult{
		Err:      err,
		Complete: err == nil && standing.Complete(),
		Position: state.View(a.Registry.Store, (*state.State).Position),
	}
}

// RefreshAll refreshes accounts in parallel.
func RefreshAll(ctx context.Context, accounts []*Account, mode ReadMode) ReadResults {
	ordered := make([]ReadResult, len(accounts))
	lists.InParallel(accounts, func(i int, a *Account) {
		ordered[i] = a.ResultOf(a.Refresh(ctx, mode))
	})
	results := ReadResults{}
	for i, a := range accounts {
		results[a] = ordered[i]
	}
	return results
}

// Refresh checks what became of the account's unsettled operations, and lists its
// keys. Of those operations it resends only revocations and freezes. A failure is
// also stored in the account's records.
func (a *Account) Refresh(ctx context.Context, mode ReadMode) error {
	if a.Err != nil {
		return a.Err
	}
	if mode != Normal {
		ctx = prompt.SkipOptional(ctx)
	}
	for range MaxAttempts {
		if err := a.listUntilStored(ctx, mode); err != nil {
			return err
		}
		if mode == Urgent || !a.resendRevocations(ctx) {
			return nil
		}
		// A revocation has just ended, so another listing must show its effect.
	}
	return nil
}

// listUntilStored repeats a listing that had to be discarded because the records moved.
func (a *Account) listUntilStored(ctx context.Context, mode ReadMode) error {
	// The account's own listings can move them twice, and each twin's once more.
	const maxMoves = 6
	for range maxMoves {
		a.observeUnsettled(ctx)
		recordsMoved, err := a.list(ctx, mode)
		if !recordsMoved {
			return err
		}
	}
	return errors.New("other processes kept changing which keys belong to it during the listing; list it again")
}

// RefreshUntil refreshes the account a few times, with pauses, until confirmed is
// true. The error is that of the last refresh, so the caller must check again.
func (a *Account) RefreshUntil(ctx context.Context, mode ReadMode, confirmed func() bool) error {
	for attempt := 1; ; attempt++ {
		err := a.Refresh(ctx, mode)
		if err == nil && confirmed() {
			return nil
		}
		if attempt == MaxAttempts || ctx.Err() != nil {
			return err
		}
		if err := wire.Pause(ctx, time.Duration(attempt)*time.Second); err != nil {
			return err
		}
	}
}

// observeUnsettled asks the service about the operations that no command is following.
func (a *Account) observeUnsettled(ctx context.Context) {
	lists.InParallel(a.UnsettledOperations(), func(_ int, op *journal.Operation) {
		if a.Registry.IsRunning(op) && !op.Cancelled {
			return
		}
		if op.AddsAccess() && op.HasMoreSteps {
			a.abandonUnfinishedGrant(op.ID)
			return
		}
		_, _ = a.Exchange(ctx, op, journal.Observe) // The journal records any failure.
	})
}

// abandonUnfinishedGrant ends a grant whose run died before it signed the last step.
func (a *Account) abandonUnfinishedGrant(id string) {
	a.Registry.Store.Update(func(st *state.State) {
		op := st.Operation(id)
		if op != nil && op.HasMoreSteps {
			st.AbandonOperation(id, "its run ended before the step that grants")
		}
	})
}

// resendRevocations sends the signed revocations and freezes that no command is
// following. It reports whether any of them ended.
func (a *Account) resendRevocations(ctx context.Context) (anyEnded bool) {
	caller := journal.ListingCaller
	if a.Registry.ReadOnly || a.Registry.DryRun {
		caller = journal.ReadOnlyCaller
	}
	for _, op := range a.UnsettledOperations() {
		if op.AllowedContact(caller, a.ServiceNow()) != journal.Send || a.Registry.IsRunning(op) {
			continue
		}
		if err := a.Recheck(prompt.Unasked(ctx), op); err != nil {
			if IsOutdated(err) {
				a.Registry.Store.Update(func(st *state.State) { st.CancelOperation(op.ID) })
			}
			continue
		}
		// A failure is recorded in the journal, and must not hold up the next one.
		_, _ = a.Exchange(prompt.Unasked(ctx), op, journal.Send)
		if !op.IsOpen() {
			anyEnded = true
		}
	}
	return anyEnded
}
