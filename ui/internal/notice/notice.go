// Package notice shows one passing message above the help bar.
package notice

import (
	"time"

	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// lifetime is how long a notice stays, unless a key press or another notice ends it.
const lifetime = 8 * time.Second

// Kind says how a notice looks.
type Kind int

// The kinds of notice.
const (
	Info Kind = iota
	// Aside is a remark that needs no attention.
	Aside
	Success
	Warning
	Failure
	// Refreshing is an Aside that its owner ends early, once the accounts have been read.
	Refreshing
)

// Line holds the current notice. The zero Line has none.
type Line struct {
	kind  Kind
	text  string
	until time.Time
}

// Show replaces the current notice.
func (l *Line) Show(kind Kind, text string) {
	*l = Line{kind: kind, text: text, until: time.Now().Add(lifetime)}
}

// Clear removes the current notice.
func (l *Line) Clear() { *l = Line{} }

// ClearKind removes the current notice if it is of this kind.
func (l *Line) ClearKind(kind Kind) {
	if l.kind == kind {
		l.Clear()
	}
}

// View returns the notice in at most frame.Height lines, or nothing if there is none.
func (l *Line) View(frame screen.Frame) []string {
	if !frame.Now.Before(l.until) {
		return nil
	}
	if l.kind == Warning {
		return style.Abridge(frame.Paint.Warning(l.text, 1, frame.Width), frame.Height, style.Plain)
	}
	ink := l.ink(frame.Paint)
	return style.Abridge(style.Paragraph(l.text, ink, 1, frame.Width), frame.Height, ink)
}

func (l *Line) ink(paint style.Palette) style.Ink {
	switch l.kind {
	case Aside, Refreshing:
		return paint.Dim
	case Success:
		return paint.Good
	case Failure:
		return paint.Bad
	default:
		return style.Plain
	}
}
