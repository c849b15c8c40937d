package leak

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf8"
)

const (
	// headSize is how many bytes are examined to recognise a format. It is one tar header.
	headSize = 512
	// minPartSize is the least that could hold a key. A check of a header may index
	// this many bytes without testing the length.
	minPartSize = keySize

	gzipMagic       = "\x1f\x8b\x08"
	bzip2Magic      = "BZh"
	bzip2BlockMagic = "1AY&SY"
	tarMagic        = "ustar"
	tarMagicOffset  = 257
)

var littleEndian = binary.LittleEndian

// format is a kind of archive or compression that the search can open.
type format int

const (
	plainFormat format = iota // none of the others
	gzipFormat
	zlibFormat
	bzip2Format
	zipFormat
	tarFormat
)

// formatOf recognises a file or a decoded value by its first bytes.
func formatOf(data []byte) format {
	head := data[:min(len(data), headSize)]
	switch {
	case hasPrefix(head, gzipMagic):
		return gzipFormat
	case hasPrefix(head, bzip2Magic) && hasAt(head, 4, bzip2BlockMagic):
		return bzip2Format
	case hasPrefix(head, zipMemberMagic):
		return zipFormat
	case hasAt(head, tarMagicOffset, tarMagic+"\x00"), hasAt(head, tarMagicOffset, tarMagic+"  \x00"):
		return tarFormat
	case isZlib(head):
		return zlibFormat
	}
	return plainFormat
}

// isZlib looks for one of zlib's usual headers. Two bytes prove little, so the data must
// also inflate, either to its end or as far as head goes.
func isZlib(head []byte) bool {
	hasHeader := hasPrefix(head, "\x78\x01") || hasPrefix(head, "\x78\x5e") || hasPrefix(head, "\x78\x9c") || hasPrefix(head, "\x78\xda")
	if !hasHeader {
		return false
	}
	contents, err := zlib.NewReader(bytes.NewReader(head))
	if err == nil {
		err = drain(contents)
	}
	if len(head) < headSize {
		return err == nil
	}
	return decodesSoFar(err)
}

// startsPart reports whether an archive or compressed data starts here, amid other data.
// It is stricter than formatOf, because programs hold magic numbers as constants, and
// random data holds them by chance. Zlib's is too short to be looked for at all.
func startsPart(data []byte) bool {
	head := data[:min(len(data), headSize)]
	if len(head) < minPartSize {
		return false
	}
	switch formatOf(head) {
	case gzipFormat:
		return isGzip(head)
	case zipFormat:
		return isZipMember(head)
	case bzip2Format:
		return isBzip2(head)
	case tarFormat:
		return isTar(head)
	default:
		return startsUnsupportedPart(head)
	}
}

// indexOfPart returns the first offset before end at which startsPart holds, or -1.
func indexOfPart(data []byte, end int) int {
	isAllText := bytes.IndexByte(data, 0) < 0 && utf8.Valid(data)
	if isAllText {
		return -1
	}
	for i := range min(end, len(data)-1) {
		mayStart := magicPrefixes.has(data[i:]) || hasAt(data, i+tarMagicOffset, tarMagic)
		if mayStart && startsPart(data[i:]) {
			return i
		}
	}
	return -1
}

// prefixSet is a set of two-byte prefixes, with one bit for each.
type prefixSet [(1 << 16) / 64]uint64

func (set *prefixSet) add(magic string) {
	prefix := littleEndian.Uint16([]byte(magic))
	set[prefix/64] |= 1 << (prefix % 64)
}

func (set *prefixSet) has(data []byte) bool {
	prefix := littleEndian.Uint16(data)
	return set[prefix/64]&(1<<(prefix%64)) != 0
}

// magicPrefixes holds the start of each magic number that startsPart knows, except tar's.
// indexOfPart visits every byte of binary input, and this rules out most in one look-up.
var magicPrefixes = func() prefixSet {
	var set prefixSet
	set.add(gzipMagic)
	set.add(zipMemberMagic)
	set.add(bzip2Magic)
	for _, format := range unsupportedFormats {
		if format.checkHeader != nil {
			set.add(format.magic)
		}
	}
	return set
}()

// isGzip checks the fields of a gzip header, and that the data after it inflates.
func isGzip(head []byte) bool {
	const (
		reservedFlags = 0xe0
		knownLevels   = 2 | 4 // best and fastest
		lastSystem    = 19
		unknownSystem = 255
	)
	flags := head[3]
	level := head[8]
	system := head[9]
	validSystem := system <= lastSystem || system == unknownSystem
	if flags&reservedFlags != 0 || level&^knownLevels != 0 || !validSystem {
		return false
	}
	contents, err := gzip.NewReader(bytes.NewReader(head))
	if err == nil {
		contents.Multistream(false)
		err = drain(contents)
	}
	return decodesSoFar(err)
}

// isBzip2 checks the block size, that the obsolete "randomised" bit is clear, and that
// this is not just text that quotes the magic number.
func isBzip2(head []byte) bool {
	validBlockSize := head[3] >= '1' && head[3] <= '9'
	randomised := head[14]&0x80 != 0
	return validBlockSize && !randomised && !utf8.Valid(head[:minPartSize])
}

// isTar checks a tar header's checksum.
func isTar(head []byte) bool {
	_, err := tar.NewReader(bytes.NewReader(head)).Next()
	return len(head) == headSize && !errors.Is(err, tar.ErrHeader)
}

// drain reads to the end, and returns the error that stopped it, if any.
func drain(contents io.Reader) error {
	_, err := io.Copy(io.Discard, contents)
	return err
}

// decodesSoFar reports whether decoding the start of some data met no fault but its end.
func decodesSoFar(err error) bool { return err == nil || errors.Is(err, io.ErrUnexpectedEOF) }
