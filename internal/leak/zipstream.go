package leak

import (
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"compress/flate"
	"io"
	"math"
	"slices"
)

// This file reads a zip from the front, for when its directory is missing or does not
// list everything. Each member is a header, its data and sometimes a descriptor. The
// directory's entries follow the last member. The sizes are those of the fixed fields.
const (
	zipMemberMagic     = "PK\x03\x04"
	zipMemberSize      = 30
	zipDescriptorMagic = "PK\x07\x08"
	zipDescriptorSize  = 16
	zipEntryMagic      = "PK\x01\x02"
	zipEntrySize       = 46

	// zipFlagSizeFollows says that the size is in a descriptor after the data.
	zipFlagSizeFollows = 8
	// zip64Marker stands for a size that is in the header's extra fields.
	zip64Marker = math.MaxUint32
)

// zipMemberHeader is the fixed part of a member's header. The name and the extra fields follow it.
type zipMemberHeader struct {
	version        uint16
	flags          uint16
	method         uint16
	compressedSize int64
	nameSize       int
	extraSize      int
}

func parseZipMemberHeader(head []byte) zipMemberHeader {
	return zipMemberHeader{
		version:        littleEndian.Uint16(head[4:]),
		flags:          littleEndian.Uint16(head[6:]),
		method:         littleEndian.Uint16(head[8:]),
		compressedSize: int64(littleEndian.Uint32(head[18:])),
		nameSize:       int(littleEndian.Uint16(head[26:])),
		extraSize:      int(littleEndian.Uint16(head[28:])),
	}
}

// size returns the size of the whole header, with its name and extra fields.
func (h zipMemberHeader) size() int { return zipMemberSize + h.nameSize + h.extraSize }

// hasDataSize reports whether compressedSize can be relied on. A zip that was written to
// a pipe has the size only after the data.
func (h zipMemberHeader) hasDataSize() bool {
	if h.flags&zipFlagSizeFollows == 0 {
		return true
	}
	return h.compressedSize > 0 && h.compressedSize < zip64Marker
}

func (h zipMemberHeader) isEmpty() bool { return h.hasDataSize() && h.compressedSize == 0 }

func (h zipMemberHeader) isEncrypted() bool { return h.flags&zipFlagEncrypted != 0 }

// hasKnownMethod reports whether the method is in one of the two ranges in common use:
// from stored to LZMA, and from zstd to AES.
func (h zipMemberHeader) hasKnownMethod() bool {
	const methodLZMA, methodZstd, methodAES = 14, 93, 99
	return h.method <= methodLZMA || (h.method >= methodZstd && h.method <= methodAES)
}

// isZipMember reports whether what follows a member's magic number is a plausible header.
func isZipMember(head []byte) bool {
	const newestVersion, maxNameSize = 63, 4096
	header := parseZipMemberHeader(head)
	if header.version&0xff > newestVersion || !header.hasKnownMethod() {
		return false
	}
	name := head[zipMemberSize:min(len(head), zipMemberSize+header.nameSize)]
	if header.nameSize == 0 || header.nameSize > maxNameSize || slices.Min(name) < ' ' {
		return false
	}
	canInflate := header.method == zip.Deflate && !header.isEncrypted() && !header.isEmpty() && header.size() < len(head)
	if !canInflate {
		return true
	}
	return decodesSoFar(drain(flate.NewReader(bytes.NewReader(head[header.size():]))))
}

// searchZipMemberAt searches the member at the cursor, going by its own header.
func (s *scanner) searchZipMemberAt(c *cursor, l layer) error {
	head, _ := c.peek(zipMemberSize)
	if len(head) < zipMemberSize {
		return io.ErrUnexpectedEOF
	}
	header := parseZipMemberHeader(head)
	head, _ = c.peek(header.size() + 1)
	if len(head) <= header.size() {
		// No data follows the header, so there is nothing to miss.
		c.skip(int64(len(head)))
		return nil
	}

	nameEnd := zipMemberSize + header.nameSize
	member := s.enterMember(l, string(head[zipMemberSize:nameEnd]))
	if header.compressedSize == zip64Marker {
		header.compressedSize = zip64CompressedSize(head[nameEnd:header.size()])
	}
	c.skip(int64(header.size()))

	dataStart := c.offset()
	if intact := s.searchZipMemberData(c, header, member); !intact {
		c.rewind(dataStart)
	}
	s.skipZipRecords(c, l)
	return nil
}

// searchZipMemberData searches the data at the cursor. It returns false if that was damaged,
// in which case the decompressor may have consumed what follows it.
func (s *scanner) searchZipMemberData(c *cursor, header zipMemberHeader, member layer) (intact bool) {
	if header.isEmpty() {
		return true
	}
	if header.isEncrypted() {
		s.addGap(member.wholeFile(), whyZipEncrypted)
		c.skip(header.compressedSize)
		return true
	}

	var data io.Reader = &untilDescriptor{cursor: c, start: c.offset()}
	if header.hasDataSize() {
		data = io.LimitReader(c, header.compressedSize)
	}
	switch header.method {
	case zip.Store:
		s.unpack(data, member)
		return true
	case zip.Deflate:
		// Deflate marks its own end, so it reads the cursor directly.
		return s.unpackToEnd(flate.NewReader(c), member)
	case zipMethodBzip2:
		return s.unpackToEnd(bzip2.NewReader(data), member)
	default:
		s.recordReadError(member, zip.ErrAlgorithm)
		c.skip(header.compressedSize)
		return true
	}
}

// zip64CompressedSize finds the compressed size among a header's extra fields, or returns 0.
// Each field starts with a two-byte id and a two-byte length.
func zip64CompressedSize(extra []byte) int64 {
	const zip64ID, zip64FieldSize, compressedSizeOffset = 1, 20, 12
	for len(extra) >= zip64FieldSize {
		if littleEndian.Uint16(extra) == zip64ID {
			size := littleEndian.Uint64(extra[compressedSizeOffset:])
			return int64(min(size, 1<<62))
		}
		fieldSize := 4 + int(littleEndian.Uint16(extra[2:]))
		extra = extra[min(len(extra), fieldSize):]
	}
	return 0
}

// untilDescriptor reads a member of unknown size. The member ends at the first descriptor
// whose compressed size equals the number of bytes read.
type untilDescriptor struct {
	cursor *cursor
	start  int64
}

func (u *untilDescriptor) Read(into []byte) (int, error) {
	ahead, _ := u.cursor.peek(headSize)
	if len(ahead) >= zipDescriptorSize && hasPrefix(ahead, zipDescriptorMagic) {
		statedSize := littleEndian.Uint32(ahead[8:])
		if statedSize == uint32(u.cursor.offset()-u.start) {
			return 0, io.EOF
		}
	}
	// Stop before the next byte that could start a descriptor.
	n := len(ahead)
	if n > 1 {
		if i := bytes.IndexByte(ahead[1:], zipDescriptorMagic[0]); i >= 0 {
			n = 1 + i
		}
	}
	return u.cursor.Read(into[:min(len(into), n)])
}

// skipZipRecords skips the descriptor and the directory that may follow a member, whose
// checksums and times would otherwise be tried as windows. It searches their comments.
func (s *scanner) skipZipRecords(c *cursor, l layer) {
	if head, _ := c.peek(zipDescriptorSize); hasPrefix(head, zipDescriptorMagic) {
		c.skip(zipDescriptorSize)
	}
	for {
		head, _ := c.peek(zipEntrySize)
		if len(head) < zipEntrySize || !hasPrefix(head, zipEntryMagic) {
			return
		}
		nameSize := int(littleEndian.Uint16(head[28:]))
		extraSize := int(littleEndian.Uint16(head[30:]))
		commentSize := int(littleEndian.Uint16(head[32:]))
		commentStart := zipEntrySize + nameSize + extraSize
		entry, err := c.peek(commentStart + commentSize)
		if err != nil {
			return
		}
		s.searchContent(entry[commentStart:], origin{layer: l}.innerLayer())
		c.skip(int64(len(entry)))
	}
}
