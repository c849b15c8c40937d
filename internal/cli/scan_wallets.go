package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/cli/render"
	"mayfly/internal/cli/terminal"
	"mayfly/session"
)

// anyWallet is the kind that stands for every kind of wallet.
const anyWallet session.WalletKind = ""

var walletKindNames = map[session.WalletKind]string{session.EthereumWallet: "Ethereum", session.SuiWallet: "Sui"}

// askAddresses takes an address from a wallet in the browser. If the page has seen another
// kind of wallet and the user can be asked, it offers to take that one's too.
func askAddresses(ctx context.Context, opts *scanOptions, manager *session.Manager) ([]string, error) {
	address, err := manager.AskAddress(ctx, anyWallet)
	if err != nil {
		return nil, err
	}
	sites, err := manager.Sites(address)
	if err != nil {
		return nil, err
	}
	addresses := []string{address}
	if opts.yes || !opts.streams.Interactive() {
		return addresses, nil
	}

	for _, kind := range unscannedWalletKinds(opts, sites) {
		wanted, err := opts.streams.Confirm(ctx, "Your browser's "+walletKindNames[kind]+" wallet may have keys of its own. Scan it too?")
		if err != nil {
			return nil, err
		}
		if !wanted {
			continue
		}
		other, err := askOtherAddress(ctx, opts.streams, manager, kind)
		if err != nil {
			// The first wallet's keys must not wait for this one.
			render.Paragraph(opts.streams.Err, "Going on without the %s wallet: %v", walletKindNames[kind], err)
			continue
		}
		addresses = append(addresses, other)
	}
	return addresses, ctx.Err()
}

// askOtherAddress returns the checked address of a wallet of the given kind.
func askOtherAddress(ctx context.Context, streams *terminal.Streams, manager *session.Manager, kind session.WalletKind) (string, error) {
	streams.Err.Linef("Choose the %s wallet in your browser.", walletKindNames[kind])
	address, err := manager.AskAddress(ctx, kind)
	if err != nil {
		return "", err
	}
	_, err = manager.Sites(address)
	return address, err
}

// unscannedWalletKinds returns the kinds of wallet that the page has seen, and that no site is for.
func unscannedWalletKinds(opts *scanOptions, sites []session.Site) []session.WalletKind {
	page := opts.managers.signingPage
	if page == nil {
		return nil
	}
	return slices.DeleteFunc(page.OtherWalletKinds(anyWallet), func(kind session.WalletKind) bool {
		return slices.ContainsFunc(sites, func(site session.Site) bool { return site.Service.Wallet == kind })
	})
}

// announceLogins says what a login's signature is for, before the wallet asks for it.
func announceLogins(streams *terminal.Streams, sites []session.Site) {
	for _, site := range sites {
		if site.Service.NeedsLogin && site.Browser() {
			render.Paragraph(streams.Err, "%s shows keys only after a login, so your wallet may ask you to sign one. "+
				"That signature only lets Mayfly see your keys: it moves no funds and revokes nothing.", site.Where())
		}
	}
}

// warnBeyondScan ends a scan with what it did not cover, so that its result cannot pass
// for an all-clear on everything that the user has.
func warnBeyondScan(opts *scanOptions, manager *session.Manager, sites []session.Site) {
	var services []string
	for _, protocol := range manager.Protocols() {
		isCovered := slices.ContainsFunc(sites, func(site session.Site) bool { return site.Protocol == protocol.Name })
		if !isCovered {
			services = append(services, protocol.Title)
		}
	}
	omitted := "your other addresses, and other networks"
	if len(services) > 0 {
		omitted = strings.Join(sortedUnique(services), ", ") + ", " + omitted
	}
	remarks := []string{"Not scanned: " + omitted + "."}

	command := "mayfly scan --browser"
	if opts.revoke {
		command += " --revoke"
	}
	for _, kind := range unscannedWalletKinds(opts, sites) {
		remarks = append(remarks, fmt.Sprintf("Your browser's %s wallet was not scanned, and may have keys. To scan it, run '%s' and choose that wallet.",
			walletKindNames[kind], command))
	}
	for _, remark := range remarks {
		render.Paragraph(opts.streams.Err, "%s", remark)
	}
	opts.managers.signingPage.AddRemarks(remarks...)
}
