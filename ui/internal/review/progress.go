package review

import (
	"fmt"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/scroll"
	"mayfly/ui/internal/style"
)

// Progress shows the latest stage of each part of a running change.
type Progress struct {
	title string
	began time.Time
	// parts are in the order in which they first reported.
	parts         []session.Progress
	partBySubject map[string]int
	latestStage   string

	frame  screen.Frame
	window scroll.Window
}

// NewProgress starts the clock of a change. The title may be styled.
func NewProgress(title string) *Progress {
	return &Progress{title: title, began: time.Now(), partBySubject: map[string]int{}, latestStage: "starting"}
}

// Began returns when the change began to run.
func (p *Progress) Began() time.Time { return p.began }

// LatestStage returns the stage that any part reported last.
func (p *Progress) LatestStage() string { return p.latestStage }

// Record takes in an update, and reports whether it says anything new.
func (p *Progress) Record(update session.Progress) bool {
	p.latestStage = update.Stage
	at, known := p.partBySubject[update.Subject]
	if !known {
		p.partBySubject[update.Subject] = len(p.parts)
		p.parts = append(p.parts, update)
		return true
	}
	changed := p.parts[at] != update
	p.parts[at] = update
	return changed
}

// Scroll scrolls if k is a movement key, and reports whether it is.
func (p *Progress) Scroll(k tea.KeyMsg) bool { return p.window.Key(k) }

// Layout fits the list of parts to a frame.
func (p *Progress) Layout(frame screen.Frame) {
	const linesAboveParts = 4
	p.frame = frame
	p.window.Resize(len(p.parts), frame.Height-linesAboveParts)
}

// View draws the time so far, and the parts that fit.
func (p *Progress) View() []string {
	ended := 0
	for _, part := range p.parts {
		if part.Done || part.Failed {
			ended++
		}
	}
	note := p.window.Position()
	if len(p.parts) > 1 {
		note = strings.TrimSpace(fmt.Sprintf("%d of %d finished %s", ended, len(p.parts), note))
	}
	clock := p.frame.Paint.Dim.Render(" Running for " + p.frame.Since(p.began))
	if ended == len(p.parts) {
		// No part has a spinner before the first stage, or while the result is read back.
		clock = p.frame.Working("Running", p.began)
	}
	return append([]string{p.frame.Rule(p.title, note), "", clock, ""}, p.drawParts()...)
}

func (p *Progress) drawParts() []string {
	start, end := p.window.Range()
	visible := p.parts[start:end]
	subjectWidth := 0
	for _, part := range visible {
		subjectWidth = max(subjectWidth, style.Width(part.Subject))
	}
	subjectWidth = min(subjectWidth, p.frame.Width/2)

	var lines []string
	for _, part := range visible {
		sign, ink := p.signOf(part)
		lines = append(lines, " "+ink.Render(sign)+" "+style.Fit(part.Subject, subjectWidth)+"  "+ink.Render(part.Stage))
	}
	return lines
}

func (p *Progress) signOf(part session.Progress) (string, style.Ink) {
	switch {
	case part.Done:
		return "✓", p.frame.Paint.Good
	case part.Failed:
		return "✗", p.frame.Paint.Bad
	default:
		return p.frame.Paint.Accent.Render(p.frame.Spinner), style.Plain
	}
}

// Hints says that leaving the screen does not stop the change.
func (p *Progress) Hints() []keys.Hint {
	return p.window.WithHint(keys.Hint{Key: "esc", Does: "hide; it keeps running"})
}
