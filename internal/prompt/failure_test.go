package prompt

import (
	"errors"
	"testing"
)

func TestOnlyTheUsersAnswerIsRemembered(t *testing.T) {
	errDeclined := errors.New("declined")
	failures := []error{errors.New("the connection was lost"), errDeclined}
	asked := 0
	ask := func() error {
		asked++
		return failures[asked-1]
	}
	isAnswer := func(err error) bool { return errors.Is(err, errDeclined) }

	ctx := WithoutRepeats(t.Context())
	var last error
	for range 3 {
		last = Once(ctx, "login", ask, isAnswer)
	}
	if asked != 2 || !errors.Is(last, errDeclined) {
		t.Errorf("it asked %d times, and ended with %v", asked, last)
	}
}
