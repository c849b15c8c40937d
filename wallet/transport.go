package wallet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"mayfly/internal/prompt"
	"mayfly/internal/wire"
	"mayfly/session/provider"
)

// walletTimeout leaves a person time to find and unlock a hardware wallet.
const walletTimeout = 5 * time.Minute

// askUser makes a request that opens a dialog in the wallet, and decodes the answer into
// result. Any lock in ctx is released while it waits for the person.
func (r *Remote) askUser(ctx context.Context, result any, method string, params ...any) error {
	if r.browser != nil {
		return r.askBrowser(ctx, result, method, params)
	}
	if err := prompt.Allowed(ctx); err != nil {
		return err
	}
	endPrompt := prompt.InWallet(ctx)
	defer endPrompt()
	return r.callRPC(ctx, result, method, params...)
}

func (r *Remote) askBrowser(ctx context.Context, result any, method string, params []any) error {
	encodedParams, err := json.Marshal(params)
	if err != nil {
		return err
	}
	request := *r.baseRequest
	request.Method = method
	request.Params = encodedParams
	request.Once = method == methodSendTransaction // Asking twice could send twice.

	answer, err := r.browser.Ask(ctx, request)
	if walletErr, ok := errors.AsType[*provider.WalletError](err); ok {
		return r.classifyError(method, walletErr.Code, walletErr.Message)
	}
	if err != nil {
		return err
	}
	if !decodeResult(answer, result) {
		return fmt.Errorf("%w %s: its answer was not understood", ErrAnswered, method)
	}
	return nil
}

type rpcRequest struct {
	Version string `json:"jsonrpc"`
	ID      int    `json:"id"`
	Method  string `json:"method"`
	Params  []any  `json:"params"`
}

type rpcResponse struct {
	Result json.RawMessage
	Error  *provider.WalletError
}

// callRPC makes one JSON-RPC call of the wallet, and decodes the answer into result.
func (r *Remote) callRPC(ctx context.Context, result any, method string, params ...any) error {
	if params == nil {
		params = []any{} // Wallets expect a list, and nil would be sent as null.
	}
	body, err := json.Marshal(rpcRequest{Version: "2.0", ID: 1, Method: method, Params: params})
	if err != nil {
		return err
	}
	reply, err := r.post(ctx, body)
	if err != nil {
		return err
	}
	var response rpcResponse
	if err := json.Unmarshal(reply.Body, &response); err != nil {
		return reply.Unexpected(r.url)
	}
	if response.Error != nil {
		return r.classifyError(method, response.Error.Code, wire.Scrub(response.Error.Message, r.url))
	}
	if !decodeResult(response.Result, result) {
		return reply.Unexpected(r.url)
	}
	return nil
}

// post never retries, because each request may put a dialog before the user.
func (r *Remote) post(ctx context.Context, body []byte) (wire.Reply, error) {
	if strings.HasPrefix(strings.ToLower(r.url), "ws") {
		return wire.Reply{}, errors.New("give the wallet's http:// endpoint, not its WebSocket; Frame's is http://127.0.0.1:1248")
	}
	reply, err := wire.Do(ctx, wire.Request{
		URL:     r.url,
		Body:    body,
		Timeout: walletTimeout,
		Header:  http.Header{"Origin": {"http://mayfly"}}, // Frame shows the origin in its dialog.
		Final:   func(wire.Reply) bool { return true },
	})
	switch {
	case err == nil:
		return reply, nil
	case ctx.Err() != nil:
		return wire.Reply{}, ctx.Err()
	case errors.Is(err, context.DeadlineExceeded):
		return wire.Reply{}, fmt.Errorf("%w: five minutes went by", provider.ErrNoAnswer)
	default:
		return wire.Reply{}, fmt.Errorf("%w; is the wallet running?", err)
	}
}

// decodeResult reports whether raw could be decoded into result. A null does not count.
func decodeResult(raw json.RawMessage, result any) bool {
	return string(raw) != "null" && json.Unmarshal(raw, result) == nil
}
