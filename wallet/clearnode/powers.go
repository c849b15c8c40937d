package clearnode

import (
	"fmt"
	"strconv"

	"mayfly/session/provider"
)

// The node accepts a key's signature for transfers, app sessions and channels. Only
// transfers and deposits into app sessions count against its allowances.
const (
	rootWarning     = "Root key: it can spend everything, whatever its allowances say, and revoke other keys."
	uncappedSummary = "Partly uncapped: allowances cover only transfers and deposits."
	uncappedWarning = uncappedSummary +
		" The key can also pay out all funds in its application's sessions, and lock the wallet's whole balance in a channel."
	channelPower = "open, resize and close the wallet's channels, which can lock its whole balance: no cap"
)

// addPowers sets the permissions, cap and warnings of a key that was listed as r.
func addPowers(key *provider.Session, r record) {
	permissions := []string{"app-sessions", "channels"}
	warning := uncappedWarning
	switch {
	case r.isRoot():
		permissions = append(permissions, "transfer", "revoke-keys")
		key.Cap = "unlimited"
		warning = rootWarning
	case r.Allowances == nil:
		// They were unreadable, so the key must be assumed to have some.
		permissions = append(permissions, "transfer")
		key.Cap = "unknown cap"
	case len(r.Allowances) == 0:
		key.Cap = "no transfers"
	default:
		permissions = append(permissions, "transfer")
	}
	for _, name := range permissions {
		key.Permissions = append(key.Permissions, provider.Permission{Name: name, ExpiresAt: key.ExpiresAt})
	}

	// The node does not lock an allowance while checking it, so parallel transfers can exceed it.
	for _, a := range key.Allowances {
		if a.Used.GreaterThan(a.Limit) {
			key.Warnings = append(key.Warnings, fmt.Sprintf("Over its allowance: it has spent %s of %s %s.", a.Used, a.Limit, a.Asset))
		}
	}
	key.Warnings = append(key.Warnings, warning)
}

// powers says what the key that a policy grants would be able to do.
func (p policy) powers() provider.Preview {
	if p.Application == rootApplication {
		return provider.Preview{
			Powers: []string{
				"spend every asset without limit, to any address",
				"sign for any application",
				channelPower,
				"revoke the wallet's other keys",
			},
			Warnings: []string{rootWarning + " For a limited key, name another application."},
		}
	}

	var powers []string
	for _, a := range p.Allowances {
		powers = append(powers, fmt.Sprintf("transfer or deposit up to %s %s in total, to any address", a.Amount, a.Asset))
	}
	if len(p.Allowances) == 0 {
		powers = append(powers, "transfer or deposit nothing: it has no allowance")
	}
	application := "its own application"
	if p.Application != "" {
		application = strconv.Quote(p.Application)
	}
	powers = append(powers, "sign for app sessions of "+application+", which can pay out all funds in them: no cap", channelPower)
	return provider.Preview{Powers: powers, Warnings: []string{uncappedSummary}}
}

// preview implements Protocol.Preview.
func preview(request provider.Request) provider.Preview {
	terms := policy{Application: request.App}
	for _, a := range request.Allow {
		terms.Allowances = append(terms.Allowances, assetAmount{Asset: a.Asset, Amount: a.Limit.String()})
	}
	return terms.powers()
}
