package leak

import (
	"bytes"
	"errors"
	"hash/maphash"
	"io"
	"unicode/utf8"
)

const (
	blockSize = 1 << 20
	// blockOverlap is how much of a block the next one repeats, so that a key across
	// the boundary is whole in one of them.
	blockOverlap = 16 << 10
)

// searchBlocks searches a stream of plain data, a block at a time. The stream starts on
// the given line of its file. If a read fails, what came before is still searched.
func (s *scanner) searchBlocks(stream io.Reader, l layer, lineNumber int) error {
	var buffer bytes.Buffer
	var previousHash uint64
	atStart := true
	for {
		_, err := io.CopyN(&buffer, stream, int64(blockSize-buffer.Len()))
		isFull := err == nil
		block := buffer.Bytes()
		blockLayer := numberedFrom(l, lineNumber)

		// A short binary file may be nothing but a key.
		if atStart && !isFull && !utf8.Valid(block) {
			s.reportIfKeySized(block, blockLayer.at(0))
		}
		if isFull {
			block = block[:nearbyLineStart(block, len(block))]
		}
		// Padding, and most archive bombs, are one block over and over.
		if hash := maphash.Bytes(s.seed, block); hash != previousHash {
			previousHash = hash
			s.searchContent(block, blockLayer)
		}

		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil && !errors.Is(err, errIdle) {
			return err
		}
		// The little that an idle pipe gave is kept, and searched again with what follows.
		if len(block) > 2*blockOverlap {
			finished := buffer.Next(nearbyLineStart(block, len(block)-blockOverlap))
			lineNumber += bytes.Count(finished, []byte{lineTerminator(block)})
			atStart = false
		}
	}
}

// numberedFrom returns the layer of a block that starts on the given line. Data that was
// decoded from a value keeps the line of that value instead.
func numberedFrom(l layer, firstLine int) layer {
	if l.fileLine == nil {
		l.fileLine = func(line int) int { return firstLine + line }
	}
	return l
}

// nearbyLineStart moves an offset back to the start of its line, if that is within blockOverlap.
func nearbyLineStart(data []byte, offset int) int {
	earliest := offset - blockOverlap
	if i := bytes.LastIndexByte(data[earliest:offset], '\n'); i >= 0 {
		return earliest + i + 1
	}
	return offset
}
