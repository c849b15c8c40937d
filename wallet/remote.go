package wallet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/accounts"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/internal/prompt"
	"mayfly/internal/wire"
)

// walletTimeout leaves a person time to find and unlock a hardware wallet.
const walletTimeout = 5 * time.Minute

// ErrDeclined means that the wallet answered with a refusal, so it sent nothing.
var ErrDeclined = errors.New("the request was declined in the wallet; nothing was signed")

// ErrAnswered marks any other error of the wallet's own. The request may have
// been carried out, but its dialog is closed.
var ErrAnswered = errors.New("the wallet could not do")

// declinedText is how wallets that lack EIP-1193's code word a refusal.
var declinedText = regexp.MustCompile(`(?i)\buser (declined|denied|rejected)|(declined|denied|rejected) by (the )?user|^request denied`)

// Remote signs through a wallet's JSON-RPC, so the key never reaches Mayfly.
type Remote struct {
	url     string
	address common.Address
}

// NewRemote signs as address through the wallet at url.
func NewRemote(url string, address common.Address) *Remote { return &Remote{url, address} }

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
	if err := r.ask(ctx, &sig, method, params...); err != nil {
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

// SendTransaction has the wallet sign and send tx, nonce and fees included.
// After any error but ErrDeclined it may have been sent all the same.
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
	if err := prompt.Allowed(ctx); err != nil {
		return err
	}
	defer prompt.Aside(ctx)()
	return r.call(ctx, result, method, params...)
}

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
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		return fmt.Errorf("%w; is the wallet running?", err)
	}
	var answer struct {
		Result json.RawMessage
		Error  *struct {
			Code    int
			Message string
		}
	}
	if json.Unmarshal(reply.Body, &answer) != nil {
		return reply.Unexpected(r.url)
	}
	const userRejected, unauthorized = 4001, 4100 // EIP-1193
	switch {
	case answer.Error == nil && (string(answer.Result) == "null" || json.Unmarshal(answer.Result, result) != nil):
		return reply.Unexpected(r.url)
	case answer.Error == nil:
		return nil
	case answer.Error.Code == userRejected, answer.Error.Code == unauthorized, declinedText.MatchString(answer.Error.Message):
		return ErrDeclined
	}
	return fmt.Errorf("%w %s: %s", ErrAnswered, method, wire.Scrub(answer.Error.Message, r.url))
}
