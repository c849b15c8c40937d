package sui

import (
	"context"
	"errors"
	"regexp"
	"time"

	"mayfly/internal/wire"
)

// coinClash is how a node refuses a coin that another transaction has used.
var coinClash = regexp.MustCompile(`(?i)available for consumption|already locked`)

var errLostCoin = errors.New("another transaction of this address used the gas coin first; try again")

// despiteClashes quotes again when a coin has moved between being read and the
// simulation. ctx must have no Round, which would give the same reading again.
func despiteClashes[T any](ctx context.Context, quote func(context.Context) (T, error)) (T, error) {
	const attempts = 4
	for attempt := 1; ; attempt++ {
		q, err := quote(ctx)
		if refusal, ok := rejected(err); !ok || !coinClash.MatchString(refusal.Message) {
			return q, err
		} else if attempt == attempts {
			return q, errLostCoin
		}
		if err := wire.Pause(ctx, time.Duration(attempt)*300*time.Millisecond); err != nil {
			return q, err
		}
	}
}
