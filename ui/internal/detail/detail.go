// Package detail draws what is known of one key, and the events of the history. Its
// functions have no state.
package detail

import (
	"fmt"
	"slices"
	"time"

	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// Key is a session key with all that its details need.
type Key struct {
	Row *board.Row
	// Events are the key's own history, newest first.
	Events []*session.Event
	Guide  guide.Guide
}

// Of returns the details of a row, for a screen on which actions apply to that row.
func Of(row *board.Row, b *board.Board, g guide.Guide) Key {
	return Key{Row: row, Events: b.EventsOf(row.ID), Guide: g.WithSelection(row.ID)}
}

// Heading names the key, its network and its state.
func (k Key) Heading(paint style.Palette) string {
	state := paint.ForState(k.Row.State).Render(string(k.Row.State))
	return paint.AccountTitle(k.Row.Title(), k.Row.Standing) + "  " + state
}

// Full returns all facts and the whole history, without the heading.
func (k Key) Full(frame screen.Frame) []string {
	facts := frame.Paint.Facts(k.facts(frame), frame.Width)
	return append(facts, k.history(frame, len(k.Events))...)
}

// Pane returns the heading, and as much of the rest as fits the frame.
func (k Key) Pane(frame screen.Frame) []string {
	facts := frame.Paint.Facts(k.facts(frame), frame.Width)
	note := ""
	if len(facts) > frame.Height-1 {
		facts = style.First(facts, frame.Height-1)
		note = "enter for more"
	}
	heading := frame.Rule(k.Heading(frame.Paint), note)
	roomForEvents := frame.Height - 1 - len(facts) - historyHeadingLines
	return slices.Concat([]string{heading}, facts, k.history(frame, roomForEvents))
}

// Summary returns the leading facts, which go at least as far as the permissions.
func (k Key) Summary(frame screen.Frame) []string {
	const usualFacts = 5
	facts := k.facts(frame)
	count := max(indexOfKind(facts, session.LinePermissions)+1, min(len(facts), usualFacts))
	return frame.Paint.Facts(facts[:count], frame.Width)
}

func (k Key) facts(frame screen.Frame) []session.Line {
	const widestBar = 20
	barWidth := min(frame.Width/5, widestBar)
	bar := func(allowance session.Allowance) string { return frame.Paint.AllowanceBar(allowance, barWidth) }
	facts := show.Facts(k.Row.Session, k.Row.Standing, frame.Now, bar)

	expiryAt := indexOfKind(facts, session.LineExpiry)
	if lifetime := k.lifetimeMeter(frame, barWidth); lifetime != "" && expiryAt >= 0 {
		facts = slices.Insert(facts, expiryAt+1, session.Line{Name: "Lifetime", Value: lifetime})
	}
	return k.Guide.WithFields(k.Row.Standing.Service.Terms).Lines(facts, k.Row.Advice)
}

func indexOfKind(facts []session.Line, kind session.LineKind) int {
	return slices.IndexFunc(facts, func(fact session.Line) bool { return fact.Kind == kind })
}

// lifetimeMeter shows how much of the key's lifetime has passed. It is empty unless both
// the start and the expiry are known.
func (k Key) lifetimeMeter(frame screen.Frame, width int) string {
	start := k.grantedAt()
	if start.IsZero() || !k.Row.ExpiresAt.After(start) {
		return ""
	}
	lifetime := k.Row.ExpiresAt.Sub(start)
	passed := k.Row.ServiceTime(frame.Now).Sub(start)
	passed = min(max(passed, 0), lifetime)
	share := float64(passed) / float64(lifetime)

	ink := frame.Paint.Good
	if lifetime-passed < session.NearExpiry {
		ink = frame.Paint.Warn
	}
	if lifetime > session.NearExpiry {
		// Otherwise the seconds that granting took would turn "1h" into "59m 59s".
		lifetime = lifetime.Round(time.Minute)
	}
	meter := frame.Paint.Meter(int(share*float64(width)), width, ink)
	return fmt.Sprintf("%s %s of %s passed (%d%%)", meter, text.Span(min(passed, lifetime)), text.Span(lifetime), int(share*100))
}

// grantedAt returns when the key was granted, in the service's clock. It asks the history
// if the service does not say, and is zero if neither knows.
func (k Key) grantedAt() time.Time {
	if !k.Row.CreatedAt.IsZero() {
		return k.Row.CreatedAt
	}
	for _, event := range k.Events {
		if event.What == string(session.ActGrant) && event.Failure == "" {
			return k.Row.ServiceTime(event.At)
		}
	}
	return time.Time{}
}

// historyHeadingLines is the number of lines that history puts above the events.
const historyHeadingLines = 2

// history returns the key's latest events under a heading, or nothing if none fits.
func (k Key) history(frame screen.Frame, maxEvents int) []string {
	count := min(len(k.Events), maxEvents)
	if count < 1 {
		return nil
	}
	lines := []string{"", frame.Rule(frame.Paint.Bold.Render("Its history"), "")}
	for _, event := range k.Events[:count] {
		unnamed := *event
		unnamed.ID = "" // The heading names the key already.
		lines = append(lines, style.Cut(eventLine(frame.Paint, &unnamed, 0), frame.Width))
	}
	return lines
}
