package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"mayfly/internal/input"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/keyring"
	"mayfly/session"
)

func (a *app) scan() *cobra.Command {
	var (
		c            consent
		networks     []string
		save, revoke bool
	)
	cmd := &cobra.Command{
		Use: "scan [ADDRESS...]", Short: "Find an address's keys on every service, with no set-up",
		Long: `Ask every service that fits an address for its keys, on the main networks. It
needs no account and no keyring, and writes nothing unless told to. Exit status 3
means that a service did not answer in full.

With --browser, a wallet in your browser tells the address and logs in where that
is needed.`,
		Example: "  mayfly scan 0xYourAddress\n  mayfly scan 0xYourAddress --network calibration --save\n  mayfly scan --browser --revoke",
	}
	cmd.Flags().StringArrayVar(&networks, "network", nil, "look on this `network` instead, built in or one of your accounts'; repeat for more")
	cmd.Flags().BoolVar(&save, "save", false, "keep the accounts")
	cmd.Flags().BoolVar(&revoke, "revoke", false, "with --browser, keep the accounts and revoke every key on them")
	a.consentFlags(cmd, &c)
	cmd.Flags().Lookup("browser").Usage = "use the wallet in your browser"
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) == 0 && !a.useBrowser:
			return errors.New("give an address, or --browser to take it from your wallet")
		case revoke && !a.useBrowser:
			return errors.New("--revoke goes with --browser; with the owner's key, use --save, 'mayfly account edit' and 'mayfly revoke --all'")
		}
		return nil
	}
	cmd.RunE = a.plain(func(ctx context.Context, owners []string) error {
		if revoke && a.readOnly && !a.dryRun {
			return session.ErrReadOnly
		}
		m, err := a.open(&a.tty)
		if m == nil || err != nil && (save || revoke) {
			return err
		}
		defer m.Close()
		if err != nil {
			a.say("mayfly: going on without your accounts: %v", err)
		}
		sites, err := a.chooseSites(ctx, m, owners, input.Words(strings.Join(networks, " ")))
		switch {
		case err != nil:
			return err
		case revoke && !a.dryRun:
			return a.revokeOn(ctx, m, sites, &c)
		}
		status := a.search(ctx, m, sites)
		if _, listed := errors.AsType[exitStatus](status); status != nil && !listed {
			return status
		} else if a.dryRun && (save || revoke) {
			a.say("Dry run: nothing was saved or revoked.")
		} else if save {
			_, err = a.keep(ctx, m, sites)
		}
		return cmp.Or(err, status)
	})
	return a.reports(cmd)
}

func (a *app) chooseSites(ctx context.Context, m *session.Manager, owners, networks []string) ([]session.Site, error) {
	if len(owners) == 0 {
		owner, err := m.AskAddress(ctx, "")
		if err != nil {
			return nil, err
		}
		owners = []string{owner}
	}
	all, err := m.Sites(owners...)
	if err != nil {
		return nil, err
	}
	var offered []string
	for i, s := range all {
		if offered = append(offered, s.Network); a.useBrowser && s.Service.Wallet != "" {
			all[i].Signer = session.BrowserSigner
		}
	}
	slices.Sort(offered)
	for _, name := range networks {
		if !among(offered, name) {
			return nil, session.Invalid("network", "no service that fits has %s; choose from %s", input.Quoted(name), strings.Join(slices.Compact(offered), ", "))
		}
	}
	sites := slices.DeleteFunc(slices.Clone(all), func(s session.Site) bool { return !among(networks, s.Network) || len(networks) == 0 && !s.Usual })
	var passed []string
	for _, s := range all {
		if !slices.ContainsFunc(sites, func(chosen session.Site) bool { return chosen.Protocol == s.Protocol }) {
			passed = append(passed, s.Service.Title)
		}
	}
	if slices.Sort(passed); len(passed) > 0 {
		a.say("Not looked at, having no such network: %s.", strings.Join(slices.Compact(passed), ", "))
	}
	if len(owners) == 1 && a.useBrowser {
		a.say("Looking for the keys of %s. Any other address of yours needs a scan of its own.", all[0].Owner)
	}
	return sites, nil
}

func needsLogin(s session.Site) bool { return s.Service.NeedsLogin && s.Signer == "" }

// search prints what list would, and returns list's exit status for the sites that can be asked.
func (a *app) search(ctx context.Context, m *session.Manager, sites []session.Site) error {
	asked := slices.DeleteFunc(slices.Clone(sites), needsLogin)
	v, tell := view{session.Snapshot{Accounts: make([]session.Standing, len(asked))}}, a.progress()
	var mu sync.Mutex
	var all sync.WaitGroup
	var mistaken error
	for _, s := range asked {
		tell(session.Progress{Subject: s.Name, Stage: "asking " + s.Where()})
	}
	for i, s := range asked {
		all.Go(func() {
			standing, keys, err := m.Scan(ctx, s)
			keys = slices.DeleteFunc(keys, func(key session.Session) bool { return !key.State.Live() })
			mu.Lock()
			defer mu.Unlock()
			v.Accounts[i], v.Sessions = standing, append(v.Sessions, keys...)
			// The service whose object it is says most, since it names the owner too.
			if err != nil && (mistaken == nil || len(err.Error()) > len(mistaken.Error())) {
				mistaken = err
			}
			tell(session.Progress{Subject: s.Name, Stage: show.Found(&standing, len(keys))})
		})
	}
	if all.Wait(); ctx.Err() != nil || mistaken != nil {
		return cmp.Or(ctx.Err(), mistaken)
	}
	v.Sessions = session.ByUrgency(v.Sessions, time.Now())
	out, notes := encodeList(&v), []string(nil)
	for _, s := range sites {
		if why := loginAdvice(s); needsLogin(s) {
			out.Accounts = append(out.Accounts, encodeAccount(&session.Standing{Account: s.Account, Service: s.Service, Mainnet: s.Mainnet, Error: why}))
			notes = append(notes, fmt.Sprintf("%s was not looked at, and may have keys of %s: %s", s.Where(), text.Short(s.Owner), why))
		}
	}
	var err error
	if a.json {
		err = printJSON(a, out)
	} else if len(asked) > 0 {
		a.printList(&v)
	}
	status := a.warnIncomplete(v.Accounts)
	for _, note := range notes {
		hang(a.err, "", note)
	}
	return cmp.Or(err, status)
}

func loginAdvice(s session.Site) string {
	switch {
	case s.Kept:
		return "a login is needed; 'mayfly list --account " + s.Name + "' makes it"
	case s.Service.Wallet != "":
		return "a login is needed; add --browser"
	}
	return "a login is needed; add the account with its key, by 'mayfly account add'"
}

// keep saves the sites that can be listed, and returns the names of all that are accounts now.
func (a *app) keep(ctx context.Context, m *session.Manager, sites []session.Site) (names []string, err error) {
	var saved []string
	for _, s := range sites {
		if !s.Kept && needsLogin(s) {
			continue
		}
		existing := s.Name
		if !s.Kept {
			existing = m.FindTwin(ctx, s.Account)
		}
		if existing != "" {
			names = append(names, existing)
			continue
		}
		if _, err := m.SaveAccount(ctx, "", s.Account, keyring.Secret{}); err != nil {
			return nil, err
		}
		names = append(names, s.Name)
		saved = append(saved, s.Name)
	}
	if len(saved) == 0 {
		a.say("There was no new account to save.")
	} else {
		hang(a.err, "", "Saved "+strings.Join(saved, ", ")+".")
	}
	return names, nil
}

// revokeOn logs in first, so that the review names every key.
func (a *app) revokeOn(ctx context.Context, m *session.Manager, sites []session.Site, c *consent) error {
	for _, s := range sites {
		if needsLogin(s) && !s.Kept {
			return session.Invalid("", "nothing was done, since no browser wallet signs for %s: %s", s.Service.Title, loginAdvice(s))
		}
	}
	names, err := a.keep(ctx, m, sites)
	if err != nil {
		return err
	}
	var logins []string
	for _, s := range sites {
		if s.Service.NeedsLogin && slices.Contains(names, s.Name) {
			logins = append(logins, s.Name)
			a.say("  %s: logging in to %s", s.Name, s.Where())
		}
	}
	if len(logins) > 0 {
		if err := m.LogIn(ctx, logins...); err != nil {
			return err
		}
	}
	change, err := m.PlanRevokeAll(ctx, session.Everything{Accounts: names})
	if err != nil {
		return err
	}
	return a.carryOut(ctx, m, change, c)
}
