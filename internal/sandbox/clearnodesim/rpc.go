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
	requestLifetime = 60 * time.Second
	loginLifetime   = 24 * time.Hour
)

var (
	errParams    = errors.New("failed to parse parameters")
	errSignature = errors.New("invalid signature")
)

// client is one connection.
type client struct {
	wallet string   // empty until the connection logs in
	outbox [][]byte // frames that are waiting to be written
}

type request struct {
	id        uint64
	timestamp uint64 // in Unix milliseconds
	method    string
	params    json.RawMessage
	signed    json.RawMessage // the exact bytes of the "req" array
	sigs      []hexutil.Bytes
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
	r.signed = message.Req
	r.sigs = message.Sig
	return r, nil
}

type failure struct {
	Error string `json:"error"`
}

// handle answers one frame, by adding the reply and any notifications to the outbox.
func (s *Service) handle(c *client, frame []byte) {
	r, err := parseRequest(frame)
	if err != nil {
		// There is no request id to repeat, so the real node uses the time.
		s.send(c, uint64(s.now().UnixMilli()), "error", failure{Error: err.Error()})
		return
	}
	walletBefore := c.wallet
	result, err := s.dispatch(c, r)
	method, result := replyTo(r, result, err)
	s.send(c, r.id, method, result)
	justLoggedIn := c.wallet != walletBefore
	if justLoggedIn {
		s.send(c, 0, "channels", json.RawMessage(`{"channels":[]}`))
		s.announceBalances(c)
	}
}

// replyTo returns the method and params of the reply to r.
func replyTo(r request, result any, err error) (string, any) {
	switch {
	case err != nil:
		return "error", failure{Error: err.Error()}
	case r.method == "ping":
		return "pong", result
	case r.method == "auth_request":
		return "auth_challenge", result
	}
	return r.method, result
}

// dispatch runs a request. The first methods need no login.
func (s *Service) dispatch(c *client, r request) (any, error) {
	var handler func(*client, request) (any, error)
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
		handler = s.listKeys
	case "revoke_session_key":
		handler = s.revoke
	case "get_ledger_balances":
		handler = s.listBalances
	case "get_rpc_history":
		handler = s.listHistory
	case "resize_channel":
		handler = s.resizeChannel
	case "transfer":
		handler = s.recordedTransfer
	default:
		return nil, errors.New("unknown method: " + r.method)
	}
	if err := s.checkLogin(c, r); err != nil {
		return nil, err
	}
	return handler(c, r)
}

// checkLogin guards the methods that need a login. Each such request renews the login.
func (s *Service) checkLogin(c *client, r request) error {
	if c.wallet == "" {
		return errors.New("authentication required")
	}
	if s.now().Sub(s.lastActive[c.wallet]) > loginLifetime {
		return errors.New("session expired, please re-authenticate")
	}
	s.lastActive[c.wallet] = s.now()
	hasThirteenDigits := r.timestamp >= 1e12 && r.timestamp < 1e13
	age := s.now().Sub(time.UnixMilli(int64(r.timestamp)))
	if !hasThirteenDigits || age > requestLifetime {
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
	owner := address.Hex()
	key := s.activeKey(address.Hex())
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

// response encodes the "res" array of a reply.
func (s *Service) response(id uint64, method string, params any) []byte {
	res, _ := json.Marshal([]any{id, method, params, s.now().UnixMilli()}) // All params have only plain fields.
	return res
}

// send signs a reply and adds it to the outbox. An id of 0 makes it a notification.
func (s *Service) send(c *client, id uint64, method string, params any) {
	res := s.response(id, method, params)
	sig, _ := crypto.Sign(crypto.Keccak256(res), s.key) // The key and the digest are valid.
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

// page returns the requested rows, and never nil. A limit of 0 means no limit.
func page[T any](rows []T, p paging) []T {
	rows = rows[min(uint64(p.Offset), uint64(len(rows))):]
	if p.Limit > 0 {
		rows = rows[:min(uint64(p.Limit), uint64(len(rows)))]
	}
	return append([]T{}, rows...)
}
