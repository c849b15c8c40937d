package leak

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math/bits"
	"unicode/utf8"
)

const (
	// headSize is how much of its start a format is told by.
	headSize = 512

	gzipMagic  = "\x1f\x8b\x08"
	tarMagic   = "ustar"
	tarMagicAt = 257
)

var little = binary.LittleEndian

type packing int

const (
	unpacked packing = iota
	gzipped
	zlibbed
	bzipped
	zipped
	tarred
)

func hasAt(head []byte, at int, magic string) bool {
	return len(head) >= at+len(magic) && string(head[at:at+len(magic)]) == magic
}

// packingOf goes by the first bytes of a file or a value.
func packingOf(head []byte) packing {
	has := func(at int, magic string) bool { return hasAt(head, at, magic) }
	switch {
	case has(0, gzipMagic):
		return gzipped
	case has(0, "BZh") && has(4, "1AY&SY"):
		return bzipped
	case has(0, memberMagic):
		return zipped
	case has(tarMagicAt, tarMagic+"\x00"), has(tarMagicAt, tarMagic+"  \x00"):
		return tarred
	case has(0, "\x78\x01"), has(0, "\x78\x5e"), has(0, "\x78\x9c"), has(0, "\x78\xda"):
		// Two bytes prove little, so the start must inflate too.
		if err := drain(zlib.NewReader(bytes.NewReader(head))); err == nil || len(head) >= headSize && errors.Is(err, io.ErrUnexpectedEOF) {
			return zlibbed
		}
	}
	return unpacked
}

func drain(r io.Reader, err error) error {
	if err == nil {
		_, err = io.Copy(io.Discard, r)
	}
	return err
}

// soundSoFar reports whether the start of some data decoded without a fault.
func soundSoFar(err error) bool { return err == nil || errors.Is(err, io.ErrUnexpectedEOF) }

// closed lists, by their first bytes, the formats that hide text and are not opened.
// Those with a check of their header are also told amid other data.
var closed = []struct {
	magic, why string
	check      func(head []byte) bool
}{
	{"\xfd7zXZ\x00", "it is packed with xz; pipe it in through 'xz -dc'", isXZ},
	{"\x28\xb5\x2f\xfd", "it is packed with zstd; pipe it in through 'zstd -dc'", isZstd},
	{"\x04\x22\x4d\x18", "it is packed with lz4; pipe it in through 'lz4 -dc'", isLZ4},
	{lzmaMagic, "it is packed with lzma; pipe it in through 'xz -dc'", isLZMA},
	{"7z\xbc\xaf\x27\x1c", "it is a 7z archive; unpack it, and give the folder", is7z},
	{"Rar!\x1a\x07", "it is a RAR archive; unpack it, and give the folder", isRAR},
	{"PACK\x00\x00\x00", "it is a Git pack; pipe in 'git log --all -p'", isGitPack},
	{"%PDF-", "it is a PDF; copy its text out", isPDF},
	{"\x89PNG\r\n", "it is a picture; type out any key that it shows", nil},
	{"\xff\xd8\xff\xe0", "it is a picture; type out any key that it shows", nil},
	{"\xff\xd8\xff\xe1", "it is a picture; type out any key that it shows", nil},
	{"Salted__", "it is encrypted with OpenSSL; decrypt it first", nil},
	{"age-encryption.org/", "it is encrypted with age; decrypt it first", nil},
	{"-----BEGIN PGP MESSAGE", "it is encrypted with PGP; decrypt it first", nil},
}

// lzmaMagic is only the usual settings, so it proves nothing even at the start of a file.
const lzmaMagic = "\x5d\x00"

func whyClosed(head []byte) string {
	for _, format := range closed {
		if hasAt(head, 0, format.magic) && (format.magic != lzmaMagic || len(head) >= shortestPart && isLZMA(head)) {
			return format.why
		}
	}
	return ""
}

// missClosedText reports the text forms of data that is not opened.
func (s *scanner) missClosedText(text []byte, l layer) {
	if bytes.Contains(text, []byte("BEGIN ENCRYPTED PRIVATE KEY")) || bytes.Contains(text, []byte("Proc-Type: 4,ENCRYPTED")) {
		s.miss(Place{File: l.file}, "it holds an encrypted PEM key; pipe it in through 'openssl pkey'")
	}
	if bytes.Contains(text, []byte("GIT binary patch\n")) {
		s.miss(Place{File: l.file}, "it holds a binary Git patch; apply it, and give the files")
	}
}

// shortestPart is the least that could hold a key, and what the checks of headers may index.
const shortestPart = keySize

// startsPart reports whether an archive or compressed data starts here, amid other data.
// Programs hold magic numbers as constants, and random data by chance, so the header must hold up.
func startsPart(head []byte) bool {
	if head = head[:min(len(head), headSize)]; len(head) < shortestPart {
		return false
	}
	switch packingOf(head) {
	case gzipped:
		return isGzip(head)
	case zipped:
		return isMember(head)
	case bzipped:
		return head[3] >= '1' && head[3] <= '9' && head[14] < 0x80 && !utf8.Valid(head[:shortestPart]) // it is not "randomised"
	case tarred:
		_, err := tar.NewReader(bytes.NewReader(head)).Next()
		return len(head) == headSize && !errors.Is(err, tar.ErrHeader) // by its checksum
	}
	for _, format := range closed {
		if format.check != nil && hasAt(head, 0, format.magic) {
			return format.check(head)
		}
	}
	return false
}

// openings has a bit for the first two bytes of each format that startsPart knows, tar aside.
var openings = func() (set [1 << 10]uint64) {
	magics := []string{gzipMagic, memberMagic, "BZh"}
	for _, format := range closed {
		if format.check != nil {
			magics = append(magics, format.magic)
		}
	}
	for _, magic := range magics {
		pair := little.Uint16([]byte(magic))
		set[pair/64] |= 1 << (pair % 64)
	}
	return set
}()

// nextPart returns the first offset before end where a part starts, or -1.
func nextPart(data []byte, end int) int {
	if bytes.IndexByte(data, 0) < 0 && utf8.Valid(data) {
		return -1
	}
	for i := range min(end, len(data)-1) {
		pair := little.Uint16(data[i:])
		if (openings[pair/64]&(1<<(pair%64)) != 0 || hasAt(data, i+tarMagicAt, tarMagic)) && startsPart(data[i:]) {
			return i
		}
	}
	return -1
}

func isGzip(head []byte) bool {
	const lastSystem, unknownSystem = 19, 255
	if flags, level, system := head[3], head[8], head[9]; flags >= 1<<5 || level&^6 != 0 || system > lastSystem && system != unknownSystem {
		return false
	}
	z, err := gzip.NewReader(bytes.NewReader(head))
	if err == nil {
		z.Multistream(false)
	}
	return soundSoFar(drain(z, err))
}

func isXZ(head []byte) bool { return crc32.ChecksumIEEE(head[6:8]) == little.Uint32(head[8:]) }

func is7z(head []byte) bool { return crc32.ChecksumIEEE(head[12:32]) == little.Uint32(head[8:]) }

// isRAR looks for the main header of version 4, or else the checksum of version 5's.
func isRAR(head []byte) bool {
	if head[6] == 0 {
		return head[9] == 0x73 && head[13] == 0
	}
	end := 13 + int(head[12])
	return head[6] == 1 && end <= len(head) && crc32.ChecksumIEEE(head[12:end]) == little.Uint32(head[8:])
}

// isZstd wants a frame without a dictionary, and a first block of a possible kind and size.
func isZstd(head []byte) bool {
	const single, reservedOrDictionary, largestWindow, raw, compressed = 0x20, 0x1b, 21 << 3, 0, 2
	flags := head[4]
	at := 5 + [...]int{0, 2, 4, 8}[flags>>6]
	if flags&single == 0 || flags>>6 == 0 {
		at++ // the window, or a size of one byte
	}
	block := little.Uint32(head[at:]) & 0xffffff
	kind, size := block>>1&3, block>>3
	return flags&reservedOrDictionary == 0 && (flags&single != 0 || head[5] <= largestWindow) &&
		(kind == raw || kind == compressed) && size >= keySize && size <= 128<<10 && varied(head[at+3:])
}

// isLZ4 wants version 1, no reserved bit, and a known size of block.
func isLZ4(head []byte) bool {
	return head[4]&0xc2 == 0x40 && head[5]&0xcf == 0x40 && varied(head[12:])
}

// isLZMA wants a dictionary of 2^n or 3 * 2^n bytes, a size that is unknown or sensible,
// and the zero that a range coder starts with.
func isLZMA(head []byte) bool {
	dictionary, size := little.Uint32(head[1:]), little.Uint64(head[5:])
	odd := dictionary >> bits.TrailingZeros32(dictionary)
	return dictionary >= 1<<12 && (odd == 1 || odd == 3) && (size == 1<<64-1 || size >= keySize && size <= 1<<30) &&
		head[13] == 0 && varied(head[14:]) && bytes.Count(head[14:shortestPart], []byte{0}) <= 2
}

// isGitPack wants a version, and zlib data after the first object's kind and size.
func isGitPack(head []byte) bool {
	at := 12
	for at < 20 && head[at] >= 0x80 {
		at++
	}
	const delta = 7 // a thin pack may start with one, which names its base first
	return (head[7] == 2 || head[7] == 3) && head[8] == 0 && (head[at+1] == 0x78 || head[12]>>4&7 == delta && varied(head[at+1:]))
}

// isPDF wants the comment of high bytes that follows the version in a PDF with binary data.
func isPDF(head []byte) bool {
	rest := bytes.TrimLeft(head[8:], "\r\n ")
	return head[6] == '.' && len(rest) > 2 && rest[0] == '%' && rest[1] >= 0x80 && rest[2] >= 0x80
}

// varied tells the start of packed data from the tables and padding of a program.
func varied(data []byte) bool {
	var t tally
	for _, b := range data[:min(len(data), keySize)] {
		t.add(b, 1)
	}
	return t.distinct >= 10
}
