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
	pageSize = 100 // the most that the node allows
	maxPages = 100
)

// notPaid stands in for a transaction id where there is no transaction. Ids start at 1.
const notPaid uint64 = 0

// transaction is an entry in the node's ledger.
type transaction struct {
	ID        uint64
	From      string `json:"from_account"`
	To        string `json:"to_account"`
	Asset     string
	Amount    plainDecimal
	CreatedAt time.Time `json:"created_at"`
}

// historyEntry is a request of the wallet's and its reply, from the node's request history.
type historyEntry struct {
	RequestID uint64 `json:"req_id"`
	Timestamp int64  // in Unix milliseconds
	Response  string // the reply's body
}

// findPayment returns the id of the ledger transaction that paid t, or notPaid.
//
// The ledger does not say which request made a transaction, so the request history is
// used to tell t from another payment of the same amount to the same payee. A matching
// transaction that the history does not account for is taken to be t's, because the node
// writes the history after the ledger, and may have crashed in between.
func (n *node) findPayment(ctx context.Context, owner string, t transfer) (uint64, error) {
	since := t.SignedAt.Add(-time.Second)
	candidates, err := n.readMatchingTransactions(ctx, owner, t, since)
	if err != nil || len(candidates) == 0 {
		return notPaid, err
	}

	// The history is read a second time after a pause, in case the node is just writing it.
	const attempts = 2
	for attempt := range attempts {
		if attempt > 0 {
			if err := wire.Pause(ctx, inFlightTime); err != nil {
				return notPaid, err
			}
		}
		// A transaction's request can be up to requestLifetime older than the transaction.
		history, err := n.readHistory(ctx, since.Add(-requestLifetime))
		if err != nil {
			return notPaid, err
		}
		if id := transactionOf(t.Request.ID, history); id != notPaid {
			return id, nil
		}
		candidates = unaccountedFor(candidates, history)
		if len(candidates) == 0 {
			return notPaid, nil
		}
	}
	return candidates[0].ID, nil
}

// transactionOf returns the id of the transaction that the history shows for a request, or notPaid.
func transactionOf(requestID uint64, history []historyEntry) uint64 {
	for _, entry := range history {
		if entry.RequestID != requestID {
			continue
		}
		if made := entry.transactions(); len(made) > 0 {
			return made[0].ID
		}
	}
	return notPaid
}

// unaccountedFor returns the transactions that no request in the history made.
func unaccountedFor(transactions []transaction, history []historyEntry) []transaction {
	accountedFor := map[uint64]bool{}
	for _, entry := range history {
		for _, made := range entry.transactions() {
			accountedFor[made.ID] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(transactions), func(tx transaction) bool { return accountedFor[tx.ID] })
}

// readMatchingTransactions returns the transactions since a time that have the payer,
// payee, asset and amount of t.
func (n *node) readMatchingTransactions(ctx context.Context, owner string, t transfer, since time.Time) ([]transaction, error) {
	query := pageQuery{Account: owner, Asset: t.Sum.Asset}
	tooOld := func(tx transaction) bool { return tx.CreatedAt.Before(since) }
	recent, err := readRecent(ctx, n, methodGetTransactions, "ledger_transactions", query, tooOld)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(recent, func(tx transaction) bool {
		return tx.From != owner || tx.To != t.To || tx.Amount.String() != t.Sum.Amount
	}), nil
}

func (n *node) readHistory(ctx context.Context, since time.Time) ([]historyEntry, error) {
	tooOld := func(entry historyEntry) bool { return entry.Timestamp < since.UnixMilli() }
	return readRecent(ctx, n, methodGetHistory, "rpc_entries", pageQuery{}, tooOld)
}

// transactions returns what a request paid. It is empty for anything but a successful transfer.
func (h historyEntry) transactions() []transaction {
	response, ok := parseBody([]byte(h.Response))
	if !ok || response.method != methodTransfer {
		return nil
	}
	var result transferResult
	if json.Unmarshal(response.params, &result) != nil {
		return nil
	}
	return result.Transactions
}

// pageQuery is the params of a request for one page of the ledger or the history.
type pageQuery struct {
	Account string `json:"account_id,omitempty"`
	Asset   string `json:"asset,omitempty"`
	Offset  int    `json:"offset"`
	Limit   int    `json:"limit"`
}

// readRecent pages through a list that is sorted newest first, and stops at the first
// row that is too old. Each reply has its rows in the named field. It fails after
// maxPages, because a partial list could make a paid transfer look unpaid.
func readRecent[T any](ctx context.Context, n *node, method, field string, query pageQuery, tooOld func(T) bool) ([]T, error) {
	var rows []T
	query.Limit = pageSize
	for pageNumber := range maxPages {
		query.Offset = pageNumber * pageSize
		page, err := readPage[T](ctx, n, method, field, query)
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(page, tooOld); i >= 0 {
			return append(rows, page[:i]...), nil
		}
		rows = append(rows, page...)
		if len(page) < pageSize {
			return rows, nil
		}
	}
	return nil, errors.New("there are too many newer transactions to tell whether the transfer was paid; look for it in the wallet's ledger")
}

func readPage[T any](ctx context.Context, n *node, method, field string, query pageQuery) ([]T, error) {
	var result map[string]json.RawMessage
	err := n.call(ctx, method, query, &result)
	if yellow.IsRefusal(err) {
		// The refusal is not wrapped, or callers would take it for a refusal of the transfer.
		return nil, errors.New("cannot read the ledger: " + err.Error())
	}
	if err != nil {
		return nil, err
	}
	var page []T
	if json.Unmarshal(result[field], &page) != nil || page == nil {
		return nil, yellow.BadReply(n.url, "an unreadable reply to "+method)
	}
	return page, nil
}
