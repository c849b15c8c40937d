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
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/wire"
	"mayfly/session/internal/journal"
	"mayfly/session/internal/state"
)

// ErrUnsettled means that something was or may have been submitted, and that
// its outcome is not confirmed. Standing.Unsettled has it until that is known.
var ErrUnsettled = errors.New("not confirmed")

const (
	// longestWait is how long a run waits on a submission.
	longestWait = 10 * time.Minute
	// tries is how many attempts in a row may go unanswered.
	tries = 3
)

// sender carries one operation out: it signs, journals and submits each step,
// or takes up one that an earlier run left.
type sender struct {
	a    *account
	op   *journal.Operation
	plan Plan
	// keys, if set, are op's targets, or the key that it is to make.
	keys []Session
	// resumed says that op is from the journal; entered, that it is or was there.
	resumed, entered bool
	// record, if set, commits a step to the journal with more beside it.
	record func(ctx context.Context, enter func(*state.State) error) error
	stage  func(string)
	// began is the state's Seq when its run began.
	began uint64
	// answered, if set, is called whenever the service has a step.
	answered func()
}

func (a *account) newOperation(action Action, summary string, targets ...string) *journal.Operation {
	return &journal.Operation{ID: strings.ToLower(rand.Text()[:8]), Records: a.recordsKey(), Action: action, Summary: clean(summary), Targets: targets}
}

func (a *account) newSender(op *journal.Operation, p Plan) *sender {
	op.Displaces, op.Issued, op.Expires = p.Displaces, p.Issued, cleanTime(p.ExpiresAt)
	op.Effects = mapped(slices.Concat(p.Powers, p.Effects, p.Warnings), a.say)
	return &sender{a: a, op: op, plan: p}
}

func (a *account) resume(op *journal.Operation) *sender {
	return &sender{a: a, op: op, resumed: true, entered: true}
}

// running reports whether some command, in any process, is following op.
func (m *Manager) running(op *journal.Operation) bool { return m.locks.Held("operation-" + op.ID) }

// hold marks the operation as running until release is called, or the process dies.
func (s *sender) hold(ctx context.Context) (release func(), err error) {
	locks, name := s.a.m.locks, "operation-"+s.op.ID
	unlock, err := locks.Take(ctx, name, 200*time.Millisecond)
	if err != nil {
		return func() {}, err
	}
	return func() { unlock(); locks.Discard(name) }, nil
}

// send returns nil once every step is Done, and for a single key without failure.
func (s *sender) send(ctx context.Context) (err error) {
	ctx = prompt.OnWallet(s.purpose(ctx), func() { s.stage("waiting for your wallet") })
	if s.resumed {
		err = s.follow(ctx, &turn{})
	}
	for i := 0; i < len(s.plan.Steps) && err == nil; i++ {
		err = s.step(ctx, s.plan.Steps[i], i < len(s.plan.Steps)-1)
	}
	if failure := s.op.Failure(""); err == nil && failure != "" && s.op.Action != ActRevoke {
		return errors.New(failure)
	}
	// What failed before it was signed, or between two steps, has no other end.
	if (err != nil || s.op.More && !s.op.Protects()) && ctx.Err() == nil && (!s.entered || s.op.Status == Done && s.op.More) {
		s.a.m.store.Note(func(st *state.State) {
			why := cmp.Or(err, errors.New("nothing was left to do")).Error()
			if !s.entered {
				st.Open(s.a.recordsKey(), s.a.origin)
				st.Close(s.op.Copy(), func(string) string { return why })
			} else if !s.op.Protects() {
				st.Abandon(s.op.ID, why)
			}
		})
	}
	return err
}

// turn keeps an owner's submissions apart, since two could take one nonce or
// coin. Such a clash is safe, so the wait for it is bounded, and for a
// revocation short. It is let go of during a prompt.
type turn struct {
	take   func() func()
	unlock func()
}

func (t *turn) Take() {
	if t.take != nil && t.unlock == nil {
		t.unlock = t.take()
	}
}

func (t *turn) Release() {
	if t.unlock != nil {
		t.unlock()
	}
	t.unlock = nil
}

func (t *turn) end() { t.Release(); t.take = nil }

func (s *sender) step(ctx context.Context, sign Step, more bool) error {
	m, urgent := s.a.m, s.op.Protects() || s.op.Action == ActCancel
	t := &turn{take: func() func() {
		wait := 2 * time.Minute
		if urgent {
			wait = 2 * time.Second
		}
		unlock, _ := m.locks.Take(ctx, "owner-"+s.a.lane(), wait)
		return unlock
	}}
	if !s.op.More || !s.op.Protects() { // a revocation's later steps often have nothing to do
		s.stage("signing")
	}
	t.Take()
	defer t.end()
	ctx = prompt.Holding(ctx, t)
	envelope, err := sign(ctx)
	switch {
	case err != nil || envelope == nil:
		return s.a.said(err)
	case !json.Valid(envelope):
		return errors.New("the signed request cannot be recorded, so it was not sent")
	}
	op := s.op.Copy()
	op.Envelope, op.Started, op.More, op.Answer = envelope, time.Now().UTC(), more, journal.Answer{Receipts: op.Receipts}
	enter := func(st *state.State) error {
		if err := s.countermanded(st); err != nil {
			return err
		}
		st.Open(s.a.recordsKey(), s.a.origin)
		op.Records, op.Targets, op.Fresh = s.a.recordsKey(), slices.Clone(s.op.Targets), s.op.Fresh
		return st.Enter(op, s.entered)
	}
	switch {
	case s.record != nil:
		err = s.record(ctx, enter)
	case urgent: // repeating it does no harm, and not making it may
		m.store.Note(func(st *state.State) { _ = enter(st) })
	default:
		err = m.store.Commit(enter)
	}
	if err != nil {
		return fmt.Errorf("nothing was sent: %w", err)
	}
	s.op, s.entered = op, true
	s.stage("submitting")
	return s.follow(ctx, t)
}

func (s *sender) countermanded(st *state.State) error {
	for key, b := range st.Accounts {
		if s.a.shares(st, key) && b.Countermanded(s.op, s.began) {
			return errors.New("another run revoked or froze while this one waited; run it again if you still want it")
		}
	}
	return nil
}

// next catches up with what other runs have done to the operation, and says what may be done at a time.
func (s *sender) next(at time.Time) journal.Move {
	m := s.a.m
	latest := state.View(m.store, func(st *state.State) []*journal.Operation {
		return st.Operations(func(op *journal.Operation) bool { return op.ID == s.op.ID })
	})
	if len(latest) > 0 && s.op.Open() {
		latest[0].Targets, s.op = s.op.Targets, latest[0]
	}
	move := s.op.Next(journal.Command, at)
	if len(latest) == 0 && !s.op.Protects() && s.op.Action != ActCancel {
		return min(move, journal.Observe) // another run has settled it, or given it up
	}
	return move
}

// follow repeats the submission until it is over. One from an earlier run is
// observed first, which also shows that the service is the same.
func (s *sender) follow(ctx context.Context, t *turn) error {
	var waited time.Duration
	var now time.Time // what was just signed goes out once, since its expiry is by the service's clock
	for failures, looked := 0, !s.resumed; ; now = s.a.m.now() {
		allowed := s.next(now)
		move := allowed
		if !looked {
			move = min(move, journal.Observe)
		}
		pause, err := s.a.ask(ctx, s.op, move)
		if err != nil {
			if failures++; failures >= tries || ctx.Err() != nil {
				return s.unsettled(err)
			}
			s.stage("no answer; trying again")
			pause = time.Duration(failures) * time.Second
		} else {
			if !looked && allowed == journal.Send {
				looked = true
				continue
			}
			failures = 0
			if t.end(); s.answered != nil {
				s.answered()
			}
			switch {
			case s.op.Status == Done:
				return nil
			case s.op.Status == Refused:
				return errors.New(s.op.Failure(""))
			case s.op.Status != Waiting:
				return s.unsettled(errors.New(s.op.Stage()))
			}
			s.stage(s.op.Stage())
		}
		if waited += pause; waited > longestWait {
			return s.unsettled(errors.New(s.op.Stage()))
		}
		if err := wire.Pause(ctx, pause); err != nil {
			return s.unsettled(err)
		}
	}
}

func (s *sender) unsettled(cause error) error {
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("interrupted")
	}
	if state.View(s.a.m.store, func(st *state.State) bool { return st.Operation(s.op.ID) == nil }) && !s.op.Protects() {
		return fmt.Errorf("%w here: another run has ended it meanwhile; 'mayfly history' says how", ErrUnsettled)
	}
	if s.op.Status == Held {
		return fmt.Errorf("%w: %w; %s", ErrUnsettled, cause, s.a.advice(s.op))
	}
	return fmt.Errorf("%w: %w; it may still go through; %s", ErrUnsettled, cause, s.a.advice(s.op))
}

// ask sends or observes once, and records the answer in op and the journal.
func (a *account) ask(ctx context.Context, op *journal.Operation, move journal.Move) (pause time.Duration, err error) {
	var o Outcome
	switch observer, observes := a.provider.(Observer); {
	case move == journal.Rest:
		return 0, nil
	case move == journal.Send:
		o, err = a.provider.Submit(ctx, op.Envelope)
	case observes:
		o, err = observer.Observe(ctx, op.Envelope)
	default:
		o = a.infer(op)
	}
	if err == nil && !slices.Contains([]Status{Waiting, Held, Done, Refused}, o.Status) && (o.Status != Unsent || move == journal.Send) {
		err = errors.New("the answer was not understood")
	}
	if err == nil && o.Issued != nil {
		var receiver string
		if receiver, err = a.receive(ctx, op, *o.Issued); err == nil && receiver != "" {
			// It never could act, and is not needed once the answer is recorded.
			defer func() { _ = a.m.secrets.Forget(ctx, receiver) }()
		}
	}
	if !json.Valid(o.Envelope) {
		o.Envelope = nil
	}
	if err = a.said(err); err != nil && o.Envelope == nil && (ctx.Err() != nil || errors.Is(err, prompt.ErrPutOff)) {
		return 0, err
	}
	o.Detail, o.Receipts = a.say(o.Detail), mapped(o.Receipts, func(r Receipt) Receipt {
		return Receipt{Key: clean(r.Key), ID: clean(r.ID), Link: clean(r.Link), Failure: a.say(r.Failure)}
	})
	asked := op.Copy()
	if op.Hear(o, err, a.m.now()); op.Cancels != "" || !reflect.DeepEqual(asked, op) {
		a.m.store.Note(func(st *state.State) { st.Answer(asked, op) })
	}
	return cmp.Or(o.Retry, time.Second), err
}

// infer stands in for a provider that cannot observe, from the listings alone.
func (a *account) infer(op *journal.Operation) Outcome {
	switch key, _ := a.m.session(op.Target()); {
	case op.Fresh && !op.Issued && key.State == Active:
		return Outcome{Status: Done}
	case op.Lapsed(a.m.now()) && !op.Pays && op.Status != Held:
		return Outcome{Status: Refused, Detail: "its lifetime ran out before it was confirmed"}
	case op.Status == Held:
		return Outcome{Status: Held, Detail: op.Detail}
	}
	return Outcome{Status: Unsent}
}

// receive stores a key that the service made, in place of the one that served
// to fetch it, whose name it returns. Until that works the operation stays open.
func (a *account) receive(ctx context.Context, op *journal.Operation, issued Issued) (receiver string, err error) {
	key := clean(issued.Key)
	err = a.m.secrets.Keep(ctx, issued.Secret, func(st *state.State) {
		st.Held[strings.ToLower(key)] = issued.Secret.Name()
		if b, r := st.Row(op.Target()); r != nil && r.Key != key {
			b.Rows = slices.DeleteFunc(b.Rows, func(listed *state.Row) bool { return listed.Key == key })
			receiver, r.Key, r.ExpiresAt, r.Touched = r.Key, key, cmp.Or(cleanTime(issued.ExpiresAt), r.ExpiresAt), st.Seq
		}
	})
	return receiver, err
}
