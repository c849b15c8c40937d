package submit

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"mayfly/internal/prompt"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// signAndSend signs one step, writes it to the journal, and follows it to its end.
func (s *Submission) signAndSend(ctx context.Context, sign provider.Step, isLast bool) error {
	// The later steps of a revocation often have nothing to sign.
	isLaterStep := s.Op.HasMoreSteps || s.everyPromptFailed()
	mayBeEmpty := isLaterStep && s.Op.RemovesAccess()
	if !mayBeEmpty {
		s.SetStage("signing")
	}
	lock := s.newOwnerLock(ctx)
	lock.Take()
	defer lock.Close()
	ctx = prompt.Holding(ctx, lock)

	envelope, err := sign(ctx)
	if err != nil {
		return s.Account.RedactErr(err)
	}
	if envelope == nil {
		return nil
	}
	if !json.Valid(envelope) {
		return errors.New("the signed request cannot be recorded, so it was not sent")
	}

	signed := s.Op.Copy()
	signed.Envelope = envelope
	signed.SignedAt = s.Account.Registry.Now().UTC()
	signed.HasMoreSteps = !isLast
	signed.Result = journal.Result{Receipts: s.Op.Receipts, Advice: s.Op.Advice}
	if err := s.saveStep(ctx, signed); err != nil {
		return NotSent(err)
	}
	s.Op = signed
	s.Journalled = true

	s.SetStage("submitting")
	return s.follow(ctx, lock.Close)
}

// saveStep writes a signed step to the journal.
func (s *Submission) saveStep(ctx context.Context, signed *journal.Operation) error {
	addToJournal := func(st *state.State) error {
		if err := s.CheckNotOverridden(st); err != nil {
			return err
		}
		s.Account.ClaimRecords(st)
		signed.KeySet = s.Account.KeySetIn(st)
		// A grant's Commit has only now given the key its row.
		signed.Targets = slices.Clone(s.Op.Targets)
		signed.NewKey = s.Op.NewKey
		if s.Journalled {
			return st.ReplaceOperation(signed)
		}
		for _, stale := range s.supersedes {
			st.CancelOperation(stale.ID)
		}
		st.AddOperation(signed)
		return nil
	}

	store := s.Account.Registry.Store
	switch {
	case s.Commit != nil:
		return s.Commit(ctx, addToJournal)
	case s.isUrgent():
		// It is sent even if it cannot be saved, because repeating it does no harm.
		store.Update(func(st *state.State) { _ = addToJournal(st) })
		return nil
	}
	return store.Commit(addToJournal)
}

// CheckNotOverridden fails if the operation would undo a revocation or freeze that
// was ordered after Begin, for example while this run waited at a prompt.
func (s *Submission) CheckNotOverridden(st *state.State) error {
	if st.ReplacedSince(s.start) && !s.isUrgent() {
		// The record of any such order has gone with the old file.
		return errors.New("the state file was replaced while this run waited; run it again")
	}
	for key, records := range st.Accounts {
		if s.Account.MayShareKeysWith(st, key) && records.OverriddenSince(s.start.Seq, s.Op) {
			return errors.New("another run revoked or froze while this one waited; run it again if you still want it")
		}
	}
	return nil
}
