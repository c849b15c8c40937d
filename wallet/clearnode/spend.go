package clearnode

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// ledgerDecimals is how many decimal places the ledger keeps, for every asset.
const ledgerDecimals = 18

// transfer is a signed payment, with the facts by which it can be found in the ledger.
type transfer struct {
	To       string      `json:"to"`
	Sum      assetAmount `json:"sum"`
	SignedAt time.Time   `json:"signed_at"`
	Request  request     `json:"request"`
}

type transferParams struct {
	Destination string        `json:"destination"`
	Allocations []assetAmount `json:"allocations"`
}

// transferResult is the node's reply to a transfer.
type transferResult struct{ Transactions []transaction }

func (t transfer) params() transferParams {
	return transferParams{Destination: t.To, Allocations: []assetAmount{t.Sum}}
}

// PlanSpend implements provider.Spender. It warns of a payment that is likely to be
// refused, but leaves the decision to the node.
func (p *accountProvider) PlanSpend(ctx context.Context, key provider.Session, payment provider.Payment) (provider.Plan, error) {
	payee, err := wallet.ParseEVMAddress(payment.To)
	switch {
	case err != nil:
		return provider.Plan{}, &provider.InputError{Field: "to", Err: err}
	case payee.Hex() == p.account.Owner:
		return provider.Plan{}, provider.Invalid("to", "that is the paying wallet; give another address")
	case !payment.Amount.IsPositive():
		return provider.Plan{}, provider.Invalid("amount", "give more than 0")
	case !payment.Amount.Equal(payment.Amount.Truncate(ledgerDecimals)):
		return provider.Plan{}, provider.Invalid("amount", "the ledger keeps %d decimal places; give no more", ledgerDecimals)
	case !p.env.Holds(key.Key):
		return provider.Plan{}, provider.ErrNoSecret
	}
	assets, info, err := p.readAssets(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	payment.Asset, err = assets.Find("asset", payment.Asset)
	if err != nil {
		return provider.Plan{}, err
	}

	unsigned := transfer{To: payee.Hex(), Sum: assetAmount{Asset: payment.Asset, Amount: payment.Amount.String()}}
	return provider.Plan{
		Fee:      "none",
		Free:     true,
		Payload:  formatPayload(methodTransfer, unsigned.params()),
		Warnings: append(yellow.MainnetWarning(p.account, mainnet), refusalWarning(key, payment)...),
		Effects: []string{
			fmt.Sprintf("Pays %s %s from the wallet's balance to %s. It cannot be undone.", payment.Amount, payment.Asset, unsigned.To),
		},
		Steps: []provider.Step{func(ctx context.Context) (provider.Envelope, error) {
			return p.signTransfer(ctx, key.Key, unsigned, info.address)
		}},
	}, nil
}

// refusalWarning returns a warning if the key's last listing says that it cannot make
// the payment, and otherwise nil.
func refusalWarning(key provider.Session, payment provider.Payment) []string {
	const consequence = "; the node should refuse."
	if !key.State.Live() {
		return []string{"The key is " + string(key.State) + consequence}
	}
	if key.Root {
		return nil
	}
	i := slices.IndexFunc(key.Allowances, func(a provider.Allowance) bool { return a.Asset == payment.Asset })
	if i < 0 {
		return []string{"The key has no allowance of " + payment.Asset + consequence}
	}
	if a := key.Allowances[i]; a.Used.Add(payment.Amount).GreaterThan(a.Limit) {
		return []string{fmt.Sprintf("The key has spent %s of its %s %s%s", a.Used, a.Limit, a.Asset, consequence)}
	}
	return nil
}

// signTransfer is the step in which a session key signs a payment.
func (p *accountProvider) signTransfer(ctx context.Context, key string, t transfer, reviewedNode common.Address) (provider.Envelope, error) {
	signer, err := p.unlock(ctx, key)
	if err != nil {
		return nil, err
	}
	// Reading the records logs in. That comes before the signature, because a login may
	// wait for a person, and a signed request lasts only a minute.
	_, info, err := p.readRecords(ctx)
	if err != nil {
		return nil, err
	}
	if info.address != reviewedNode {
		return nil, yellow.ErrOtherNode
	}

	t.SignedAt = info.clock.Now()
	t.Request = newRequest(socket.NewID(), methodTransfer, t.params(), t.SignedAt)
	if err := t.Request.sign(signer); err != nil {
		return nil, err
	}
	return json.Marshal(envelope{Node: info.address, Transfer: &t})
}

// submitTransfer sends a transfer unless the ledger shows it already. The node's own
// check for duplicates is not enough, because that is lost when the node restarts.
func (p *accountProvider) submitTransfer(ctx context.Context, e envelope) (provider.Outcome, error) {
	var transactionID uint64
	alreadySent := false
	err := p.withLogin(ctx, func(n *node) error {
		if err := e.checkNode(n.nodeInfo); err != nil {
			return err
		}
		if alreadySent {
			// This is a retry on a new connection. Let the node finish the first attempt.
			if err := wire.Pause(ctx, inFlightTime); err != nil {
				return err
			}
		}
		var err error
		transactionID, err = n.findPayment(ctx, p.account.Owner, *e.Transfer)
		if err != nil || transactionID != notPaid {
			return err
		}
		alreadySent = true
		transactionID, err = n.sendTransfer(ctx, p.account.Owner, *e.Transfer)
		return err
	})

	switch {
	case err == nil:
		return paid(transactionID), nil
	case yellow.RefusedWith(err, refusalAlreadyPaid):
		return done(), nil
	case yellow.RefusedWith(err, refusalBadSignature):
		return refused(err.Error() + " (this usually means that the key is revoked, replaced or expired)"), nil
	case yellow.RefusedWith(err, refusalStaleRequest):
		return refused("the signed transfer is too old for the node to accept, and nothing was paid; spend again"), nil
	case yellow.IsRefusal(err):
		return refused(err.Error()), nil
	}
	return provider.Outcome{}, err
}

// sendTransfer sends a transfer, and returns the id of its ledger transaction.
func (n *node) sendTransfer(ctx context.Context, owner string, t transfer) (uint64, error) {
	var result transferResult
	sendErr := n.send(ctx, t.Request, &result)
	if yellow.IsRefusal(sendErr) {
		// The cause may be that an earlier attempt has just gone through.
		transactionID, err := n.findPayment(ctx, owner, t)
		if err != nil || transactionID != notPaid {
			return transactionID, err
		}
	}
	if sendErr != nil {
		return notPaid, sendErr
	}
	if len(result.Transactions) == 0 {
		return notPaid, yellow.BadReply(n.url, "a transfer with no transaction")
	}
	return result.Transactions[0].ID, nil
}

func paid(transactionID uint64) provider.Outcome {
	receipt := provider.Receipt{ID: fmt.Sprintf("ledger transaction %d", transactionID)}
	return provider.Outcome{Status: provider.Done, Receipts: []provider.Receipt{receipt}}
}
