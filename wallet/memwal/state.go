package memwal

import (
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"time"

	"mayfly/wallet/sui"
	"mayfly/wallet/sui/bcs"
)

// deployment is a registry, and what the owner has in it.
type deployment struct {
	registry sui.Shared
	origin   sui.Address // the package's first version, as in its types
	entry    sui.Address // where the registry's table would name the owner's account
	old      bool        // not the one that grants go to
	account  *account    // nil: the owner has none
	err      error       // why the above is incomplete
}

func (d deployment) slot() string { return d.registry.ID.String() }

// name is for sentences.
func (d deployment) name() string {
	if d.old {
		return "old-generation account"
	}
	return "account"
}

type account struct {
	sui.Shared
	owner               sui.Address
	keys                []delegate
	active, quarantined bool
	contents            []byte // the whole object, as it was read
}

type delegate struct {
	public  []byte
	address sui.Address // as recorded; the first generation does not check it
	label   string
	created time.Time
}

func (k delegate) key() string { return hex.EncodeToString(k.public) }

func (a *account) find(key string) (delegate, bool) {
	if a != nil {
		if i := slices.IndexFunc(a.keys, func(k delegate) bool { return k.key() == key }); i >= 0 {
			return a.keys[i], true
		}
	}
	return delegate{}, false
}

func decodeAccount(o sui.Object) (*account, error) {
	r := o.Reader()
	r.Address()
	a := &account{Shared: o.Shared, contents: o.BCS, owner: r.Address()}
	a.keys = bcs.Vector(r, func() delegate { return delegate{r.Bytes(), r.Address(), r.Text(), sui.ReadTime(r)} })
	r.U64() // created_at
	a.active = r.Bool()
	if r.Left() > 0 { // the first generation ends here
		a.quarantined = r.Bool()
	}
	return a, r.Err()
}

// trail returns the registries, and the ids on the way from them to the owner's
// accounts. Those never change, so remembering them saves two requests.
func (p *accountProvider) trail() []sui.Address {
	return append(sui.Recall[[]sui.Address](p.Client), p.registries...)
}

// read follows each registry to the owner's account. A fault in one deployment
// is kept in it, so that the others can still be listed and revoked.
func (p *accountProvider) read(ctx context.Context) ([]deployment, error) {
	var asked []sui.Address
	objects := map[sui.Address]sui.Object{}
	fetch := func(ids []sui.Address) error {
		ids = slices.DeleteFunc(slices.Clone(ids), func(id sui.Address) bool { return slices.Contains(asked, id) })
		found, err := p.Objects(ctx, ids...)
		asked = append(asked, ids...)
		maps.Copy(objects, found)
		return err
	}
	if err := fetch(p.trail()); err != nil {
		return nil, err
	}
	var (
		deployments []deployment
		trail       []sui.Address
	)
	for i, id := range p.registries {
		d := p.locate(id, objects[id])
		d.old = i > 0
		deployments, trail = append(deployments, d), append(trail, d.entry)
	}
	if err := fetch(trail); err != nil {
		return nil, err
	}
	for _, d := range deployments {
		if entry, ok := objects[d.entry]; ok {
			trail = append(trail, entryValue(entry))
		}
	}
	if err := fetch(trail); err != nil {
		return nil, err
	}
	for i, d := range deployments {
		if entry, ok := objects[d.entry]; ok && d.err == nil {
			deployments[i].account, deployments[i].err = p.own(d, objects[entryValue(entry)])
		}
	}
	return deployments, sui.Remember(p.Client, trail)
}

func (p *accountProvider) locate(id sui.Address, registry sui.Object) deployment {
	r := registry.Reader()
	r.Address()
	table := r.Address()
	origin, ok := registry.Type.Is("account::AccountRegistry")
	if !ok || r.Err() != nil {
		return deployment{registry: sui.Shared{ID: id}, err: fmt.Errorf("this network has no MemWal registry %s; correct the account's registry ids", id)}
	}
	return deployment{registry: registry.Shared, origin: origin, entry: sui.FieldID(table, sui.AddressType, p.Owner[:])}
}

// entryValue reads a table entry: its own id, the owner, the account's id.
func entryValue(entry sui.Object) sui.Address {
	r := entry.Reader()
	r.Raw(64)
	return r.Address()
}

func (p *accountProvider) own(d deployment, o sui.Object) (*account, error) {
	a, err := decodeAccount(o)
	if origin, ok := o.Type.Is("account::MemWalAccount"); err != nil || !ok || origin != d.origin || a.owner != p.Owner {
		return nil, fmt.Errorf("the registry names an %s that cannot be read as the owner's; try again, or use another endpoint", d.name())
	}
	return a, nil
}

// current reads the deployment that grants go to.
func (p *accountProvider) current(ctx context.Context) (deployment, error) {
	deployments, err := p.read(ctx)
	if err != nil {
		return deployment{}, err
	}
	return deployments[0], deployments[0].err
}
