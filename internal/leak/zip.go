package leak

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	// A zip is read from its end, so one that is no plain file is held in memory.
	maxHeld = 32 << 20
	// maxDirectory bounds the list of a zip's files, which is read whole.
	maxDirectory = 8 << 20

	zipBzip2     = 12 // a method
	zipEncrypted = 1  // a flag
	whyEncrypted = "it is encrypted; unpack the zip with its password, and give the folder"
)

func (s *scanner) holdZip(r io.Reader, l layer) error {
	data, err := io.ReadAll(io.LimitReader(r, maxHeld-s.held+1))
	size := int64(len(data))
	if s.held+size > maxHeld {
		return fmt.Errorf("a zip in a pipe or in another archive may have %d MiB", maxHeld>>20)
	}
	if err != nil {
		return err
	}
	s.held += size
	defer func() { s.held -= size }()
	return s.unzip(bytes.NewReader(data), size, l)
}

// rationed fails once it has given so many bytes.
type rationed struct {
	io.ReaderAt
	left int64
}

func (r *rationed) ReadAt(p []byte, at int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 {
		return 0, errors.New("the zip lists too many files")
	}
	return r.ReaderAt.ReadAt(p, at)
}

// extent is a range of offsets.
type extent struct{ from, to int64 }

// unzip searches the members that a zip's directory lists, and then all else in it.
func (s *scanner) unzip(r io.ReaderAt, size int64, l layer) error {
	source := &rationed{r, maxDirectory}
	archive, err := zip.NewReader(source, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		s.fail(l, err)
		s.unlisted(r, extent{0, size}, l)
		return nil
	}
	source.left = 1 << 62
	archive.RegisterDecompressor(zipBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	listed := []extent{{size, size}}
	for _, f := range archive.File {
		if from, err := f.DataOffset(); err == nil { // Open meets the fault again
			listed = append(listed, extent{from, from + int64(min(f.CompressedSize64, uint64(size)))})
		}
		switch member := s.member(l, f.Name); {
		case s.ctx.Err() != nil:
			return s.ctx.Err()
		case s.left < 0:
			return errTooMuch
		case f.UncompressedSize64 > uint64(s.left):
			s.fail(member, errTooMuch)
		case f.Flags&zipEncrypted != 0:
			s.miss(Place{File: member.file}, whyEncrypted)
		default:
			contents, err := f.Open()
			if s.fail(member, err); err == nil {
				s.unpack(contents, member)
				contents.Close()
			}
		}
	}
	slices.SortFunc(listed, func(a, b extent) int { return cmp.Compare(a.from, b.from) })
	var done int64
	for _, data := range listed {
		if data.from > done {
			s.unlisted(r, extent{done, data.from}, l)
		}
		done = max(done, data.to)
	}
	return nil
}

// unlisted searches what lies between a zip's members: mostly headers, but also
// comments, a zip before it, or whatever was appended.
func (s *scanner) unlisted(r io.ReaderAt, part extent, l layer) {
	c := &cursor{r: &metered{io.NewSectionReader(r, part.from, part.to-part.from), s}, dropped: part.from}
	s.skipRecords(c, l)
	if head, _ := c.peek(headSize); c.offset() == 0 && packingOf(head) == zipped { // parts would ask the directory again
		if s.fail(l, s.unzipMember(c, l)); c.offset() == 0 {
			c.skip(1)
		}
	}
	s.parts(c, l)
}
