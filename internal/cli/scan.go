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

	"mayfly/internal/cli/jsonout"
	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/internal/cli/view"
	"mayfly/internal/input"
	"mayfly/internal/onboard"
	"mayfly/internal/prompt"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/session"
)

type scanOptions struct {
	changeOptions

	// addresses may be empty with --browser. The wallet is then asked for one.
	addresses []string
	networks  []string
	save      bool
	revoke    bool
	feePayer  string
}

func newScanCommand(deps *dependencies) *cobra.Command {
	opts := &scanOptions{changeOptions: newChangeOptions(deps)}
	cmd := &cobra.Command{
		Use:   "scan [ADDRESS...]",
		Short: "Find an address's session keys, with no set-up",
		Long: `Look for the session keys of a wallet address on every service that uses such
addresses, on the main networks. The address is sent to the services'
endpoints, so make sure that what you paste is not a private key.

A scan needs no account and no keyring. It saves nothing without --save or
--revoke, and revokes nothing without --revoke.

Some services show keys only to their owner. Scan names those that it could not
look at; they may still have keys. With --browser, your browser wallet logs in
to them where it can, and supplies the address if you give none. If the browser
has both an Ethereum and a Sui wallet, scan offers to look at both.

Exit status 3 means that a service did not answer in full, so keys may be
missing from the list.`,
		Example: `  mayfly scan 0xYourAddress
  mayfly scan 0xYourAddress --network calibration --save
  mayfly scan --browser --revoke`,
		Args: func(_ *cobra.Command, args []string) error {
			opts.addresses = args
			return opts.validate()
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runScan(cmd.Context(), opts)
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&opts.networks, "network", nil, "look on this `network` instead of the main ones: a built-in one, or that of one of your accounts; repeat for several")
	flags.BoolVar(&opts.save, "save", false, "save an account for each service that was scanned")
	flags.BoolVar(&opts.revoke, "revoke", false, "with --browser, save the accounts and revoke every session key on them")
	addFeePayerFlag(cmd, deps.managers, &opts.feePayer)
	opts.addChangeFlags(cmd)
	flags.Lookup("browser").Usage = "let your browser wallet supply the address, log in and sign"
	return cmd
}

func (o *scanOptions) validate() error {
	switch {
	case len(o.addresses) == 0 && !o.browser.requested:
		return errors.New("give an address, or --browser to take it from your wallet")
	case o.feePayer != "" && !o.revoke:
		return errors.New("--fee-payer can only be used with --revoke")
	case o.revoke && !o.browser.requested:
		return errors.New("--revoke needs --browser; to revoke with a key file instead, scan with --save, attach the key with 'mayfly account edit', and run 'mayfly revoke --all'")
	default:
		return nil
	}
}

// savesAccounts reports whether the flags ask for accounts to be saved, dry run or not.
func (o *scanOptions) savesAccounts() bool {
	return o.save || o.revoke
}

func runScan(ctx context.Context, opts *scanOptions) error {
	if opts.revoke {
		if err := opts.checkNotReadOnly(); err != nil {
			return err
		}
	}
	manager, err := openManagerForScan(opts)
	if err != nil {
		return err
	}
	defer manager.Close()

	sites, err := chooseSites(ctx, opts, manager)
	if err != nil {
		return err
	}
	if opts.browser.requested {
		defer warnBeyondScan(opts, manager, sites)
		announceLogins(opts.streams, sites)
	}
	if opts.revoke && !opts.dryRun {
		// Revoking lists each account again, which must not repeat a login that was declined.
		return revokeOnSites(prompt.WithoutRepeats(ctx), opts, manager, sites)
	}
	return listOnSites(ctx, opts, manager, sites)
}

// listOnSites is a scan that revokes nothing.
func listOnSites(ctx context.Context, opts *scanOptions, manager *session.Manager, sites []session.Site) error {
	found, err := scanSites(ctx, opts.streams, manager, sites)
	if err != nil {
		return err
	}
	writeErr := printScan(opts, &found, sites)
	status := warnIncomplete(opts.streams, found.Accounts)
	warnNotScanned(opts.streams, sites)
	if writeErr != nil {
		return writeErr
	}

	if opts.dryRun && opts.savesAccounts() {
		opts.streams.Err.Linef("Dry run: nothing was saved or revoked.")
	} else if opts.save {
		if _, err := saveSites(ctx, opts.streams, manager, sites); err != nil {
			return err
		}
	}
	return status
}

// openManagerForScan tolerates an invalid config.toml, unless accounts are to be saved in it.
func openManagerForScan(opts *scanOptions) (*session.Manager, error) {
	manager, err := opts.openManager()
	if err == nil {
		return manager, nil
	}
	if manager == nil || opts.savesAccounts() {
		return nil, err
	}
	opts.streams.Err.Linef("mayfly: continuing without your saved accounts: %v", err)
	return manager, nil
}

// chooseSites returns the services and networks to look at, and says which services that leaves out.
func chooseSites(ctx context.Context, opts *scanOptions, manager *session.Manager) ([]session.Site, error) {
	addresses := opts.addresses
	if len(addresses) == 0 {
		var err error
		addresses, err = askAddresses(ctx, opts, manager)
		if err != nil {
			return nil, err
		}
	}
	possible, err := manager.Sites(addresses...)
	if err != nil {
		return nil, err
	}
	chosen, err := sitesOnNetworks(possible, input.Words(strings.Join(opts.networks, " ")))
	if err != nil {
		return nil, err
	}
	for i := range chosen {
		if opts.browser.requested && chosen[i].Service.Wallet != "" {
			chosen[i].Signer = session.BrowserSigner
		}
	}

	if omitted := omittedServices(possible, chosen); len(omitted) > 0 {
		opts.streams.Err.Linef("Skipped, because they have no such network: %s.", strings.Join(omitted, ", "))
	}
	if opts.browser.requested {
		opts.streams.Err.Linef("Looking for the keys of %s.", strings.Join(addresses, " and "))
	}
	return chosen, nil
}

// sitesOnNetworks returns the sites on the named networks or, if none is named, the usual ones.
func sitesOnNetworks(possible []session.Site, networks []string) ([]session.Site, error) {
	var available []string
	for _, site := range possible {
		available = append(available, site.Network)
	}
	for _, network := range networks {
		if !view.Selects(available, network) {
			choices := strings.Join(sortedUnique(available), ", ")
			return nil, session.Invalid("network", "no service for this address has the network %s; choose from %s", input.Quoted(network), choices)
		}
	}

	var chosen []session.Site
	for _, site := range possible {
		wanted := site.Usual
		if len(networks) > 0 {
			wanted = view.Selects(networks, site.Network)
		}
		if wanted {
			chosen = append(chosen, site)
		}
	}
	return chosen, nil
}

// omittedServices returns the titles of the services that have a possible site, but no chosen one.
func omittedServices(possible, chosen []session.Site) []string {
	var titles []string
	for _, site := range possible {
		isCovered := slices.ContainsFunc(chosen, func(other session.Site) bool { return other.Protocol == site.Protocol })
		if !isCovered {
			titles = append(titles, site.Service.Title)
		}
	}
	return sortedUnique(titles)
}

func sortedUnique(names []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

// scanSites asks all the sites that it can at once, and returns their live keys. It fails
// if a service says that the address is not a wallet's.
func scanSites(ctx context.Context, streams *terminal.Streams, manager *session.Manager, sites []session.Site) (view.View, error) {
	sites = slices.DeleteFunc(slices.Clone(sites), func(site session.Site) bool { return !onboard.CanScan(site) })
	for _, site := range sites {
		streams.Notify(fmt.Sprintf("  %s: asking %s", site.Name, site.Where()))
	}

	results := make([]onboard.Found, len(sites))
	refusals := make([]error, len(sites))
	var scans sync.WaitGroup
	for i, site := range sites {
		scans.Go(func() {
			result, err := onboard.Scan(ctx, manager, site)
			results[i] = result
			if err != nil {
				refusals[i] = fmt.Errorf("%s: %w", site.Where(), err)
			}
			streams.Notify(fmt.Sprintf("  %s: %s", site.Name, show.SummarizeScan(&result.Account, len(result.LiveKeys))))
		})
	}
	scans.Wait()
	// Every refusal is reported, since only the service that an object belongs to can name its owner.
	if err := cmp.Or(ctx.Err(), errors.Join(refusals...)); err != nil {
		return view.View{}, err
	}

	var found view.View
	for _, result := range results {
		found.Accounts = append(found.Accounts, result.Account)
		found.Sessions = append(found.Sessions, result.LiveKeys...)
	}
	found.Sessions = session.ByUrgency(found.Sessions, time.Now())
	return found, nil
}

// printScan prints what list would. In JSON, a site that needs a login is an incomplete account.
func printScan(opts *scanOptions, found *view.View, sites []session.Site) error {
	if !opts.json {
		if len(found.Accounts) > 0 {
			printKeyList(opts.streams, found)
		}
		return nil
	}

	list := jsonout.NewList(found)
	for _, site := range sites {
		if !onboard.CanScan(site) {
			unread := session.Standing{Account: site.Account, Service: site.Service, Mainnet: site.Mainnet, Error: loginAdvice(site)}
			list.Accounts = append(list.Accounts, jsonout.NewAccount(&unread))
		}
	}
	return jsonout.Write(opts.streams.Out, list)
}

// warnNotScanned names the sites that need a login, so that they cannot pass for empty.
func warnNotScanned(streams *terminal.Streams, sites []session.Site) {
	for _, site := range sites {
		if !onboard.CanScan(site) {
			render.Paragraph(streams.Err, "%s was not looked at, and may have keys of %s: %s", site.Where(), text.Short(site.Owner), loginAdvice(site))
		}
	}
}

// loginAdvice says how to see the keys on a site that needs a login.
func loginAdvice(site session.Site) string {
	switch {
	case site.Kept:
		return "a login is needed; run 'mayfly list --account " + site.Name + "', which logs in"
	case site.Service.Wallet != "":
		return "a login is needed; add --browser"
	default:
		return "a login is needed; add the account and its key with 'mayfly account add'"
	}
}
