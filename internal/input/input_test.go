package input

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/shopspring/decimal"
	utf "golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"mayfly/internal/testkit/seeded"
)

const (
	key    = "b2469b174d36d955f49a566e8c07bd521091adc88bbf7ae34305bef4e4f26ea5"
	phrase = "ozone drill grab fiber curtain grace pudding thank cruise elder eight picnic"
)

func TestDecodeGivesTheSameTextHoweverSaved(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		lines := rapid.SliceOfN(rapid.StringMatching(`[é“日😀]?name = [ -~]{0,20}`), 1, 5).Draw(t, "lines")
		saved := rapid.SampledFrom([]string{"", "\ufeff", "\ufeff\ufeff"}).Draw(t, "mark") +
			strings.Join(lines, rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "end"))
		if rapid.Bool().Draw(t, "UTF-16") {
			saved, _ = utf.UTF16(utf.Endianness(rapid.Bool().Draw(t, "little")), utf.IgnoreBOM).NewEncoder().String(saved)
		}
		if got, err := Decode([]byte(saved)); err != nil || got != strings.Join(lines, "\n") {
			t.Fatalf("%q gave %q, %v", saved, got, err)
		}
	})
}

func TestDecodeRefusesWhatIsNotText(t *testing.T) {
	for _, raw := range []string{"caf\xe9", "\ufeffcaf\xe9", "a\x00bcdefgh", "\xff\xfe\x00\x00a\x00\x00\x00", "\x00\x00\x00\x00"} {
		if got, err := Decode([]byte(raw)); err == nil {
			t.Errorf("%q gave %q", raw, got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xff\xfea\x00", "\x00a\x00\r", "\xef\xbb\xbf"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		got, err := Decode(raw)
		if err != nil {
			return
		}
		if again, err := Decode([]byte(got)); err != nil || again != got || !utf8.ValidString(got) || strings.ContainsAny(got, "\r\x00") {
			t.Errorf("%q gave %q, then %q, %v", raw, got, again, err)
		}
	})
}

func TestWords(t *testing.T) {
	if got := Words(" a,b ,, c\td\u00a0e\n"); !slices.Equal(got, []string{"a", "b", "c", "d", "e"}) {
		t.Errorf("%q", got)
	}
}

func TestAmount(t *testing.T) {
	for typed, want := range map[string]string{
		"100": "100", "\t0.5\n": "0.5", ".5": "0.5", "5.": "5", "007": "7", "1.000": "1", "0": "0",
		"123456789012345678.000000000000000001": "123456789012345678.000000000000000001",
	} {
		if got, err := Amount(typed); err != nil || got.String() != want {
			t.Errorf("%q gave %s, %v", typed, got, err)
		}
	}
	for typed, want := range map[string]string{
		"1,000": "ambiguous", "0,5": "ambiguous", "-1": "negative", "": "not an amount", ".": "not an amount", "1e9": "not an amount",
		"1.2.3": "not an amount", "1 000": "not an amount", "0x10": "not an amount", "٣": "not an amount", key: "not an amount",
	} {
		if _, err := Amount(typed); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), key) {
			t.Errorf("%q gave %v", typed, err)
		}
	}
}

func TestAmountsAreExact(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		want := decimal.New(rapid.Int64Min(0).Draw(t, "digits"), rapid.Int32Range(-30, 18).Draw(t, "scale"))
		if got, err := Amount(want.String()); err != nil || !got.Equal(want) {
			t.Fatalf("%s gave %s, %v", want, got, err)
		}
	})
}

func FuzzAmount(f *testing.F) {
	f.Add("10.50")
	f.Fuzz(func(t *testing.T, typed string) {
		got, err := Amount(typed)
		if err != nil {
			return
		}
		if again, err := Amount(got.String()); err != nil || !again.Equal(got) || got.IsNegative() {
			t.Errorf("%q gave %s, then %s, %v", typed, got, again, err)
		}
	})
}

func TestLooksSecret(t *testing.T) {
	const flagged = "AKYfLvBXKWR09Ap9AZpwrbYA1A7RL/RmOnuCUTUUHmTQ"
	for _, s := range []string{
		key, "KEY=0X" + strings.ToUpper(key), "SUIPRIVKEY1QZ", flagged, `"` + flagged + `"`, "KEY=" + flagged, " " + flagged[1:] + "=\n",
		phrase, strings.ToUpper(phrase) + ".", `MNEMONIC="` + phrase + `"`, "1. " + strings.ReplaceAll(phrase, " ", "\n2) "),
		"#1 " + strings.ReplaceAll(phrase, " ", " #2 "), strings.ReplaceAll(phrase, " ", "\u00a0"), `["` + strings.ReplaceAll(phrase, " ", `","`) + `"]`,
	} {
		if !LooksSecret(s) {
			t.Errorf("missed %q", s)
		}
	}
	for _, s := range []string{
		"", "my chess key", "0xCa6d76D3940e1128E889D61b0BAFd4CB59242484", "00000000-0000-4000-8000-000000000001",
		"f410fkkld55ioe7qg24wvt7fu6pbknb56ht7pt4zamxa", "F410FKKLD55IOE7QG24WVT7FU6PBKNB56HT7PT4ZAMXA",
		"/home/user/projects/chess/apps/server/config/keys/test/local/owner/main.env",
	} {
		if LooksSecret(s) {
			t.Errorf("took %q for a secret", s)
		}
	}
}
