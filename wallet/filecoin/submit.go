package filecoin

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/session/provider"
)

// poolLimit is how many pending transactions a gateway keeps for one sender.
const poolLimit = 100

// submission is the working state of one call of Submit or Observe. Whatever must
// outlast that call is recorded in the envelope.
type submission struct {
	client   *client
	envelope *envelope
	// chain is the latest reading of the chain, for the envelope's sender.
	chain chainState
	// nodeHas holds the transactions whose latest attempt the node knows.
	nodeHas map[*transaction]bool
	// didSend says that this call has given a transaction to the node or to a wallet.
	didSend bool
	// chainIsStale says that some reply showed a block that chain does not have yet.
	chainIsStale bool
	// blocker tells the user why the next transaction could not be sent. It is empty if
	// nothing has stopped one.
	blocker string
	// advice holds the next steps that the outcome's texts mention.
	advice advice.Steps
}

// Submit implements provider.Provider. It is safe to repeat, because a nonce can be used
// only once.
func (c *client) Submit(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	envelope, err := decodeEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	s, err := c.observeEnvelope(ctx, envelope)
	if err != nil {
		return provider.Outcome{}, err
	}

	sendErr := s.sendMissing(ctx)
	if !s.didSend {
		if sendErr != nil {
			// The envelope is returned too, since a failed request may have reached the node.
			updated, _ := json.Marshal(envelope) // It was just decoded from JSON.
			return provider.Outcome{Envelope: updated}, sendErr
		}
		return s.outcome()
	}

	// A development chain has mined the transactions already, and a wallet may have sent
	// one despite an error, so the chain is read again.
	observeErr := s.observe(ctx)
	if err := cmp.Or(sendErr, observeErr); err != nil {
		// What was sent must still reach the journal, so the error becomes part of the outcome.
		s.blocker = s.advice.Message(err)
	}
	return s.outcome()
}

// Observe implements provider.Observer.
func (c *client) Observe(ctx context.Context, raw provider.Envelope) (provider.Outcome, error) {
	envelope, err := decodeEnvelope(raw)
	if err != nil {
		return provider.Outcome{}, err
	}
	if unsettled := envelope.unsettled(); len(unsettled) > 0 {
		unsettled[0].assumeInterrupted()
	}
	s, err := c.observeEnvelope(ctx, envelope)
	if err != nil {
		return provider.Outcome{}, err
	}
	outcome, err := s.outcome()
	if err != nil || outcome.Status != provider.Waiting || outcome.Unseen {
		return outcome, err
	}

	// Observe sends nothing, so a transaction that the node lacks is not on its way.
	if next := envelope.unsettled()[0]; s.nodeLacks(next) {
		outcome.Status = provider.Unsent
		outcome.Detail = "signed, but the node does not have it"
		if next.NeedsWallet {
			outcome.Detail = walletUnconfirmed + ", and the node does not have it"
		}
	}
	return outcome, nil
}

// assumeInterrupted allows for the run that signed the transaction having sent it, or
// asked the wallet, and then died before it could record that.
func (tx *transaction) assumeInterrupted() {
	switch {
	case tx.viaWallet() && tx.isGrant() && tx.NeedsWallet:
		tx.markUnanswered()
	case !tx.viaWallet(), tx.isGrant():
		tx.MaybeBroadcast = true
	}
}

// observeEnvelope starts a submission by reading what the chain shows of an envelope.
func (c *client) observeEnvelope(ctx context.Context, envelope *envelope) (*submission, error) {
	if envelope.ChainID != c.chainID {
		return nil, fmt.Errorf("the transaction is for chain id %d, but the account is now on %d; change the account back to finish or cancel it",
			envelope.ChainID, c.chainID)
	}
	s := &submission{client: c, envelope: envelope, nodeHas: map[*transaction]bool{}}
	if err := s.observe(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// nextTransactions returns the first unsettled transactions, as many as a node would pool.
func (s *submission) nextTransactions() []*transaction {
	unsettled := s.envelope.unsettled()
	return unsettled[:min(len(unsettled), poolLimit)]
}

func (s *submission) nonceOf(tx *transaction) nonceStatus { return s.chain.nonceStatus(tx.Nonce) }

// nodeLacks reports whether the node has neither tx nor anything else under its nonce.
// The nonce matters because Forest cannot find a pending transaction by its hash.
func (s *submission) nodeLacks(tx *transaction) bool {
	return !s.nodeHas[tx] && s.nonceOf(tx) == nonceFree
}
