package ui

import (
	tea "github.com/charmbracelet/bubbletea"

	"mayfly/ui/internal/detail"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/review"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// Lasting keeps a review or a result from being closed on the user's behalf.
func (f *flow) Lasting() {}

func (f *flow) Waiting() bool { return f.phase == planning }

func (f *flow) heading() string {
	return review.Heading(f.env.paint, f.env.paint.Bold.Render(f.title), f.change)
}

func (f *flow) Layout(frame screen.Frame) {
	f.frame = frame
	switch f.phase {
	case reviewing:
		f.review.Layout(frame)
	case running:
		f.progress.Layout(frame)
	case finished:
		f.result.Layout(frame)
	}
}

func (f *flow) View() []string {
	switch f.phase {
	case planning:
		return []string{f.frame.Rule(f.heading(), ""), "", f.frame.Working("Preparing the review; this signs nothing", f.created)}
	case reviewing:
		return f.review.View()
	case running:
		return f.progress.View()
	default:
		return f.result.View()
	}
}

// statusLine sums up a running change whose screen is closed.
func (f *flow) statusLine(frame screen.Frame) string {
	const roomForTheRest = 28 // The spinner, the time and the hint.
	stage := style.Cut(f.title+": "+f.progress.LatestStage(), frame.Width-roomForTheRest)
	return frame.Working(stage, f.progress.Began()) + frame.Paint.Dim.Render("  (P shows it)")
}

func (f *flow) drawResult(frame screen.Frame) []string {
	result := review.Result{Report: &f.report, Err: f.failure, Guide: f.env.guide}
	if len(f.report.Funded) > 0 {
		result.Guide = result.Guide.WithSelection(f.report.Funded[0].ID) // Here w sweeps that key.
	}
	if row := f.reportedKey(); row != nil {
		result.Key = &detail.Key{Row: row, Events: f.env.board().EventsOf(row.ID), Guide: f.env.guide}
	}
	for _, act := range f.nextActions() {
		result.Next = append(result.Next, keys.Hint{Key: act.key, Does: act.description})
	}
	return result.Draw(frame)
}

func (f *flow) Key(k tea.KeyMsg) tea.Cmd {
	if k.Paste {
		f.env.notice.Show(notice.Warning, "Pasted text cannot confirm anything; press the key yourself.")
		return nil
	}
	if k.String() == "a" && f.watchOnlyAccount() != "" {
		return f.attachSignerAndRetry()
	}
	switch f.phase {
	case planning:
		if keys.IsBack(k) {
			f.decline()
		}
	case reviewing:
		return f.reviewKey(k)
	case running:
		if !f.progress.Scroll(k) && keys.IsBack(k) {
			f.env.screens.Close(f)
		}
	case finished:
		return f.resultKey(k)
	}
	return nil
}

func (f *flow) decline() {
	f.abandon()
	f.env.notice.Show(notice.Aside, "Cancelled; nothing was signed.")
}

// attachSignerAndRetry plans the same change again once its account can sign.
func (f *flow) attachSignerAndRetry() tea.Cmd {
	return f.changes.setup.openAttach(f.watchOnlyAccount(), func() tea.Cmd {
		f.abandon()
		return f.changes.propose(proposal{title: f.title, plan: f.plan, variant: f.variant})
	})
}

func (f *flow) reviewKey(k tea.KeyMsg) tea.Cmd {
	switch f.review.Key(k) {
	case review.Confirmed:
		return f.run()
	case review.Declined:
		f.decline()
	case review.Unrecognised:
		return f.switchToAlternative(k)
	}
	return nil
}

// switchToAlternative leaves the review for another change, if it offers one on this key.
func (f *flow) switchToAlternative(k tea.KeyMsg) tea.Cmd {
	key := k.String()
	switch {
	case f.variant != nil && key == f.variant.hint.Key:
		f.abandon()
		return f.variant.start()
	case f.forgetting != nil && (key == "x" || key == "w"):
		f.abandon()
		f.env.table.ClearMarks() // Here x means this key, and not the marked ones.
		return f.changes.actions.perform(k, f.env.latest(f.forgetting))
	default:
		return nil
	}
}

func (f *flow) resultKey(k tea.KeyMsg) tea.Cmd {
	switch {
	case f.result.Scroll(k):
		return nil
	case keys.IsBack(k), k.Type == tea.KeyEnter:
		f.abandon()
		return nil
	case k.String() == "w" && len(f.report.Funded) > 0:
		return f.sweepNextFunded()
	}
	for _, act := range f.nextActions() {
		if act.key == k.String() {
			f.env.screens.Close(f)
			return act.do(f.reportedKey())
		}
	}
	return f.env.followAdvice(f, k)
}

// sweepNextFunded sweeps the first dead key that still holds coins. The result stays open
// behind that for as long as it has more to say.
func (f *flow) sweepNextFunded() tea.Cmd {
	funded := f.report.Funded[0]
	f.report.Funded = f.report.Funded[1:]
	f.result.Redraw()
	if len(f.report.Funded) == 0 && f.report.Finished() {
		f.env.screens.Close(f)
	}
	return f.changes.sweep(funded.ID)
}

func (f *flow) Hints() []keys.Hint {
	switch f.phase {
	case planning:
		return []keys.Hint{{Key: "esc", Does: "cancel"}}
	case reviewing:
		hints := f.signerHints()
		if f.variant != nil {
			hints = append(hints, f.variant.hint)
		}
		return f.review.Hints(hints...)
	case running:
		return f.progress.Hints()
	default:
		return f.resultHints()
	}
}

func (f *flow) signerHints() []keys.Hint {
	if f.watchOnlyAccount() == "" {
		return nil
	}
	return []keys.Hint{{Key: "a", Does: "attach a signer"}}
}

func (f *flow) resultHints() []keys.Hint {
	var hints []keys.Hint
	if len(f.report.Funded) > 0 {
		hints = append(hints, keys.Hint{Key: "w", Does: "sweep " + f.report.Funded[0].Funds})
	}
	for _, act := range f.nextActions() {
		hints = append(hints, keys.Hint{Key: act.key, Does: act.afterGrant})
	}
	hints = append(hints, f.signerHints()...)
	hints = append(hints, keys.Hint{Key: "enter", Does: "close"})
	return f.result.WithScrollHint(hints...)
}
