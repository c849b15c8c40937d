package terminal

import (
	"context"
	"errors"
	"strings"
	"sync"

	"mayfly/internal/prompt"
)

// ErrNoTerminal means that a question could not be asked.
var ErrNoTerminal = errors.New("there is no terminal to ask on")

// Console asks a question on the controlling terminal and reads the answer. Streams
// never calls it for two questions at once.
type Console interface {
	// ReadLine returns a line that was typed after the question appeared. Earlier
	// keystrokes and pasted text do not count.
	ReadLine(ctx context.Context, question string) (string, error)
	// ReadSecret returns a line that was typed without echo. A notice, unless it is
	// empty, is shown above the question.
	ReadSecret(ctx context.Context, question, notice string) (string, error)
}

// UseStdinForData records that stdin supplies a file, as with --key-file -.
func (s *Streams) UseStdinForData() {
	s.stdinIsData = true
}

// Interactive reports whether a user is there to answer questions. That normally
// depends on stdin. If stdin supplies a file, stderr decides.
func (s *Streams) Interactive() bool {
	return s.InIsTerminal || (s.stdinIsData && s.ErrIsTerminal)
}

// Ask asks a question and returns the answer, without surrounding spaces.
func (s *Streams) Ask(ctx context.Context, question string) (string, error) {
	if err := s.questions.begin(ctx); err != nil {
		return "", err
	}
	defer s.questions.end()
	answer, err := s.Console.ReadLine(ctx, question)
	return strings.TrimSpace(answer), err
}

// Confirm asks a yes-or-no question. Every answer but "y" and "yes" means no.
func (s *Streams) Confirm(ctx context.Context, question string) (bool, error) {
	answer, err := s.Ask(ctx, question+" [y/N]")
	if err != nil {
		return false, err
	}
	return strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes"), nil
}

// Secret asks for a passphrase or a key, without echo. A notice, such as "Wrong
// passphrase.", is shown above the question.
func (s *Streams) Secret(ctx context.Context, question, notice string) (string, error) {
	if !s.InIsTerminal && !s.ErrIsTerminal {
		return "", ErrNoTerminal
	}
	if err := prompt.Allowed(ctx); err != nil {
		return "", err
	}
	if err := s.questions.begin(ctx); err != nil {
		return "", err
	}
	defer s.questions.end()
	return s.Console.ReadSecret(ctx, question, notice)
}

// Notify prints a message on stderr. If a question is open, the message appears after
// its answer, so that it does not garble the prompt. Notify never waits for that answer,
// because the caller may be a revocation that does not need it.
func (s *Streams) Notify(message string) {
	s.questions.whenIdle(func() { s.Err.Linef("%s", message) })
}

// questionQueue lets one question be open at a time, and holds back output meanwhile.
type questionQueue struct {
	mu sync.Mutex
	// answered is closed when the open question ends. It is nil if none is open.
	answered chan struct{}
	// postponed is the output that waits for the open question to end.
	postponed []func()
}

// begin waits until no other question is open. Unless it fails, the caller must call end.
func (q *questionQueue) begin(ctx context.Context) error {
	for {
		otherAnswered, began := q.tryBegin()
		if began {
			return nil
		}
		select {
		case <-otherAnswered:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// tryBegin opens a question, or else returns the channel of the one that is open.
func (q *questionQueue) tryBegin() (otherAnswered <-chan struct{}, began bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.answered != nil {
		return q.answered, false
	}
	q.answered = make(chan struct{})
	return nil, true
}

// end prints the postponed output, and lets the next question begin.
func (q *questionQueue) end() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, write := range q.postponed {
		write()
	}
	q.postponed = nil
	close(q.answered)
	q.answered = nil
}

// whenIdle calls write at once if no question is open, and otherwise when that one ends.
func (q *questionQueue) whenIdle(write func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.answered != nil {
		q.postponed = append(q.postponed, write)
		return
	}
	write()
}
