package wallet_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rpc"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/keyring"
	"mayfly/session"
	"mayfly/wallet"
)

var greeting = apitypes.TypedData{
	Types: apitypes.Types{
		"EIP712Domain": {{Name: "name", Type: "string"}},
		"Greeting":     {{Name: "to", Type: "address"}, {Name: "expires", Type: "uint64"}},
	},
	PrimaryType: "Greeting", Domain: apitypes.TypedDataDomain{Name: "mayfly"},
	Message: apitypes.TypedDataMessage{"to": testAddress, "expires": "2000000000"},
}

// Both were made by viem 2.58.13, with testKey.
const (
	helloSignature    = "0xf16ea9a3478698f695fd1401bfe27e9e4a7e8e3da94aa72b021125e31fa899cc573c48ea3fe1d4ab61a9db10c19032026e3ed2dbccba5a178235ac27f94504311c"
	greetingSignature = "0xb6f278d15bc532694e7fed79bec35efca722f69bc4a30d5d7ad9d0dcf3faaf5843518492c784467271fd44a7fd5355a12e1fb5e62afcfbeedb4a952d9b49f93c1c"
)

// keyWallet serves a wallet's methods. Like a Ledger, it gives v as 0 or 1.
type keyWallet struct{ key *wallet.Local }

func (w keyWallet) Accounts() []common.Address { return []common.Address{w.key.Address()} }

func (w keyWallet) Sign(message hexutil.Bytes, _ common.Address) (hexutil.Bytes, error) {
	return lowV(w.key.SignText(context.Background(), message))
}

func (w keyWallet) SignTypedData_v4(_ common.Address, text string) (hexutil.Bytes, error) {
	var data apitypes.TypedData
	if err := json.Unmarshal([]byte(text), &data); err != nil || strings.Contains(text, "verifyingContract") {
		return nil, errors.New("invalid typed data")
	}
	return lowV(w.key.SignTyped(context.Background(), data))
}

func lowV(sig []byte, err error) (hexutil.Bytes, error) {
	if err == nil {
		sig[64] -= 27
	}
	return sig, err
}

func serveWallet(t *testing.T, secret keyring.Secret) string {
	t.Helper()
	key, err := wallet.NewLocal(secret)
	methods := rpc.NewServer()
	if err := errors.Join(err, methods.RegisterName("eth", keyWallet{key}), methods.RegisterName("personal", keyWallet{key})); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(methods)
	t.Cleanup(server.Close)
	return server.URL
}

func TestLocalAndRemoteSignAlike(t *testing.T) {
	local, err := wallet.NewLocal(testSecret(t))
	if err != nil {
		t.Fatal(err)
	}
	remote, err := wallet.OwnerSigner(t.Context(), session.Account{Owner: testAddress, Signer: serveWallet(t, testSecret(t))}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, signer := range []wallet.Signer{local, remote} {
		if sig, err := signer.SignText(t.Context(), []byte("hello")); hexutil.Encode(sig) != helloSignature {
			t.Errorf("%T.SignText = %x, %v", signer, sig, err)
		}
		if sig, err := signer.SignTyped(t.Context(), greeting); hexutil.Encode(sig) != greetingSignature {
			t.Errorf("%T.SignTyped = %x, %v", signer, sig, err)
		}
	}
}

func TestRecover(t *testing.T) {
	digest, _, _ := apitypes.TypedDataAndHash(greeting)
	sig := common.FromHex(greetingSignature)
	if got, err := wallet.Recover(digest, sig); got.Hex() != testAddress || !bytes.Equal(sig, common.FromHex(greetingSignature)) {
		t.Errorf("Recover = %s, %v, and left the signature as %x", got, err, sig)
	}
	if _, err := wallet.Recover(digest, sig[:64]); err == nil {
		t.Error("a short signature was accepted")
	}
}

func TestWalletWithAnotherAccount(t *testing.T) {
	other, _ := keyring.Generate(keyring.Secp256k1)
	url := serveWallet(t, other)
	if err := wallet.CheckSigner(t.Context(), url, testAddress); err == nil || !strings.Contains(err.Error(), "does not offer "+testAddress) {
		t.Errorf("CheckSigner: %v", err)
	}
	if _, err := wallet.NewRemote(url, common.HexToAddress(testAddress)).SignText(t.Context(), []byte("hello")); err == nil || !strings.Contains(err.Error(), "not from") {
		t.Errorf("SignText: %v", err)
	}
	if err := wallet.CheckSigner(t.Context(), serveWallet(t, testSecret(t)), testAddress); err != nil {
		t.Errorf("the right wallet: %v", err)
	}
	if err := wallet.CheckSigner(t.Context(), "ws"+strings.TrimPrefix(url, "http"), testAddress); err == nil || !strings.Contains(err.Error(), "http://") {
		t.Errorf("a WebSocket URL: %v", err)
	}
}

func TestWalletFailures(t *testing.T) {
	const apiKey = "s3cr3tT0ken"
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{200, `{"error":{"code":4001,"message":"no"}}`, "declined"},
		{200, `{"error":{"code":-1,"message":"User declined transaction"}}`, "declined"},
		{200, `{"error":{"code":-32000,"message":"device locked at /` + apiKey + `"}}`, "device locked"},
		{200, `{"error":{"code":4100,"message":"denied by user"}}`, "select that account"},
		{200, `{"result":null}`, "something other than"},
		{200, `{}`, "something other than"},
		{200, `<html>`, "something other than"},
		{500, ``, "HTTP 500"},
	} {
		var asked atomic.Int32
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			asked.Add(1)
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		}))
		_, err := wallet.NewRemote(server.URL+"/"+apiKey, common.HexToAddress(testAddress)).SendTransaction(t.Context(), types.NewTx(&types.DynamicFeeTx{}))
		server.Close()
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), apiKey) || errors.Is(err, wallet.ErrDeclined) != (c.want == "declined") {
			t.Errorf("%s gives %v; want %q", c.body, err, c.want)
		}
		if asked.Load() != 1 {
			t.Errorf("%s: the wallet was asked %d times", c.body, asked.Load())
		}
	}
}
