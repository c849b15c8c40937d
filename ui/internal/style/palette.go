// Package style holds the dashboard's colours and its text layout. It works on strings
// that may contain escape sequences, and measures them in terminal cells.
//
// palette.go has the colours, text.go measures and wraps text, and draw.go has the
// rules, bars and lists that several screens share.
package style

import (
	"github.com/charmbracelet/x/ansi"

	"mayfly/internal/show"
	"mayfly/session"
)

// Ink is an escape sequence that starts a text style. Two inks combine with +.
type Ink string

// Plain leaves text as it is.
const Plain Ink = ""

// Render returns s in this style.
func (i Ink) Render(s string) string {
	if i == Plain || s == "" {
		return s
	}
	return string(i) + s + ansi.ResetStyle
}

// Palette names the inks by their purpose. It uses only the terminal's own colours,
// which its theme has already matched to a light or a dark background.
type Palette struct {
	Bold   Ink
	Dim    Ink
	Accent Ink
	Good   Ink
	// Warn is yellow, which is hard to read on a light background. Use it for signs and
	// short labels, never for a sentence.
	Warn Ink
	Bad  Ink
	// Danger marks a permission that destroys data.
	Danger  Ink
	Mainnet Ink
	// Selected marks what the cursor is on.
	Selected Ink
}

// NewPalette returns the palette. Without colour it keeps bold, faint and reverse video.
func NewPalette(colour bool) Palette {
	var plain ansi.Style
	coloured := func(base ansi.Style, c ansi.BasicColor) Ink {
		if colour {
			return inkOf(base.ForegroundColor(c))
		}
		return inkOf(base)
	}
	return Palette{
		Bold:     inkOf(plain.Bold()),
		Dim:      inkOf(plain.Faint()),
		Accent:   coloured(plain.Bold(), ansi.Cyan),
		Good:     coloured(plain, ansi.Green),
		Warn:     coloured(plain, ansi.Yellow),
		Bad:      coloured(plain.Bold(), ansi.Red),
		Danger:   coloured(plain, ansi.Red),
		Mainnet:  coloured(plain.Bold(), ansi.Magenta),
		Selected: inkOf(plain.Bold().Reverse(true)),
	}
}

func inkOf(s ansi.Style) Ink {
	if len(s) == 0 {
		return Plain
	}
	return Ink(s.String())
}

// Alert is the ink of a warning's sign or label.
func (p Palette) Alert() Ink { return p.Warn + p.Bold }

// Success is the ink of a headline that reports a success.
func (p Palette) Success() Ink { return p.Good + p.Bold }

// ForTone returns the ink of a heading in a report.
func (p Palette) ForTone(tone show.Tone) Ink {
	switch tone {
	case show.Good:
		return p.Success()
	case show.Bad:
		return p.Bad
	case show.Doubt:
		return p.Alert()
	default:
		return p.Bold
	}
}

// ForState returns the ink of a key's state.
func (p Palette) ForState(state session.State) Ink {
	switch state {
	case session.Active:
		return p.Good
	case session.Expired, session.Revoked:
		return p.Dim
	case session.Unknown:
		return p.Bad
	default:
		return p.Warn
	}
}

// ForNetwork returns the ink of a network's name, which stands out if it has real money.
func (p Palette) ForNetwork(mainnet bool) Ink {
	if mainnet {
		return p.Mainnet
	}
	return Plain
}
