package filecoin

import (
	"errors"
	"testing"

	"mayfly/internal/wire"
)

func TestOnlyTheNodesOwnErrorNarrowsASearch(t *testing.T) {
	if !isWindowTooWide(&nodeError{Message: "block range exceeds maximum of 2880 (got 3000)"}) {
		t.Error("the node's limit was not recognised")
	}
	unreachable := wire.Failure("http://127.0.0.1/orange", errors.New("too many open files"))
	if isWindowTooWide(unreachable) {
		t.Errorf("%q was taken for the node's limit", unreachable)
	}
}
