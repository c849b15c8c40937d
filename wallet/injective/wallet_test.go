package injective_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/internal/sandbox/fixture"
	"mayfly/internal/sandbox/injectivesim"
	"mayfly/internal/testkit/conformance"
	"mayfly/keyring"
	"mayfly/session/provider"
	"mayfly/wallet"
)

const (
	sepolia    = "0xaa36a7"
	evmTestnet = "0x59f"
)

var (
	declined    = &provider.WalletError{Code: 4001, Message: "User rejected the request."}
	outOfMemory = &provider.WalletError{Code: -32603, Message: "memory allocation failed"}
)

// walletRule answers a prompt, counted from 1, for so many bytes of typed data. Nil approves it.
type walletRule func(prompt, size int) *provider.WalletError

// rpcWallet is an outside wallet with one account.
type rpcWallet struct {
	url     string
	key     *wallet.Local
	chainID string
	rule    walletRule

	mu    sync.Mutex
	sizes []int
}

func serveWallet(t *testing.T, secret keyring.Secret, chainID string, rule walletRule) *rpcWallet {
	t.Helper()
	key, err := wallet.NewLocal(secret)
	if err != nil {
		t.Fatal(err)
	}
	w := &rpcWallet{key: key, chainID: chainID, rule: rule}
	host, stop, err := fixture.Serve(w)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	w.url = "http://" + host
	return w
}

func (w *rpcWallet) ServeHTTP(out http.ResponseWriter, r *http.Request) {
	var request struct {
		ID     json.RawMessage
		Method string
		Params []string
	}
	_ = json.NewDecoder(r.Body).Decode(&request)
	reply := map[string]any{"jsonrpc": "2.0", "id": request.ID}
	switch request.Method {
	case "eth_accounts":
		reply["result"] = []string{w.key.Address().Hex()}
	case "eth_chainId":
		reply["result"] = w.chainID
	default:
		if refusal := w.decide(len(request.Params[1])); refusal != nil {
			reply["error"] = refusal
			break
		}
		var data apitypes.TypedData
		_ = json.Unmarshal([]byte(request.Params[1]), &data)
		signature, _ := w.key.SignTyped(r.Context(), data)
		reply["result"] = hexutil.Bytes(signature)
	}
	_ = json.NewEncoder(out).Encode(reply)
}

func (w *rpcWallet) decide(size int) *provider.WalletError {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sizes = append(w.sizes, size)
	if w.rule == nil {
		return nil
	}
	return w.rule(len(w.sizes), size)
}

// prompts returns the size of each request to sign.
func (w *rpcWallet) prompts() []int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.sizes)
}

// startWithWallet is start for an owner who signs in an outside wallet.
func startWithWallet(t *testing.T, rule walletRule) (*rig, *rpcWallet) {
	t.Helper()
	t.Parallel()
	r := &rig{t: t}
	r.chain, r.f = serve(t, injectivesim.Options{})
	w := serveWallet(t, r.f.OwnerKey, sepolia, rule)
	r.f.OwnerKey = keyring.Secret{}
	r.f.Account.Signer = w.url
	r.Rig = conformance.NewRig(t, r.f)
	return r, w
}
