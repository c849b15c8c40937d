package prompt

import (
	"context"
	"sync"
)

// KeyError is the error of a revocation's step whose prompt was about one key. It fails
// only that key, and the plan's other steps still run.
type KeyError struct {
	// Key is the key's address.
	Key string
	Err error
}

func (e *KeyError) Error() string { return e.Err.Error() }
func (e *KeyError) Unwrap() error { return e.Err }

type failuresKey struct{}

// WithoutRepeats marks a command that may need the same prompt at several stages. If that
// prompt fails, Once does not show it again.
func WithoutRepeats(ctx context.Context) context.Context {
	return context.WithValue(ctx, failuresKey{}, &sync.Map{})
}

// Once calls ask. Under WithoutRepeats, if an earlier call about the same subject has
// failed with an error that isAnswer accepts, it returns that error instead. Any other
// failure, such as a lost connection, may be tried again.
func Once(ctx context.Context, subject string, ask func() error, isAnswer func(error) bool) error {
	failures, ok := ctx.Value(failuresKey{}).(*sync.Map)
	if !ok {
		return ask()
	}
	if earlier, failed := failures.Load(subject); failed {
		return earlier.(error)
	}
	err := ask()
	mayHaveAsked := Allowed(ctx) == nil && !IsUnasked(ctx)
	if err != nil && mayHaveAsked && isAnswer(err) {
		failures.Store(subject, err)
	}
	return err
}
