package cli

import (
	"context"
	"os"
	"os/signal"
	"slices"
)

// heeded leaves out the signals that we were started ignoring, as under nohup.
// To catch one would end that, for us and for a child.
func heeded(signals ...os.Signal) []os.Signal {
	return slices.DeleteFunc(slices.Clone(signals), signal.Ignored)
}

// stoppable runs work that takes no context, and walks away from it when ctx ends.
func stoppable[T any](ctx context.Context, work func() (T, error)) (value T, err error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := work()
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}
