package ui

import (
	"errors"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/onboard"
	"mayfly/internal/text"
	"mayfly/session"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/screen"
)

// saveNew saves new accounts, and opens the form of any that lacks a setting. unsearched
// names the services that were neither scanned nor saved.
func (s *setup) saveNew(drafts []onboard.Draft, unsearched []string) tea.Cmd {
	save := func() (onboard.Batch, error) { return onboard.SaveNew(s.ctx, s.manager, drafts) }
	return attempt(s.env, save, func(batch onboard.Batch) tea.Cmd {
		reload := s.showSaved(batch.Saved...)
		switch {
		case len(batch.Saved) == 0 && len(batch.Existing) > 0:
			s.notice.Show(notice.Warning, "Nothing new was saved: "+strings.Join(batch.Existing, ", ")+" already shows those keys.")
		case len(batch.Saved) > 0 && len(unsearched) > 0:
			s.notice.Show(notice.Warning, "Saved "+text.Count(len(batch.Saved), "account")+
				". "+strings.Join(unsearched, ", ")+" needs a login and was not searched, so it may have keys too. Press a to add it.")
		}
		for _, rejected := range batch.Rejected {
			s.showRejected(rejected)
		}
		return reload
	})
}

// showRejected opens a draft's form with its error. The form cannot change the owner, so an
// error about that gets a page instead.
func (s *setup) showRejected(rejected onboard.Rejected) {
	protocol, err := s.manager.Protocol(rejected.Draft.Protocol)
	invalid, isInputError := errors.AsType[*session.InputError](rejected.Err)
	if err != nil || (isInputError && invalid.Field == ownerFieldName) {
		s.showFailure(rejected.Err)
		return
	}
	s.openAccountForm(rejected.Draft, protocol, rejected.Draft.Owner).Reject(rejected.Err)
}

// showSaved returns to the table, and tells the user about accounts that were just saved.
func (s *setup) showSaved(accounts ...onboard.Saved) tea.Cmd {
	s.screens.Home()
	var names, notes []string
	for _, saved := range accounts {
		s.feed.ResetPolling(saved.Account.Name)
		names = append(names, saved.Account.Name)
		for _, note := range saved.Notes {
			if worded := s.guide.Text(note, saved.Advice); !slices.Contains(notes, worded) {
				notes = append(notes, worded)
			}
		}
		s.showLeftovers(saved)
	}
	if len(names) > 0 {
		s.notice.Show(notice.Success, "✓ Saved "+strings.Join(names, ", ")+". "+strings.Join(notes, " "))
	}
	return s.feed.Reload()
}

// showLeftovers opens a page about what an edit has left behind, if anything. That can be
// live keys, so a notice would pass too soon.
func (s *setup) showLeftovers(saved onboard.Saved) {
	if len(saved.Warnings) == 0 {
		return
	}
	s.openPage("Saved "+saved.Account.Name, func(frame screen.Frame) []string {
		var lines []string
		for _, warning := range saved.Warnings {
			lines = append(lines, "")
			lines = append(lines, frame.Paint.Warning(s.guide.Text(warning, saved.Advice), 1, frame.Width)...)
		}
		return lines
	})
}
