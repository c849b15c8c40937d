package table

import (
	"testing"

	"github.com/shopspring/decimal"

	"mayfly/session"
	"mayfly/ui/internal/board"
)

func TestARemainderHasNoBar(t *testing.T) {
	remainder := session.Allowance{Asset: "inj", Limit: decimal.NewFromInt(7), Remainder: true}
	key := &session.Session{State: session.Active, Allowances: []session.Allowance{remainder}}
	row := board.NewRow(key, &session.Standing{})
	for width, want := range map[int]string{10: "7 inj left", 9: "capped"} {
		if got, _ := drawAllowance(cell{row: row, width: width}); got != want {
			t.Errorf("in %d cells: %q, want %q", width, got, want)
		}
	}
}
