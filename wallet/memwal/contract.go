package memwal

import (
	"context"
	"fmt"

	"mayfly/internal/advice"
	"mayfly/wallet/sui"
)

const (
	module         = "account"
	removeFunction = "remove_delegate_key"
)

// The contract's abort codes, as keys of sui.Aborts.
const (
	abortKeyListed     = "account#0"
	abortKeyNotListed  = "account#1"
	abortTooManyKeys   = "account#2"
	abortAccountExists = "account#3"
	abortNotOwner      = "account#4"
	abortKeyLength     = "account#5"
	abortFrozen        = "account#6"
	abortVersion       = "account#7"
	abortLabelLength   = "account#10"
	abortNotFrozen     = "account#11"
	abortMigrating     = "account#18"
	abortQuarantined   = "account#20"
)

var unfreezeStep = advice.Run(advice.Unfreeze)

// aborts explains the codes. Package sui attaches the steps that the messages mention;
// see sui.Aborts.
var aborts = sui.Aborts{
	abortKeyListed:     "the account already lists this key",
	abortKeyNotListed:  "the account no longer lists this key",
	abortTooManyKeys:   "the account already has 20 keys, which is MemWal's cap; revoke one first",
	abortAccountExists: "this address already has a MemWal account; try again",
	abortNotOwner:      "only the owner can change a MemWal account",
	abortKeyLength:     "a MemWal public key must have 32 bytes",
	abortFrozen:        "the MemWal account is frozen; to unfreeze it, " + unfreezeStep.String(),
	abortVersion:       "MemWal's package was upgraded; to see which version to set as the account's package, " + advice.Run(advice.Doctor).String(),
	abortLabelLength:   "the label is over 64 bytes; shorten it",
	abortNotFrozen:     "the MemWal account is not frozen",
	abortMigrating:     "MemWal has not finished moving accounts to this registry; try again later",
	abortQuarantined:   "MemWal has quarantined the account, and only its operator can lift that; keys can still be revoked",
}

// contract builds the calls for one deployment.
type contract struct {
	pkg      sui.Address
	registry sui.Shared
	// gen2 says that it is of the second generation, which takes the registry in every
	// call and can remove keys from a frozen account.
	gen2     bool
	warnings []string // for the review
}

// packageToCall returns the version of a deployment's package that calls go to. The
// package setting applies only to the current deployment.
func (p *accountProvider) packageToCall(origin sui.Address, legacy bool) sui.Address {
	if legacy || p.configuredPackage.IsZero() {
		return origin
	}
	return p.configuredPackage
}

// readContract prepares to call a deployment, and fails if that could not be read. It
// tells the generation from the signature of remove_delegate_key on chain, because
// add_delegate_key has the same number of parameters in both.
func (p *accountProvider) readContract(ctx context.Context, d deployment) (contract, error) {
	if d.err != nil {
		return contract{}, d.err
	}
	pkg := p.packageToCall(d.origin, d.legacy)
	signature, err := p.Function(ctx, pkg, module, removeFunction)
	if err != nil {
		return contract{}, err
	}
	if signature.Origins[typeRegistry] != d.origin {
		return contract{}, advice.Errorf("package %s is not a version of the registry's package; %s", pkg, advice.ChangeSetting(settingPackage))
	}
	c := contract{pkg: pkg, registry: d.registry, gen2: signature.Takes(1, typeRegistry)}
	parameterCount := 2 // the account and the key
	if c.gen2 {
		parameterCount = 3
	}
	if !signature.Takes(0, typeAccount) || len(signature.Parameters) != parameterCount {
		return contract{}, fmt.Errorf("package %s has functions that this version of Mayfly does not support; look for a newer release", pkg)
	}
	if !d.legacy {
		c.warnings = signature.Upgrade(settingPackage)
	}
	return c, nil
}

func (c contract) call(function string, args ...sui.Input) sui.Call {
	return sui.Call{Package: c.pkg, Module: module, Function: function, Args: args, Aborts: aborts}
}

// accountCall builds a call whose first arguments are the account and, in the second
// generation, the registry.
func (c contract) accountCall(function string, account sui.Shared, args ...sui.Input) sui.Call {
	leading := []sui.Input{account.Write()}
	if c.gen2 {
		leading = append(leading, c.registry.Read())
	}
	return c.call(function, append(leading, args...)...)
}

func (c contract) create() sui.Call {
	return c.call("create_account", c.registry.Write(), sui.Clock.Read())
}

// add builds the call that adds a key. It is valid only for the second generation.
func (c contract) add(account sui.Shared, public []byte, label string) sui.Call {
	return c.accountCall("add_delegate_key", account, sui.PureBytes(public), sui.PureString(label), sui.Clock.Read())
}

func (c contract) remove(account sui.Shared, public []byte) sui.Call {
	return c.accountCall(removeFunction, account, sui.PureBytes(public))
}

func (c contract) freeze(account sui.Shared) sui.Call {
	return c.accountCall("deactivate_account", account)
}

func (c contract) unfreeze(account sui.Shared) sui.Call {
	return c.accountCall("reactivate_account", account)
}
