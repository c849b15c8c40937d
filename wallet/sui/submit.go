package sui

import (
	"context"
	"errors"
	"fmt"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

const (
	// executeTimeout is just above the endpoint's own limit of 74 seconds.
	executeTimeout = 80 * time.Second
	// waitAfterExecution is how long to wait for reads to show a transaction that ran.
	waitAfterExecution = time.Minute
	// waitAfterRejection is how long to wait for reads to show a rejected transaction. It
	// may have been rejected because an earlier attempt to send it succeeded.
	waitAfterRejection = 5 * time.Second
)

// Submit implements provider.Provider. It sends the transaction, unless that has already
// run or expired. It returns once reads reflect the transaction, so that the owner's next
// one is built on the new versions of the gas coins.
func (c *Client) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	signed, err := decodeEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, err := c.waitFor(ctx, signed, 0)
	if err != nil || outcome.Status != provider.Waiting {
		return outcome, err
	}

	err = c.execute(ctx, signed)
	if rejection, rejected := asRejection(err); rejected {
		return c.resolveRejection(ctx, signed, rejection)
	}
	if err != nil {
		return provider.Outcome{}, err
	}

	outcome, err = c.waitFor(ctx, signed, waitAfterExecution)
	if err == nil && outcome.Status == provider.Waiting {
		return provider.Outcome{}, fmt.Errorf("transaction %s was sent, but the endpoint does not show it yet", digestOf(signed.Tx))
	}
	return outcome, err
}

// execute sends a transaction to the endpoint. Its result is read back separately.
func (c *Client) execute(ctx context.Context, signed envelope) error {
	body, err := encodeRequest("Execute", variables{"tx": signed.Tx, "signatures": [][]byte{signed.Signature}})
	if err != nil {
		return err
	}
	data, err := c.post(ctx, body, executeTimeout)
	if err != nil {
		return err
	}
	_, err = decodeData[struct{}](c, data)
	return err
}

// Observe implements provider.Observer. It finds out what became of a transaction,
// without sending it.
func (c *Client) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	signed, err := decodeEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	// Read the coins first. If this transaction is what spent them, the later lookup is
	// then certain to find it.
	coinSpent, err := c.anyCoinSpent(ctx, signed.Coins)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, err := c.lookUp(ctx, signed)
	if err != nil || outcome.Status != provider.Unsent {
		return outcome, err
	}
	if coinSpent {
		return c.outcomeOfMissing(ctx, signed, errCoinConflict)
	}
	detail := fmt.Sprintf("signed, but not on chain; it is valid through epoch %d", signed.LastEpoch)
	return provider.Outcome{Status: provider.Unsent, Detail: detail}, nil
}

// resolveRejection decides the outcome of a transaction that the endpoint refused to
// run. The refusal alone does not prove that an earlier attempt did not run it.
func (c *Client) resolveRejection(ctx context.Context, signed envelope, rejection *serverError) (provider.Outcome, error) {
	timeout := waitAfterRejection
	cause := errors.New("Sui refused the transaction, at no cost: " + rejection.Message)
	if len(signed.Coins) > 0 && rejection.isCoinConflict() {
		// Until reads show a coin as spent, they cannot show which transaction spent it.
		spent, err := c.anyCoinSpent(ctx, signed.Coins)
		if err != nil || !spent {
			detail := "waiting to see which transaction got the gas coin (" + rejection.Message + ")"
			return provider.Outcome{Status: provider.Waiting, Detail: detail, Retry: time.Second}, err
		}
		timeout = 0
		cause = errCoinConflict
	}
	outcome, err := c.waitFor(ctx, signed, timeout)
	if err != nil || outcome.Status != provider.Waiting {
		return outcome, err
	}
	return c.outcomeOfMissing(ctx, signed, cause)
}

// waitFor polls until a transaction has a final outcome, and returns Waiting if it has
// none by the timeout. With a zero timeout it looks once.
func (c *Client) waitFor(ctx context.Context, signed envelope, timeout time.Duration) (provider.Outcome, error) {
	const maxDelay = 2 * time.Second
	delay := 300 * time.Millisecond
	for {
		outcome, err := c.lookUp(ctx, signed)
		if outcome.Status == provider.Unsent {
			outcome.Status = provider.Waiting
		}
		if err != nil || outcome.Status != provider.Waiting || timeout <= 0 {
			return outcome, err
		}
		if err := wire.Pause(ctx, delay); err != nil {
			return provider.Outcome{}, err
		}
		timeout -= delay
		delay = min(2*delay, maxDelay)
	}
}

// lookUp reads a transaction's status once. It returns Unsent if the endpoint does not
// have the transaction, and Waiting if it has run but reads do not reflect it yet.
func (c *Client) lookUp(ctx context.Context, signed envelope) (provider.Outcome, error) {
	type reply struct {
		replyHeader
		Epoch       struct{ EpochID uint64 }
		Transaction *struct{ Effects effects }
	}
	data, err := query[reply](ctx, c, "Wait", variables{"digest": digestOf(signed.Tx)})
	if err != nil {
		return provider.Outcome{}, err
	}
	if data.ChainIdentifier != signed.Chain {
		return provider.Outcome{}, advice.Errorf("wrong chain: this transaction was signed for %s; to use an endpoint of that chain, %s",
			chainName(signed.Chain), advice.ChangeSetting("url"))
	}
	if data.Transaction == nil {
		if data.Epoch.EpochID > signed.LastEpoch {
			return c.outcomeOfMissing(ctx, signed, errors.New("the transaction expired before it ran; try again"))
		}
		return provider.Outcome{Status: provider.Unsent}, nil
	}

	result := data.Transaction.Effects
	if !result.valid() || !result.Checkpoint.valid() {
		return provider.Outcome{}, c.missingFromReply("transaction's effects")
	}
	if *result.Checkpoint.SequenceNumber > *data.Checkpoint.SequenceNumber {
		return provider.Outcome{Status: provider.Waiting, Detail: "it has run; waiting for the endpoint to catch up"}, nil
	}
	if result.Status == statusFailure {
		failure := result.executionError(signed.Aborts)
		return provider.Outcome{
			Status:   provider.Refused,
			Detail:   failure.message + " (gas was charged)",
			Receipts: c.receipts(signed, failure.message),
			Advice:   failure.NextSteps(),
		}, nil
	}
	return provider.Outcome{Status: provider.Done, Receipts: c.receipts(signed, "")}, nil
}

// outcomeOfMissing returns the final outcome of a transaction that the endpoint does not
// have, and that cannot run any more because of cause. It certainly never ran only if the
// endpoint has all history since it was signed. Otherwise the outcome is uncertain, and
// the next listing has to show whether it took effect.
func (c *Client) outcomeOfMissing(ctx context.Context, signed envelope, cause error) (provider.Outcome, error) {
	retention, err := c.Retention(ctx, "transactions")
	_, retentionUnknown := errors.AsType[*serverError](err)
	if err != nil && !retentionUnknown {
		return provider.Outcome{}, err
	}
	coinConflict := errors.Is(cause, errCoinConflict)
	mayBePruned := retentionUnknown || retention.First > signed.SignedAt+1
	if mayBePruned {
		return provider.Outcome{
			Status:    provider.Done,
			Uncertain: true,
			Receipts:  c.receipts(signed, "the endpoint's history is too short to tell whether it ran"),
			Clashed:   coinConflict,
		}, nil
	}
	return provider.Outcome{Status: provider.Refused, Detail: cause.Error(), Clashed: coinConflict}, nil
}

// receipts returns the transaction's one receipt. failure is empty if it succeeded.
func (c *Client) receipts(signed envelope, failure string) []provider.Receipt {
	digest := digestOf(signed.Tx)
	return []provider.Receipt{{ID: digest, Link: c.Link("tx", digest), Failure: failure}}
}
