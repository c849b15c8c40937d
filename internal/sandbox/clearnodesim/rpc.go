package clearnodesim

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/wallet"
)

const (
	messageLife = 60 * time.Second
	loginLife   = 24 * time.Hour
)

var (
	errParams    = errors.New("failed to parse parameters")
	errSignature = errors.New("invalid signature")
)

// client is one connection.
type client struct {
	wallet string // once logged in
	outbox [][]byte
}

type request struct {
	id, timestamp uint64
	method        string
	params        json.RawMessage
	signed        json.RawMessage // the req array as it came
	sigs          []hexutil.Bytes
}

func parseRequest(frame []byte) (request, error) {
	var message struct {
		Req json.RawMessage
		Sig []hexutil.Bytes
	}
	var r request
	errFormat := errors.New("invalid message format")
	if json.Unmarshal(frame, &message) != nil {
		return r, errFormat
	}
	parts := []any{&r.id, &r.method, &r.params, &r.timestamp}
	if json.Unmarshal(message.Req, &parts) != nil || len(parts) != 4 {
		return r, errFormat
	}
	if r.id == 0 || r.timestamp == 0 || r.method == "" || r.params == nil {
		return r, errors.New("message validation failed")
	}
	r.signed, r.sigs = message.Req, message.Sig
	return r, nil
}

type failure struct {
	Error string `json:"error"`
}

func (s *Service) handle(c *client, frame []byte) {
	r, err := parseRequest(frame)
	if err != nil {
		s.send(c, uint64(s.now().UnixMilli()), "error", failure{err.Error()})
		return
	}
	before := c.wallet
	result, err := s.dispatch(c, r)
	method, result := answer(r, result, err)
	s.send(c, r.id, method, result)
	if c.wallet != before {
		s.send(c, 0, "channels", json.RawMessage(`{"channels":[]}`))
		s.announceBalances(c)
	}
}

// answer gives the method and params of the reply to r.
func answer(r request, result any, err error) (string, any) {
	switch {
	case err != nil:
		return "error", failure{err.Error()}
	case r.method == "ping":
		return "pong", result
	case r.method == "auth_request":
		return "auth_challenge", result
	}
	return r.method, result
}

func (s *Service) dispatch(c *client, r request) (any, error) {
	var private func(*client, request) (any, error)
	switch r.method {
	case "ping":
		return nil, nil
	case "get_config":
		return json.RawMessage(fmt.Sprintf(`{"broker_address":%q,"networks":[]}`, crypto.PubkeyToAddress(s.key.PublicKey).Hex())), nil
	case "get_assets":
		return listAssets(r)
	case "get_ledger_transactions":
		return s.listTransactions(r)
	case "auth_request":
		return s.issueChallenge(r)
	case "auth_verify":
		return s.logIn(c, r)
	case "get_session_keys":
		private = s.listKeys
	case "revoke_session_key":
		private = s.revoke
	case "get_ledger_balances":
		private = s.listBalances
	case "get_rpc_history":
		private = s.listHistory
	case "resize_channel":
		private = s.resizeChannel
	case "transfer":
		private = s.recordedTransfer
	default:
		return nil, errors.New("unknown method: " + r.method)
	}
	if err := s.admit(c, r); err != nil {
		return nil, err
	}
	return private(c, r)
}

// admit guards the methods that need a login.
func (s *Service) admit(c *client, r request) error {
	if c.wallet == "" {
		return errors.New("authentication required")
	}
	if s.now().Sub(s.lastActive[c.wallet]) > loginLife {
		return errors.New("session expired, please re-authenticate")
	}
	s.lastActive[c.wallet] = s.now()
	if r.timestamp < 1e12 || r.timestamp >= 1e13 || s.now().Sub(time.UnixMilli(int64(r.timestamp))) > messageLife {
		return errors.New("invalid message timestamp")
	}
	return nil
}

// signer returns the session key that signed r, or nil for the wallet itself.
// A key is looked up first, so a wallet that is another's key cannot sign.
func (s *Service) signer(c *client, r request) (*sessionKey, error) {
	if len(r.sigs) == 0 {
		return nil, errors.New("missing participant signature")
	}
	address, err := wallet.Recover(crypto.Keccak256(r.signed), r.sigs[0])
	if err != nil {
		return nil, errors.New("failed to verify signer")
	}
	owner, key := address.Hex(), s.activeKey(address.Hex())
	if key != nil {
		owner = key.Address
	}
	switch {
	case owner != c.wallet:
		return nil, errSignature
	case address == common.HexToAddress(c.wallet):
		return nil, nil
	}
	return key, nil
}

func (s *Service) response(id uint64, method string, params any) []byte {
	res, _ := json.Marshal([]any{id, method, params, s.now().UnixMilli()}) // our own plain types
	return res
}

func (s *Service) send(c *client, id uint64, method string, params any) {
	res := s.response(id, method, params)
	sig, _ := crypto.Sign(crypto.Keccak256(res), s.key) // a valid key and a 32-byte digest
	sig[crypto.RecoveryIDOffset] += 27
	c.outbox = append(c.outbox, fmt.Appendf(nil, `{"res":%s,"sig":["0x%x"]}`, res, sig))
}

// paging is the offset and limit that list methods take.
type paging struct{ Offset, Limit uint32 }

// capped applies the default and the ceiling of the ledger's lists.
func (p paging) capped() paging {
	if p.Limit == 0 {
		p.Limit = 10
	}
	p.Limit = min(p.Limit, 100)
	return p
}

// page cuts rows. A limit of 0 is none.
func page[T any](rows []T, p paging) []T {
	rows = rows[min(uint64(p.Offset), uint64(len(rows))):]
	if p.Limit > 0 {
		rows = rows[:min(uint64(p.Limit), uint64(len(rows)))]
	}
	return append([]T{}, rows...)
}
