package state

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"mayfly/session/internal/disk"
)

func TestNoFileIsWrittenThatWouldBeRefused(t *testing.T) {
	dir := t.TempDir()
	s := NewStore(filepath.Join(dir, "state.json"), disk.Locks(dir))
	s.file.limit = 1
	keep := func(name string) func(*State) error { return func(st *State) error { st.Keyring = name; return nil } }
	kept := func() string { return View(s, func(st *State) string { return st.Keyring }) }
	huge := strings.Repeat("x", 1<<20)
	if err := s.Commit(keep("file")); err != nil {
		t.Fatal(err)
	}
	if err := s.Commit(keep(huge)); err == nil || !strings.Contains(err.Error(), "limit of 1 MiB") || kept() != "file" {
		t.Fatalf("a commit gave %v, and left %d bytes", err, len(kept()))
	}

	s.Update(func(st *State) { st.Keyring = huge })
	if unwritable := s.WriteError(); unwritable == nil || kept() != huge {
		t.Errorf("an update gave %v, and left %d bytes", unwritable, len(kept()))
	}
	if raw, _ := os.ReadFile(s.file.path); !strings.Contains(string(raw), `"keyring":"file"`) {
		t.Errorf("the file has changed to %d bytes", len(raw))
	}
	if err := s.Commit(keep("pass")); err != nil {
		t.Errorf("once it fits again: %v", err)
	}
}
