package clearnode

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"mayfly/internal/advice"
	"mayfly/internal/wire"
	"mayfly/wallet"
	"mayfly/wallet/internal/yellow"
)

// A request is the frame {"req":BODY,"sig":[…]}, and a reply is {"res":BODY,"sig":[…]}.
// In both, BODY is the array [id, method, params, time in Unix milliseconds], and
// a signature covers the Keccak digest of its exact bytes.

// The methods of requests.
const (
	methodGetConfig       = "get_config"
	methodGetAssets       = "get_assets"
	methodAuthRequest     = "auth_request"
	methodAuthVerify      = "auth_verify"
	methodGetKeys         = "get_session_keys"
	methodRevoke          = "revoke_session_key"
	methodTransfer        = "transfer"
	methodGetTransactions = "get_ledger_transactions"
	methodGetHistory      = "get_rpc_history"
)

// A reply repeats the method of its request, except for these.
const (
	methodAuthChallenge = "auth_challenge" // the reply to auth_request
	methodError         = "error"
)

// requestLifetime is how old a request may be, by the node's default setting.
const requestLifetime = time.Minute

// noParams is sent to a method that takes none. The node refuses null.
var noParams = struct{}{}

// request is a message that is ready to send.
type request struct {
	ID     uint64 `json:"id"`
	Method string `json:"method"`
	// Body is kept as a string, so that the journal cannot reformat the signed bytes.
	Body      string        `json:"body"`
	Signature hexutil.Bytes `json:"signature,omitempty"`
}

func newRequest(id uint64, method string, params any, at time.Time) request {
	encoded, _ := json.Marshal([]any{id, method, params, at.UnixMilli()}) // All params have only plain fields.
	return request{ID: id, Method: method, Body: string(encoded)}
}

func (r *request) sign(key *wallet.Local) error {
	signature, err := key.SignDigest(crypto.Keccak256([]byte(r.Body)))
	r.Signature = signature
	return err
}

// timestamp returns the time from which the node counts the request's age.
func (r request) timestamp() time.Time {
	parsed, _ := parseBody([]byte(r.Body)) // A damaged body counts as very old.
	return time.UnixMilli(parsed.unixMilli)
}

func (r request) frame() []byte {
	if r.Signature == nil {
		return fmt.Appendf(nil, `{"req":%s,"sig":[]}`, r.Body)
	}
	return fmt.Appendf(nil, `{"req":%s,"sig":["%s"]}`, r.Body, r.Signature)
}

// formatPayload formats an unsigned request for a dry run.
func formatPayload(method string, params any) string {
	encoded, _ := json.MarshalIndent(params, "", "  ") // All params have only plain fields.
	return method + " " + string(encoded)
}

// body is the parsed array of a request, reply or notification.
type body struct {
	id        uint64 // 0 in a notification
	method    string
	params    json.RawMessage
	unixMilli int64
}

// parseBody also reports whether the body is well formed.
func parseBody(raw []byte) (body, bool) {
	var b body
	elements := []any{&b.id, &b.method, &b.params, &b.unixMilli}
	err := json.Unmarshal(raw, &elements)
	wellFormed := err == nil && len(elements) == 4 && b.method != "" && b.unixMilli > 0
	return b, wellFormed
}

// reply is a frame from the node.
type reply struct {
	body
	rawBody   []byte
	signature []byte
}

// parseReply parses a frame without checking its signature. The url is for errors.
func parseReply(url string, frame []byte) (reply, error) {
	var message struct {
		Res json.RawMessage
		Sig []hexutil.Bytes
	}
	if json.Unmarshal(frame, &message) == nil && len(message.Sig) > 0 {
		if parsed, ok := parseBody(message.Res); ok {
			return reply{body: parsed, rawBody: message.Res, signature: message.Sig[0]}, nil
		}
	}
	if isNitronodeFrame(frame) {
		return reply{}, advice.Errorf("%s is a Nitronode (protocol 1.x), not a Clearnode; add the account with %s",
			wire.Redact(url), advice.FlagWith("protocol", "nitronode"))
	}
	return reply{}, yellow.BadReply(url, "something other than a Clearnode's messages")
}

// isNitronodeFrame recognises Yellow's other protocol, whose frames are arrays of five.
func isNitronodeFrame(frame []byte) bool {
	var elements []json.RawMessage
	return json.Unmarshal(frame, &elements) == nil && len(elements) == 5
}

func (r reply) signedBy(address common.Address) bool {
	signer, err := wallet.Recover(crypto.Keccak256(r.rawBody), r.signature)
	return err == nil && signer == address
}
