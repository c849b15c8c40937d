package dubhe

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"mayfly/internal/advice"
	"mayfly/internal/text"
	"mayfly/wallet/sui"
)

const (
	systemModule       = "dapp_system"
	activateFunction   = "activate_session"
	deactivateFunction = "deactivate_session"
)

// aborts is keyed by function name, because Dubhe's abort codes change between builds.
// Package sui attaches the step that one message mentions; see sui.Aborts.
var aborts = sui.Aborts{
	"error::no_permission":               "only the owner or the session's own key may do that",
	"error::not_latest_version":          "Dubhe's package was upgraded; to see which version to add to the account's framework setting, " + advice.Run(advice.Doctor).String(),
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

// trustedSet maps the first version of each trusted framework to the version to call.
type trustedSet map[sui.Address]sui.Address

// trustedFrameworks returns the built-in frameworks and those in the account's settings.
// A setting may name any version, so its first version is read from the chain, once.
func (p *accountProvider) trustedFrameworks(ctx context.Context) (trustedSet, error) {
	if cached := p.trustedCache.Load(); cached != nil {
		return *cached, nil
	}
	trusted := trustedSet{}
	for _, framework := range p.builtInFrameworks {
		trusted[framework] = framework
	}
	for _, pkg := range p.configuredFrameworks {
		function, err := p.Function(ctx, pkg, systemModule, activateFunction)
		if err != nil {
			return nil, err
		}
		trusted[function.Origins[typeStorage]] = pkg
	}
	p.trustedCache.Store(&trusted)
	return trusted, nil
}

// warnIfUnknown returns a warning if the framework is not trusted.
func (t trustedSet) warnIfUnknown(framework sui.Address) []string {
	if _, ok := t[framework]; ok {
		return nil
	}
	return []string{fmt.Sprintf("Unrecognised package: anyone can imitate Dubhe; if you trust %s, add it to the account's %s setting", framework, settingFramework)}
}

// contract builds the calls for one dapp.
type contract struct {
	pkg     sui.Address // the version of the framework to call
	dappKey sui.Type
	// hub is the first argument of both session calls in variant B, and is nil in variant A.
	hub      *sui.Shared
	warnings []string // for the review
}

// readContract prepares to call one of the two session functions for a dapp. It tells the
// variant from the function's signature on chain, and refuses any other signature.
func (p *accountProvider) readContract(ctx context.Context, s slot, function string) (contract, error) {
	c, err := contract{}.forDapp(s)
	if err != nil {
		return contract{}, err
	}
	trusted, err := p.trustedFrameworks(ctx)
	if err != nil {
		return contract{}, err
	}
	c.pkg = cmp.Or(trusted[s.framework()], s.framework())
	signature, err := p.Function(ctx, c.pkg, systemModule, function)
	if err != nil {
		return contract{}, err
	}
	c.warnings = slices.Concat(trusted.warnIfUnknown(s.framework()), signature.Upgrade(settingFramework))

	countInA := 1 // the storage
	if function == activateFunction {
		countInA = 4 // the storage, the key, the duration and the clock
	}
	count := len(signature.Parameters)
	isVariantA := count == countInA && signature.Takes(0, typeStorage)
	isVariantB := count == countInA+1 && signature.Takes(0, typeHub) && signature.Takes(1, typeStorage)
	if isVariantA {
		return c, nil
	}
	if !isVariantB {
		return contract{}, fmt.Errorf("package %s has a form of %s that this version of Mayfly does not support; look for a newer release", text.Short(c.pkg.String()), function)
	}
	hub, err := p.findHub(ctx, s.framework())
	if err != nil {
		return contract{}, err
	}
	c.hub = &hub
	return c, nil
}

// forDapp returns a copy of c for another dapp of the same framework.
func (c contract) forDapp(s slot) (contract, error) {
	dappKey, err := sui.ParseType(s.dappKey())
	if err != nil {
		return contract{}, fmt.Errorf("the dapp cannot be called, because it identifies itself with a %w", err)
	}
	c.dappKey = dappKey
	return c, nil
}

// findHub returns a framework's one DappHub. It tries the known hub ids, and then
// searches by type.
func (p *accountProvider) findHub(ctx context.Context, framework sui.Address) (sui.Shared, error) {
	isHub := func(object sui.Object) bool {
		origin, ok := object.Type.Is(typeHub)
		return ok && origin == framework
	}
	known, err := p.Objects(ctx, p.hubs...)
	if err != nil {
		return sui.Shared{}, err
	}
	for _, object := range known {
		if isHub(object) {
			return object.Shared, nil
		}
	}

	var hub sui.Shared
	err = p.ByType(ctx, framework, typeHub, func(object sui.Object) bool {
		if isHub(object) {
			hub = object.Shared
		}
		return hub.ID.IsZero()
	})
	if err != nil {
		return sui.Shared{}, err
	}
	if hub.ID.IsZero() {
		return sui.Shared{}, advice.Errorf("the DappHub of package %s cannot be found; to give its id, %s", framework, advice.ChangeSetting(settingHub))
	}
	return hub, nil
}

func (c contract) call(function string, args ...sui.Input) sui.Call {
	return sui.Call{
		Package:  c.pkg,
		Module:   systemModule,
		Function: function,
		TypeArgs: []sui.Type{c.dappKey},
		Args:     args,
		Aborts:   aborts,
	}
}

// sessionCall builds a call whose first arguments are the hub, in variant B, and the storage.
func (c contract) sessionCall(function string, storage sui.Shared, args ...sui.Input) sui.Call {
	var leading []sui.Input
	if c.hub != nil {
		leading = append(leading, c.hub.Read())
	}
	leading = append(leading, storage.Write())
	return c.call(function, append(leading, args...)...)
}

// activate makes key the storage's session, replacing any other.
func (c contract) activate(storage sui.Shared, key sui.Address, ttl time.Duration) sui.Call {
	duration := sui.PureU64(uint64(ttl.Milliseconds()))
	return c.sessionCall(activateFunction, storage, sui.PureAddress(key), duration, sui.Clock.Read())
}

// deactivate ends the storage's session, whichever key that is.
func (c contract) deactivate(storage sui.Shared) sui.Call {
	return c.sessionCall(deactivateFunction, storage)
}

// settle pays for a storage's writes from the dapp's credit. It takes the hub in both variants.
func (c contract) settle(hub, dapp, storage sui.Shared) sui.Call {
	return c.call("settle_writes", hub.Read(), dapp.Write(), storage.Write())
}

// joinCall creates the sender's storage in a dapp. Only the dapp's own package can do that.
func joinCall(dappPackage sui.Address, hub, dapp sui.Shared) sui.Call {
	return sui.Call{
		Package:  dappPackage,
		Module:   "user_storage_init",
		Function: "init_user_storage",
		Args:     []sui.Input{hub.Read(), dapp.Write()},
		Aborts:   aborts,
	}
}
