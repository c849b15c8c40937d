package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/onboard"
	"mayfly/session"
)

// saveSites saves an account for each site that can be listed and has none yet. It
// returns the names of all the accounts that cover the sites, old and new.
func saveSites(ctx context.Context, streams *terminal.Streams, manager *session.Manager, sites []session.Site) ([]string, error) {
	var existing []string
	var drafts []onboard.Draft
	for _, site := range sites {
		if site.Kept {
			existing = append(existing, site.Name)
		} else if onboard.CanScan(site) {
			draft := onboard.DraftOfSite(site)
			// Listing a site checks its owner. --save has just done that, and --revoke
			// does it next and must not wait for a separate request.
			draft.OwnerChecked = true
			drafts = append(drafts, draft)
		}
	}

	batch, err := onboard.SaveNew(ctx, manager, drafts)
	for _, rejected := range batch.Rejected {
		err = errors.Join(err, fmt.Errorf("%s was not saved: %w", rejected.Draft.Name, rejected.Err))
	}
	var saved []string
	for _, result := range batch.Saved {
		saved = append(saved, result.Account.Name)
	}

	if len(saved) > 0 {
		render.Paragraph(streams.Err, "Saved %s.", strings.Join(saved, ", "))
	} else if err == nil {
		streams.Err.Linef("There was no new account to save.")
	}
	return slices.Concat(existing, batch.Existing, saved), err
}

// revokeOnSites is "scan --revoke": it saves the sites as accounts, and goes on as
// "revoke --all" would for those.
func revokeOnSites(ctx context.Context, opts *scanOptions, manager *session.Manager, sites []session.Site) error {
	for _, site := range sites {
		if !site.Kept && !onboard.CanScan(site) {
			return session.Invalid("", "nothing was done, because a browser wallet cannot sign for %s: %s", site.Service.Title, loginAdvice(site))
		}
	}
	accounts, err := saveSites(ctx, opts.streams, manager, sites)
	if err != nil {
		return err
	}
	// The logins come first, so that the review can name every key.
	if err := logInToSites(ctx, opts.streams, manager, sites, accounts); err != nil {
		return err
	}
	change, err := manager.PlanRevokeAll(ctx, session.Everything{Accounts: accounts, FeePayer: opts.feePayer})
	if err != nil {
		return err
	}
	return reviewAndRun(ctx, &opts.changeOptions, manager, change)
}

// logInToSites logs in to those sites that need it and are among the named accounts.
func logInToSites(ctx context.Context, streams *terminal.Streams, manager *session.Manager, sites []session.Site, accounts []string) error {
	var names []string
	for _, site := range sites {
		if site.Service.NeedsLogin && slices.Contains(accounts, site.Name) {
			names = append(names, site.Name)
			streams.Err.Linef("  %s: logging in to %s", site.Name, site.Where())
		}
	}
	if len(names) == 0 {
		return nil // With no names, LogIn would log in to every account.
	}
	return manager.LogIn(ctx, names...)
}
