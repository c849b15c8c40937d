package sui

import (
	"context"
	"errors"
	"regexp"
	"time"

	"mayfly/internal/wire"
)

// coinConflictText matches a node's refusal of a coin that another transaction has
// spent or locked. The node gives no error code for this.
var coinConflictText = regexp.MustCompile(`(?i)available for consumption|already locked`)

var errCoinConflict = errors.New("another transaction of this address used the gas coin first; try again")

// retryOnCoinConflict calls quote, and calls it again if a gas coin was spent between
// being read and being simulated. ctx must not belong to a Round, whose cache would
// return the same coins again.
func retryOnCoinConflict[T any](ctx context.Context, quote func(context.Context) (T, error)) (T, error) {
	const (
		maxAttempts = 4
		backoffStep = 300 * time.Millisecond
	)
	for attempt := 1; ; attempt++ {
		result, err := quote(ctx)
		rejection, rejected := asRejection(err)
		if !rejected || !rejection.isCoinConflict() {
			return result, err
		}
		if attempt == maxAttempts {
			return result, errCoinConflict
		}
		if err := wire.Pause(ctx, time.Duration(attempt)*backoffStep); err != nil {
			return result, err
		}
	}
}
