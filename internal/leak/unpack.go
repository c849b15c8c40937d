package leak

import (
	"archive/tar"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"mayfly/internal/text"
)

var errTooMuch = errors.New("past the limit")

// fail records why a file was not read to its end, if it was not.
func (s *scanner) fail(l layer, err error) {
	at := Place{File: l.file}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		s.miss(at, pathErr.Err.Error()+"; mend that, and run this again")
	} else if errors.Is(err, errTooMuch) {
		s.miss(at, fmt.Sprintf("it takes the input past %d MiB, unpacked; give a part at a time", s.limits.Bytes>>20))
	} else if err != nil {
		s.miss(at, "it could not be read to its end ("+text.Clean(err.Error())+"); unpack it yourself, and give the result")
	}
}

func (s *scanner) tooDeep(l layer) bool {
	if l.depth > s.limits.Nesting {
		s.miss(Place{File: l.file}, fmt.Sprintf("it is packed or encoded more than %d deep; unpack the outer layers yourself", s.limits.Nesting))
	}
	return l.depth > s.limits.Nesting
}

// unpack searches a stream, whatever it is packed in.
func (s *scanner) unpack(stream io.Reader, l layer) {
	if !s.tooDeep(l) {
		s.parts(&cursor{r: &metered{stream, s}}, l)
	}
}

// parts searches a stream as plain data and archives in any order: a script may
// end in a zip, and one tar may follow another.
func (s *scanner) parts(c *cursor, l layer) {
	var told []string
	for s.ctx.Err() == nil {
		head, err := c.peek(headSize)
		if len(head) == 0 && !errors.Is(err, errIdle) {
			if !errors.Is(err, io.EOF) {
				s.fail(l, err)
			}
			return
		}
		start, part := c.offset(), l
		kind, why := packingOf(head), whyClosed(head)
		if start > 0 {
			if part.file = fmt.Sprintf("%s (from byte %d)", l.file, start); !startsPart(head) {
				kind, why = unpacked, ""
			}
		}
		if why != "" && !slices.Contains(told, why) {
			s.miss(Place{File: part.file}, why)
			told, l.noWindows = append(told, why), l.noWindows || start == 0
		}
		c.patient = kind != unpacked
		switch {
		case kind == unpacked:
			err = s.blocks(&plainPart{c: c, start: start}, l, c.line())
		case kind == tarred:
			err = s.untar(c, l)
		case kind == zipped && start == 0:
			err = s.holdZip(c, l)
		case kind == zipped:
			err = s.unzipMember(c, l)
		default:
			s.decompress(c, kind, part)
			err = nil
		}
		if s.fail(l, err); errors.Is(err, errTooMuch) || s.left < 0 || kind == unpacked && err != nil {
			return
		}
		if c.patient = false; c.offset() == start {
			c.skip(1)
		}
	}
}

func (s *scanner) decompress(c *cursor, kind packing, l layer) {
	var contents io.Reader
	var err error
	start := c.offset()
	switch kind {
	case gzipped:
		var z *gzip.Reader
		if z, err = gzip.NewReader(c); err == nil {
			s.searchName(z.Name, l.file)
			contents = gzipMembers{z, c}
		}
	case zlibbed:
		contents, err = zlib.NewReader(c)
	default:
		contents = bzip2.NewReader(c)
	}
	l.depth++
	if s.fail(l, err); err != nil || !s.unpackAll(contents, l) {
		c.rewind(start + 1)
	}
}

// unpackAll reports whether contents came to a proper end. If not, its decoder may
// have eaten what follows the archive.
func (s *scanner) unpackAll(contents io.Reader, l layer) bool {
	c := &cursor{r: &metered{contents, s}}
	if s.tooDeep(l) {
		_, _ = io.Copy(io.Discard, c) // there is a gap already
		return true
	}
	s.parts(c, l)
	return errors.Is(c.err, io.EOF)
}

// gzipMembers reads members that follow each other as one, and stops before anything else.
type gzipMembers struct {
	z *gzip.Reader
	c *cursor
}

func (g gzipMembers) Read(p []byte) (int, error) {
	g.z.Multistream(false)
	n, err := g.z.Read(p)
	if errors.Is(err, io.EOF) {
		if head, _ := g.c.peek(len(gzipMagic)); bytes.HasPrefix(head, []byte(gzipMagic)) {
			err = g.z.Reset(g.c)
		}
	}
	return n, err
}

func (s *scanner) untar(r io.Reader, l layer) error {
	for archive := tar.NewReader(r); ; {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return err
		case header.Size > s.left:
			return errTooMuch
		}
		if member := s.member(l, header.Name); header.Size > 0 {
			s.unpack(archive, member)
		}
	}
}

// unpackDecoded holds its gaps back: raw may be only the first lines of an archive,
// of which another reading has all.
func (s *scanner) unpackDecoded(raw []byte, at spot) {
	const remembered = 1 << 10
	if len(s.decodedGaps) >= remembered {
		s.settleDecoded()
	}
	id, earlier := archiveID{at.file, [keySize]byte(raw)}, s.gaps
	s.gaps = nil
	s.unpack(bytes.NewReader(raw), at.inside())
	if gaps, tried := s.decodedGaps[id]; !tried || len(gaps) > 0 {
		s.decodedGaps[id] = s.gaps
	}
	s.gaps = earlier
}

// archiveID tells the archives that are encoded in a file apart.
type archiveID struct {
	file  string
	start [keySize]byte
}

func (s *scanner) settleDecoded() {
	for _, gaps := range s.decodedGaps {
		for _, gap := range gaps {
			s.miss(gap.At, gap.Why)
		}
	}
	clear(s.decodedGaps)
}

// metered ends a stream with the search, or at the limit.
type metered struct {
	io.Reader
	s *scanner
}

func (m *metered) Read(p []byte) (int, error) {
	if err := m.s.ctx.Err(); err != nil {
		return 0, err
	}
	before := m.s.left
	n, err := m.Reader.Read(p)
	// Bytes count once, however many layers they pass through.
	if m.s.left = min(m.s.left, before-int64(n)); m.s.left < 0 {
		return n, errTooMuch
	}
	return n, err
}
