package leak

import (
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"compress/flate"
	"io"
	"slices"
)

// The records of a zip, for reading one from the front, where no directory is at hand.
const (
	memberMagic, memberSize         = "PK\x03\x04", 30
	entryMagic, entrySize           = "PK\x01\x02", 46
	descriptorMagic, descriptorSize = "PK\x07\x08", 16
)

// memberHeader is what comes before each member's name.
type memberHeader struct {
	version, flags, method uint16
	packedSize             int64
	nameSize, extraSize    int
}

func memberHeaderOf(head []byte) memberHeader {
	return memberHeader{
		version: little.Uint16(head[4:]), flags: little.Uint16(head[6:]), method: little.Uint16(head[8:]),
		packedSize: int64(little.Uint32(head[18:])), nameSize: int(little.Uint16(head[26:])), extraSize: int(little.Uint16(head[28:])),
	}
}

func (h memberHeader) size() int { return memberSize + h.nameSize + h.extraSize }

// sized reports whether packedSize holds: a zip that was written to a pipe has it after the data.
func (h memberHeader) sized() bool {
	const sizeFollows = 8
	return h.flags&sizeFollows == 0 || h.packedSize > 0 && h.packedSize < 1<<32-1
}

func isMember(head []byte) bool {
	const newest, longestName = 63, 4096
	h := memberHeaderOf(head)
	name := head[memberSize:min(len(head), memberSize+h.nameSize)]
	if h.version&0xff > newest || h.method > zipBzip2+2 && (h.method < 93 || h.method > 99) ||
		h.nameSize == 0 || h.nameSize > longestName || slices.Min(name) < ' ' {
		return false
	}
	if h.method != zip.Deflate || h.flags&zipEncrypted != 0 || h.size() >= len(head) || h.sized() && h.packedSize == 0 {
		return true
	}
	return soundSoFar(drain(flate.NewReader(bytes.NewReader(head[h.size():])), nil))
}

// unzipMember searches the member at the cursor by its own header.
func (s *scanner) unzipMember(c *cursor, l layer) error {
	head, _ := c.peek(memberSize)
	if len(head) < memberSize {
		return io.ErrUnexpectedEOF
	}
	h := memberHeaderOf(head)
	if head, _ = c.peek(h.size() + 1); len(head) <= h.size() { // no data follows, so none is hidden
		c.skip(int64(len(head)))
		return nil
	}
	member := s.member(l, string(head[memberSize:][:h.nameSize]))
	if h.packedSize == 1<<32-1 {
		h.packedSize = zip64Size(head[memberSize+h.nameSize : h.size()])
	}
	c.skip(int64(h.size()))
	start := c.offset()
	var packed io.Reader = &untilDescriptor{c: c, start: start}
	if h.sized() {
		packed = io.LimitReader(c, h.packedSize)
	}
	sound := true
	switch {
	case h.sized() && h.packedSize == 0:
	case h.flags&zipEncrypted != 0:
		s.miss(Place{File: member.file}, whyEncrypted)
		c.skip(h.packedSize)
	case h.method == zip.Store:
		s.unpack(packed, member)
	case h.method == zip.Deflate: // it knows its own end
		sound = s.unpackAll(flate.NewReader(c), member)
	case h.method == zipBzip2:
		sound = s.unpackAll(bzip2.NewReader(packed), member)
	default:
		s.fail(member, zip.ErrAlgorithm)
		c.skip(h.packedSize)
	}
	if !sound {
		c.rewind(start)
	}
	s.skipRecords(c, l)
	return nil
}

// zip64Size finds the packed size among a header's extra fields.
func zip64Size(extra []byte) int64 {
	const zip64, fieldSize = 1, 20
	for len(extra) >= fieldSize {
		if little.Uint16(extra) == zip64 {
			return int64(min(little.Uint64(extra[12:]), 1<<62))
		}
		extra = extra[min(len(extra), 4+int(little.Uint16(extra[2:]))):]
	}
	return 0
}

// untilDescriptor reads a member up to the record that gives its size.
type untilDescriptor struct {
	c     *cursor
	start int64
}

func (u *untilDescriptor) Read(p []byte) (int, error) {
	ahead, _ := u.c.peek(headSize)
	if len(ahead) >= descriptorSize && hasAt(ahead, 0, descriptorMagic) && little.Uint32(ahead[8:]) == uint32(u.c.offset()-u.start) {
		return 0, io.EOF
	}
	n := len(ahead)
	if n > 1 {
		if i := bytes.IndexByte(ahead[1:], descriptorMagic[0]); i >= 0 {
			n = 1 + i
		}
	}
	return u.c.Read(p[:min(len(p), n)])
}

// skipRecords passes the descriptor and the directory that may follow a member, whose
// checksums and times would be tried as windows. It searches their comments.
func (s *scanner) skipRecords(c *cursor, l layer) {
	if head, _ := c.peek(descriptorSize); hasAt(head, 0, descriptorMagic) {
		c.skip(descriptorSize)
	}
	for {
		head, _ := c.peek(entrySize)
		if len(head) < entrySize || !hasAt(head, 0, entryMagic) {
			return
		}
		size := entrySize + int(little.Uint16(head[28:])) + int(little.Uint16(head[30:]))
		whole, err := c.peek(size + int(little.Uint16(head[32:])))
		if err != nil {
			return
		}
		s.content(whole[size:], spot{layer: l}.inside())
		c.skip(int64(len(whole)))
	}
}
