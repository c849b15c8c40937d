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
	typePublicKey = "/injective.crypto.v1beta1.ethsecp256k1.PubKey"
	typeWeb3      = "/injective.types.v1beta1.ExtensionOptionsWeb3Tx"

	modeDirect = 1
	modeEIP712 = 128

	// signatureSize is that of r and s, without the byte that recovers the key.
	signatureSize = 64
)

// transaction is all that is signed, but for the signer's public key.
type transaction struct {
	chainID          string
	number, sequence uint64 // the signer's account's
	timeout          uint64 // the last block that may hold it
	messages         []message
	gas              uint64
	fee              coins
	feeGranter       string
	// perishable is not signed. It selects a shorter timeout; see draft.
	perishable bool
}

// signed is a transaction as it is sent.
type signed struct {
	Raw       []byte `json:"tx"`
	Signature []byte `json:"signature"` // r and s
}

func (s signed) hash() string { return fmt.Sprintf("%X", sha256.Sum256(s.Raw)) }

func (t transaction) body() proto { return proto{}.messages(1, t.messages...).number(3, t.timeout) }

func (t transaction) authInfo(publicKey []byte, mode uint64) proto {
	var signer proto
	if publicKey != nil {
		signer = signer.packed(1, typePublicKey, proto{}.bytes(1, publicKey))
	}
	signer = signer.bytes(2, proto{}.bytes(1, proto{}.number(1, mode))).number(3, t.sequence)
	return proto{}.bytes(1, signer).bytes(2, proto{}.coins(1, t.fee).number(2, t.gas).text(4, t.feeGranter))
}

func assemble(body, authInfo proto, signature []byte) signed {
	return signed{proto{}.bytes(1, body).bytes(2, authInfo).bytes(3, signature), signature[:signatureSize]}
}

// unsigned can be simulated, and never carried out.
func (t transaction) unsigned() []byte {
	return assemble(t.body(), t.authInfo(nil, modeDirect), make([]byte, signatureSize)).Raw
}

func (t transaction) signDirect(key *wallet.Local) (signed, error) {
	body, authInfo := t.body(), t.authInfo(key.PublicKey(), modeDirect)
	signature, err := key.SignDigest(crypto.Keccak256(proto{}.bytes(1, body).bytes(2, authInfo).text(3, t.chainID).number(4, t.number)))
	if err != nil {
		return signed{}, err
	}
	return assemble(body, authInfo, signature[:signatureSize]), nil
}

// typedData is the transaction as an Ethereum wallet on walletChain signs it.
func (t transaction) typedData(walletChain uint64) apitypes.TypedData {
	// All of these are plain fields.
	messages, _ := json.Marshal(t.messages)
	fee, _ := json.Marshal(t.fee)
	context := fmt.Sprintf(`{"account_number":%d,"chain_id":%q,"fee":{"amount":%s,"gas":%d},"memo":"","sequence":%d,"timeout_height":%d}`,
		t.number, t.chainID, fee, t.gas, t.sequence, t.timeout)
	return apitypes.TypedData{
		Types: apitypes.Types{
			"EIP712Domain": {
				{Name: "name", Type: "string"}, {Name: "version", Type: "string"}, {Name: "chainId", Type: "uint256"},
				{Name: "verifyingContract", Type: "address"}, {Name: "salt", Type: "string"},
			},
			"Tx": {{Name: "context", Type: "string"}, {Name: "msgs", Type: "string"}},
		},
		PrimaryType: "Tx",
		Domain: apitypes.TypedDataDomain{
			Name: "Injective Web3", Version: "1.0.0", ChainId: math.NewHexOrDecimal256(int64(walletChain)),
			VerifyingContract: "0xCcCCccccCCCCcCCCCCCcCcCccCcCCCcCcccccccC", Salt: "0",
		},
		Message: apitypes.TypedDataMessage{"context": context, "msgs": string(messages)},
	}
}

// signTyped recovers the public key from the signature, since wallets do not tell it.
func (t transaction) signTyped(ctx context.Context, signer wallet.Signer, walletChain uint64) (signed, error) {
	data := t.typedData(walletChain)
	digest, _, err := apitypes.TypedDataAndHash(data)
	if err != nil {
		return signed{}, err
	}
	signature, err := signer.SignTyped(ctx, data)
	if err != nil {
		return signed{}, err
	}
	recoverable := slices.Clone(signature)
	recoverable[crypto.RecoveryIDOffset] -= 27
	public, err := crypto.SigToPub(digest, recoverable)
	if err != nil {
		return signed{}, err
	}
	body := t.body().packed(1023, typeWeb3, proto{}.number(1, walletChain))
	return assemble(body, t.authInfo(crypto.CompressPubkey(public), modeEIP712), signature), nil
}

// readable spells messages for a dry run.
func readable(messages []message) string {
	spelt, _ := json.MarshalIndent(messages, "", "  ") // plain fields
	return string(spelt)
}
