package leak

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

const (
	// maxZipMemory bounds the zips that are buffered at one time.
	maxZipMemory = 32 << 20
	// maxZipDirectory bounds a zip's list of files, which archive/zip reads whole.
	maxZipDirectory = 8 << 20

	zipMethodBzip2   = 12
	zipFlagEncrypted = 1

	whyZipEncrypted = "it is encrypted; unpack the zip with its password, and search the folder"
)

// bufferAndSearchZip searches a zip that is not a regular file. A zip's directory is at
// its end, so all of it has to be read into memory first.
func (s *scanner) bufferAndSearchZip(stream io.Reader, l layer) error {
	available := maxZipMemory - s.zipMemory
	data, err := io.ReadAll(io.LimitReader(stream, available+1))
	size := int64(len(data))
	if size > available {
		return fmt.Errorf("a zip in a pipe or in another archive is limited to %d MiB", maxZipMemory>>20)
	}
	if err != nil {
		return err
	}
	s.zipMemory += size
	defer func() { s.zipMemory -= size }()
	return s.searchZip(bytes.NewReader(data), size, l)
}

// byteRange is the offsets from start up to, but not including, end.
type byteRange struct {
	start int64
	end   int64
}

// searchZip searches the members that a zip's directory lists, and then all else in the file.
func (s *scanner) searchZip(file io.ReaderAt, size int64, l layer) error {
	archive, err := openZip(file, size)
	if err != nil {
		s.recordReadError(l, err)
		s.searchUnlistedRange(file, byteRange{start: 0, end: size}, l)
		return nil
	}

	var listed []byteRange
	for _, entry := range archive.File {
		// If this fails, so does opening the member, which records it.
		if start, err := entry.DataOffset(); err == nil {
			length := int64(min(entry.CompressedSize64, uint64(size)))
			listed = append(listed, byteRange{start: start, end: start + length})
		}
		member := s.enterMember(l, entry.Name)
		if err := s.ctx.Err(); err != nil {
			return err
		}
		if s.bytesLeft < 0 {
			return errByteLimit
		}
		s.searchZipEntry(entry, member)
	}
	for _, unlisted := range rangesBetween(listed, size) {
		s.searchUnlistedRange(file, unlisted, l)
	}
	return nil
}

// openZip reads a zip's directory, unless that is larger than maxZipDirectory.
func openZip(file io.ReaderAt, size int64) (*zip.Reader, error) {
	limited := &directoryLimiter{file: file, bytesLeft: maxZipDirectory}
	archive, err := zip.NewReader(limited, size)
	// A path such as "../x" does no harm, since nothing is extracted.
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	limited.bytesLeft = math.MaxInt64 // The members are read through it too.
	archive.RegisterDecompressor(zipMethodBzip2, func(compressed io.Reader) io.ReadCloser {
		return io.NopCloser(bzip2.NewReader(compressed))
	})
	return archive, nil
}

// directoryLimiter fails once it has been asked for too many bytes.
type directoryLimiter struct {
	file      io.ReaderAt
	bytesLeft int64
}

func (d *directoryLimiter) ReadAt(into []byte, offset int64) (int, error) {
	d.bytesLeft -= int64(len(into))
	if d.bytesLeft < 0 {
		return 0, errors.New("the zip lists too many files")
	}
	return d.file.ReadAt(into, offset)
}

// searchZipEntry searches the contents of a member that the directory lists.
func (s *scanner) searchZipEntry(entry *zip.File, member layer) {
	if entry.UncompressedSize64 > uint64(s.bytesLeft) {
		s.recordReadError(member, errByteLimit)
		return
	}
	if entry.Flags&zipFlagEncrypted != 0 {
		s.addGap(member.wholeFile(), whyZipEncrypted)
		return
	}
	contents, err := entry.Open()
	if err != nil {
		s.recordReadError(member, err)
		return
	}
	defer contents.Close()
	s.unpack(contents, member)
}

// rangesBetween returns the ranges of a file that none of the covered ranges includes.
func rangesBetween(covered []byteRange, fileSize int64) []byteRange {
	endOfFile := byteRange{start: fileSize, end: fileSize}
	covered = append([]byteRange{endOfFile}, covered...)
	slices.SortFunc(covered, func(a, b byteRange) int { return cmp.Compare(a.start, b.start) })

	var between []byteRange
	var reached int64
	for _, next := range covered {
		if next.start > reached {
			between = append(between, byteRange{start: reached, end: next.start})
		}
		reached = max(reached, next.end)
	}
	return between
}

// searchUnlistedRange searches what lies between a zip's members. That is mostly headers,
// but may be comments, another zip before this one, or whatever was appended.
func (s *scanner) searchUnlistedRange(file io.ReaderAt, unlisted byteRange, l layer) {
	c := s.newCursor(io.NewSectionReader(file, unlisted.start, unlisted.end-unlisted.start))
	c.droppedBytes = unlisted.start
	s.skipZipRecords(c, l)

	// A header at offset 0 is dealt with here, because searchParts would take it for a
	// whole zip and read the directory again.
	head, _ := c.peek(headSize)
	if c.offset() == 0 && formatOf(head) == zipFormat {
		err := s.searchZipMemberAt(c, l)
		s.recordReadError(l, err)
		if c.offset() == 0 {
			c.skip(1)
		}
	}
	s.searchParts(c, l)
}
