package injective

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common/math"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/signer/core/apitypes"

	"mayfly/wallet"
)

const (
	typePublicKey     = "/injective.crypto.v1beta1.ethsecp256k1.PubKey"
	typeWeb3Extension = "/injective.types.v1beta1.ExtensionOptionsWeb3Tx"

	// extensionOptionsField is the field of TxBody that holds the Web3 extension.
	extensionOptionsField = 1023

	// signatureSize is the size of r and s, without the recovery id.
	signatureSize = 64
	// walletRecoveryOffset is what Ethereum wallets add to the recovery id.
	walletRecoveryOffset = 27
)

// signMode tells the node which bytes a signature covers.
type signMode uint64

const (
	modeDirect signMode = 1   // the protobuf, signed with a key that is on this machine
	modeEIP712 signMode = 128 // typed data, signed in an Ethereum wallet
)

// transaction is everything that gets signed, except the signer's public key.
type transaction struct {
	chainID       string
	accountNumber uint64
	sequence      uint64
	// timeoutHeight is the last block that may include the transaction.
	timeoutHeight uint64
	messages      []message
	gas           uint64
	fee           coins
	// feeGranter, if set, pays the fee under the signer's fee allowance.
	feeGranter string
	// feePayer, if set, pays the fee by signing the typed data too.
	feePayer string
}

// signedTx is a transaction as it is broadcast.
type signedTx struct {
	// Raw is the encoded TxRaw.
	Raw []byte `json:"tx"`
	// Signature is r and s. It identifies the transaction even if a relayer changes its hash.
	Signature []byte `json:"signature"`
}

func (s signedTx) hash() string { return fmt.Sprintf("%X", sha256.Sum256(s.Raw)) }

// body encodes TxBody: {1: messages, 3: timeout height}.
func (t transaction) body() proto {
	return proto{}.messages(1, t.messages...).number(3, t.timeoutHeight)
}

// authInfo encodes AuthInfo: {1: signer info, 2: fee}. A simulation needs no public key.
func (t transaction) authInfo(publicKey []byte, mode signMode) proto {
	var signerInfo proto
	if publicKey != nil {
		signerInfo = signerInfo.packed(1, typePublicKey, proto{}.bytes(1, publicKey))
	}
	singleSigner := proto{}.number(1, uint64(mode))
	modeInfo := proto{}.bytes(1, singleSigner)
	signerInfo = signerInfo.bytes(2, modeInfo).number(3, t.sequence)
	fee := proto{}.coins(1, t.fee).number(2, t.gas).text(4, t.feeGranter)
	return proto{}.bytes(1, signerInfo).bytes(2, fee)
}

// assembleTx encodes TxRaw: {1: body, 2: auth info, 3: signature}.
func assembleTx(body, authInfo proto, signature []byte) signedTx {
	return signedTx{
		Raw:       proto{}.bytes(1, body).bytes(2, authInfo).bytes(3, signature),
		Signature: signature[:signatureSize],
	}
}

// unsigned encodes the transaction with a zero signature. It can be simulated, but never executed.
func (t transaction) unsigned() []byte {
	return assembleTx(t.body(), t.authInfo(nil, modeDirect), make([]byte, signatureSize)).Raw
}

// signDirect signs the protobuf SignDoc. Injective hashes it with Keccak-256, where other
// Cosmos chains use SHA-256.
func (t transaction) signDirect(key *wallet.Local) (signedTx, error) {
	body := t.body()
	authInfo := t.authInfo(key.PublicKey(), modeDirect)
	signDoc := proto{}.bytes(1, body).bytes(2, authInfo).text(3, t.chainID).number(4, t.accountNumber)
	signature, err := key.SignDigest(crypto.Keccak256(signDoc))
	if err != nil {
		return signedTx{}, err
	}
	return assembleTx(body, authInfo, signature[:signatureSize]), nil
}

// typedFee is the fee as typed data shows it.
type typedFee struct {
	Amount coins  `json:"amount"`
	Gas    uint64 `json:"gas"`
	Payer  string `json:"payer,omitempty"`
}

// typedData returns the EIP-712 form of the transaction, for a wallet on the given
// Ethereum chain. The node rebuilds both JSON strings, so they must match byte for byte.
func (t transaction) typedData(walletChainID uint64) apitypes.TypedData {
	fee := typedFee{Amount: t.fee, Gas: t.gas, Payer: t.feePayer}
	// Messages and fees have only plain fields.
	messagesJSON, _ := json.Marshal(t.messages)
	feeJSON, _ := json.Marshal(fee)
	contextJSON := fmt.Sprintf(`{"account_number":%d,"chain_id":%q,"fee":%s,"memo":"","sequence":%d,"timeout_height":%d}`,
		t.accountNumber, t.chainID, feeJSON, t.sequence, t.timeoutHeight)
	return apitypes.TypedData{
		Types: apitypes.Types{
			"EIP712Domain": {
				{Name: "name", Type: "string"},
				{Name: "version", Type: "string"},
				{Name: "chainId", Type: "uint256"},
				{Name: "verifyingContract", Type: "address"},
				{Name: "salt", Type: "string"},
			},
			"Tx": {
				{Name: "context", Type: "string"},
				{Name: "msgs", Type: "string"},
			},
		},
		PrimaryType: "Tx",
		Domain: apitypes.TypedDataDomain{
			Name:              "Injective Web3",
			Version:           "1.0.0",
			ChainId:           math.NewHexOrDecimal256(int64(walletChainID)),
			VerifyingContract: "0xCcCCccccCCCCcCCCCCCcCcCccCcCCCcCcccccccC",
			Salt:              "0",
		},
		Message: apitypes.TypedDataMessage{"context": contextJSON, "msgs": string(messagesJSON)},
	}
}

// typedSignatures are the signatures of a transaction's typed data, as wallets give them.
type typedSignatures struct {
	signer []byte
	// payer is nil unless the transaction has a fee payer.
	payer []byte
}

// signTyped has a wallet sign the typed data of a transaction that has no fee payer.
func (t transaction) signTyped(ctx context.Context, signer wallet.Signer, walletChainID uint64) (signedTx, error) {
	signature, err := signer.SignTyped(ctx, t.typedData(walletChainID))
	if err != nil {
		return signedTx{}, err
	}
	return t.assembleTyped(walletChainID, typedSignatures{signer: signature})
}

// assembleTyped encodes a transaction whose typed data is signed. It must carry the signer's
// public key, which wallets do not reveal, so that is recovered from the signature.
func (t transaction) assembleTyped(walletChainID uint64, signatures typedSignatures) (signedTx, error) {
	digest, _, err := apitypes.TypedDataAndHash(t.typedData(walletChainID))
	if err != nil {
		return signedTx{}, err
	}
	publicKey, err := crypto.SigToPub(digest, recoverable(signatures.signer))
	if err != nil {
		return signedTx{}, err
	}
	// ExtensionOptionsWeb3Tx is {1: chain id, 2: fee payer, 3: the fee payer's signature}.
	extension := proto{}.number(1, walletChainID)
	if t.feePayer != "" {
		extension = extension.text(2, t.feePayer).bytes(3, recoverable(signatures.payer))
	}
	body := t.body().packed(extensionOptionsField, typeWeb3Extension, extension)
	authInfo := t.authInfo(crypto.CompressPubkey(publicKey), modeEIP712)
	return assembleTx(body, authInfo, signatures.signer), nil
}

// recoverable returns a wallet's signature with a recovery id of 0 or 1.
func recoverable(signature []byte) []byte {
	plain := slices.Clone(signature)
	plain[crypto.RecoveryIDOffset] -= walletRecoveryOffset
	return plain
}
