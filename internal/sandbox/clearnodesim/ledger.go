package clearnodesim

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/shopspring/decimal"
)

type asset struct {
	Token    string `json:"token"`
	ChainID  uint32 `json:"chain_id"`
	Symbol   string `json:"symbol"`
	Decimals int    `json:"decimals"`
}

type assetList struct {
	Assets []asset `json:"assets"`
}

// assets has a row for each chain, so symbols repeat. The tokens are made up.
var assets = []asset{
	{Token: "0x1111111111111111111111111111111111111111", ChainID: 137, Symbol: "usdc", Decimals: 6},
	{Token: "0x2222222222222222222222222222222222222222", ChainID: 56, Symbol: "usdc", Decimals: 18},
	{Token: "0x0000000000000000000000000000000000000000", ChainID: 8453, Symbol: "eth", Decimals: 18},
	{Token: "0x3333333333333333333333333333333333333333", ChainID: 11155111, Symbol: "ytest.usd", Decimals: 6},
}

func listAssets(r request) (any, error) {
	var params struct {
		ChainID *uint32 `json:"chain_id"`
	}
	if json.Unmarshal(r.params, &params) != nil {
		return nil, errParams
	}
	return assetList{Assets: slices.DeleteFunc(slices.Clone(assets), func(a asset) bool {
		return params.ChainID != nil && a.ChainID != *params.ChainID
	})}, nil
}

// holding identifies a wallet's balance of an asset, or what a key has spent of it.
type holding struct{ address, asset string }

type allocation struct {
	Asset  string          `json:"asset"`
	Amount decimal.Decimal `json:"amount"`
}

func (s *Service) balancesOf(wallet string) []allocation {
	list := []allocation{}
	for h, amount := range s.balances {
		if h.address == wallet {
			list = append(list, allocation{Asset: h.asset, Amount: amount})
		}
	}
	slices.SortFunc(list, func(a, b allocation) int { return cmp.Compare(a.Asset, b.Asset) })
	return list
}

func (s *Service) listBalances(c *client, _ request) (any, error) {
	return struct {
		Balances []allocation `json:"ledger_balances"`
	}{Balances: s.balancesOf(c.wallet)}, nil
}

// announceBalances sends a "bu" (balance update) notification.
func (s *Service) announceBalances(c *client) {
	s.send(c, 0, "bu", struct {
		Balances []allocation `json:"balance_updates"`
	}{Balances: s.balancesOf(c.wallet)})
}

type transaction struct {
	ID   int    `json:"id"`
	Type string `json:"tx_type"`
	From string `json:"from_account"`
	To   string `json:"to_account"`
	allocation
	CreatedAt time.Time `json:"created_at"`
}

// transfer pays all of a request's allocations, or none.
func (s *Service) transfer(c *client, r request) (any, error) {
	var params struct {
		Destination string
		Allocations []allocation
	}
	hash := crypto.Keccak256Hash(r.signed)
	switch {
	case json.Unmarshal(r.params, &params) != nil:
		return nil, errParams
	case s.now().Sub(s.processed[hash]) <= requestLifetime:
		return nil, errors.New("operation denied: the request has already been processed")
	case params.Destination == "":
		return nil, errors.New("destination or destination_tag must be provided")
	case !common.IsHexAddress(params.Destination):
		return nil, errors.New("invalid destination account: " + params.Destination)
	case len(params.Allocations) == 0:
		return nil, errors.New("allocations cannot be empty")
	}
	key, err := s.signer(c, r)
	if err != nil {
		return nil, err
	}
	if params.Destination == c.wallet {
		return nil, errors.New("cannot transfer to self")
	}
	if err := s.checkPayments(c.wallet, key, params.Allocations); err != nil {
		return nil, err
	}

	to := common.HexToAddress(params.Destination).Hex()
	firstNew := len(s.transactions)
	for _, a := range params.Allocations {
		add(s.balances, holding{c.wallet, a.Asset}, a.Amount.Neg())
		add(s.balances, holding{to, a.Asset}, a.Amount)
		if key != nil {
			add(s.spent, holding{key.SessionKey, a.Asset}, a.Amount)
		}
		s.transactions = append(s.transactions, transaction{
			ID:         len(s.transactions) + 1,
			Type:       "transfer",
			From:       c.wallet,
			To:         to,
			allocation: a,
			CreatedAt:  s.now(),
		})
	}
	s.processed[hash] = s.now()
	result := struct {
		Transactions []transaction `json:"transactions"`
	}{Transactions: s.transactions[firstNew:]}
	s.announceBalances(c)
	s.send(c, 0, "tr", result)
	return result, nil
}

func add[K comparable](sums map[K]decimal.Decimal, key K, amount decimal.Decimal) {
	sums[key] = sums[key].Add(amount)
}

// checkPayments checks a transfer against the key's allowances and the wallet's balances.
func (s *Service) checkPayments(wallet string, key *sessionKey, payments []allocation) error {
	earlier := map[string]decimal.Decimal{}
	for _, a := range payments {
		if !a.Amount.IsPositive() {
			return fmt.Errorf("invalid allocation: %s for asset %s", a.Amount, a.Asset)
		}
		if err := s.checkAllowance(key, a, earlier[a.Asset]); err != nil {
			return err
		}
		add(earlier, a.Asset, a.Amount)
		if earlier[a.Asset].GreaterThan(s.balances[holding{wallet, a.Asset}]) {
			return fmt.Errorf("insufficient funds: %s for asset %s", wallet, a.Asset)
		}
	}
	return nil
}

func (s *Service) listTransactions(r request) (any, error) {
	var params struct {
		paging
		Account string `json:"account_id"`
		Asset   string
	}
	if json.Unmarshal(r.params, &params) != nil {
		return nil, errParams
	}
	account := common.HexToAddress(params.Account).Hex()
	var rows []transaction
	for _, t := range slices.Backward(s.transactions) {
		accountMatches := params.Account == "" || t.From == account || t.To == account
		assetMatches := params.Asset == "" || t.Asset == params.Asset
		if accountMatches && assetMatches {
			rows = append(rows, t)
		}
	}
	return struct {
		Rows []transaction `json:"ledger_transactions"`
	}{Rows: page(rows, params.capped())}, nil
}

// historyEntry is a transfer request and its reply, whether or not it succeeded.
type historyEntry struct {
	ID        int             `json:"id"`
	Sender    string          `json:"sender"`
	RequestID uint64          `json:"req_id"`
	Method    string          `json:"method"`
	Params    string          `json:"params"`
	Timestamp uint64          `json:"timestamp"`
	Sigs      []hexutil.Bytes `json:"req_sig"`
	Response  string          `json:"response"`
}

// recordedTransfer serves a transfer, and adds it to the request history.
func (s *Service) recordedTransfer(c *client, r request) (any, error) {
	result, err := s.transfer(c, r)
	s.announceBalances(c)
	method, params := replyTo(r, result, err)
	s.history = append(s.history, historyEntry{
		ID:        len(s.history) + 1,
		Sender:    c.wallet,
		RequestID: r.id,
		Method:    r.method,
		Params:    string(r.params),
		Timestamp: r.timestamp,
		Sigs:      r.sigs,
		Response:  string(s.response(r.id, method, params)),
	})
	return result, err
}

// ForgetHistory empties the log of requests but not the ledger, which is what a
// crash between the two writes leaves.
func (s *Service) ForgetHistory() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.history = nil
}

func (s *Service) listHistory(c *client, r request) (any, error) {
	var p paging
	if json.Unmarshal(r.params, &p) != nil {
		return nil, errParams
	}
	rows := slices.DeleteFunc(slices.Clone(s.history), func(entry historyEntry) bool { return entry.Sender != c.wallet })
	slices.SortStableFunc(rows, func(a, b historyEntry) int { return cmp.Compare(b.Timestamp, a.Timestamp) })
	return struct {
		Rows []historyEntry `json:"rpc_entries"`
	}{Rows: page(rows, p.capped())}, nil
}
