package injectivesim

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/math"
	"github.com/ethereum/go-ethereum/crypto"
	"google.golang.org/protobuf/encoding/protowire"
)

// signedBy reports whether the signer has signed t for this chain and account number.
func (t *transaction) signedBy(number uint64) bool {
	public, err := crypto.DecompressPubkey(t.publicKey)
	if err != nil {
		return false
	}
	if address, _ := bech32.EncodeFromBase256("inj", crypto.PubkeyToAddress(*public).Bytes()); address != t.signer() {
		return false
	}
	switch {
	case t.mode == 1 && t.walletChain == 0:
		return crypto.VerifySignature(t.publicKey, t.directDigest(number), t.signature)
	case t.mode == 128 && (t.walletChain == 11155111 || t.walletChain == 1439) && len(t.signature) == 65:
		return crypto.VerifySignature(t.publicKey, t.typedDigest(number), t.signature[:64])
	}
	return false
}

func (t *transaction) directDigest(number uint64) []byte {
	var doc []byte
	for i, part := range [][]byte{t.body, t.authInfo, []byte(ChainID)} {
		doc = protowire.AppendBytes(protowire.AppendTag(doc, protowire.Number(i+1), protowire.BytesType), part)
	}
	return crypto.Keccak256(protowire.AppendVarint(protowire.AppendTag(doc, 4, protowire.VarintType), number))
}

// typedDigest rebuilds the typed data from the protobuf, as the node does.
func (t *transaction) typedDigest(number uint64) []byte {
	hash := func(s string) []byte { return crypto.Keccak256([]byte(s)) }
	domain := crypto.Keccak256(
		hash("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract,string salt)"),
		hash("Injective Web3"), hash("1.0.0"), math.U256Bytes(math.MustParseBig256(fmt.Sprint(t.walletChain))),
		common.LeftPadBytes(common.FromHex(strings.Repeat("cc", 20)), 32), hash("0"))
	context := fmt.Sprintf(`{"account_number":%d,"chain_id":%q,"fee":{"amount":%s,"gas":%d},"memo":%q,"sequence":%d,"timeout_height":%d}`,
		number, ChainID, jsonOf(t.fee), t.gas, t.memo, t.sequence, t.timeout)
	return crypto.Keccak256([]byte{0x19, 1}, domain, crypto.Keccak256(hash("Tx(string context,string msgs)"), hash(context), hash(spellAll(t.messages))))
}

func jsonOf[T any](value T) string {
	spelt, _ := json.Marshal(value) // plain fields
	return string(spelt)
}

func spellAll(messages []message) string {
	spelt := make([]string, len(messages))
	for i, m := range messages {
		spelt[i] = fmt.Sprintf(`{"@type":%q,%s}`, m.typeURL, m.spell())
	}
	return "[" + strings.Join(spelt, ",") + "]"
}

func (m message) spell() string {
	pair := fmt.Sprintf(`"granter":%q,"grantee":%q`, m.signer, m.other)
	switch m.typeURL {
	case msgGrant:
		return fmt.Sprintf(`%s,"grant":{"authorization":%s,"expiration":%s}`, pair, m.grant.spell(), jsonOf(m.grant.expires))
	case msgGrantAllowance:
		return fmt.Sprintf(`%s,"allowance":%s`, pair, m.grant.spell())
	case msgRevoke:
		return fmt.Sprintf(`%s,"msg_type_url":%q`, pair, m.grant.typeURL)
	case msgSend:
		return fmt.Sprintf(`"from_address":%q,"to_address":%q,"amount":%s`, m.signer, m.other, jsonOf(m.amount))
	case msgExec:
		return fmt.Sprintf(`"grantee":%q,"msgs":%s`, m.signer, spellAll(m.inner))
	}
	return pair
}

// spell gives the authorization or allowance.
func (g grant) spell() string {
	limit := jsonOf(append(coins{}, g.limit...))
	switch {
	case len(g.listed) > 0:
		return string(g.listed)
	case g.typeURL == "":
		return fmt.Sprintf(`{"@type":%q,"spend_limit":%s,"expiration":%s}`, basicAllowance, limit, jsonOf(g.expires))
	case len(g.limit) > 0:
		return fmt.Sprintf(`{"@type":%q,"spend_limit":%s,"allow_list":%s}`, sendAuthorization, limit, jsonOf(append([]string{}, g.receivers...)))
	}
	return fmt.Sprintf(`{"@type":%q,"msg":%q}`, genericAuthorization, g.typeURL)
}
