package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestALookalikeIsNamed(t *testing.T) {
	for line, want := range map[string]string{
		"name = \"cafe\u0301\"": "line 2: the account's name cannot be used: it has an accent (U+0301)",
		"name = \"caf\xe9\"":    "line 2 has an accent",
		"name = \"a\u00a0b\"":   "no-break space",
		"name\u00a0= \"a\"":     "line 2: it has a no-break space",
		"name = “a”":            "line 2: it has a curly quote",
		"name = = \"\u00a0\"":   "correct the file",
	} {
		path := filepath.Join(t.TempDir(), "config.toml")
		if err := os.WriteFile(path, []byte("[[account]]\n"+line+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := read(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", line, err)
		}
	}
}
