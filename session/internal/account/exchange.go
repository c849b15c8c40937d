package account

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/text"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// Exchange sends or observes an operation once, and records the answer both in op
// and in the journal. It returns how long to wait before asking again. An error
// means that there was no usable answer.
func (a *Account) Exchange(ctx context.Context, op *journal.Operation, contact journal.Contact) (retryAfter time.Duration, err error) {
	if contact == journal.NoContact {
		return 0, nil
	}
	outcome, err := a.askService(ctx, op, contact)
	if err == nil && outcome.Issued != nil {
		var transportKey string
		transportKey, err = a.storeIssuedKey(ctx, op, *outcome.Issued)
		if err == nil && transportKey != "" {
			// That key never could act. It is needed until the answer is recorded.
			defer func() { _ = a.Registry.Secrets.Forget(ctx, transportKey) }()
		}
	}
	if !json.Valid(outcome.Envelope) {
		outcome.Envelope = nil
	}
	err = a.RedactErr(err)

	interrupted := err != nil && (ctx.Err() != nil || errors.Is(err, prompt.ErrDeferred))
	if interrupted && outcome.Envelope == nil {
		return 0, err // The service is not at fault, and there is nothing to record.
	}

	a.sanitizeOutcome(&outcome)
	before := op.Copy()
	op.ApplyOutcome(outcome, err, a.Registry.Now())
	// A cancellation is saved even if unchanged, since its target may have ended.
	if op.Cancels != "" || !reflect.DeepEqual(before, op) {
		a.Registry.Store.Update(func(st *state.State) { st.SaveResult(before, op) })
	}
	return cmp.Or(outcome.Retry, time.Second), err
}

// Recheck returns nil if an operation from an earlier run is still safe to send. The
// error is an *OutdatedError if sending it now would do more than its review said. Any
// other error means that the provider could not tell.
func (a *Account) Recheck(ctx context.Context, op *journal.Operation) error {
	rechecker, ok := a.Provider.(provider.Rechecker)
	if !ok || op.Status != provider.Unsent {
		return nil
	}
	return a.RedactErr(rechecker.Recheck(ctx, op.Envelope))
}

// IsOutdated reports whether an error is a provider's refusal to send outdated bytes.
func IsOutdated(err error) bool {
	_, outdated := errors.AsType[*provider.OutdatedError](err)
	return outdated
}

// askService calls the provider, and rejects a status that the call cannot have.
func (a *Account) askService(ctx context.Context, op *journal.Operation, contact journal.Contact) (outcome provider.Outcome, err error) {
	validStatuses := []provider.Status{provider.Waiting, provider.Held, provider.Done, provider.Refused}
	if contact == journal.Send {
		outcome, err = a.Provider.Submit(ctx, op.Envelope)
	} else {
		outcome, err = a.observe(ctx, op)
		validStatuses = append(validStatuses, provider.Unsent)
	}
	if err == nil && !slices.Contains(validStatuses, outcome.Status) {
		err = errors.New("the answer was not understood")
	}
	return outcome, err
}

// observe asks the provider what became of an operation. For a provider that cannot
// tell, it infers what it can from the latest listing.
func (a *Account) observe(ctx context.Context, op *journal.Operation) (provider.Outcome, error) {
	if observer, ok := a.Provider.(provider.Observer); ok {
		return observer.Observe(ctx, op.Envelope)
	}
	key, _ := a.Registry.Session(op.Target())
	switch {
	case op.NewKey && !op.Issued && key.State == provider.Active:
		return provider.Outcome{Status: provider.Done}, nil
	case op.Status == provider.Held:
		return provider.Outcome{Status: provider.Held, Detail: op.Detail}, nil
	case op.ExpiryPassed(a.ServiceNow()) && !op.Pays:
		return provider.Outcome{Status: provider.Refused, Detail: "its lifetime ran out before it was confirmed"}, nil
	}
	return provider.Outcome{Status: provider.Unsent}, nil
}

// storeIssuedKey stores a key that the service generated. Until now the grant's row
// had the address of a transport key, to which the service encrypted the new key;
// that address is returned. The operation stays open until this has worked.
func (a *Account) storeIssuedKey(ctx context.Context, op *journal.Operation, issued provider.Issued) (transportKey string, err error) {
	key := text.Clean(issued.Key)
	err = a.Registry.Secrets.Save(ctx, issued.Secret, func(st *state.State) {
		st.SetSessionItem(key, issued.Secret.Name())
		records, row := st.Row(op.Target())
		if row == nil || row.Key == key {
			return
		}
		// A listing may already have shown the new key as a stranger's.
		records.Rows = slices.DeleteFunc(records.Rows, func(other *state.Row) bool { return other.Key == key })
		transportKey = row.Key
		row.Key = key
		row.ExpiresAt = cmp.Or(ClampTime(issued.ExpiresAt), row.ExpiresAt)
		row.ChangedSeq = st.Seq
	})
	return transportKey, err
}
