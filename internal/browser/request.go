package browser

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"mayfly/internal/prompt"
	"mayfly/session/provider"
)

var errSkipped = errors.New("you skipped it")

// request is one call of Ask. Its exported fields are sent to the page.
type request struct {
	provider.WalletRequest
	prompt.Purpose
	ID int `json:"id"`
	// Number and Of count the prompts of one change, as in "Prompt 2 of 3".
	Number int `json:"number"`
	Of     int `json:"of"`
	// WithWallet says that the page has passed the request to the wallet.
	WithWallet bool `json:"begun"`

	// delivered says that the page has received the request.
	delivered bool
	deadline  time.Time
	// refusal is the wallet's error, while the user decides whether to try again.
	refusal error
	// finished says that result and err are final.
	finished bool
	result   json.RawMessage
	err      error
}

// needsApproval is false for a request that only asks for the wallet's address.
func (r *request) needsApproval() bool { return r.Method != "" }

func (r *request) restartTimeout() { r.deadline = time.Now().Add(userTimeout) }

// finish records the outcome, unless there is one already.
func (r *request) finish(result json.RawMessage, err error) {
	if r.finished {
		return
	}
	r.finished = true
	r.result = result
	r.err = err
}

// abort finishes the request without an answer from the wallet. The error says whether the
// wallet has the request, in which case the user could still approve it there. If the wallet
// has refused the request and was not asked again, the refusal stands.
func (r *request) abort(cause error) {
	if r.refusal != nil {
		r.finish(nil, r.refusal)
		return
	}
	if errors.Is(cause, context.Canceled) {
		cause = errors.New("the run was interrupted")
	}
	if r.WithWallet {
		r.finish(nil, fmt.Errorf("%w: %w", provider.ErrNoAnswer, cause))
	} else {
		r.finish(nil, fmt.Errorf("%w: %w", provider.ErrNotAsked, cause))
	}
}
