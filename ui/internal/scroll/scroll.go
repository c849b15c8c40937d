// Package scroll tracks which part of a long list is on view. It holds positions only:
// the caller owns the lines.
package scroll

import (
	"fmt"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/keys"
)

// Window is the visible part of a list of lines. The zero Window is at the top of an
// empty list.
type Window struct {
	offset int
	height int
	total  int
}

// Resize sets the length of the list and the room for it, which is at least one line.
func (w *Window) Resize(total, height int) {
	w.total = total
	w.height = max(height, 1)
	w.scrollTo(w.offset)
}

// Reveal scrolls as little as possible to show the lines from start up to, but not
// including, end. If they do not all fit, it shows the first ones.
func (w *Window) Reveal(start, end int) {
	w.scrollTo(min(max(w.offset, end-w.height), start))
}

// PageDown scrolls on by a page, less one line of overlap.
func (w *Window) PageDown() {
	w.scrollTo(w.offset + max(w.height-1, 1))
}

// Key scrolls if k is a movement key, and reports whether it is.
func (w *Window) Key(k tea.KeyMsg) bool {
	offset, moved := keys.Move(k, w.offset, w.lastOffset(), w.height)
	w.offset = offset
	return moved
}

func (w *Window) scrollTo(offset int) {
	w.offset = max(min(offset, w.lastOffset()), 0)
}

func (w *Window) lastOffset() int { return max(w.total-w.height, 0) }

// Range returns the index of the first visible line, and the index after the last.
func (w *Window) Range() (start, end int) {
	return w.offset, min(w.offset+w.height, w.total)
}

// Visible returns the part on view of the lines whose number was given to Resize.
func (w *Window) Visible(lines []string) []string {
	start, end := w.Range()
	return lines[start:end:end]
}

// IndexAt returns the index of the line that is y lines below the top of the window.
// It reports false if no line is shown there.
func (w *Window) IndexAt(y int) (int, bool) {
	start, end := w.Range()
	index := start + y
	return index, index >= start && index < end
}

// Height is the number of lines that fit.
func (w *Window) Height() int { return w.height }

// AtEnd reports whether the last line is on view.
func (w *Window) AtEnd() bool { return w.offset >= w.lastOffset() }

// Position says how much is still below. It is empty if the whole list fits.
func (w *Window) Position() string {
	switch {
	case w.lastOffset() == 0:
		return ""
	case w.AtEnd():
		return "↑ end"
	default:
		return fmt.Sprintf("↓ %d more", w.lastOffset()-w.offset)
	}
}

// WithHint adds the scrolling keys before the last of some hints, unless the whole list fits.
func (w *Window) WithHint(hints ...keys.Hint) []keys.Hint {
	if w.lastOffset() == 0 {
		return hints
	}
	return slices.Insert(hints, len(hints)-1, keys.Hint{Key: "↑↓", Does: "scroll"})
}
