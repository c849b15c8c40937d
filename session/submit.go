package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"mayfly/internal/wire"
)

// ErrUnsettled means that something was or may have been submitted, and that
// its outcome is not confirmed. Every later refresh tries to settle it.
var ErrUnsettled = errors.New("not confirmed")

const (
	// longestWait is how long a run waits on a submission, or for its turn.
	longestWait = 10 * time.Minute
	// tries is how many attempts in a row may go unanswered.
	tries = 3
	// inFlight is how long an unanswered submission holds up the owner's next.
	inFlight = 24 * time.Hour
)

func newOperation(a *account, action Action, targets ...string) operation {
	return operation{ID: strings.ToLower(rand.Text()[:12]), Book: a.book, Action: action, Targets: targets}
}

// execution carries one plan out.
type execution struct {
	m     *Manager
	a     *account
	op    operation
	stage func(string)
	// enter writes the operation to the journal, when more than that must be
	// written with it. It may change op.
	enter func(ctx context.Context, op *operation) error
}

// run signs, journals and submits each step. It returns nil once all are Done.
func (x *execution) run(ctx context.Context, steps []Step) error {
	leave, _ := x.m.attend(ctx, x.op.ID)
	defer leave()
	for i, step := range steps {
		x.op.More = i < len(steps)-1
		if err := x.step(ctx, step); err != nil {
			return err
		}
	}
	return nil
}

func (x *execution) step(ctx context.Context, step Step) error {
	unlock, err := x.takeTurn(ctx)
	if err != nil {
		return err
	}
	unlock = sync.OnceFunc(unlock)
	defer unlock()
	if x.a.Signer != "" {
		x.stage("signing; look for a request in your wallet")
	} else {
		x.stage("signing")
	}
	envelope, err := step(ctx)
	if err != nil {
		return x.a.said(err)
	}
	if envelope == nil {
		return nil
	}
	if !json.Valid(envelope) {
		return errors.New("the signed request cannot be recorded, so it was not sent")
	}
	x.op.Envelope, x.op.Status, x.op.Detail, x.op.Started = envelope, "", "", time.Now().UTC()
	switch {
	case x.enter != nil:
		err = x.enter(ctx, &x.op)
	case x.urgent():
		x.m.store.note(func(st *state) { st.enter(x.op) })
	default:
		err = x.m.store.commit(func(st *state) { st.enter(x.op) })
	}
	if err != nil {
		return fmt.Errorf("nothing was sent: %w", err)
	}
	x.stage("submitting")
	return x.follow(ctx, unlock)
}

// urgent operations go ahead without a journal or a turn: repeating one does no
// harm, and not making it may.
func (x *execution) urgent() bool { return x.op.Action == ActRevoke || x.op.Action == ActFreeze }

// takeTurn waits until the owner has no submission that the service has yet to
// answer, since a second one could take the same nonce or coin.
func (x *execution) takeTurn(ctx context.Context) (unlock func(), err error) {
	home, name := x.m.options.Home, "owner-"+x.a.lane()
	if unlock, err = home.lock(ctx, name, 0); errors.Is(err, errBusy) {
		x.stage("waiting for the owner's other submission")
		unlock, err = home.lock(ctx, name, longestWait)
	}
	if err != nil {
		if !x.urgent() || ctx.Err() != nil {
			return nil, fmt.Errorf("nothing was sent: %w", err)
		}
		unlock = func() {}
	}
	for _, a := range x.m.all() {
		if a.err != nil || a.lane() != x.a.lane() {
			continue
		}
		for _, earlier := range x.m.openOperations(a) {
			if earlier.Status != "" || earlier.ID == x.op.ID || time.Since(earlier.Started) > inFlight {
				continue
			}
			if _, err := x.m.submit(ctx, a, &earlier); err != nil && !x.urgent() {
				unlock()
				return nil, fmt.Errorf("nothing was sent, because an earlier %s on %s is still unanswered: %w", earlier.Action, a.Name, err)
			}
		}
	}
	return unlock, nil
}

// follow repeats the submission until it is over. It calls answered as soon as
// the service has it.
func (x *execution) follow(ctx context.Context, answered func()) error {
	var waited time.Duration
	for failures := 0; ; {
		pause, err := x.m.submit(ctx, x.a, &x.op)
		if err != nil {
			if failures++; failures >= tries || ctx.Err() != nil {
				return unsettled(err)
			}
			x.stage("no answer; trying again")
			pause = time.Duration(failures) * time.Second
		} else {
			failures = 0
			answered()
			switch x.op.Status {
			case Done:
				return nil
			case Refused:
				return errors.New(x.op.Detail)
			case Held:
				return fmt.Errorf("%w: %s; a later run picks it up", ErrUnsettled, x.op.stage())
			}
			x.stage(x.op.stage())
		}
		if waited += pause; waited > longestWait {
			advice := "a later run picks it up"
			if _, ok := x.a.provider.(Resender); ok {
				advice = "'mayfly resend " + x.a.Name + "' offers a higher fee"
			}
			return fmt.Errorf("%w: %s; %s", ErrUnsettled, x.op.stage(), advice)
		}
		if err := wire.Pause(ctx, pause); err != nil {
			return unsettled(err)
		}
	}
}

func unsettled(cause error) error {
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("interrupted")
	}
	return fmt.Errorf("%w: %w; it may still go through, and the next run settles it", ErrUnsettled, cause)
}

// submit makes one attempt, and records the answer in op and the journal.
func (m *Manager) submit(ctx context.Context, a *account, op *operation) (pause time.Duration, err error) {
	// Another process may have resent it with a higher fee.
	m.store.view(func(st *state) {
		if latest := st.operation(op.ID); latest != nil {
			op.Envelope = latest.Envelope
		}
	})
	before := *op
	outcome, err := a.provider.Submit(ctx, op.Envelope)
	if err == nil && !slices.Contains([]Status{Waiting, Held, Done, Refused}, outcome.Status) {
		err = errors.New("the answer was not understood")
	}
	if err == nil && outcome.Issued != nil {
		var receiver string
		if receiver, err = m.receive(ctx, a, op, *outcome.Issued); err == nil && receiver != "" {
			// It never could act, and is not needed once the answer is recorded.
			defer func() { _ = m.secrets.drop(ctx, receiver) }()
		}
	}
	if err = a.said(err); err != nil {
		if ctx.Err() != nil {
			return 0, err
		}
		op.Error = err.Error()
	} else {
		op.Status, op.Detail, op.Error = outcome.Status, a.say(outcome.Detail), ""
		if op.Status == Refused && op.Detail == "" {
			op.Detail = "the service refused it"
		}
		if json.Valid(outcome.Envelope) {
			op.Envelope = outcome.Envelope
		}
		for _, r := range outcome.Receipts {
			op.addReceipt(Receipt{clean(r.Key), clean(r.ID), clean(r.Link), a.say(r.Failure)})
		}
	}
	if !reflect.DeepEqual(before, *op) {
		m.store.note(func(st *state) {
			answered := *op
			if latest := st.operation(op.ID); latest != nil && !slices.Equal(latest.Envelope, before.Envelope) {
				answered.Envelope = latest.Envelope
			}
			st.advance(answered)
		})
	}
	return cmp.Or(outcome.Retry, time.Second), err
}

func (op *operation) addReceipt(r Receipt) {
	op.Receipts = slices.DeleteFunc(slices.Clone(op.Receipts), func(old Receipt) bool {
		// A key's own receipt may change its id when it is resent.
		return old.Key == r.Key && (old.ID == r.ID || r.Key != "")
	})
	op.Receipts = append(op.Receipts, r)
}

// receive stores a key that the service made, in place of the one that served
// to fetch it, whose name it returns. Until that works the operation stays open.
func (m *Manager) receive(ctx context.Context, a *account, op *operation, issued Issued) (receiver string, err error) {
	key := clean(issued.Key)
	err = m.secrets.keep(ctx, issued.Secret, func(st *state) {
		st.Held[strings.ToLower(key)] = issued.Secret.Name()
		b := st.openBook(a.book)
		for _, id := range op.Targets {
			if r := b.row(id); r != nil && r.Key != key {
				b.Rows = slices.DeleteFunc(b.Rows, func(listed *row) bool { return listed.Key == key })
				receiver, r.Key = r.Key, key
				if !issued.ExpiresAt.IsZero() {
					r.ExpiresAt = cleanTime(issued.ExpiresAt)
				}
			}
		}
	})
	return receiver, err
}

// readBack lists an account until settled says that it shows the change.
func (m *Manager) readBack(ctx context.Context, a *account, settled func() bool) error {
	for attempt := 1; ; attempt++ {
		err := m.refresh(ctx, a)
		if err == nil && settled() || attempt == tries || ctx.Err() != nil {
			return err
		}
		if err := wire.Pause(ctx, time.Duration(attempt)*time.Second); err != nil {
			return err
		}
	}
}
