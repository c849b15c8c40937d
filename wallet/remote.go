package wallet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/accounts"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/internal/wire"
	"mayfly/session/provider"
)

const methodSendTransaction = "eth_sendTransaction"

// Remote signs through an outside wallet, so the key never reaches Mayfly. It has either
// a url or a browser.
type Remote struct {
	address common.Address
	// url is the wallet's JSON-RPC endpoint.
	url     string
	browser provider.Browser
	// baseRequest holds the owner and the chain, which every request to the browser repeats.
	baseRequest *provider.WalletRequest
}

// NewRemote signs as address through the wallet at url.
func NewRemote(url string, address common.Address) *Remote {
	return &Remote{url: url, address: address}
}

// CheckSigner fails unless the wallet at url offers the owner's account.
func CheckSigner(ctx context.Context, url, owner string) error {
	remote := NewRemote(url, common.HexToAddress(owner))
	var offered []common.Address
	if err := remote.callRPC(ctx, &offered, "eth_accounts"); err != nil {
		return err
	}
	if !slices.Contains(offered, remote.address) {
		return fmt.Errorf("the wallet at %s does not offer %s; unlock it and select that account", wire.Redact(url), remote.address)
	}
	return nil
}

// ChainID asks which chain the wallet is on.
func (r *Remote) ChainID(ctx context.Context) (uint64, error) {
	var id hexutil.Uint64
	err := r.callRPC(ctx, &id, "eth_chainId")
	return uint64(id), err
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
	// The outer Domain replaces the embedded one. It omits unset members, which wallets reject.
	encoded, err := json.Marshal(struct {
		apitypes.TypedData
		Domain apitypes.TypedDataMessage `json:"domain"`
	}{TypedData: data, Domain: data.Domain.Map()})
	if err != nil {
		return nil, err
	}
	return r.sign(ctx, digest, "eth_signTypedData_v4", r.address, string(encoded))
}

// sign asks the wallet for a signature, and checks that it is the owner's, over digest.
func (r *Remote) sign(ctx context.Context, digest []byte, method string, params ...any) ([]byte, error) {
	var signature hexutil.Bytes
	err := r.askUser(ctx, &signature, method, params...)
	if errors.Is(err, provider.ErrNoAnswer) {
		return nil, provider.NotSent("%w; nothing was sent, and Mayfly will not use a signature that you give now", err)
	}
	if err != nil {
		return nil, err
	}
	// A Safe that approves a message on chain answers with no bytes at all.
	if len(signature) > crypto.SignatureLength || len(signature) == 0 {
		return nil, contractWalletError()
	}
	signer, err := Recover(digest, signature)
	if err != nil || signer != r.address {
		return nil, r.otherSignerError()
	}
	// Some hardware wallets give a v of 0 or 1.
	if signature[crypto.RecoveryIDOffset] < recoveryIDBase {
		signature[crypto.RecoveryIDOffset] += recoveryIDBase
	}
	return signature, nil
}

// Presign implements Owner. It returns nil, because a wallet signs only as it sends.
func (*Remote) Presign(*types.Transaction) (*types.Transaction, error) { return nil, nil }

// transactionRequest is the argument of eth_sendTransaction.
type transactionRequest struct {
	From    common.Address  `json:"from"`
	To      *common.Address `json:"to"`
	Data    hexutil.Bytes   `json:"data"`
	Value   *hexutil.Big    `json:"value"`
	Nonce   hexutil.Uint64  `json:"nonce"`
	Gas     hexutil.Uint64  `json:"gas"`
	FeeCap  *hexutil.Big    `json:"maxFeePerGas"`
	Tip     *hexutil.Big    `json:"maxPriorityFeePerGas"`
	ChainID *hexutil.Big    `json:"chainId"`
}

// SendTransaction has the wallet sign and send tx. The wallet may change the nonce and the
// fees. After any error but ErrDeclined and provider.ErrNotAsked, the transaction may have
// been sent all the same.
func (r *Remote) SendTransaction(ctx context.Context, tx *types.Transaction) (common.Hash, error) {
	request := transactionRequest{
		From:    r.address,
		To:      tx.To(),
		Data:    tx.Data(),
		Value:   (*hexutil.Big)(tx.Value()),
		Nonce:   hexutil.Uint64(tx.Nonce()),
		Gas:     hexutil.Uint64(tx.Gas()),
		FeeCap:  (*hexutil.Big)(tx.GasFeeCap()),
		Tip:     (*hexutil.Big)(tx.GasTipCap()),
		ChainID: (*hexutil.Big)(tx.ChainId()),
	}
	var hash common.Hash
	err := r.askUser(ctx, &hash, methodSendTransaction, request)
	return hash, err
}
