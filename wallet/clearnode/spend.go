package clearnode

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/wire"
	"mayfly/session/provider"
	"mayfly/wallet"
	"mayfly/wallet/internal/socket"
	"mayfly/wallet/internal/yellow"
)

// ledgerPlaces is how many decimal places the ledger keeps, for every asset.
const ledgerPlaces = 18

// transfer is a signed payment, with what identifies it in the ledger.
type transfer struct {
	To       string    `json:"to"`
	Sum      amount    `json:"sum"`
	SignedAt time.Time `json:"signed_at"`
	Request  request   `json:"request"`
}

type transferParams struct {
	Destination string   `json:"destination"`
	Allocations []amount `json:"allocations"`
}

// PlanSpend warns of a payment that should fail, and leaves the verdict to the node.
func (p *accountProvider) PlanSpend(ctx context.Context, s provider.Session, pay provider.Payment) (provider.Plan, error) {
	to, err := wallet.ParseEVMAddress(pay.To)
	switch {
	case err != nil:
		return provider.Plan{}, &provider.InputError{Field: "to", Err: err}
	case to.Hex() == p.account.Owner:
		return provider.Plan{}, provider.Invalid("to", "that is the paying wallet; give another address")
	case !pay.Amount.IsPositive():
		return provider.Plan{}, provider.Invalid("amount", "give more than 0")
	case !pay.Amount.Equal(pay.Amount.Truncate(ledgerPlaces)):
		return provider.Plan{}, provider.Invalid("amount", "the ledger keeps %d decimal places; give no more", ledgerPlaces)
	case !p.env.Holds(s.Key):
		return provider.Plan{}, provider.ErrNoSecret
	}
	about, err := p.survey(ctx)
	if err != nil {
		return provider.Plan{}, err
	}
	if pay.Asset, err = about.assets.Find("asset", pay.Asset); err != nil {
		return provider.Plan{}, err
	}
	t := transfer{To: to.Hex(), Sum: amount{pay.Asset, pay.Amount.String()}}
	params := transferParams{t.To, []amount{t.Sum}}
	sign := func(ctx context.Context) (provider.Envelope, error) {
		key, err := p.signer(ctx, s.Key)
		if err != nil {
			return nil, err
		}
		// The login may wait for a person, and a signed request lasts a minute.
		_, from, err := p.records(ctx)
		if err != nil {
			return nil, err
		}
		if from.broker != about.broker {
			return nil, yellow.ErrOtherNode
		}
		t.SignedAt = from.clock.Now()
		t.Request = newRequest(socket.NewID(), "transfer", params, t.SignedAt)
		if err := t.Request.sign(key); err != nil {
			return nil, err
		}
		return json.Marshal(envelope{Node: from.broker, Transfer: &t})
	}
	return provider.Plan{
		Fee: "none", Free: true, Payload: readable("transfer", params), Steps: []provider.Step{sign},
		Warnings: append(yellow.Disguised(p.account, mainnet), forecast(s, pay)...),
		Effects:  []string{fmt.Sprintf("Pays %s %s from the wallet's balance to %s. It cannot be undone.", pay.Amount, pay.Asset, t.To)},
	}, nil
}

func forecast(s provider.Session, pay provider.Payment) []string {
	const expect = "; the node should refuse."
	i := slices.IndexFunc(s.Allowances, func(a provider.Allowance) bool { return a.Asset == pay.Asset })
	switch {
	case !s.State.Live():
		return []string{"The key is " + string(s.State) + expect}
	case s.Root:
		return nil
	case i < 0:
		return []string{"The key has no allowance of " + pay.Asset + expect}
	}
	if a := s.Allowances[i]; a.Used.Add(pay.Amount).GreaterThan(a.Limit) {
		return []string{fmt.Sprintf("The key has spent %s of its %s %s%s", a.Used, a.Limit, a.Asset, expect)}
	}
	return nil
}

// submitTransfer looks in the ledger before it sends, because the node's own
// guard against a repeat does not survive its restart.
func (p *accountProvider) submitTransfer(ctx context.Context, e envelope) (provider.Outcome, error) {
	var id uint64
	t, sent := *e.Transfer, false
	err := p.use(ctx, func(n *node) (err error) {
		if err := e.check(n.peer); err != nil {
			return err
		}
		if sent {
			if err := wire.Pause(ctx, inFlight); err != nil {
				return err
			}
		}
		if id, err = n.findPayment(ctx, p.account.Owner, t); err != nil || id != 0 {
			return err
		}
		sent = true
		var reply transferReply
		verdict := n.send(ctx, t.Request, &reply)
		switch {
		case verdict == nil && len(reply.Transactions) == 0:
			return yellow.Odd(n.url, "a transfer with no transaction")
		case verdict == nil:
			id = reply.Transactions[0].ID
		case yellow.Refused(verdict):
			// It may be refused because an earlier attempt has just gone through.
			if id, err = n.findPayment(ctx, p.account.Owner, t); err != nil || id != 0 {
				return err
			}
		}
		return verdict
	})
	switch {
	case err == nil:
		return paid(id), nil
	case yellow.Refused(err, "operation denied: the request has already been processed"):
		return provider.Outcome{Status: provider.Done}, nil
	case yellow.Refused(err, "invalid signature"):
		return refused(err.Error() + " (its words for a key that is revoked, replaced or expired)"), nil
	case yellow.Refused(err, staleRequest):
		return refused("the signed transfer grew too old to send, and nothing was paid; spend again"), nil
	case yellow.Refused(err):
		return refused(err.Error()), nil
	}
	return provider.Outcome{}, err
}

func paid(id uint64) provider.Outcome {
	return provider.Outcome{Status: provider.Done, Receipts: []provider.Receipt{{ID: fmt.Sprint("ledger transaction ", id)}}}
}
