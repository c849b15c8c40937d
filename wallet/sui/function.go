package sui

import (
	"context"
	"errors"
	"fmt"
)

// Function is a Move function's signature, with facts about its package.
type Function struct {
	// Parameters leaves out the trailing TxContext, which is never passed.
	Parameters []TypeName
	// Newer is the id of the package's latest version. It is zero if that is the version
	// that was asked for, or if the endpoint cannot say.
	Newer Address
	// Origins maps each "module::Struct" to the package version that first defined it.
	// A type's name keeps that id through upgrades.
	Origins map[string]Address
}

type rawPackage struct {
	TypeOrigins []struct {
		Module, Struct string
		DefiningID     Address
	}
	Module struct {
		Function struct{ Parameters []struct{ Repr TypeName } }
	}
}

// Function reads the signature of pkg::module::name, in exactly that version of the package.
func (c *Client) Function(ctx context.Context, pkg Address, module, name string) (Function, error) {
	type reply struct {
		PackageVersions struct{ Nodes []struct{ Address Address } }
		Object          struct{ AsMovePackage rawPackage }
	}
	vars := variables{"package": pkg, "module": module, "function": name}
	data, err := query[reply](ctx, c, "Function", vars)
	// The list of versions comes from a separate index, which an endpoint may lack. It is
	// only needed for a warning, so ask again without it.
	if _, refused := errors.AsType[*serverError](err); refused {
		data, err = query[reply](ctx, c, "FunctionAlone", vars)
	}
	if err != nil {
		return Function{}, err
	}
	parameters := data.Object.AsMovePackage.Module.Function.Parameters
	if parameters == nil {
		return Function{}, fmt.Errorf("this network has no %s::%s in package %s; check the account's ids", module, name, pkg)
	}
	f := Function{Origins: map[string]Address{}}
	for _, parameter := range parameters {
		if _, implicit := parameter.Repr.Is("tx_context::TxContext"); !implicit {
			f.Parameters = append(f.Parameters, parameter.Repr)
		}
	}
	for _, latest := range data.PackageVersions.Nodes {
		if latest.Address != pkg {
			f.Newer = latest.Address
		}
	}
	for _, origin := range data.Object.AsMovePackage.TypeOrigins {
		f.Origins[origin.Module+"::"+origin.Struct] = origin.DefiningID
	}
	return f, nil
}

// Takes reports whether parameter i is the struct "module::Name".
func (f Function) Takes(i int, name string) bool {
	if i >= len(f.Parameters) {
		return false
	}
	_, is := f.Parameters[i].Is(name)
	return is
}

// Upgrade returns a warning if the package has a newer version, and names the account
// setting that would select it. An upgrade is new code that acts with the owner's
// authority, so it is never followed automatically.
func (f Function) Upgrade(setting string) []string {
	if f.Newer.IsZero() {
		return nil
	}
	return []string{fmt.Sprintf("Package upgraded: if you trust the new version, set the account's %s setting to %s", setting, f.Newer)}
}
