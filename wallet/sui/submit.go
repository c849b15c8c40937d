package sui

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// How long to wait for reads to show a transaction that ran, and one that was
// turned away, which an earlier attempt may have got through.
const (
	awaitExecuted = time.Minute
	awaitRejected = 5 * time.Second
)

// Submit implements provider.Provider's. It returns once reads reflect the
// transaction, so that the owner's next one finds fresh coins.
func (c *Client) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := openEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	if outcome, err := c.await(ctx, e, 0); err != nil || outcome.Status != provider.Waiting {
		return outcome, err
	}
	_, err = post[struct{}](ctx, c, "Execute", variables{"tx": e.Tx, "signatures": [][]byte{e.Signature}}, executeTimeout)
	if refusal, ok := rejected(err); ok {
		return c.afterRejection(ctx, e, refusal.Message)
	} else if err != nil {
		return provider.Outcome{}, err
	}
	outcome, err := c.await(ctx, e, awaitExecuted)
	if err == nil && outcome.Status == provider.Waiting {
		return provider.Outcome{}, fmt.Errorf("transaction %s was sent, but the endpoint does not show it yet", digestOf(e.Tx))
	}
	return outcome, err
}

// Observe implements provider.Observer.
func (c *Client) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	e, err := openEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	// The coins first: had the transaction itself moved them, the later look shows it.
	moved, err := c.moved(ctx, e.Coins)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, err := c.look(ctx, e)
	if err != nil || outcome.Status != provider.Unsent {
		return outcome, err
	}
	if moved {
		return c.absent(ctx, e, errLostCoin)
	}
	return provider.Outcome{Status: provider.Unsent, Detail: fmt.Sprintf("signed, but not on chain; it is valid through epoch %d", e.LastEpoch)}, nil
}

func (c *Client) afterRejection(ctx context.Context, e envelope, message string) (provider.Outcome, error) {
	patience := awaitRejected
	cause := errors.New("Sui refused the transaction, at no cost: " + message)
	if len(e.Coins) > 0 && coinClash.MatchString(message) {
		// Only a reading in which a coin has moved can tell who moved it.
		if moved, err := c.moved(ctx, e.Coins); err != nil || !moved {
			return provider.Outcome{Status: provider.Waiting, Detail: "waiting to see which transaction got the gas coin (" + message + ")", Retry: time.Second}, err
		}
		patience = 0
		cause = errLostCoin
	}
	outcome, err := c.await(ctx, e, patience)
	if err != nil || outcome.Status != provider.Waiting {
		return outcome, err
	}
	return c.absent(ctx, e, cause)
}

func (c *Client) moved(ctx context.Context, coins []ref) (bool, error) {
	var ids []Address
	for _, coin := range coins {
		ids = append(ids, coin.ID)
	}
	now, err := c.Objects(ctx, ids...)
	return slices.ContainsFunc(coins, func(coin ref) bool { return now[coin.ID].version != coin.Version }), err
}

// await looks for the transaction until patience runs out, and then says Waiting.
func (c *Client) await(ctx context.Context, e envelope, patience time.Duration) (provider.Outcome, error) {
	for pause := 300 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		outcome, err := c.look(ctx, e)
		if outcome.Status == provider.Unsent {
			outcome.Status = provider.Waiting
		}
		if err != nil || outcome.Status != provider.Waiting || patience <= 0 {
			return outcome, err
		}
		if err := wire.Pause(ctx, pause); err != nil {
			return provider.Outcome{}, err
		}
		patience -= pause
	}
}

// look reads the transaction's fate once. It says Unsent if the endpoint does not
// show the transaction, and Waiting if it has run but reads do not reflect it yet.
func (c *Client) look(ctx context.Context, e envelope) (provider.Outcome, error) {
	data, err := query[struct {
		head
		Epoch       struct{ EpochID uint64 }
		Transaction *struct{ Effects effects }
	}](ctx, c, "Wait", variables{"digest": digestOf(e.Tx)})
	switch {
	case err != nil:
		return provider.Outcome{}, err
	case data.ChainIdentifier != e.Chain:
		return provider.Outcome{}, errors.New("wrong chain: this transaction was signed for " + chainName(e.Chain) + "; put the account's URL back")
	case data.Transaction == nil && data.Epoch.EpochID > e.LastEpoch:
		return c.absent(ctx, e, errors.New("the transaction expired before it ran; try again"))
	case data.Transaction == nil:
		return provider.Outcome{Status: provider.Unsent}, nil
	}
	fx := data.Transaction.Effects
	if !fx.valid() || !fx.Checkpoint.valid() {
		return provider.Outcome{}, c.partial("transaction's effects")
	}
	if *fx.Checkpoint.SequenceNumber > *data.Checkpoint.SequenceNumber {
		return provider.Outcome{Status: provider.Waiting, Detail: "it has run; waiting for the endpoint to catch up"}, nil
	}
	if fx.Status == statusFailure {
		cause := fx.failure(e.Aborts).sentence
		return provider.Outcome{Status: provider.Refused, Detail: cause + " (gas was charged)", Receipts: c.receipts(e, cause)}, nil
	}
	return provider.Outcome{Status: provider.Done, Receipts: c.receipts(e, "")}, nil
}

// absent closes a transaction that cannot run any more and that the endpoint
// does not show. That it never ran is certain only if no history since it was
// signed has been pruned; otherwise the next listing has to tell.
func (c *Client) absent(ctx context.Context, e envelope, cause error) (provider.Outcome, error) {
	clashed := errors.Is(cause, errLostCoin)
	kept, err := c.Retention(ctx, "transactions")
	switch _, withheld := errors.AsType[*serverError](err); {
	case err != nil && !withheld:
		return provider.Outcome{}, err
	case withheld || kept.First > e.SignedAt+1:
		receipts := c.receipts(e, "the endpoint's history is too short to tell whether it ran")
		return provider.Outcome{Status: provider.Done, Uncertain: true, Receipts: receipts, Clashed: clashed}, nil
	}
	return provider.Outcome{Status: provider.Refused, Detail: cause.Error(), Clashed: clashed}, nil
}

func (c *Client) receipts(e envelope, failure string) []provider.Receipt {
	digest := digestOf(e.Tx)
	return []provider.Receipt{{ID: digest, Link: c.Link("tx", digest), Failure: failure}}
}
