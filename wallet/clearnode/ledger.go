package clearnode

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"mayfly/internal/wire"
	"mayfly/wallet/internal/yellow"
)

const (
	pageSize = 100 // the node's ceiling
	maxPages = 100
	// requestLife is how old a request may be, by the node's usual setting.
	requestLife = time.Minute
)

type transaction struct {
	ID        uint64
	From      string `json:"from_account"`
	To        string `json:"to_account"`
	Asset     string
	Amount    figure
	CreatedAt time.Time `json:"created_at"`
}

type transferReply struct{ Transactions []transaction }

// logged is a request in the node's history.
type logged struct {
	RequestID uint64 `json:"req_id"`
	Timestamp int64
	Response  string
}

// findPayment returns the ledger's id for t, or 0 if t has not been paid. The
// ledger does not name requests, so the history tells t from a payment just
// like it. One that no request accounts for is taken to be t, since the node
// writes its history second and may have died in between.
func (n *node) findPayment(ctx context.Context, owner string, t transfer) (uint64, error) {
	since := t.SignedAt.Add(-time.Second)
	alike, err := readBack(ctx, n, "get_ledger_transactions", "ledger_transactions", page{Account: owner, Asset: t.Sum.Asset},
		func(tx transaction) bool { return tx.CreatedAt.Before(since) })
	alike = slices.DeleteFunc(alike, func(tx transaction) bool {
		return tx.From != owner || tx.To != t.To || tx.Amount.String() != t.Sum.Amount
	})
	for looked := false; err == nil && len(alike) > 0; looked = true {
		history, err := readBack(ctx, n, "get_rpc_history", "rpc_entries", page{},
			func(l logged) bool { return l.Timestamp < since.Add(-requestLife).UnixMilli() })
		if err != nil {
			return 0, err
		}
		for _, l := range history {
			for _, paid := range l.transactions() {
				if l.RequestID == t.Request.ID {
					return paid.ID, nil
				}
				alike = slices.DeleteFunc(alike, func(tx transaction) bool { return tx.ID == paid.ID })
			}
		}
		switch {
		case len(alike) == 0:
			return 0, nil
		case looked:
			return alike[0].ID, nil
		}
		if err := wire.Pause(ctx, inFlight); err != nil {
			return 0, err
		}
	}
	return 0, err
}

func (l logged) transactions() []transaction {
	var reply transferReply
	if r, ok := parseResponse([]byte(l.Response)); !ok || r.method != "transfer" || json.Unmarshal(r.params, &reply) != nil {
		return nil
	}
	return reply.Transactions
}

type page struct {
	Account string `json:"account_id,omitempty"`
	Asset   string `json:"asset,omitempty"`
	Offset  int    `json:"offset"`
	Limit   int    `json:"limit"`
}

// readBack pages through a list, newest first, up to the first row that is too
// old. Its errors are never a Refusal, which would pass for the transfer's.
func readBack[T any](ctx context.Context, n *node, method, field string, p page, tooOld func(T) bool) ([]T, error) {
	var rows []T
	for p.Limit = pageSize; p.Offset < maxPages*pageSize; p.Offset += pageSize {
		var reply map[string]json.RawMessage
		var batch []T
		switch err := n.call(ctx, method, p, &reply); {
		case yellow.Refused(err):
			return nil, errors.New("cannot read the ledger: " + err.Error())
		case err != nil:
			return nil, err
		case json.Unmarshal(reply[field], &batch) != nil || batch == nil:
			return nil, yellow.Odd(n.url, "an unreadable reply to "+method)
		}
		if i := slices.IndexFunc(batch, tooOld); i >= 0 {
			return append(rows, batch[:i]...), nil
		}
		if rows = append(rows, batch...); len(batch) < pageSize {
			return rows, nil
		}
	}
	return nil, errors.New("the ledger has grown too much to tell whether the transfer was paid; look for it in the wallet's transactions")
}
