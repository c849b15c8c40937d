package leak

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/text"
)

const (
	headSize = 512
	// A zip is read from its end, so one that is no plain file is held in memory.
	maxHeld = 32 << 20
	// maxDirectory bounds the list of a zip's files, which is read whole.
	maxDirectory = 8 << 20
)

var errTooMuch = errors.New("past the limit")

type packing int

const (
	unpacked packing = iota
	gzipped
	zlibbed
	bzipped
	zipped
	tarred
)

func packingOf(head []byte) packing {
	has := func(at int, magic string) bool { return len(head) > at && bytes.HasPrefix(head[at:], []byte(magic)) }
	switch {
	case has(0, "\x1f\x8b\x08"):
		return gzipped
	case has(0, "BZh") && has(4, "1AY&SY"):
		return bzipped
	case has(0, "PK\x03\x04"):
		return zipped
	case has(257, "ustar\x00"), has(257, "ustar  \x00"):
		return tarred
	case has(0, "\x78\x01"), has(0, "\x78\x5e"), has(0, "\x78\x9c"), has(0, "\x78\xda"):
		// Two bytes prove little, so the start must inflate too.
		r, err := zlib.NewReader(bytes.NewReader(head))
		if err == nil {
			_, err = io.Copy(io.Discard, r)
		}
		if err == nil || len(head) >= headSize && errors.Is(err, io.ErrUnexpectedEOF) {
			return zlibbed
		}
	}
	return unpacked
}

// closed lists, by their first bytes, the formats that hide text and are not opened.
var closed = []struct{ magic, why string }{
	{"\xfd7zXZ\x00", "it is packed with xz; pipe it in through 'xz -dc'"},
	{"\x28\xb5\x2f\xfd", "it is packed with zstd; pipe it in through 'zstd -dc'"},
	{"\x04\x22\x4d\x18", "it is packed with lz4; pipe it in through 'lz4 -dc'"},
	{"7z\xbc\xaf\x27\x1c", "it is a 7z archive; unpack it, and give the folder"},
	{"Rar!\x1a\x07", "it is a RAR archive; unpack it, and give the folder"},
	{"PACK\x00\x00\x00", "it is a Git pack; pipe in 'git log --all -p'"},
	{"%PDF-", "it is a PDF; copy its text out"},
	{"\x89PNG\r\n", "it is a picture; type out any key that it shows"},
	{"\xff\xd8\xff\xe0", "it is a picture; type out any key that it shows"},
	{"\xff\xd8\xff\xe1", "it is a picture; type out any key that it shows"},
	{"Salted__", "it is encrypted with OpenSSL; decrypt it first"},
	{"age-encryption.org/", "it is encrypted with age; decrypt it first"},
	{"-----BEGIN PGP MESSAGE", "it is encrypted with PGP; decrypt it first"},
}

func whyClosed(head []byte) string {
	for _, format := range closed {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return format.why
		}
	}
	return ""
}

// shown makes a path safe to print.
func shown(path string) string {
	parts := strings.Split(filepath.ToSlash(path), "/")
	for i, part := range parts {
		if input.MayHoldSecret(part) {
			parts[i] = "(name not shown)"
		}
	}
	if path = strings.Join(parts, "/"); input.MayHoldSecret(path) { // base64 has slashes
		return "(name not shown)"
	}
	return text.Clean(path)
}

func (s *scanner) walk(root string) {
	if info, err := os.Stat(root); err != nil || !info.IsDir() {
		s.open(root)
		return
	}
	// The separator has a link to a folder followed. The function returns no fault of its own.
	_ = filepath.WalkDir(root+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = os.Stat(path)
		}
		switch {
		case entry != nil && entry.Type() == fs.ModeSymlink && errors.Is(err, fs.ErrNotExist): // it leads nowhere
		case err != nil:
			s.fail(layer{file: shown(path)}, err)
		case info.Mode().IsRegular():
			s.open(path)
		case info.IsDir() && !entry.IsDir() && !within(root, path):
			s.miss(Place{File: shown(path)}, "it is a link to another folder, and was not followed; give it by name")
		}
		return s.ctx.Err()
	})
}

func within(root, link string) bool {
	resolve := func(path string) string {
		path, _ = filepath.Abs(path) // a failure makes it count as outside
		path, _ = filepath.EvalSymlinks(path)
		return path
	}
	rest, err := filepath.Rel(resolve(root), resolve(link))
	return err == nil && filepath.IsLocal(rest)
}

func (s *scanner) open(path string) {
	l := layer{file: shown(path)}
	f, err := os.Open(path)
	if err != nil {
		s.fail(l, err)
		return
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		s.stream(f, l)
		return
	}
	head := make([]byte, headSize)
	n, _ := f.ReadAt(head, 0) // unpack meets any fault again
	switch {
	case info.Size() > s.left:
		s.fail(l, errTooMuch)
	case packingOf(head[:n]) == zipped:
		s.fail(l, s.unzip(f, info.Size(), l))
	default:
		s.unpack(f, l)
	}
}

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
	if s.tooDeep(l) {
		return
	}
	r := bufio.NewReader(&metered{stream, s})
	head, err := r.Peek(headSize)
	if p, ok := stream.(*pipe); ok {
		p.steady, p.fresh = packingOf(head) != unpacked, true // Peek may have met the pause
	}
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, errIdle) {
		s.fail(l, err)
	}
	inner := l
	inner.depth++
	var contents io.Reader
	switch err = nil; packingOf(head) {
	case gzipped:
		var z *gzip.Reader
		if z, err = gzip.NewReader(r); err == nil {
			contents = z
			// What a value decodes to may run on past the archive.
			z.Multistream(l.lineOf == nil)
		}
	case zlibbed:
		contents, err = zlib.NewReader(r)
	case bzipped:
		contents = bzip2.NewReader(r)
	case tarred:
		err = s.untar(r, l)
	case zipped:
		err = s.holdZip(r, l)
	default:
		if why := whyClosed(head); why != "" {
			s.miss(Place{File: l.file}, why)
			l.noWindows = true
		}
		err = s.blocks(r, l)
	}
	if s.fail(l, err); err == nil && contents != nil {
		s.unpack(contents, inner)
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

func (l layer) member(name string) layer {
	l.file, l.depth = l.file+"/"+shown(strings.TrimPrefix(name, "./")), l.depth+1
	return l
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
		case header.Size > 0:
			s.unpack(archive, l.member(header.Name))
		}
	}
}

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

func (s *scanner) unzip(r io.ReaderAt, size int64, l layer) error {
	const encrypted = 1
	source := &rationed{r, maxDirectory}
	archive, err := zip.NewReader(source, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return err
	}
	source.left = 1 << 62
	s.content([]byte(archive.Comment), spot{layer: l}.inside())
	for _, f := range archive.File {
		switch member := l.member(f.Name); {
		case s.ctx.Err() != nil:
			return s.ctx.Err()
		case s.left < 0:
			return errTooMuch
		case f.UncompressedSize64 > uint64(s.left):
			s.fail(member, errTooMuch)
		case f.Flags&encrypted != 0:
			s.miss(Place{File: member.file}, "it is encrypted; unpack the zip with its password, and give the folder")
		default:
			contents, err := f.Open()
			if s.fail(member, err); err == nil {
				s.unpack(contents, member)
				contents.Close()
			}
		}
	}
	return nil
}
