package submit

import (
	"context"
	"errors"
	"fmt"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session/internal/account"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

const (
	// maxWait is how long a run waits for the service to carry out a step.
	maxWait = 10 * time.Minute
	// maxUnseenWait replaces it while only a wallet knows of the request.
	maxUnseenWait = 2 * time.Minute
)

// follow repeats the submission of the current step until it is done or refused,
// or until waiting makes no more sense. It calls unlockOwner once the service has
// answered.
func (s *Submission) follow(ctx context.Context, unlockOwner func()) error {
	var waited time.Duration
	failures := 0
	// A step from an earlier run is observed before it is sent. It may have landed,
	// and the answer also shows that the endpoint is still the same service.
	mustObserveFirst := s.Resumed

	for attempt := 0; ; attempt++ {
		serviceNow := s.Account.ServiceNow()
		justSigned := attempt == 0 && !s.Resumed
		if justSigned {
			// The clock offset may be wrong, so the service is left to judge the expiry once.
			serviceNow = s.Op.Expires
		}
		inJournal := s.reloadOperation()
		allowed := s.allowedContact(inJournal, serviceNow)
		contact := allowed
		if mustObserveFirst {
			contact = allowed.WithoutSending()
		}
		pause, err := s.Account.Exchange(ctx, s.Op, contact)
		readyToResend := mustObserveFirst && allowed == journal.Send
		if err == nil && readyToResend {
			err = s.Account.Recheck(ctx, s.Op)
		}

		stalled, isStalled := errors.AsType[*provider.StalledError](err)
		switch {
		case account.IsOutdated(err):
			return s.cancelOutdated(err)

		case isStalled:
			return fmt.Errorf("%w: %w; %s", ErrUnsettled, err, s.Account.Redact(stalled.Advice))

		case err != nil:
			failures++
			if failures >= account.MaxAttempts || ctx.Err() != nil {
				return s.unsettledError(err)
			}
			s.SetStage("no answer; trying again")
			pause = time.Duration(failures) * time.Second

		case readyToResend:
			mustObserveFirst = false
			continue

		default:
			failures = 0
			unlockOwner()
			if s.OnAnswer != nil {
				s.OnAnswer()
			}
			if s.Op.Status != provider.Waiting {
				return s.finalError()
			}
			s.SetStage(s.Op.Stage())
		}

		waited += pause
		if waited > maxWait || (s.Op.Unseen && waited > maxUnseenWait) {
			return s.unsettledError(errors.New(s.Op.Stage()))
		}
		if err := wire.Pause(ctx, pause); err != nil {
			return s.unsettledError(err)
		}
	}
}

// cancelOutdated gives up on an operation that the provider has refused to send.
func (s *Submission) cancelOutdated(cause error) error {
	s.Account.Registry.Store.Update(func(st *state.State) { st.CancelOperation(s.Op.ID) })
	return fmt.Errorf("%w: %w, so Mayfly will not send it; repeat the command to sign a new one", ErrUnsettled, cause)
}

// finalError turns a status that is not worth waiting on into the step's result.
func (s *Submission) finalError() error {
	switch s.Op.Status {
	case provider.Done:
		return nil
	case provider.Refused:
		return s.refusalError()
	}
	return s.unsettledError(errors.New(s.Op.Stage()))
}

// refusalError says why the service refused the operation. The refusal of a resumed
// payment concerns the bytes of an earlier run, and says nothing about a new payment.
func (s *Submission) refusalError() error {
	isEarlierPayment := s.Resumed && s.Op.Pays
	if !isEarlierPayment {
		return errors.New(s.Op.Failure())
	}
	signed := text.Moment(s.Op.SignedAt, s.Account.Registry.Now())
	key, found := s.Account.Registry.Session(s.Op.Target())
	if found && s.Op.Action == provider.ActSpend {
		signed += " by " + key.Title()
	}
	return fmt.Errorf("the earlier attempt, signed %s, was refused: %s. It made no payment; repeat the command to sign a new one",
		signed, s.Op.Failure())
}

// reloadOperation updates Op with what other runs have done to it, and reports whether
// the journal still has it.
func (s *Submission) reloadOperation() (inJournal bool) {
	stored := s.storedOperation()
	if stored != nil && s.Op.IsOpen() {
		stored.Targets = s.Op.Targets // The journal drops those that are settled.
		s.Op = stored
	}
	return stored != nil
}

// allowedContact says whether Op may be sent.
func (s *Submission) allowedContact(inJournal bool, serviceNow time.Time) journal.Contact {
	allowed := s.Op.AllowedContact(journal.OwningCaller, serviceNow)
	if !inJournal && !s.isUrgent() {
		return allowed.WithoutSending() // Another run has settled or abandoned it.
	}
	return allowed
}

// storedOperation returns a copy of the journal's version of Op, or nil.
func (s *Submission) storedOperation() *journal.Operation {
	return state.View(s.Account.Registry.Store, func(st *state.State) *journal.Operation {
		stored := st.Operation(s.Op.ID)
		if stored == nil {
			return nil
		}
		return stored.Copy()
	})
}

// unsettledError says why the outcome is unknown, and what to do about it.
func (s *Submission) unsettledError(cause error) error {
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("interrupted")
	}
	if s.storedOperation() == nil && !s.Op.RemovesAccess() {
		return advice.Errorf("%w here: another run has ended it meanwhile; to see how it ended, %s", ErrUnsettled, advice.Run(advice.History))
	}
	next := s.Account.Advice(s.Op)
	if s.Op.Status == provider.Held {
		return advice.Errorf("%w: %w; %s", ErrUnsettled, cause, next)
	}
	return advice.Errorf("%w: %w; it may still go through; %s", ErrUnsettled, cause, next)
}
