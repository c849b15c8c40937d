package keyfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"mayfly/internal/advice"
	"mayfly/internal/input"
	"mayfly/internal/text"
)

const (
	// maxSize is the size of the largest key file, in bytes.
	maxSize = 1 << 20
	// stdinPath is the path that stands for standard input.
	stdinPath = "-"
)

// ErrKeyAsPath means that there is no such file, and that its name may be a secret.
var ErrKeyAsPath = advice.Errorf("that looks like a key, not the name of a key file; pipe the key in with %s, and clear it from your shell's history",
	advice.FlagWith("key-file", stdinPath))

var errTooLarge = errors.New("it is larger than 1 MiB, which no key file is; copy the part with the key into a smaller file")

// Read returns a key file's bytes, or those of stdin if path is "-".
func Read(path string, stdin io.Reader) ([]byte, error) {
	source := stdin
	if path != stdinPath {
		file, err := os.Open(path)
		if err != nil {
			return nil, openError(path, err)
		}
		defer file.Close()
		source = file
	}
	raw, err := io.ReadAll(io.LimitReader(source, maxSize+1))
	if err != nil {
		return nil, withFileName(path, err)
	}
	if len(raw) > maxSize {
		return nil, withFileName(path, errTooLarge)
	}
	return raw, nil
}

// Exists returns the error that Read would if there is nothing at path. It does not open the file.
func Exists(path string) error {
	if _, err := os.Stat(path); err != nil {
		return openError(path, err)
	}
	return nil
}

func openError(path string, err error) error {
	if input.MayHoldSecret(path) {
		return ErrKeyAsPath
	}
	return withFileName(path, err)
}

// withFileName puts the file's name before err, unless the name may be a secret.
func withFileName(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // A PathError's own text repeats the path.
	}
	name := path
	switch {
	case path == "":
		return err
	case path == stdinPath:
		name = "standard input"
	case input.MayHoldSecret(path):
		name = "the key file"
	}
	return fmt.Errorf("%s: %w", text.Clean(name), err)
}

func isRegularFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
