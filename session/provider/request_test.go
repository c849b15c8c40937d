package provider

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
