package memwal

import (
	"context"
	"fmt"

	"mayfly/wallet/sui"
)

const (
	module    = "account"
	removeKey = "remove_delegate_key"
)

var aborts = sui.Aborts{
	"account#0":  "the account already lists this key",
	"account#1":  "the account no longer lists this key",
	"account#2":  "the account already has 20 keys, which is MemWal's cap; revoke one first",
	"account#3":  "this address already has a MemWal account; try again",
	"account#4":  "only the owner can change a MemWal account",
	"account#5":  "a MemWal public key must have 32 bytes",
	"account#6":  "the MemWal account is frozen; 'mayfly account unfreeze' lifts that",
	"account#7":  "MemWal's package was upgraded; 'mayfly doctor' names the version to set as the account's package",
	"account#10": "the label is over 64 bytes; shorten it",
	"account#11": "the MemWal account is not frozen",
	"account#18": "MemWal has not finished moving accounts to this registry; try again later",
	"account#20": "MemWal has quarantined the account, and only its operator can lift that; keys can still be revoked",
}

// contract builds the calls of one deployment.
type contract struct {
	pkg      sui.Address
	registry sui.Shared
	// gen2 passes the registry to every call and can remove keys while frozen.
	gen2     bool
	warnings []string
}

// callee is the version of a deployment's package that calls go to.
func (p *accountProvider) callee(origin sui.Address, old bool) sui.Address {
	if old || p.upgrade.IsZero() {
		return origin
	}
	return p.upgrade
}

// contract tells the generation by a signature on chain. The parameters of
// add_delegate_key will not do: both generations have as many.
func (p *accountProvider) contract(ctx context.Context, d deployment) (contract, error) {
	c := contract{pkg: p.callee(d.origin, d.old), registry: d.registry}
	f, err := p.Function(ctx, c.pkg, module, removeKey)
	if err != nil {
		return c, err
	}
	if f.Origins["account::AccountRegistry"] != d.origin {
		return c, fmt.Errorf("package %s is not a version of the registry's; correct the account's %s", c.pkg, settingPackage)
	}
	c.gen2 = f.Takes(1, "account::AccountRegistry")
	if n := len(f.Parameters); !f.Takes(0, "account::MemWalAccount") || c.gen2 && n != 3 || !c.gen2 && n != 2 {
		return c, fmt.Errorf("package %s has calls that this Mayfly does not know; look for a newer release", c.pkg)
	}
	if !d.old {
		c.warnings = f.Upgrade(settingPackage)
	}
	return c, nil
}

func (c contract) call(function string, args ...sui.Input) sui.Call {
	return sui.Call{Package: c.pkg, Module: module, Function: function, Args: args, Aborts: aborts}
}

func (c contract) onAccount(function string, account sui.Shared, args ...sui.Input) sui.Call {
	first := []sui.Input{account.Write()}
	if c.gen2 {
		first = append(first, c.registry.Read())
	}
	return c.call(function, append(first, args...)...)
}

func (c contract) create() sui.Call {
	return c.call("create_account", c.registry.Write(), sui.Clock.Read())
}

// add is for gen2 alone.
func (c contract) add(account sui.Shared, public []byte, label string) sui.Call {
	return c.onAccount("add_delegate_key", account, sui.PureBytes(public), sui.PureString(label), sui.Clock.Read())
}

func (c contract) remove(account sui.Shared, public []byte) sui.Call {
	return c.onAccount(removeKey, account, sui.PureBytes(public))
}

func (c contract) freeze(account sui.Shared) sui.Call {
	return c.onAccount("deactivate_account", account)
}

func (c contract) unfreeze(account sui.Shared) sui.Call {
	return c.onAccount("reactivate_account", account)
}
