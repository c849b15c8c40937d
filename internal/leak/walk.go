package leak

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

func (s *scanner) walk(root string) {
	info, err := os.Stat(root)
	if err == nil {
		s.searchName(filepath.Base(root), shown(root))
	}
	if err != nil || !info.IsDir() {
		s.open(root)
		return
	}
	// The separator has a link to a folder followed. The function returns no fault of its own.
	start := root + string(filepath.Separator)
	_ = filepath.WalkDir(start, func(path string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			if path != start {
				s.searchName(entry.Name(), shown(path))
			}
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
