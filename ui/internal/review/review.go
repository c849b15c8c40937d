// Package review shows the three stages of a change: the Review before it (review.go), its
// Progress (progress.go) and its Result (result.go). It runs nothing itself.
//
// Review.Key is the only place where the dashboard decides that the user has agreed to a signature.
package review

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/advice"
	"mayfly/session"
	"mayfly/ui/internal/board"
	"mayfly/ui/internal/guide"
	"mayfly/ui/internal/keys"
	"mayfly/ui/internal/page"
	"mayfly/ui/internal/screen"
	"mayfly/ui/internal/style"
)

// Answer is what a key press means for a review.
type Answer int

// The answers.
const (
	// Unrecognised is a key that the review has no use for.
	Unrecognised Answer = iota
	// Undecided is a key that only scrolled, or a paste.
	Undecided
	Confirmed
	Declined
)

// Review asks whether to run a change. The default answer is no.
type Review struct {
	change *session.Change
	board  *board.Board
	guide  guide.Guide
	page   page.Page

	// wasShown says that the review has been on view, and endWasShown that its last line has.
	wasShown    bool
	endWasShown bool
}

// New returns the review of a change.
func New(change *session.Change, b *board.Board, g guide.Guide) *Review {
	if change.NeedsSigner != "" {
		// Here the key opens that account's signers directly.
		g = g.WithRoute(advice.AttachOwnerKey, guide.Route{Key: "a"}).WithRoute(advice.EditAccount, guide.Route{Key: "a"})
	}
	r := &Review{change: change, board: b, guide: g}
	r.page.Draw = r.draw
	return r
}

// Heading puts MAINNET before a title if the change touches real money, so that this stays
// in sight whatever has scrolled away. change may be nil.
func Heading(paint style.Palette, title string, change *session.Change) string {
	onMainnet := func(section session.Section) bool { return section.Mainnet }
	if change != nil && slices.ContainsFunc(change.Review.Sections, onMainnet) {
		return paint.Mainnet.Render("MAINNET") + "  " + title
	}
	return title
}

// Layout fits the review to a frame, and notes how much of it the user can now see. Call
// it only for a review that is about to be drawn.
func (r *Review) Layout(frame screen.Frame) {
	paint := frame.Paint
	r.page.Title = Heading(paint, paint.Accent.Render("Review")+"  "+paint.Bold.Render(r.change.Review.Title), r.change)
	r.page.Layout(frame)
	r.wasShown = true
	if r.page.AtEnd() {
		r.endWasShown = true
	}
}

// View returns the part of the review that fits.
func (r *Review) View() []string { return r.page.View() }

// canRun reports whether there is anything to confirm.
func (r *Review) canRun() bool { return r.change.Blocked == nil && !r.change.Idle }

// hasBeenSeen reports whether the user could have read enough to confirm: the whole
// review, except for a revocation. Its list of keys can be very long, and adds no risk.
func (r *Review) hasBeenSeen() bool {
	if r.change.Review.Action == session.ActRevoke {
		return r.wasShown
	}
	return r.endWasShown
}

// Key handles a key press. Only a typed y confirms, and only once the review has been seen.
// Until then y turns the page.
func (r *Review) Key(k tea.KeyMsg) Answer {
	if k.Paste || r.page.Scroll(k) {
		return Undecided
	}
	key := k.String()
	switch {
	case key == "y" && r.canRun() && r.hasBeenSeen():
		return Confirmed
	case (key == "y" || key == " ") && r.canRun():
		r.page.PageDown()
		return Undecided
	case key == "n", k.Type == tea.KeyEnter, keys.IsBack(k):
		return Declined
	default:
		return Unrecognised
	}
}

// Hints returns the review's own keys, with its owner's among them.
func (r *Review) Hints(owners ...keys.Hint) []keys.Hint {
	if !r.canRun() {
		return r.page.WithScrollHint(append(owners, keys.Hint{Key: "esc", Does: "cancel"})...)
	}
	yes := keys.Hint{Key: "space", Does: "read on; y works at the end"}
	if r.hasBeenSeen() {
		yes = keys.Hint{Key: "y", Does: "yes, " + string(r.change.Review.Action)}
	}
	no := keys.Hint{Key: "n/enter", Does: "no"}
	return r.page.WithScrollHint(slices.Concat([]keys.Hint{yes}, owners, []keys.Hint{no})...)
}

func (r *Review) draw(frame screen.Frame) []string {
	paint := frame.Paint
	lines := style.Paragraph(r.obstacle(), paint.Bad, 1, frame.Width)
	for _, section := range r.change.Review.Sections {
		if len(lines) > 0 {
			lines = append(lines, "")
		}
		if section.Account != "" {
			network := paint.ForNetwork(section.Mainnet).Render(section.Where)
			lines = append(lines, " "+paint.Bold.Render(section.Account)+", on "+network)
		}
		g := r.guide
		if account := r.board.Account(section.Account); account != nil {
			g = g.WithFields(account.Service.Terms)
		}
		lines = append(lines, paint.Facts(g.Lines(section.Lines, r.change.Review.Advice), frame.Width)...)
	}
	return lines
}

// obstacle says why the change cannot run. It is empty if it can.
func (r *Review) obstacle() string {
	if account := r.change.NeedsSigner; account != "" {
		return account + " is watch-only: Mayfly has its address, but cannot sign for it. " +
			"Press a to attach a browser wallet, the owner key or another signer."
	}
	return r.guide.Sentence(r.change.Blocked)
}
