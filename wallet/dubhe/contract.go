package dubhe

import (
	"context"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/text"
	"mayfly/wallet/sui"
)

const (
	module     = "dapp_system"
	activate   = "activate_session"
	deactivate = "deactivate_session"
)

// aborts go by function name, because the codes change between builds.
var aborts = sui.Aborts{
	"error::no_permission":               "only the owner or the session's own key may do that",
	"error::not_latest_version":          "the package was upgraded; 'mayfly doctor' names the version to add to the account's framework",
	"error::dapp_paused":                 "the dapp is paused and takes no new players; try again later",
	"error::dapp_suspended":              "the dapp is suspended and takes no new players; try again later",
	"error::dapp_key_mismatch":           "the storage belongs to another dapp",
	"error::no_active_session":           "the session is already deactivated",
	"error::not_canonical_owner":         "only the storage's owner can activate a session",
	"error::user_storage_already_exists": "you already have a storage in this dapp; try again",
	"error::invalid_session_key":         "a session key can be neither the owner's address nor zero",
	"error::invalid_session_duration":    "a session lasts from 1 minute to 7 days",
	"error::wrong_settlement_mode":       "this dapp makes its players pay for writes; settle them in the dapp itself",
}

// trust maps each trusted framework to the version of it to call.
type trust map[sui.Address]sui.Address

// trusted joins the table's frameworks and the settings', which may name any version.
func (p *accountProvider) trusted(ctx context.Context) (trust, error) {
	if known := p.calling.Load(); known != nil {
		return *known, nil
	}
	t := trust{}
	for _, framework := range p.frameworks {
		t[framework] = framework
	}
	for _, pkg := range p.packages {
		f, err := p.Function(ctx, pkg, module, activate)
		if err != nil {
			return nil, err
		}
		t[f.Origins[typeStorage]] = pkg
	}
	p.calling.Store(&t)
	return t, nil
}

func (t trust) warning(framework sui.Address) []string {
	if _, ok := t[framework]; ok {
		return nil
	}
	return []string{fmt.Sprintf("Unrecognised package: anyone can imitate Dubhe; if you trust %s, add it to the account's %s", framework, settingFramework)}
}

// contract builds one dapp's calls.
type contract struct {
	pkg     sui.Address
	dappKey sui.Type
	// hub leads the arguments of both session calls in variant B, and is nil in A.
	hub      *sui.Shared
	warnings []string
}

// contract tells the variant by the signature of the function to be called.
func (p *accountProvider) contract(ctx context.Context, s slot, function string) (c contract, err error) {
	if c, err = c.in(s); err != nil {
		return c, err
	}
	trusted, err := p.trusted(ctx)
	if err != nil {
		return c, err
	}
	if c.pkg = trusted[s.framework()]; c.pkg.IsZero() {
		c.pkg = s.framework()
	}
	f, err := p.Function(ctx, c.pkg, module, function)
	if err != nil {
		return c, err
	}
	c.warnings = slices.Concat(trusted.warning(s.framework()), f.Upgrade(settingFramework))
	parameters := 1
	if function == activate {
		parameters = 4
	}
	switch n := len(f.Parameters); {
	case n == parameters && f.Takes(0, typeStorage):
		return c, nil
	case n == parameters+1 && f.Takes(0, typeHub) && f.Takes(1, typeStorage):
		hub, err := p.hub(ctx, s.framework())
		c.hub = &hub
		return c, err
	}
	return c, fmt.Errorf("package %s has a %s that this Mayfly does not know; look for a newer release", text.Short(c.pkg.String()), function)
}

// in returns c for another dapp of the same framework.
func (c contract) in(s slot) (_ contract, err error) {
	if c.dappKey, err = sui.ParseType(s.dappKey()); err != nil {
		return c, fmt.Errorf("the dapp's key is a %w, so Mayfly cannot call it", err)
	}
	return c, nil
}

// hub finds a framework's one DappHub.
func (p *accountProvider) hub(ctx context.Context, framework sui.Address) (hub sui.Shared, err error) {
	other := func(o sui.Object) bool {
		if origin, ok := o.Type.Is(typeHub); ok && origin == framework {
			hub = o.Shared
		}
		return hub.ID.IsZero()
	}
	named, err := p.Objects(ctx, p.hubs...)
	for _, o := range named {
		other(o)
	}
	if err == nil && hub.ID.IsZero() {
		err = p.ByType(ctx, framework, typeHub, other)
	}
	if err == nil && hub.ID.IsZero() {
		err = fmt.Errorf("the DappHub of package %s cannot be found; give its id as the account's %s", framework, settingHub)
	}
	return hub, err
}

func (c contract) call(function string, args ...sui.Input) sui.Call {
	return sui.Call{Package: c.pkg, Module: module, Function: function, TypeArgs: []sui.Type{c.dappKey}, Args: args, Aborts: aborts}
}

func (c contract) onStorage(function string, storage sui.Shared, args ...sui.Input) sui.Call {
	first := []sui.Input{storage.Write()}
	if c.hub != nil {
		first = []sui.Input{c.hub.Read(), storage.Write()}
	}
	return c.call(function, append(first, args...)...)
}

func (c contract) activate(storage sui.Shared, key sui.Address, ttl time.Duration) sui.Call {
	return c.onStorage(activate, storage, sui.PureAddress(key), sui.PureU64(uint64(ttl.Milliseconds())), sui.Clock.Read())
}

func (c contract) deactivate(storage sui.Shared) sui.Call { return c.onStorage(deactivate, storage) }

// settle takes the hub in either variant.
func (c contract) settle(hub, dapp, storage sui.Shared) sui.Call {
	return c.call("settle_writes", hub.Read(), dapp.Write(), storage.Write())
}

// join creates the sender's storage. Only the dapp's own package can do that.
func join(pkg sui.Address, hub, dapp sui.Shared) sui.Call {
	return sui.Call{
		Package: pkg, Module: "user_storage_init", Function: "init_user_storage",
		Args: []sui.Input{hub.Read(), dapp.Write()}, Aborts: aborts,
	}
}
