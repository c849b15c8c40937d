package injectivesim

import (
	"crypto/ecdsa"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/math"
	"github.com/ethereum/go-ethereum/crypto"
	"google.golang.org/protobuf/encoding/protowire"
)

// The sign modes.
const (
	modeDirect = 1
	modeEIP712 = 128
)

// The Ethereum chain ids that a local node accepts in an EIP-712 signature.
const (
	sepoliaChainID             = 11155111
	injectiveEVMTestnetChainID = 1439
)

// hasValidSignature reports whether the signer has signed t for this chain and account number.
func (t *transaction) hasValidSignature(accountNumber uint64) bool {
	public, err := crypto.DecompressPubkey(t.publicKey)
	if err != nil {
		return false
	}
	if addressOf(public) != t.signer() {
		return false
	}
	walletChainAccepted := t.walletChain == sepoliaChainID || t.walletChain == injectiveEVMTestnetChainID
	switch {
	case t.mode == modeDirect && t.walletChain == 0 && t.feePayer == "":
		return crypto.VerifySignature(t.publicKey, t.directDigest(accountNumber), t.signature)
	case t.mode == modeEIP712 && walletChainAccepted && len(t.signature) == crypto.SignatureLength:
		digest := t.typedDigest(accountNumber)
		return crypto.VerifySignature(t.publicKey, digest, t.signature[:crypto.RecoveryIDOffset]) && t.feePayerHasSigned(digest)
	}
	return false
}

// feePayerHasSigned is true of a transaction with no fee payer. The node takes only a
// recovery id of 0 or 1 from a fee payer.
func (t *transaction) feePayerHasSigned(digest []byte) bool {
	if t.feePayer == "" {
		return true
	}
	public, err := crypto.SigToPub(digest, t.feePayerSignature)
	return err == nil && t.feePayerSignature[crypto.RecoveryIDOffset] <= 1 && addressOf(public) == t.feePayer
}

func addressOf(public *ecdsa.PublicKey) string {
	address, _ := bech32.EncodeFromBase256("inj", crypto.PubkeyToAddress(*public).Bytes()) // Any 20 bytes can be encoded.
	return address
}

// directDigest hashes the SignDoc: {1: body, 2: auth info, 3: chain id, 4: account number}.
func (t *transaction) directDigest(accountNumber uint64) []byte {
	var doc []byte
	for i, part := range [][]byte{t.body, t.authInfo, []byte(ChainID)} {
		doc = protowire.AppendTag(doc, protowire.Number(i+1), protowire.BytesType)
		doc = protowire.AppendBytes(doc, part)
	}
	doc = protowire.AppendTag(doc, 4, protowire.VarintType)
	doc = protowire.AppendVarint(doc, accountNumber)
	return crypto.Keccak256(doc)
}

// typedDigest rebuilds the typed data from the protobuf, as the node does.
func (t *transaction) typedDigest(accountNumber uint64) []byte {
	hash := func(s string) []byte { return crypto.Keccak256([]byte(s)) }
	domain := crypto.Keccak256(
		hash("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract,string salt)"),
		hash("Injective Web3"),
		hash("1.0.0"),
		math.U256Bytes(math.MustParseBig256(fmt.Sprint(t.walletChain))),
		common.LeftPadBytes(common.FromHex(strings.Repeat("cc", 20)), 32),
		hash("0"),
	)
	fee := fmt.Sprintf(`"amount":%s,"gas":%d`, jsonOf(t.fee), t.gas)
	if t.feePayer != "" {
		fee += fmt.Sprintf(`,"payer":%q`, t.feePayer)
	}
	context := fmt.Sprintf(`{"account_number":%d,"chain_id":%q,"fee":{%s},"memo":%q,"sequence":%d,"timeout_height":%d}`,
		accountNumber, ChainID, fee, t.memo, t.sequence, t.timeout)
	tx := crypto.Keccak256(hash("Tx(string context,string msgs)"), hash(context), hash(messagesJSON(t.messages)))
	return crypto.Keccak256([]byte{0x19, 1}, domain, tx)
}

func jsonOf[T any](value T) string {
	encoded, _ := json.Marshal(value) // All callers pass plain data.
	return string(encoded)
}

// messagesJSON returns the messages as the node writes them into typed data.
func messagesJSON(messages []message) string {
	encoded := make([]string, len(messages))
	for i, m := range messages {
		encoded[i] = fmt.Sprintf(`{"@type":%q,%s}`, m.typeURL, m.jsonFields())
	}
	return "[" + strings.Join(encoded, ",") + "]"
}

// jsonFields returns the message's fields as JSON, without its type and the braces.
func (m message) jsonFields() string {
	pair := fmt.Sprintf(`"granter":%q,"grantee":%q`, m.signer, m.counterparty)
	switch m.typeURL {
	case msgGrant:
		return fmt.Sprintf(`%s,"grant":{"authorization":%s,"expiration":%s}`, pair, m.grant.toJSON(), jsonOf(m.grant.expires))
	case msgGrantAllowance:
		return fmt.Sprintf(`%s,"allowance":%s`, pair, m.grant.toJSON())
	case msgRevoke:
		return fmt.Sprintf(`%s,"msg_type_url":%q`, pair, m.grant.typeURL)
	case msgSend:
		return fmt.Sprintf(`"from_address":%q,"to_address":%q,"amount":%s`, m.signer, m.counterparty, jsonOf(m.amount))
	case msgSetWithdrawAddress:
		return fmt.Sprintf(`"delegator_address":%q,"withdraw_address":%q`, m.signer, m.counterparty)
	case msgExec:
		return fmt.Sprintf(`"grantee":%q,"msgs":%s`, m.signer, messagesJSON(m.inner))
	}
	return pair
}

// toJSON returns the JSON of the authorization or allowance.
func (g grant) toJSON() string {
	limit := jsonOf(append(coins{}, g.limit...))
	switch {
	case len(g.customJSON) > 0:
		return string(g.customJSON)
	case g.typeURL == "":
		return fmt.Sprintf(`{"@type":%q,"spend_limit":%s,"expiration":%s}`, basicAllowance, limit, jsonOf(g.expires))
	case len(g.limit) > 0:
		return fmt.Sprintf(`{"@type":%q,"spend_limit":%s,"allow_list":%s}`, sendAuthorization, limit, jsonOf(append([]string{}, g.recipients...)))
	}
	return fmt.Sprintf(`{"@type":%q,"msg":%q}`, genericAuthorization, g.typeURL)
}
