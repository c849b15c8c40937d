package session

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
)

func TestRequests(t *testing.T) {
	p := Protocol{Title: "Test", Terms: []Field{
		TTLField("1h", time.Minute, 48*time.Hour), LabelField(), {Name: TermAllow}, {Name: TermFund, Refused: "it needs no gas"},
		{Name: "route", Kind: FieldChoice, Default: "auto", Choices: []Choice{{Value: "auto"}, {Value: "login"}}},
	}}
	if r, err := p.ParseRequest(nil); err != nil || r.TTL != time.Hour || len(r.Allow) != 0 || r.Options["route"] != "auto" {
		t.Errorf("defaults: %+v, %v", r, err)
	}
	for _, c := range []struct{ name, value, want string }{
		{TermTTL, "30s", "at least 1m"}, {TermTTL, "3d", "at most 2d"}, {TermAllow, "usdc=1,000", "ambiguous"}, {TermAllow, "usdc", "asset=amount"},
		{TermAllow, "usdc=1 USDC=2", "twice"}, {TermFund, "1", "needs no gas"}, {TermApp, "x", "no such term"}, {"route", "x", "auto, login"},
		{TermLabel, strings.Repeat("ab", 32), "private key"}, {TermLabel, "a\x1b[2J", "control characters"},
	} {
		if _, err := p.ParseRequest(Values{c.name: c.value}); err == nil || !strings.HasPrefix(err.Error(), c.name+": ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s=%q: %v", c.name, c.value, err)
		}
	}
}

func TestAllowancesSurviveAnySpacing(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		assets := rapid.SliceOfNDistinct(rapid.StringMatching(`[a-z][a-z.]{0,8}`), 1, 4, rapid.ID).Draw(t, "assets")
		var pairs, want []string
		for _, asset := range assets {
			limit := decimal.New(rapid.Int64Min(0).Draw(t, "digits"), -rapid.Int32Range(0, 18).Draw(t, "places"))
			pairs = append(pairs, asset+rapid.SampledFrom([]string{"=", " = ", "= "}).Draw(t, "equals")+limit.String())
			want = append(want, asset+limit.String())
		}
		list, err := parseAllowances(strings.Join(pairs, rapid.SampledFrom([]string{" ", ",", ", ", "\t"}).Draw(t, "between")))
		var got []string
		for _, a := range list {
			got = append(got, a.Asset+a.Limit.String())
		}
		if err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

func FuzzAllowances(f *testing.F) {
	f.Add("usdc=100, eth = 0.5")
	f.Fuzz(func(t *testing.T, typed string) {
		list, _ := parseAllowances(typed)
		for _, a := range list {
			if a.Asset == "" || a.Limit.IsNegative() {
				t.Fatalf("%q gave %+v", typed, a)
			}
		}
	})
}

// edited applies every kind of edit, and fails unless the file then means the same.
func edited(c config, at int) error {
	c.add(Account{Name: "added", Settings: Values{"a": "1"}})
	c.replace(at%len(c.Accounts), Account{Name: "replaced", URL: "# not a comment"})
	c.setKeyring("pass")
	c.remove((at + 1) % len(c.Accounts))
	back, err := parseConfig(c.source())
	if err == nil && back.values() != c.values() {
		err = fmt.Errorf("got\n%s\nwant\n%s", back.values(), c.values())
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
		c, err := parseConfig(source)
		if err == nil {
			err = edited(c, rapid.IntRange(0, 4).Draw(t, "at"))
		}
		c, _ = parseConfig(source)
		if c.replace(0, Account{Name: "other"}); err != nil || strings.Count(c.source(), "#") != strings.Count(source, "#") {
			t.Fatalf("%v\n%s", err, c.source())
		}
	})
}

func FuzzConfig(f *testing.F) {
	f.Add("keyring = 'file'\n[[account]]\nname = 'a'\n[account.settings]\nx = 1\n")
	f.Add("account = [{name = 'a'}]")
	f.Add("[[account]]\nname = 'a'\nurl = '''\n[[account]]\n'''")
	f.Fuzz(func(t *testing.T, source string) {
		if c, err := parseConfig(source); err == nil && c.index("added") < 0 && c.index("replaced") < 0 {
			if err := edited(c, len(source)); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func FuzzState(f *testing.F) {
	f.Add(`{"version":1,"books":{"a/1":{"rows":[{"key":"k","id":"1"}]}},"journal":[{"id":"x","targets":["1"]}]}`)
	f.Fuzz(func(t *testing.T, content string) {
		st := newState()
		if decodeState([]byte(content), st) != nil {
			return
		}
		for name, b := range st.Books {
			if got := st.sessions(&account{book: name}, time.Now()); len(got) != len(b.Rows) {
				t.Fatalf("%d of %d rows", len(got), len(b.Rows))
			}
		}
	})
}
