//go:build unix

package keyring

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestAnOutsizedFileIsRefusedAndLeftAlone(t *testing.T) {
	s := must(Generate(P256))
	for cause, spoil := range map[string]func(path string) error{
		"limit of 1 MiB":     func(path string) error { return os.Truncate(path, 1<<20+1) },
		"not a regular file": func(path string) error { return errors.Join(os.Remove(path), syscall.Mkfifo(path, 0o600)) },
	} {
		for _, name := range []string{headerName, s.Name()} {
			dir := t.TempDir()
			put(t, fileRing(dir, "a"), s)
			path := filepath.Join(dir, name)
			if err := spoil(path); err != nil {
				t.Fatal(err)
			}
			before := must(os.Stat(path))
			_, err := fileRing(dir, "a").Get(t.Context(), s.Name())
			wantError(t, err, name, cause, "backup")
			wantError(t, fileRing(dir, "a").Put(t.Context(), s), name, cause)
			if !os.SameFile(before, must(os.Stat(path))) {
				t.Errorf("%s was replaced", name)
			}
		}
	}
}

func TestATokenTooLongToReadBackIsNotStored(t *testing.T) {
	dir, s := t.TempDir(), must(NewSecret(Token, bytes.Repeat([]byte("a"), 1<<20)))
	wantError(t, fileRing(dir, "a").Put(t.Context(), s), "limit of 1 MiB")
	if _, err := os.Stat(filepath.Join(dir, s.Name())); err == nil {
		t.Error("it was left in the folder")
	}
}
