package filecoin

import (
	"encoding/binary"
	"errors"
	"math"
	"math/big"
	"strings"
	"sync"

	"github.com/ethereum/go-ethereum/accounts/abi"
	"github.com/ethereum/go-ethereum/common"
)

const wordSize = 32

var (
	multicall3   = common.HexToAddress("0xcA11bde05977b3631167028862bE2a173976CA11")
	updatedTopic = common.HexToHash("0x12b32aa5a9f9ab940b704a81602a4d1ba5066d82c4e4a5cbf13fce29771b675f")
)

// contracts is the part of the registry and of Multicall3 that is used.
var contracts = sync.OnceValue(func() abi.ABI {
	const (
		key    = `{"name":"signer","type":"address"}`
		tail   = `{"name":"permissions","type":"bytes32[]"},{"name":"origin","type":"string"}`
		update = `[` + key + `,{"name":"expiry","type":"uint256"},` + tail + `]`
	)
	parsed, err := abi.JSON(strings.NewReader(`[
		{"type":"function","name":"login","inputs":` + update + `},
		{"type":"function","name":"loginAndFund","inputs":` + update + `},
		{"type":"function","name":"revoke","inputs":[` + key + `,` + tail + `]},
		{"type":"function","name":"authorizationExpiry","inputs":[{"type":"address"},` + key + `,{"type":"bytes32"}]},
		{"type":"function","name":"aggregate3",
			"inputs":[{"type":"tuple[]","components":[{"name":"target","type":"address"},{"name":"allowFailure","type":"bool"},{"name":"callData","type":"bytes"}]}],
			"outputs":[{"type":"tuple[]","components":[{"name":"success","type":"bool"},{"name":"returnData","type":"bytes"}]}]}]`))
	if err != nil {
		panic(err)
	}
	return parsed
})

// pack panics on arguments of the wrong Go type, which no input can cause.
func pack(method string, args ...any) []byte {
	data, err := contracts().Pack(method, args...)
	if err != nil {
		panic(err)
	}
	return data
}

// update sets a key's permissions to one expiry, and is what the registry logs.
// An expiry of zero revokes them.
type update struct {
	Key         common.Address `json:"key"`
	Expiry      uint64         `json:"expiry"`
	Permissions []permission   `json:"permissions"`
	Origin      string         `json:"origin"`
}

func (u update) method(funded bool) string {
	switch {
	case u.Expiry == 0:
		return "revoke"
	case funded:
		return "loginAndFund"
	}
	return "login"
}

func (u update) calldata(funded bool) []byte {
	if u.Expiry == 0 {
		return pack(u.method(funded), u.Key, u.Permissions, u.Origin)
	}
	return pack(u.method(funded), u.Key, new(big.Int).SetUint64(u.Expiry), u.Permissions, u.Origin)
}

// decodeUpdate reads a log's data, which is laid out as login's arguments are.
func decodeUpdate(data []byte) (update, error) {
	values, err := contracts().Methods["login"].Inputs.UnpackValues(data)
	if err != nil {
		return update{}, errors.New("a log of the registry cannot be decoded; check --registry")
	}
	u := update{Key: values[0].(common.Address), Expiry: saturate(values[1].(*big.Int)), Origin: values[3].(string)}
	for _, id := range values[2].([][32]byte) {
		u.Permissions = append(u.Permissions, id)
	}
	return u, nil
}

// saturate fits an expiry, which may be as large as 2^256-1, into 64 bits.
func saturate(n *big.Int) uint64 {
	if !n.IsUint64() {
		return math.MaxUint64
	}
	return n.Uint64()
}

// slot is one of an owner's expiries.
type slot struct {
	key common.Address
	id  permission
}

// appendCall appends the question for the slot's expiry.
func (s slot) appendCall(data []byte, owner common.Address) []byte {
	data = append(data, contracts().Methods["authorizationExpiry"].ID...)
	return append(appendAddress(appendAddress(data, owner), s.key), s.id[:]...)
}

func appendAddress(data []byte, address common.Address) []byte {
	word := common.BytesToHash(address[:])
	return append(data, word[:]...)
}

func appendNumbers(data []byte, numbers ...int) []byte {
	for _, n := range numbers {
		data = binary.BigEndian.AppendUint64(append(data, make([]byte, wordSize-8)...), uint64(n))
	}
	return data
}

var errNotRegistry = errors.New("the contract does not answer as a session key registry does; check --registry")

func decodeExpiry(word []byte) (uint64, error) {
	if len(word) != wordSize {
		return 0, errNotRegistry
	}
	return saturate(new(big.Int).SetBytes(word)), nil
}

// packAggregate lays aggregate3's argument out by hand. Every question has the
// same size, and packing thousands by reflection is the slowest part of a listing.
func packAggregate(registry, owner common.Address, slots []slot) []byte {
	const (
		callSize     = 4 + 3*wordSize
		questionSize = 8 * wordSize // target, allowFailure, offset, length and the padded call
	)
	data := make([]byte, 0, 3*wordSize+len(slots)*(wordSize+questionSize))
	data = appendNumbers(append(data, contracts().Methods["aggregate3"].ID...), wordSize, len(slots))
	for i := range slots {
		data = appendNumbers(data, len(slots)*wordSize+i*questionSize)
	}
	for _, s := range slots {
		data = appendNumbers(appendAddress(data, registry), 0, 3*wordSize, callSize)
		data = append(s.appendCall(data, owner), make([]byte, 4*wordSize-callSize)...)
	}
	return data
}

// decodeAggregate fills expiries, or fails unless every one was answered.
func decodeAggregate(data []byte, expiries []uint64) error {
	var answers []struct {
		Success    bool
		ReturnData []byte
	}
	err := contracts().UnpackIntoInterface(&answers, "aggregate3", data)
	if err != nil || len(answers) != len(expiries) {
		return errNotRegistry
	}
	for i, answer := range answers {
		if expiries[i], err = decodeExpiry(answer.ReturnData); err != nil || !answer.Success {
			return errNotRegistry
		}
	}
	return nil
}
