package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"mayfly/internal/input"
	"mayfly/internal/prompt"
	"mayfly/internal/wire"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/provider"
)

// ErrUnknownAddress means that a typed address has the form of no protocol's addresses.
var ErrUnknownAddress = errors.New("that is not an address that any supported service uses; copy it again from your wallet")

// Site is a service and network on which an owner may have keys.
type Site struct {
	// Account is the account that would watch the site. Its name is unused, unless Kept is set.
	Account
	// Kept says that the site is already a saved account.
	Kept    bool
	Service Protocol
	Mainnet bool
	// Usual says that a scan includes the site unless other networks are asked for.
	Usual bool
}

// Where names the service and the network.
func (s *Site) Where() string {
	standing := Standing{Account: s.Account, Service: s.Service, Mainnet: s.Mainnet}
	return standing.Where()
}

// Sites lists, for each typed owner, every network of every service on which that
// owner could have keys: the built-in networks, and those that the accounts define.
// It does no I/O.
func (m *Manager) Sites(owners ...string) (sites []Site, err error) {
	for _, typed := range owners {
		if err := m.refuseSecret("", typed); err != nil {
			return nil, err
		}
		var refusals []error
		for _, protocol := range m.Protocols() {
			owner, err := protocol.Identity.ParseOwner(typed)
			if err != nil {
				refusals = append(refusals, err)
				continue
			}
			typedTwice := slices.ContainsFunc(sites, func(s Site) bool { return s.Protocol == protocol.Name && s.Owner == owner })
			if !typedTwice {
				sites = m.appendSites(sites, protocol, owner)
			}
		}
		if len(refusals) == len(m.Protocols()) {
			return nil, &InputError{Err: bestRefusal(typed, refusals)}
		}
	}
	return sites, nil
}

// bestRefusal explains an address that no protocol accepts. It prefers the error of a
// protocol that came near to reading it, such as a wrong checksum.
func bestRefusal(typed string, refusals []error) error {
	for _, refusal := range refusals {
		_, otherFormat := errors.AsType[*provider.FormatError](refusal)
		if !otherFormat || input.LooksSecret(typed) {
			return refusal
		}
	}
	return ErrUnknownAddress
}

// appendSites appends an owner's sites on one protocol, each with an unused name.
func (m *Manager) appendSites(sites []Site, protocol Protocol, owner string) []Site {
	found := m.sitesFromAccounts(protocol, owner)
	for i, network := range protocol.Networks {
		covered := slices.ContainsFunc(found, func(s Site) bool { return s.Network == network.Name })
		if !covered {
			found = slices.Insert(found, min(i, len(found)), Site{Account: Account{Network: network.Name}})
		}
	}

	for _, site := range found {
		builtIn := protocol.Network(site.Network)
		site.Protocol = protocol.Name
		site.Owner = owner
		site.Service = protocol
		site.Mainnet = builtIn.Mainnet
		site.Usual = builtIn.Mainnet
		if m.accounts.LoopbackOnly {
			// In the demo, the local services stand in for the main networks.
			site.Usual = wire.Loopback(cmp.Or(site.URL, builtIn.URL)) && (builtIn.Mainnet || site.URL != "")
		}
		if !site.Kept {
			taken := lists.Map(sites, func(s Site) string { return s.Name })
			site.Name = m.FreeName(protocol, site.Network, taken)
		}
		sites = append(sites, site)
	}
	return sites
}

// sitesFromAccounts returns a site for each deployment that a configured account uses.
// Where the owner has an account, the site is that account.
func (m *Manager) sitesFromAccounts(protocol Protocol, owner string) []Site {
	usable := lists.Filter(account.OnePerKeySet(m.accounts.Configured()), func(a *account.Account) bool {
		return a.Err == nil && a.Protocol == protocol.Name
	})
	ofOwner := lists.Filter(usable, func(a *account.Account) bool { return a.Owner == owner })

	var sites []Site
	seen := map[string]bool{}
	for _, a := range slices.Concat(ofOwner, usable) {
		deployment := deploymentOf(a)
		if seen[deployment] {
			continue
		}
		seen[deployment] = true
		sites = append(sites, siteLike(a, owner))
	}
	return sites
}

// deploymentOf is the same for accounts that differ only in their owner and signer.
func deploymentOf(a *account.Account) string {
	deployment := a.Network
	if builtIn := a.Service.Network(a.Network); builtIn.Name == "" {
		deployment += " " + a.URL // Every endpoint of a built-in network serves the same keys.
	}
	for _, field := range a.Service.Settings {
		if field.Identifies {
			deployment += " " + a.Settings[field.Name]
		}
	}
	return deployment
}

// siteLike returns a site with an account's endpoint and settings. For another owner
// it leaves out the settings that are personal.
func siteLike(a *account.Account, owner string) Site {
	site := Site{
		Account: Account{
			Name:     a.Name,
			Network:  a.Network,
			URL:      a.Written.URL,
			Insecure: a.Written.Insecure,
			Settings: maps.Clone(a.Written.Settings),
		},
		Kept: a.Owner == owner,
	}
	for _, field := range a.Service.Settings {
		if field.Personal && !site.Kept {
			delete(site.Settings, field.Name)
		}
	}
	return site
}

// FreeName names a new account after its protocol and network. No account has the
// name, and it is not in taken.
func (m *Manager) FreeName(p Protocol, network string, taken []string) string {
	const maxBaseLength = 28 // This leaves room for a number within a name's 32 characters.
	base := p.Name
	if network != "" && network != p.Networks[0].Name {
		base += "-" + network
	}
	base = base[:min(len(base), maxBaseLength)]

	name := base
	for n := 2; m.hasAccount(name) || slices.Contains(taken, name); n++ {
		name = fmt.Sprintf("%s-%d", base, n)
	}
	return name
}

// twinCheckTimeout bounds the listings by which FindTwin compares endpoints.
const twinCheckTimeout = 10 * time.Second

// FindTwin returns the name of a saved account that has the same keys as an account
// that is about to be saved. It is empty if there is none. Where the settings do not
// tell, it asks both endpoints, and takes one that does not answer for another service.
func (m *Manager) FindTwin(ctx context.Context, settings Account) string {
	scratch := m.accounts.Scratch(settings)
	defer scratch.Close()
	added := scratch.Configured()[0]
	isBuiltIn := func(a *account.Account) bool { return a.Service.Network(a.Network).Name != "" }

	var undecided []*account.Account
	for _, saved := range m.accounts.Configured() {
		sameOwner := saved.Err == nil && saved.Protocol == added.Protocol && saved.Owner == added.Owner
		sameIdentity := saved.Origin.Identity == added.Origin.Identity
		switch {
		case !sameOwner, isBuiltIn(saved) && isBuiltIn(added) && saved.Network != added.Network:
			continue
		case sameIdentity && (isBuiltIn(added) || saved.URL == added.URL):
			return saved.Name
		}
		undecided = append(undecided, saved)
	}
	if len(undecided) == 0 {
		return ""
	}

	ctx, cancel := context.WithTimeout(prompt.Deferred(prompt.Unasked(ctx)), twinCheckTimeout)
	defer cancel()
	neverListed := lists.Filter(undecided, func(a *account.Account) bool { return !a.EndpointIsKnown() })
	results := account.RefreshAll(ctx, append(neverListed, added), account.Urgent)
	for _, saved := range undecided {
		if results[added].Err == nil && added.Standing().Place == saved.Standing().Place {
			return saved.Name
		}
	}
	return ""
}
