package leak

import (
	"bytes"
	"hash/crc32"
	"math"
	"math/bits"
)

// unsupportedFormat is a format that could hide a key and that the search does not open.
// It is recognised so that it can be reported as a gap.
type unsupportedFormat struct {
	magic string
	why   string
	// checkHeader validates at least minPartSize bytes that start with magic. A format
	// without one is recognised only at the start of a file or value.
	checkHeader func(head []byte) bool
}

// lzmaMagic is only LZMA's usual settings, so it proves nothing even at the start of a file.
const lzmaMagic = "\x5d\x00"

const whyImage = "it is an image; if it shows a key, type that into a file and search the file"

var unsupportedFormats = []unsupportedFormat{
	{magic: "\xfd7zXZ\x00", checkHeader: isXZ, why: "it is compressed with xz; pipe it in through 'xz -dc'"},
	{magic: "\x28\xb5\x2f\xfd", checkHeader: isZstd, why: "it is compressed with zstd; pipe it in through 'zstd -dc'"},
	{magic: "\x04\x22\x4d\x18", checkHeader: isLZ4, why: "it is compressed with lz4; pipe it in through 'lz4 -dc'"},
	{magic: lzmaMagic, checkHeader: isLZMA, why: "it is compressed with lzma; pipe it in through 'xz -dc'"},
	{magic: "7z\xbc\xaf\x27\x1c", checkHeader: is7z, why: "it is a 7z archive; unpack it, and search the folder"},
	{magic: "Rar!\x1a\x07", checkHeader: isRAR, why: "it is a RAR archive; unpack it, and search the folder"},
	{magic: "PACK\x00\x00\x00", checkHeader: isGitPack, why: "it is a Git pack; pipe in the output of 'git log --all -p'"},
	{magic: "%PDF-", checkHeader: isPDF, why: "it is a PDF; copy its text into a file, and search that"},
	{magic: "\x89PNG\r\n", why: whyImage},
	{magic: "\xff\xd8\xff\xe0", why: whyImage}, // JPEG
	{magic: "\xff\xd8\xff\xe1", why: whyImage}, // JPEG with Exif
	{magic: "Salted__", why: "it is encrypted with OpenSSL; decrypt it, and search the result"},
	{magic: "age-encryption.org/", why: "it is encrypted with age; decrypt it, and search the result"},
	{magic: "-----BEGIN PGP MESSAGE", why: "it is encrypted with PGP; decrypt it, and search the result"},
}

// unsupportedReason returns the reason for a gap if data starts in an unsupported format,
// and otherwise "".
func unsupportedReason(data []byte) string {
	for _, format := range unsupportedFormats {
		if !hasPrefix(data, format.magic) {
			continue
		}
		if format.magic != lzmaMagic || (len(data) >= minPartSize && isLZMA(data)) {
			return format.why
		}
	}
	return ""
}

// startsUnsupportedPart reports whether head is a valid header of an unsupported format.
func startsUnsupportedPart(head []byte) bool {
	for _, format := range unsupportedFormats {
		if format.checkHeader != nil && hasPrefix(head, format.magic) {
			return format.checkHeader(head)
		}
	}
	return false
}

// recordUnsupportedText records a gap for each unsupported format that is written as text.
func (s *scanner) recordUnsupportedText(text []byte, l layer) {
	if contains(text, "BEGIN ENCRYPTED PRIVATE KEY") || contains(text, "Proc-Type: 4,ENCRYPTED") {
		s.addGap(l.wholeFile(), "it holds an encrypted PEM key; pipe it in through 'openssl pkey'")
	}
	if contains(text, "GIT binary patch\n") {
		s.addGap(l.wholeFile(), "it holds a binary Git patch; apply it, and search the files")
	}
}

// isXZ checks the checksum of the stream flags.
func isXZ(head []byte) bool { return crc32.ChecksumIEEE(head[6:8]) == littleEndian.Uint32(head[8:]) }

// is7z checks the checksum of the start header.
func is7z(head []byte) bool { return crc32.ChecksumIEEE(head[12:32]) == littleEndian.Uint32(head[8:]) }

// isRAR looks for the main header of RAR 4, or checks the checksum of RAR 5's.
func isRAR(head []byte) bool {
	const rar4, rar5, mainHeaderType = 0, 1, 0x73
	switch head[6] {
	case rar4:
		return head[9] == mainHeaderType && head[13] == 0
	case rar5:
		end := 13 + int(head[12])
		return end <= len(head) && crc32.ChecksumIEEE(head[12:end]) == littleEndian.Uint32(head[8:])
	}
	return false
}

// isZstd looks for a frame without a dictionary, whose first block has a possible type and size.
func isZstd(head []byte) bool {
	const (
		singleSegmentFlag    = 0x20
		reservedOrDictionary = 0x1b
		maxWindowDescriptor  = 21 << 3
		rawBlock             = 0
		compressedBlock      = 2
		maxBlockSize         = 128 << 10
	)
	flags := head[4]
	hasWindow := flags&singleSegmentFlag == 0
	if flags&reservedOrDictionary != 0 || (hasWindow && head[5] > maxWindowDescriptor) {
		return false
	}

	contentSizeBytes := [...]int{0, 2, 4, 8}[flags>>6]
	blockStart := 5 + contentSizeBytes
	if hasWindow || contentSizeBytes == 0 {
		blockStart++ // One more byte holds the window, or else a short content size.
	}
	blockHeader := littleEndian.Uint32(head[blockStart:]) & 0xffffff
	blockType := blockHeader >> 1 & 3
	blockSize := blockHeader >> 3
	validType := blockType == rawBlock || blockType == compressedBlock
	validSize := blockSize >= keySize && blockSize <= maxBlockSize
	return validType && validSize && looksCompressed(head[blockStart+3:])
}

// isLZ4 looks for version 1, no reserved bits, and a known maximum block size.
func isLZ4(head []byte) bool {
	validFlags := head[4]&0xc2 == 0x40
	validBlockSize := head[5]&0xcf == 0x40
	return validFlags && validBlockSize && looksCompressed(head[12:])
}

// isLZMA looks for a dictionary of 2^n or 3 * 2^n bytes, a size that is unknown or
// plausible, and the zero that a range coder starts with.
func isLZMA(head []byte) bool {
	const unknownSize = math.MaxUint64
	dictionary := littleEndian.Uint32(head[1:])
	oddFactor := dictionary >> bits.TrailingZeros32(dictionary)
	validDictionary := dictionary >= 1<<12 && (oddFactor == 1 || oddFactor == 3)
	size := littleEndian.Uint64(head[5:])
	validSize := size == unknownSize || (size >= keySize && size <= 1<<30)
	if !validDictionary || !validSize || head[13] != 0 {
		return false
	}
	zeros := bytes.Count(head[14:minPartSize], []byte{0})
	return zeros <= 2 && looksCompressed(head[14:])
}

// isGitPack looks for a known version, and for zlib data after the first object's type and size.
func isGitPack(head []byte) bool {
	const firstObject, zlibFirstByte, refDelta = 12, 0x78, 7
	validVersion := head[7] == 2 || head[7] == 3
	plausibleCount := head[8] == 0
	if !validVersion || !plausibleCount {
		return false
	}
	// The size has a variable length: a high bit says that another byte follows.
	sizeEnd := firstObject
	for sizeEnd < firstObject+8 && head[sizeEnd] >= 0x80 {
		sizeEnd++
	}
	data := head[sizeEnd+1:]
	if data[0] == zlibFirstByte {
		return true
	}
	// A thin pack may start with a delta, which has the hash of its base before its data.
	objectType := head[firstObject] >> 4 & 7
	return objectType == refDelta && looksCompressed(data)
}

// isPDF looks for the comment of non-ASCII bytes that follows the version in a PDF with binary data.
func isPDF(head []byte) bool {
	hasVersion := head[6] == '.'
	comment := bytes.TrimLeft(head[8:], "\r\n ")
	return hasVersion && len(comment) > 2 && comment[0] == '%' && comment[1] >= 0x80 && comment[2] >= 0x80
}

// looksCompressed tells the start of compressed data from the tables and padding of a program.
func looksCompressed(data []byte) bool {
	const minDistinct = 10
	var counts byteCounts
	for _, b := range data[:min(len(data), keySize)] {
		counts.add(b)
	}
	return counts.distinct >= minDistinct
}
