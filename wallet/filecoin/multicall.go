package filecoin

import (
	"encoding/binary"

	"github.com/ethereum/go-ethereum/common"
)

// multicall3 is the address of Multicall3 on every chain that has it.
var multicall3 = common.HexToAddress("0xcA11bde05977b3631167028862bE2a173976CA11")

// packAggregate encodes a call of Multicall3's aggregate3 that reads the owner's slots.
//
// The ABI encoding is written by hand, because go-ethereum's uses reflection, which
// would be the slowest part of listing a thousand keys. It is simple because every
// element of the array has the same size.
func packAggregate(registry, owner common.Address, slots []slot) []byte {
	const (
		// An element is a tuple of three fields, followed by its calldata's length and bytes.
		tupleHeadSize      = 3 * wordSize
		calldataSize       = 4 + 3*wordSize
		paddedCalldataSize = 4 * wordSize
		elementSize        = tupleHeadSize + wordSize + paddedCalldataSize
	)
	var data []byte
	data = append(data, contractABI().Methods["aggregate3"].ID...)
	data = appendUintWord(data, wordSize) // the offset of the array
	data = appendUintWord(data, len(slots))

	offsetTableSize := len(slots) * wordSize
	for i := range slots {
		data = appendUintWord(data, offsetTableSize+i*elementSize)
	}
	for _, slot := range slots {
		data = append(data, addressWord(registry)...) // target
		data = appendUintWord(data, 0)                // allowFailure
		data = appendUintWord(data, tupleHeadSize)    // the offset of callData
		data = appendUintWord(data, calldataSize)
		data = append(data, common.RightPadBytes(slot.expiryCalldata(owner), paddedCalldataSize)...)
	}
	return data
}

func appendUintWord(data []byte, n int) []byte {
	var word [wordSize]byte
	binary.BigEndian.PutUint64(word[wordSize-8:], uint64(n))
	return append(data, word[:]...)
}

// decodeAggregate reads the result of aggregate3. It fails unless that holds exactly
// count expiries.
func decodeAggregate(data []byte, count int) ([]uint64, error) {
	var results []struct {
		Success    bool
		ReturnData []byte
	}
	err := contractABI().UnpackIntoInterface(&results, "aggregate3", data)
	if err != nil || len(results) != count {
		return nil, errMalformedExpiry
	}
	expiries := make([]uint64, count)
	for i, result := range results {
		expiries[i], err = decodeExpiry(result.ReturnData)
		if err != nil || !result.Success {
			return nil, errMalformedExpiry
		}
	}
	return expiries, nil
}
