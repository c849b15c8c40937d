package filecoin

import (
	"math"
	"math/big"
	"slices"
	"strings"
	"sync"

	"github.com/ethereum/go-ethereum/accounts/abi"
	"github.com/ethereum/go-ethereum/common"

	"mayfly/internal/advice"
)

// wordSize is the size of an EVM word, in bytes.
const wordSize = 32

// authorizationsUpdatedTopic identifies the one event that the registry logs, for every
// write. Its only other topic is the owner.
var authorizationsUpdatedTopic = common.HexToHash("0x12b32aa5a9f9ab940b704a81602a4d1ba5066d82c4e4a5cbf13fce29771b675f")

// abiJSON describes the functions of the registry and of Multicall3 that Mayfly calls.
const abiJSON = `[
	{"type": "function", "name": "login", "inputs": [
		{"name": "signer", "type": "address"}, {"name": "expiry", "type": "uint256"},
		{"name": "permissions", "type": "bytes32[]"}, {"name": "origin", "type": "string"}]},
	{"type": "function", "name": "loginAndFund", "inputs": [
		{"name": "signer", "type": "address"}, {"name": "expiry", "type": "uint256"},
		{"name": "permissions", "type": "bytes32[]"}, {"name": "origin", "type": "string"}]},
	{"type": "function", "name": "revoke", "inputs": [
		{"name": "signer", "type": "address"},
		{"name": "permissions", "type": "bytes32[]"}, {"name": "origin", "type": "string"}]},
	{"type": "function", "name": "authorizationExpiry", "inputs": [
		{"name": "user", "type": "address"}, {"name": "signer", "type": "address"},
		{"name": "permission", "type": "bytes32"}]},
	{"type": "function", "name": "aggregate3",
		"inputs": [{"type": "tuple[]", "components": [
			{"name": "target", "type": "address"}, {"name": "allowFailure", "type": "bool"},
			{"name": "callData", "type": "bytes"}]}],
		"outputs": [{"type": "tuple[]", "components": [
			{"name": "success", "type": "bool"}, {"name": "returnData", "type": "bytes"}]}]}
]`

var contractABI = sync.OnceValue(func() abi.ABI {
	parsed, err := abi.JSON(strings.NewReader(abiJSON))
	if err != nil {
		panic(err)
	}
	return parsed
})

// mustPack encodes a call. It panics on arguments of the wrong Go type, which no input
// can cause.
func mustPack(method string, args ...any) []byte {
	data, err := contractABI().Pack(method, args...)
	if err != nil {
		panic(err)
	}
	return data
}

// update is one write to the registry, and also what the registry logs. It sets some of
// a key's permissions to one expiry, in Unix seconds. An expiry of zero revokes them.
type update struct {
	Key         common.Address `json:"key"`
	Expiry      uint64         `json:"expiry"`
	Permissions []permission   `json:"permissions"`
	// Origin is free text that appears only in the log. It serves as the key's label.
	Origin string `json:"origin"`
}

func (u update) isRevocation() bool { return u.Expiry == 0 }

// method returns the name of the registry's function that makes the update.
func (u update) method(sendsFunds bool) string {
	switch {
	case u.isRevocation():
		return "revoke"
	case sendsFunds:
		return "loginAndFund"
	default:
		return "login"
	}
}

func (u update) calldata(sendsFunds bool) []byte {
	method := u.method(sendsFunds)
	if u.isRevocation() {
		return mustPack(method, u.Key, u.Permissions, u.Origin)
	}
	return mustPack(method, u.Key, new(big.Int).SetUint64(u.Expiry), u.Permissions, u.Origin)
}

// hasSameEffect reports whether two updates write the same to the registry.
func (u update) hasSameEffect(other update) bool {
	return u.Key == other.Key && u.Expiry == other.Expiry && slices.Equal(u.Permissions, other.Permissions)
}

// decodeUpdate reads a log's data, which has the same layout as the arguments of login.
func decodeUpdate(data []byte) (update, error) {
	values, err := contractABI().Methods["login"].Inputs.UnpackValues(data)
	if err != nil {
		return update{}, advice.Errorf("a log of the registry cannot be decoded; check %s", advice.Flag(settingRegistry))
	}
	decoded := update{
		Key:    values[0].(common.Address),
		Expiry: saturate(values[1].(*big.Int)),
		Origin: values[3].(string),
	}
	for _, id := range values[2].([][32]byte) {
		decoded.Permissions = append(decoded.Permissions, id)
	}
	return decoded, nil
}

// saturate fits an expiry, which may be as large as 2^256-1, into 64 bits.
func saturate(expiry *big.Int) uint64 {
	if !expiry.IsUint64() {
		return math.MaxUint64
	}
	return expiry.Uint64()
}

// slot identifies one of the expiries that the registry stores for an owner.
type slot struct {
	key common.Address
	id  permission
}

func slotsOf(key common.Address, ids []permission) []slot {
	slots := make([]slot, len(ids))
	for i, id := range ids {
		slots[i] = slot{key: key, id: id}
	}
	return slots
}

// expiryCalldata encodes authorizationExpiry(owner, key, id). It avoids mustPack for
// the reason given at packAggregate.
func (s slot) expiryCalldata(owner common.Address) []byte {
	selector := contractABI().Methods["authorizationExpiry"].ID
	return slices.Concat(selector, addressWord(owner), addressWord(s.key), s.id[:])
}

func addressWord(address common.Address) []byte { return common.LeftPadBytes(address[:], wordSize) }

var errMalformedExpiry = advice.Errorf("the contract does not answer as a session key registry does; check %s",
	advice.Flag(settingRegistry))

// decodeExpiry reads the result of authorizationExpiry.
func decodeExpiry(word []byte) (uint64, error) {
	if len(word) != wordSize {
		return 0, errMalformedExpiry
	}
	return saturate(new(big.Int).SetBytes(word)), nil
}
