package ui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"mayfly/internal/onboard"
	"mayfly/internal/show"
	"mayfly/session"
	"mayfly/ui/internal/menu"
	"mayfly/ui/internal/notice"
	"mayfly/ui/internal/screen"
)

// servicePicker is the menu that looks for a wallet's keys on each service and network, and
// asks which of those to save as accounts.
type servicePicker struct {
	*setup
	menu       *menuScreen
	candidates []candidate
	// sites[i] belongs to menu.Items[i]. The items after those are not checkboxes.
	sites []offeredSite
}

// offeredSite is a service and network on which a candidate may have keys.
type offeredSite struct {
	session.Site
	candidate candidate
}

// cannotList reports whether the service shows keys only to an owner who can sign, and
// this one cannot.
func (o *offeredSite) cannotList() bool {
	return o.Service.NeedsLogin && !o.candidate.signer.CanSign()
}

// canScan reports whether the site's keys can be looked up before it is saved.
func (o *offeredSite) canScan() bool { return !o.Kept && onboard.CanScan(o.Site) }

// draft returns the account that this candidate would have on a site.
func (c candidate) draft(site session.Site) onboard.Draft {
	draft := onboard.DraftOfSite(site)
	draft.Name = "" // A name is chosen once it is known which other drafts are saved.
	draft.OwnerChecked = c.fromWallet
	draft.SetSigner(c.signer)
	c.key.Fill(&draft.Account, c.Protocol)
	return draft
}

// openServices opens the picker, and scans the usual sites. There must be at least one candidate.
func (s *setup) openServices(candidates []candidate) tea.Cmd {
	sites, err := s.sitesOf(candidates)
	if err != nil {
		s.notice.Show(notice.Failure, s.guide.Sentence(err))
		return nil
	}
	p := &servicePicker{setup: s, candidates: candidates, sites: sites}
	p.menu = s.openMenu("Which accounts should Mayfly add?", "Each ticked line becomes an account.", p.items()...)
	p.menu.refresh = p.refreshSavedSites
	p.menu.accept = p.saveTicked
	return p.scan(func(site offeredSite) bool { return site.Usual })
}

// sitesOf lists every site of some candidates. One that is only an address gets its owner
// key, if another account has already stored that.
func (s *setup) sitesOf(candidates []candidate) ([]offeredSite, error) {
	var offered []offeredSite
	for i := range candidates {
		c := &candidates[i]
		if stored, found := onboard.StoredSigner(s.manager, c.Protocol, c.Address); found && !c.signer.CanSign() {
			c.signer = stored
		}
		sites, err := s.manager.Sites(c.Address)
		if err != nil {
			return nil, err
		}
		for _, site := range sites {
			reachable := site.Usual || !s.options.Demo // The demo reaches only its own services.
			if site.Protocol == c.Protocol.Name && reachable {
				offered = append(offered, offeredSite{Site: site, candidate: *c})
			}
		}
	}
	return offered, nil
}

func (p *servicePicker) items() []menu.Item {
	var items []menu.Item
	for i := range p.sites {
		items = append(items, p.siteItem(&p.sites[i]))
	}
	isUnusual := func(site offeredSite) bool { return !site.Usual && site.canScan() }
	if slices.ContainsFunc(p.sites, isUnusual) {
		items = append(items, menu.Item{Title: "Search the other networks too", Action: func() tea.Cmd {
			p.notice.Show(notice.Aside, "Searching the other networks.")
			return p.scan(isUnusual)
		}})
	}
	return append(items, menu.Item{
		Title:  "Another endpoint…",
		Help:   "Your own node, or a network that is not listed.",
		Action: p.openCustomEndpoint,
	})
}

func (p *servicePicker) siteItem(site *offeredSite) menu.Item {
	item := menu.Item{Title: site.Where(), Help: "Owner " + site.Owner, Checkbox: true}
	switch {
	case site.Kept:
		item.Unavailable = "it is already added, as " + site.Name
		return item
	case site.cannotList():
		item.Note = p.paint.Warn.Render("cannot be searched without a signer")
		return item
	case !site.canScan():
		item.Note = p.paint.Dim.Render("needs a login; searched once added")
	case site.Usual:
		item.Note = p.paint.Dim.Render("searching…")
	default:
		item.Note = p.paint.Dim.Render("not searched")
	}
	item.Ticked = (site.Usual || site.Mainnet) && site.Service.Identity.InWallet(site.Owner) == p.likeliestWallet()
	return item
}

// likeliestWallet returns the address that the user most probably means. One key gives
// different addresses on different curves, so this prefers a protocol whose usual curve the
// key is on.
func (p *servicePicker) likeliestWallet() string {
	onUsualCurve := func(c candidate) bool { return c.signer.Secret.Kind() == c.Protocol.Identity.OwnerKinds[0] }
	likeliest := p.candidates[max(slices.IndexFunc(p.candidates, onUsualCurve), 0)]
	return likeliest.Protocol.Identity.InWallet(likeliest.Address)
}

// scan looks for keys on each wanted site that can be scanned.
func (p *servicePicker) scan(wanted func(offeredSite) bool) tea.Cmd {
	var scans []tea.Cmd
	for i, site := range p.sites {
		if !wanted(site) || !site.canScan() {
			continue
		}
		work := func() (onboard.Found, error) { return onboard.Scan(p.ctx, p.manager, site.Site) }
		scans = append(scans, screen.Background(work, func(found onboard.Found, err error) tea.Cmd {
			p.showScan(&p.menu.Items[i], found, err)
			return nil
		}))
	}
	return tea.Batch(scans...)
}

// showScan notes on a site's item what was found there, and ticks it if that is any key.
func (p *servicePicker) showScan(item *menu.Item, found onboard.Found, notAWallet error) {
	if notAWallet != nil {
		item.Note = p.paint.Warn.Render("not a wallet's address")
		item.Unavailable = p.guide.Error(notAWallet)
		item.Ticked = false
		return
	}
	item.Note = p.describeKeyCount(&found.Account, len(found.LiveKeys))
	if !found.Account.Complete() {
		item.Help = p.guide.Text(found.Account.Trouble(), found.Account.Advice)
	}
	if len(found.LiveKeys) > 0 {
		item.Ticked = true
	}
}

func (p *servicePicker) describeKeyCount(account *session.Standing, liveKeys int) string {
	ink := p.paint.Dim
	if !account.Complete() {
		ink = p.paint.Warn
	} else if liveKeys > 0 {
		ink = p.paint.Accent
	}
	return ink.Render(show.SummarizeScan(account, liveKeys))
}

// refreshSavedSites counts the live keys of each site that is an account already, once this
// run has read that account.
func (p *servicePicker) refreshSavedSites() {
	for i := range p.sites {
		site := &p.sites[i]
		if !site.Kept {
			continue
		}
		count := p.paint.Dim.Render("searching…")
		account := p.board().Account(site.Name)
		hasOutcome := account != nil && (account.Error != "" || !account.ReadAt.IsZero())
		if hasOutcome && p.feed.HasRead(site.Name) {
			count = p.describeKeyCount(account, p.board().LiveKeysOf(account))
		}
		p.menu.Items[i].Note = count + p.paint.Dim.Render(" · already added")
	}
}

// openCustomEndpoint asks for a service, and opens an empty account form for it.
func (p *servicePicker) openCustomEndpoint() tea.Cmd {
	var items []menu.Item
	for _, c := range p.candidates {
		blank := session.Site{Account: session.Account{Protocol: c.Protocol.Name, Owner: c.Address}}
		items = append(items, menu.Item{Title: c.Protocol.Title, Action: func() tea.Cmd {
			p.openAccountForm(c.draft(blank), c.Protocol, c.Address)
			return nil
		}})
	}
	p.openMenu("Which service?", "", items...)
	return nil
}

func (p *servicePicker) saveTicked() tea.Cmd {
	var drafts []onboard.Draft
	for i, site := range p.sites {
		if p.menu.Items[i].Ticked {
			drafts = append(drafts, site.candidate.draft(site.Site))
		}
	}
	if len(drafts) == 0 {
		p.notice.Show(notice.Warning, "Tick at least one with space.")
		return nil
	}
	p.screens.Close(p.menu)
	return p.saveNew(drafts, p.unsearchedServices(drafts))
}

// unsearchedServices names the services that may have keys which the user will not see:
// they could not be scanned without a login, and none of the drafts is for them.
func (p *servicePicker) unsearchedServices(drafts []onboard.Draft) []string {
	var titles []string
	for _, site := range p.sites {
		isSaved := slices.ContainsFunc(drafts, func(draft onboard.Draft) bool { return draft.Protocol == site.Protocol })
		if site.Service.NeedsLogin && !site.Kept && !isSaved {
			titles = append(titles, site.Service.Title)
		}
	}
	return slices.Compact(titles)
}
