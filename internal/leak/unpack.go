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

// errByteLimit says that the input is larger than Limits.Bytes.
var errByteLimit = errors.New("past the limit")

// recordReadError records a gap for a file that was not read to its end. It does nothing
// if err is nil.
func (s *scanner) recordReadError(l layer, err error) {
	if err != nil {
		s.addGap(l.wholeFile(), s.describeReadError(err))
	}
}

func (s *scanner) describeReadError(err error) string {
	// The path is left out, since it may hold a key.
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err.Error() + "; fix that, and run this again"
	}
	if errors.Is(err, errByteLimit) {
		return fmt.Sprintf("it takes the input past %d MiB once unpacked, which is the limit; search one part at a time", s.limits.Bytes>>20)
	}
	return "it could not be read to its end (" + text.Clean(err.Error()) + "); unpack it with another tool, and search the result"
}

// unpack searches a stream, whatever it is packed in.
func (s *scanner) unpack(stream io.Reader, l layer) {
	if s.checkNesting(l) {
		s.searchParts(s.newCursor(stream), l)
	}
}

// searchParts searches a stream as a series of parts, each of which is plain data, an
// archive or compressed data. A script may end in a zip, and one tar may follow another.
func (s *scanner) searchParts(c *cursor, l layer) {
	var reported []string // Each unsupported format is reported only at its first part.
	for !s.stopped() {
		head, err := c.peek(headSize)
		if len(head) == 0 && !errors.Is(err, errIdle) {
			if !errors.Is(err, io.EOF) {
				s.recordReadError(l, err)
			}
			return
		}

		start := c.offset()
		format, unsupported := identifyPart(head, start)
		if unsupported != "" && !slices.Contains(reported, unsupported) {
			reported = append(reported, unsupported)
			s.addGap(partLayer(l, start).wholeFile(), unsupported)
			if start == 0 {
				l.noWindows = true
			}
		}

		err = s.searchPart(c, format, l)
		s.recordReadError(l, err)
		overLimit := errors.Is(err, errByteLimit) || s.bytesLeft < 0
		// More may follow a damaged archive, but plain data fails only if the stream does.
		streamFailed := format == plainFormat && err != nil
		if overLimit || streamFailed {
			return
		}
		if c.offset() == start {
			c.skip(1) // Otherwise the same header would be tried for ever.
		}
	}
}

// identifyPart returns the format of the part at an offset. If the format is unsupported,
// it is searched as plain data, and the reason for its gap is returned too.
func identifyPart(head []byte, offset int64) (format format, unsupported string) {
	if offset > 0 && !startsPart(head) {
		return plainFormat, ""
	}
	return formatOf(head), unsupportedReason(head)
}

// partLayer returns the layer of a part that has no name of its own.
func partLayer(l layer, offset int64) layer {
	if offset > 0 {
		l.file = fmt.Sprintf("%s (from byte %d)", l.file, offset)
	}
	return l
}

// searchPart searches the part at the cursor, and leaves the cursor after it.
func (s *scanner) searchPart(c *cursor, format format, l layer) error {
	start := c.offset()
	if format == plainFormat {
		return s.searchBlocks(&plainReader{cursor: c, start: start}, l, c.lineNumber())
	}

	c.ignoreIdle = true
	defer func() { c.ignoreIdle = false }()
	switch {
	case format == tarFormat:
		return s.searchTar(c, l)
	case format == zipFormat && start == 0:
		return s.bufferAndSearchZip(c, l)
	case format == zipFormat:
		return s.searchZipMemberAt(c, l)
	default:
		s.searchCompressed(c, format, partLayer(l, start))
		return nil
	}
}

// searchCompressed searches gzip, zlib or bzip2 data. If that is damaged, the decompressor
// may have consumed what follows it, so the cursor goes back to just after its start.
func (s *scanner) searchCompressed(c *cursor, format format, l layer) {
	start := c.offset()
	contents, err := s.openCompressed(c, format, l)
	s.recordReadError(l, err)
	l.depth++
	if err != nil || !s.unpackToEnd(contents, l) {
		c.rewind(start + 1)
	}
}

// openCompressed returns a decompressor, and searches the file name in a gzip header.
func (s *scanner) openCompressed(c *cursor, format format, l layer) (io.Reader, error) {
	switch format {
	case gzipFormat:
		member, err := gzip.NewReader(c)
		if err != nil {
			return nil, err
		}
		s.searchName(member.Name, l.file)
		return gzipMembers{member: member, cursor: c}, nil
	case zlibFormat:
		return zlib.NewReader(c)
	default:
		return bzip2.NewReader(c), nil
	}
}

// unpackToEnd searches a decompressor's output. It returns false if that was damaged.
func (s *scanner) unpackToEnd(contents io.Reader, l layer) bool {
	c := s.newCursor(contents)
	if !s.checkNesting(l) {
		// This only moves past the data. An error would add nothing to the recorded gap.
		_, _ = io.Copy(io.Discard, c)
		return true
	}
	s.searchParts(c, l)
	return errors.Is(c.err, io.EOF)
}

// gzipMembers reads consecutive gzip members as one stream. Unlike gzip's own multistream
// mode, it stops without an error before anything that is not gzip.
type gzipMembers struct {
	member *gzip.Reader
	cursor *cursor
}

func (g gzipMembers) Read(into []byte) (int, error) {
	g.member.Multistream(false)
	n, err := g.member.Read(into)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	if next, _ := g.cursor.peek(len(gzipMagic)); hasPrefix(next, gzipMagic) {
		return n, g.member.Reset(g.cursor)
	}
	return n, err
}

// searchTar searches the name and contents of each member of a tar archive.
func (s *scanner) searchTar(stream io.Reader, l layer) error {
	archive := tar.NewReader(stream)
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		// A path such as "../x" does no harm, since nothing is extracted.
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return err
		}
		if header.Size > s.bytesLeft {
			return errByteLimit
		}
		member := s.enterMember(l, header.Name)
		if header.Size > 0 {
			s.unpack(archive, member)
		}
	}
}

// archiveID tells apart the archives that are encoded in a file.
type archiveID struct {
	file  string
	start [keySize]byte
}

// unpackDecoded searches an archive that was decoded from text, such as a mail attachment.
//
// Its gaps are deferred, because the same archive is often decoded more than once: from
// its first line alone, which looks truncated, and from all its lines. If any attempt has
// no gaps, none is reported.
func (s *scanner) unpackDecoded(archive []byte, at origin) {
	const maxDeferred = 1 << 10
	if len(s.deferredGaps) >= maxDeferred {
		s.flushDeferredGaps()
	}
	id := archiveID{file: at.file, start: [keySize]byte(archive)}

	otherGaps := s.gaps
	s.gaps = nil
	s.unpack(bytes.NewReader(archive), at.innerLayer())
	archiveGaps := s.gaps
	s.gaps = otherGaps

	earlierGaps, tried := s.deferredGaps[id]
	alreadyReadInFull := tried && len(earlierGaps) == 0
	if !alreadyReadInFull {
		s.deferredGaps[id] = archiveGaps
	}
}

// flushDeferredGaps records the gaps of the decoded archives that no attempt read in full.
func (s *scanner) flushDeferredGaps() {
	for _, gaps := range s.deferredGaps {
		for _, gap := range gaps {
			s.addGap(gap.At, gap.Reason)
		}
	}
	clear(s.deferredGaps)
}
