package ui

import (
	"fmt"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/detail"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// reports opens the pages that only tell the user something: the history, the doctor and a key's check.
type reports struct {
	*env
}

func (r *reports) openHistory() tea.Cmd {
	return loadPage(r.env, "History", r.manager.History, func(frame screen.Frame, events []session.Event) []string {
		return detail.History(frame, events, r.guide)
	})
}

func (r *reports) openDoctor() tea.Cmd {
	diagnose := func() ([]session.Diagnosis, error) { return r.manager.Doctor(r.ctx), nil }
	return loadPage(r.env, "Doctor", diagnose, func(frame screen.Frame, diagnoses []session.Diagnosis) []string {
		return drawDoctor(frame, diagnoses, r.guide)
	})
}

// drawDoctor puts the tally first, and then the subjects that have a failed check.
func drawDoctor(frame screen.Frame, diagnoses []session.Diagnosis, g guide.Guide) []string {
	total, failed := session.CountFindings(diagnoses)
	tally := frame.Paint.Success().Render(fmt.Sprintf("✓ All %d checks passed", total))
	if failed > 0 {
		tally = frame.Paint.Bad.Render(fmt.Sprintf("✗ %d of %d checks failed", failed, total))
	}
	lines := []string{" " + tally, ""}
	var healthy []string
	for _, diagnosis := range diagnoses {
		if diagnosis.Failed() {
			lines = append(lines, drawDiagnosis(frame, diagnosis, g)...)
		} else {
			healthy = append(healthy, drawDiagnosis(frame, diagnosis, g)...)
		}
	}
	return append(lines, healthy...)
}

func drawDiagnosis(frame screen.Frame, diagnosis session.Diagnosis, g guide.Guide) []string {
	lines := []string{" " + frame.Paint.Bold.Render(diagnosis.Subject)}
	for _, finding := range diagnosis.Findings {
		outcome := finding.Check + ": " + g.Text(finding.Detail, diagnosis.Advice)
		if !finding.Failed() {
			lines = append(lines, style.Bulleted("   ✓ ", outcome, style.Plain, frame.Width-1)...)
			continue
		}
		lines = append(lines, style.Bulleted("   ✗ ", outcome, frame.Paint.Bad, frame.Width-1)...)
		lines = append(lines, style.Paragraph(g.Text(finding.Remedy, diagnosis.Advice), style.Plain, 5, frame.Width)...)
	}
	return lines
}

// checkedKey is a key as it was just read, and whether it may act.
type checkedKey struct {
	key    session.Session
	answer session.Answer
}

func (r *reports) openCheck(row *board.Row) tea.Cmd {
	check := func() (checkedKey, error) {
		found, err := r.manager.Find(r.ctx, row.ID)
		if err != nil {
			return checkedKey{}, err
		}
		answer, err := r.manager.Check(r.ctx, found[0], session.Limits{Probe: true})
		return checkedKey{key: found[0], answer: answer}, err
	}
	title := r.paint.AccountTitle("Can "+row.Title()+" act?", row.Standing)
	return loadPage(r.env, title, check, func(frame screen.Frame, checked checkedKey) []string {
		return append([]string{""}, drawCheck(frame, checked, r.guide)...)
	})
}

func drawCheck(frame screen.Frame, checked checkedKey, g guide.Guide) []string {
	reasons := g.Text(checked.answer.Explain(&checked.key), checked.answer.Advice)
	switch checked.answer.Result() {
	case session.CheckPassed:
		return style.Paragraph("Yes: "+reasons, frame.Paint.Good, 1, frame.Width)
	case session.CheckFailed:
		return style.Paragraph("No: "+reasons, frame.Paint.Bad, 1, frame.Width)
	default:
		return frame.Paint.Warning("Could not tell: "+reasons, 1, frame.Width)
	}
}
