package sui

import (
	"bytes"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
)

func TestAddressesReadInAnyCase(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := Address(rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "address"))
		for _, typed := range []string{want.String(), " " + strings.ToUpper(want.String()) + "\r\n"} {
			if got, err := ParseAddress(typed); err != nil || got != want {
				t.Fatalf("%q gave %s, %v", typed, got, err)
			}
		}
		for _, typed := range []string{want.String()[2:], want.String()[:65], want.String() + "0"} {
			if _, err := ParseAddress(typed); err == nil || strings.Contains(err.Error(), typed[4:20]) {
				t.Fatalf("%q gave %v", typed, err)
			}
		}
	})
}

func FuzzParseAddress(f *testing.F) {
	f.Add(Clock.ID.String())
	f.Add("suiprivkey1qznp7ths2u5kga85pf7srxns4kmqp4qw6yhlge360wp9zdg5rejdqle3ssv")
	f.Fuzz(func(t *testing.T, typed string) {
		if a, err := ParseAddress(typed); err == nil && !strings.EqualFold(a.String(), strings.TrimSpace(typed)) {
			t.Errorf("%q was read as %s", typed, a)
		}
	})
}

func TestMalformedTypes(t *testing.T) {
	deep := strings.Repeat("vector<", 20) + "u8" + strings.Repeat(">", 20)
	for _, text := range []string{"", "u7", "vector", "vector<u8", "vector<u8,u8>", "u8<u8>", "0x2::a", "0x2::a::B<>", "0x2::a::B>", "2::a::B", deep} {
		if _, err := ParseType(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzParseType(f *testing.F) {
	f.Add("0x2::table::Table<address, vector<0x1::ascii::String>>")
	f.Fuzz(func(t *testing.T, text string) {
		inner, err := ParseType(text)
		if err != nil || strings.Count(text, "<") >= maxTypeDepth {
			return
		}
		if outer, err := ParseType("vector<" + text + ">"); err != nil || !bytes.Equal(outer.tag[1:], inner.tag) {
			t.Errorf("a vector of %q: %x, %v", text, outer.tag, err)
		}
	})
}

func TestAmountsAreExact(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := Mist(rapid.Int64Range(0, 1<<61).Draw(t, "mist"))
		if got, err := ToMist(decimal.RequireFromString(strings.TrimSuffix(want.String(), " SUI"))); err != nil || got != want {
			t.Fatalf("%s came back as %d, %v", want, got, err)
		}
	})
	for _, typed := range []string{"0.0000000001", "10000000000"} {
		if _, err := ToMist(decimal.RequireFromString(typed)); err == nil {
			t.Errorf("%s SUI was accepted", typed)
		}
	}
}
