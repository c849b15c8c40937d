package render

import (
	"strings"
	"testing"

	"mayfly/internal/cli/terminal"
)

// printed returns what write prints on a terminal of some width.
func printed(width int, write func(*terminal.Output)) string {
	var output strings.Builder
	write(terminal.NewOutput(&output, func() int { return width }))
	return output.String()
}

func TestTextWrapsOnlyOnATerminalAndKeepsKeysWhole(t *testing.T) {
	key := "0x" + strings.Repeat("ab", 20)
	write := func(out *terminal.Output) { Hanging(out, "Key: ", "it is "+key+" from now on") }

	if got, want := printed(0, write), "Key: it is "+key+" from now on\n"; got != want {
		t.Errorf("a pipe got %q, want %q", got, want)
	}
	if got, want := printed(30, write), "Key: it is\n     "+key+"\n     from now on\n"; got != want {
		t.Errorf("a terminal got %q, want %q", got, want)
	}
}

func TestTableAlignsByWidthOnScreen(t *testing.T) {
	got := printed(0, func(out *terminal.Output) {
		Table(out, []string{"LABEL", "NOTES"}, [][]string{{"将棋の鍵", "new"}, {"Go", ""}})
	})
	if want := "LABEL     NOTES\n将棋の鍵  new\nGo\n"; got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}
