package wallet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/accounts"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/internal/lazy"
	"mayfly/internal/prompt"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// walletTimeout leaves a person time to find and unlock a hardware wallet.
const walletTimeout = 5 * time.Minute

// ErrDeclined means that the wallet answered with a refusal, so it sent nothing.
var ErrDeclined = provider.NotSent("the request was declined in the wallet; nothing was signed")

// ErrAnswered marks any other error of the wallet's own. The request may have
// been carried out, but its dialog is closed.
var ErrAnswered = errors.New("the wallet could not do")

// AnswerError is an ErrAnswered with the wallet's own words.
type AnswerError struct {
	Method string
	// Message is the wallet's text, which often repeats that of its node.
	Message string
}

func (e *AnswerError) Error() string {
	return fmt.Sprintf("%v %s: %s", ErrAnswered, e.Method, e.Message)
}

func (e *AnswerError) Unwrap() error { return ErrAnswered }

// declinedText is how wallets that lack EIP-1193's code word a refusal.
var declinedText = lazy.Regexp(`(?i)\buser (declined|denied|rejected)|(declined|denied|rejected) by (the )?user|^request denied`)

// Remote signs through a wallet, by its JSON-RPC or in the browser, so the key
// never reaches Mayfly.
type Remote struct {
	url     string
	address common.Address
	browser provider.Browser
	request *provider.WalletRequest // all but the method; with browser only
}

// NewRemote signs as address through the wallet at url.
func NewRemote(url string, address common.Address) *Remote {
	return &Remote{url: url, address: address}
}

// CheckSigner fails unless the wallet at url offers owner's account.
func CheckSigner(ctx context.Context, url, owner string) error {
	r := NewRemote(url, common.HexToAddress(owner))
	var offered []common.Address
	if err := r.call(ctx, &offered, "eth_accounts"); err != nil {
		return err
	}
	if !slices.Contains(offered, r.address) {
		return fmt.Errorf("the wallet at %s does not offer %s; unlock it and select that account", wire.Redact(url), r.address)
	}
	return nil
}

// SignText implements Signer.
func (r *Remote) SignText(ctx context.Context, message []byte) ([]byte, error) {
	return r.sign(ctx, accounts.TextHash(message), "personal_sign", hexutil.Bytes(message), r.address)
}

// SignTyped implements Signer.
func (r *Remote) SignTyped(ctx context.Context, data apitypes.TypedData) ([]byte, error) {
	digest, _, err := apitypes.TypedDataAndHash(data)
	if err != nil {
		return nil, err
	}
	// The domain goes without its unset members, which wallets would choke on.
	typed, err := json.Marshal(struct {
		apitypes.TypedData
		Domain apitypes.TypedDataMessage `json:"domain"`
	}{data, data.Domain.Map()})
	if err != nil {
		return nil, err
	}
	return r.sign(ctx, digest, "eth_signTypedData_v4", r.address, string(typed))
}

func (r *Remote) sign(ctx context.Context, digest []byte, method string, params ...any) ([]byte, error) {
	var sig hexutil.Bytes
	if err := r.ask(ctx, &sig, method, params...); errors.Is(err, provider.ErrNoAnswer) {
		return nil, provider.NotSent("%w; nothing was sent, and a signature given now goes nowhere", err)
	} else if err != nil {
		return nil, err
	}
	if signer, err := Recover(digest, sig); err != nil || signer != r.address {
		return nil, fmt.Errorf("the wallet's signature is not from %s; select that account in the wallet", r.address)
	}
	if sig[crypto.RecoveryIDOffset] < 27 {
		sig[crypto.RecoveryIDOffset] += 27
	}
	return sig, nil
}

// ChainID asks which chain the wallet is on.
func (r *Remote) ChainID(ctx context.Context) (uint64, error) {
	var id hexutil.Uint64
	err := r.call(ctx, &id, "eth_chainId")
	return uint64(id), err
}

// SendTransaction has the wallet sign and send tx, whose nonce and fees it may
// change. After any error but ErrDeclined and provider.ErrNotAsked, it may have
// been sent all the same.
func (r *Remote) SendTransaction(ctx context.Context, tx *types.Transaction) (common.Hash, error) {
	var hash common.Hash
	err := r.ask(ctx, &hash, "eth_sendTransaction", struct {
		From    common.Address  `json:"from"`
		To      *common.Address `json:"to"`
		Data    hexutil.Bytes   `json:"data"`
		Value   *hexutil.Big    `json:"value"`
		Nonce   hexutil.Uint64  `json:"nonce"`
		Gas     hexutil.Uint64  `json:"gas"`
		FeeCap  *hexutil.Big    `json:"maxFeePerGas"`
		Tip     *hexutil.Big    `json:"maxPriorityFeePerGas"`
		ChainID *hexutil.Big    `json:"chainId"`
	}{
		r.address, tx.To(), tx.Data(), (*hexutil.Big)(tx.Value()), hexutil.Uint64(tx.Nonce()), hexutil.Uint64(tx.Gas()),
		(*hexutil.Big)(tx.GasFeeCap()), (*hexutil.Big)(tx.GasTipCap()), (*hexutil.Big)(tx.ChainId()),
	})
	return hash, err
}

// ask is a call that waits for a person, and so holds no lock.
func (r *Remote) ask(ctx context.Context, result any, method string, params ...any) error {
	if r.browser != nil {
		return r.askBrowser(ctx, result, method, params)
	}
	if err := prompt.Allowed(ctx); err != nil {
		return err
	}
	defer prompt.InWallet(ctx)()
	return r.call(ctx, result, method, params...)
}

func (r *Remote) askBrowser(ctx context.Context, result any, method string, params []any) (err error) {
	request := *r.request
	request.Method, request.Once = method, method == "eth_sendTransaction"
	if request.Params, err = json.Marshal(params); err != nil {
		return err
	}
	answer, err := r.browser.Ask(ctx, request)
	if own, answered := errors.AsType[*provider.WalletError](err); answered {
		return r.explain(own, method)
	} else if err == nil && (string(answer) == "null" || json.Unmarshal(answer, result) != nil) {
		return fmt.Errorf("%w %s: its answer was not understood", ErrAnswered, method)
	}
	return err
}

// explain sorts a wallet's error by what it says of the request; the codes are EIP-1193's and JSON-RPC's.
func (r *Remote) explain(e *provider.WalletError, method string) error {
	const userRejected, unauthorized = 4001, 4100
	beforeApproval := []int{4200, 4900, 4901, 4902, -32002, -32601, -32602}
	message := e.Message
	if r.browser == nil {
		message = wire.Scrub(message, r.url)
	}
	switch {
	case e.Code == unauthorized:
		return fmt.Errorf("%w, since it has not connected %s; unlock it, and select that account", provider.ErrNotAsked, r.address)
	case e.Code == userRejected, declinedText().MatchString(message):
		return ErrDeclined
	case slices.Contains(beforeApproval, e.Code):
		return unseenError{&AnswerError{Method: method, Message: message}}
	}
	return &AnswerError{Method: method, Message: message}
}

// unseenError is an ErrAnswered from before any dialog.
type unseenError struct{ error }

func (e unseenError) Unwrap() []error { return []error{e.error, provider.ErrNotAsked} }

// call never retries: each request may put a dialog before the user.
func (r *Remote) call(ctx context.Context, result any, method string, params ...any) error {
	if strings.HasPrefix(strings.ToLower(r.url), "ws") {
		return errors.New("give the wallet's http:// endpoint, not its WebSocket; Frame's is http://127.0.0.1:1248")
	}
	body, err := json.Marshal(struct {
		Version string `json:"jsonrpc"`
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  []any  `json:"params"`
	}{"2.0", 1, method, append([]any{}, params...)})
	if err != nil {
		return err
	}
	reply, err := wire.Do(ctx, wire.Request{
		URL: r.url, Body: body, Timeout: walletTimeout,
		Header: http.Header{"Origin": {"http://mayfly"}}, // Frame shows it as the asker
		Final:  func(wire.Reply) bool { return true },
	})
	switch {
	case err != nil && ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%w: five minutes went by", provider.ErrNoAnswer)
	case err != nil:
		return fmt.Errorf("%w; is the wallet running?", err)
	}
	var answer struct {
		Result json.RawMessage
		Error  *provider.WalletError
	}
	if json.Unmarshal(reply.Body, &answer) != nil {
		return reply.Unexpected(r.url)
	}
	switch {
	case answer.Error != nil:
		return r.explain(answer.Error, method)
	case string(answer.Result) == "null" || json.Unmarshal(answer.Result, result) != nil:
		return reply.Unexpected(r.url)
	}
	return nil
}
