package terminal

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
)

// slowConsole answers a question only when a test sends it an answer.
type slowConsole struct {
	answers chan string
}

func (c slowConsole) ReadLine(context.Context, string) (string, error) {
	return <-c.answers, nil
}

func (c slowConsole) ReadSecret(ctx context.Context, question, _ string) (string, error) {
	return c.ReadLine(ctx, question)
}

func TestAnOpenQuestionHoldsBackOutputAndOtherQuestions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stderr strings.Builder
		console := slowConsole{answers: make(chan string)}
		streams := &Streams{Err: NewOutput(&stderr, nil), InIsTerminal: true, Console: console}
		go func() { _, _ = streams.Secret(t.Context(), "Passphrase", "") }()
		synctest.Wait()

		streams.Notify("revoked")
		if stderr.Len() > 0 {
			t.Errorf("%q was printed over the question", stderr.String())
		}
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := streams.Ask(cancelled, "Second?"); !errors.Is(err, context.Canceled) {
			t.Errorf("a second question returned %v", err)
		}

		console.answers <- "secret"
		synctest.Wait()
		if stderr.String() != "revoked\n" {
			t.Errorf("after the answer, stderr has %q", stderr.String())
		}
	})
}
