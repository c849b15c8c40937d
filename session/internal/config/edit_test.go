package config

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
	"mayfly/session/provider"
)

// edited applies every kind of edit, and fails unless the file then means the same.
func edited(c Config, at int) error {
	c.Add(provider.Account{Name: "added", Settings: provider.Values{"a": "1"}})
	c.Replace(at%len(c.Accounts), provider.Account{Name: "replaced", URL: "# not a comment"})
	c.SetKeyring("pass")
	c.Remove((at + 1) % len(c.Accounts))
	back, err := parse(c.render())
	if err == nil && back.marshal() != c.marshal() {
		err = fmt.Errorf("got\n%s\nwant\n%s", back.marshal(), c.marshal())
	}
	return err
}

func TestEditsKeepTheMeaningAndTheComments(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		filler := rapid.SampledFrom([]string{"", "\n", "# note\n", "  # [[account]]\n"})
		source := "# first\n" + filler.Draw(t, "top")
		for n := range rapid.IntRange(1, 4).Draw(t, "accounts") {
			source += fmt.Sprintf("[[account]]\n%sname = 'n%d'\n%s", filler.Draw(t, "inside"), n, filler.Draw(t, "after"))
		}
		c, err := parse(source)
		if err == nil {
			err = edited(c, rapid.IntRange(0, 4).Draw(t, "at"))
		}
		c, _ = parse(source)
		c.Replace(0, provider.Account{Name: "other"})
		if err != nil || strings.Count(c.render(), "#") != strings.Count(source, "#") {
			t.Fatalf("%v\n%s", err, c.render())
		}
	})
}

func FuzzConfig(f *testing.F) {
	f.Add("keyring = 'file'\n[[account]]\nname = 'a'\n[account.settings]\nx = 1\n")
	f.Add("account = [{name = 'a'}]")
	f.Add("[[account]]\nname = 'a'\nurl = '''\n[[account]]\n'''")
	f.Fuzz(func(t *testing.T, source string) {
		if c, err := parse(source); err == nil && c.Index("added") < 0 && c.Index("replaced") < 0 {
			if err := edited(c, len(source)); err != nil {
				t.Fatal(err)
			}
		}
	})
}
