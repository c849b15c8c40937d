package style

import (
	"slices"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
	"github.com/shopspring/decimal"

	"mayfly/session"
)

func TestAllowanceBar(t *testing.T) {
	for used, want := range map[int64]string{0: "····", 1: "■···", 50: "■■··", 99: "■■■·", 100: "■■■■", 250: "■■■■"} {
		allowance := session.Allowance{Limit: decimal.NewFromInt(100), Used: decimal.NewFromInt(used)}
		if got := ansi.Strip(NewPalette(true).AllowanceBar(allowance, 4)); got != want {
			t.Errorf("%d%%: %s, want %s", used, got, want)
		}
	}
}

func TestAWrappedItemOfAListHangs(t *testing.T) {
	key := "0x" + strings.Repeat("a", 26)
	facts := []session.Line{
		{Name: "Powers", Value: "open and close the wallet's channels"},
		{Name: "Powers", Value: "pay " + key},
	}
	want := " Powers  open and close the\n           wallet's channels\n         pay\n         " + key
	if got := ansi.Strip(strings.Join(NewPalette(true).Facts(facts, 37), "\n")); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestOnlyAWarningsLeadIsYellow(t *testing.T) {
	paint := NewPalette(true)
	fact := paint.Facts([]session.Line{{Name: "Warning", Value: "No cap", Warning: true}}, 80)
	for _, line := range slices.Concat(fact, paint.Warning("No cap", 1, 80)) {
		if !strings.Contains(line, string(paint.Warn)) || !strings.HasSuffix(line, "No cap") {
			t.Errorf("%q", line)
		}
	}
}
