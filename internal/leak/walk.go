package leak

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// searchPath searches a file or a folder, and its name.
func (s *scanner) searchPath(path string) {
	info, err := os.Stat(path)
	if err != nil {
		s.searchFile(path) // It records the gap.
		return
	}
	s.searchName(filepath.Base(path), redactPath(path))
	if info.IsDir() {
		s.searchFolder(path)
	} else {
		s.searchFile(path)
	}
}

// searchFolder searches everything under root, names included.
func (s *scanner) searchFolder(root string) {
	// The trailing separator makes WalkDir follow root if that is a link.
	start := root + string(filepath.Separator)
	// The only error that the walk can return is the context's.
	_ = filepath.WalkDir(start, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			s.recordReadError(layer{file: redactPath(path)}, err)
			return s.ctx.Err()
		}
		if path != start {
			s.searchName(entry.Name(), redactPath(path))
		}
		s.searchFolderEntry(root, path, entry)
		return s.ctx.Err()
	})
}

// searchFolderEntry searches a regular file, or a link to one. A link to a folder is not
// followed, which is a gap unless the walk of root reaches that folder anyway.
func (s *scanner) searchFolderEntry(root, path string, entry fs.DirEntry) {
	target, err := os.Stat(path)
	isDanglingLink := entry.Type() == fs.ModeSymlink && errors.Is(err, fs.ErrNotExist)
	if isDanglingLink {
		return
	}
	if err != nil {
		s.recordReadError(layer{file: redactPath(path)}, err)
		return
	}
	if target.Mode().IsRegular() {
		s.searchFile(path)
		return
	}
	isLinkToFolder := target.IsDir() && !entry.IsDir()
	if isLinkToFolder && !leadsInside(root, path) {
		s.addGap(Place{File: redactPath(path)}, "it is a link to another folder, and was not followed; search that folder separately")
	}
}

// leadsInside reports whether a link's target is under root.
func leadsInside(root, link string) bool {
	relative, err := filepath.Rel(resolvePath(root), resolvePath(link))
	return err == nil && filepath.IsLocal(relative)
}

// resolvePath returns the absolute path without links. After a failure the result is not
// absolute, so that leadsInside takes it to be outside.
func resolvePath(path string) string {
	absolute, _ := filepath.Abs(path)
	resolved, _ := filepath.EvalSymlinks(absolute)
	return resolved
}

// searchFile searches the contents of a file, which may also be a device or a named pipe.
func (s *scanner) searchFile(path string) {
	l := layer{file: redactPath(path)}
	file, err := os.Open(path)
	if err != nil {
		s.recordReadError(l, err)
		return
	}
	defer file.Close()

	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		s.searchStream(file, l)
		return
	}
	if info.Size() > s.bytesLeft {
		s.recordReadError(l, errByteLimit)
		return
	}
	head := make([]byte, headSize)
	n, _ := file.ReadAt(head, 0) // If this fails, so does unpack, which records it.
	if formatOf(head[:n]) == zipFormat {
		err := s.searchZip(file, info.Size(), l)
		s.recordReadError(l, err)
		return
	}
	s.unpack(file, l)
}
