// Package vectors loads the bytes that official SDKs and real servers produced.
package vectors

import (
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Load decodes testdata/vectors/<name>.json.
func Load[T any](t testing.TB, name string) T {
	t.Helper()
	_, thisFile, _, _ := runtime.Caller(0)
	moduleRoot := filepath.Join(filepath.Dir(thisFile), "..", "..", "..")
	raw, err := os.ReadFile(filepath.Join(moduleRoot, "testdata", "vectors", name+".json"))
	if err != nil {
		t.Fatal(err)
	}
	var v T
	if err := json.Unmarshal(raw, &v); err != nil {
		t.Fatalf("%s vectors: %v", name, err)
	}
	return v
}
