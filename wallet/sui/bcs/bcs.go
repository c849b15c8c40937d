// Package bcs reads and writes the primitives of Binary Canonical
// Serialization, the encoding of Sui's transactions and objects.
//
// Integers are little-endian and of fixed width. Vectors and strings start with their
// length in ULEB128. A struct is its fields in order, and an enum is a tag followed by
// its payload. The data does not describe itself, so the reader must know the layout.
package bcs

import (
	"encoding/binary"
	"errors"
	"math"
)

// Writer is a buffer that encoded values are appended to.
type Writer []byte

// Raw writes bytes with no length, as for an address.
func (w *Writer) Raw(b []byte) { *w = append(*w, b...) }

// U8 writes one byte. That is also the encoding of an enum's tag below 128.
func (w *Writer) U8(v byte) { *w = append(*w, v) }

// U16 writes two bytes, low first.
func (w *Writer) U16(v uint16) { *w = binary.LittleEndian.AppendUint16(*w, v) }

// U32 writes four bytes, low first.
func (w *Writer) U32(v uint32) { *w = binary.LittleEndian.AppendUint32(*w, v) }

// U64 writes eight bytes, low first.
func (w *Writer) U64(v uint64) { *w = binary.LittleEndian.AppendUint64(*w, v) }

// Bool writes 0 or 1. That is also the tag that says whether an option holds a value.
func (w *Writer) Bool(v bool) {
	if v {
		w.U8(1)
	} else {
		w.U8(0)
	}
}

// Len writes the length of a vector, in ULEB128.
func (w *Writer) Len(n int) { *w = binary.AppendUvarint(*w, uint64(n)) }

// Bytes writes a vector<u8>.
func (w *Writer) Bytes(b []byte) {
	w.Len(len(b))
	w.Raw(b)
}

// Text writes a string.
func (w *Writer) Text(s string) { w.Bytes([]byte(s)) }

// Reader decodes values from the front of its input. After a failure every read
// returns a zero value, so it is enough to check Err after the last one.
type Reader struct {
	rest []byte
	err  error
}

var (
	errShort     = errors.New("the data ends early")
	errMalformed = errors.New("the data is malformed")
)

// NewReader returns a Reader of b. The slices that it returns point into b.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Err returns the first failure.
func (r *Reader) Err() error { return r.err }

// Left counts the bytes not yet read.
func (r *Reader) Left() int { return len(r.rest) }

// Fail records an error that the caller found, such as an unknown tag.
func (r *Reader) Fail(err error) {
	if r.err == nil {
		r.rest = nil
		r.err = err
	}
}

// Raw reads n bytes.
func (r *Reader) Raw(n int) []byte {
	if n > len(r.rest) {
		r.Fail(errShort)
		return make([]byte, n)
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Address reads an address, an ID or a UID.
func (r *Reader) Address() [32]byte { return [32]byte(r.Raw(32)) }

// U8 reads one byte.
func (r *Reader) U8() byte { return r.Raw(1)[0] }

// U16 reads two bytes, low first.
func (r *Reader) U16() uint16 { return binary.LittleEndian.Uint16(r.Raw(2)) }

// U32 reads four bytes, low first.
func (r *Reader) U32() uint32 { return binary.LittleEndian.Uint32(r.Raw(4)) }

// U64 reads eight bytes, low first.
func (r *Reader) U64() uint64 { return binary.LittleEndian.Uint64(r.Raw(8)) }

// Bool reads one byte, and fails unless it is 0 or 1.
func (r *Reader) Bool() bool {
	b := r.U8()
	if b > 1 {
		r.Fail(errMalformed)
	}
	return b == 1
}

// Len reads the length of a vector. It is never more than Left, so it is safe
// to allocate or loop by.
func (r *Reader) Len() int {
	n, size := binary.Uvarint(r.rest)
	tooLarge := size < 0 || n > math.MaxInt32
	padded := size > 1 && r.rest[size-1] == 0 // BCS allows only the shortest encoding.
	switch {
	case size == 0:
		r.Fail(errShort)
	case tooLarge || padded:
		r.Fail(errMalformed)
	case int(n) > len(r.rest)-size:
		r.Fail(errShort)
	default:
		r.rest = r.rest[size:]
		return int(n)
	}
	return 0
}

// Bytes reads a vector<u8>.
func (r *Reader) Bytes() []byte { return r.Raw(r.Len()) }

// Text reads a string.
func (r *Reader) Text() string { return string(r.Bytes()) }

// Vector reads a length and that many elements.
func Vector[T any](r *Reader, element func() T) []T {
	var list []T
	for n := r.Len(); n > 0 && r.err == nil; n-- {
		list = append(list, element())
	}
	return list
}
