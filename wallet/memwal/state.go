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

// The contract's types, without the package id.
const (
	typeRegistry = "account::AccountRegistry"
	typeAccount  = "account::MemWalAccount"
)

// deployment is one registry, together with the owner's account in it.
type deployment struct {
	registry sui.Shared
	origin   sui.Address // the package's first version, which is the id in its types
	entryID  sui.Address // the id that the owner's entry in the registry has, if it exists
	legacy   bool        // whether this is an earlier registry, which gets no new keys
	account  *account    // nil if the owner has none
	err      error       // why the deployment could not be read in full
}

// slot returns the Session.Slot of the deployment's keys.
func (d deployment) slot() string { return d.registry.ID.String() }

// accountName is what messages call the owner's account in this deployment.
func (d deployment) accountName() string {
	if d.legacy {
		return "old-generation account"
	}
	return "account"
}

// hasSlot reports whether slot belongs to one of the deployments.
func hasSlot(deployments []deployment, slot string) bool {
	return slices.ContainsFunc(deployments, func(d deployment) bool { return d.slot() == slot })
}

// account is a decoded MemWalAccount.
type account struct {
	sui.Shared
	owner       sui.Address
	keys        []delegate
	active      bool   // false while frozen
	quarantined bool   // frozen by MemWal's operator
	contents    []byte // the whole object, as it was read
}

// delegate is one key of an account.
type delegate struct {
	public  []byte
	address sui.Address // as recorded; the first generation does not check it against public
	label   string
	created time.Time
}

// key returns the delegate's Session.Key.
func (k delegate) key() string { return hex.EncodeToString(k.public) }

// find looks up a key in the account, which may be nil.
func (a *account) find(key string) (delegate, bool) {
	if a == nil {
		return delegate{}, false
	}
	for _, listed := range a.keys {
		if listed.key() == key {
			return listed, true
		}
	}
	return delegate{}, false
}

func decodeAccount(object sui.Object) (*account, error) {
	a := &account{Shared: object.Shared, contents: object.BCS}
	r := object.Reader()
	r.Address() // id
	a.owner = r.Address()
	a.keys = bcs.Vector(r, func() delegate { return decodeDelegate(r) })
	r.U64() // created_at
	a.active = r.Bool()
	if r.Left() > 0 { // Only the second generation has more fields.
		a.quarantined = r.Bool()
	}
	return a, r.Err()
}

func decodeDelegate(r *bcs.Reader) delegate {
	var k delegate
	k.public = r.Bytes()
	k.address = r.Address()
	k.label = r.Text()
	k.created = sui.ReadTime(r)
	return k
}

// knownIDs returns the registries, and the ids of the owner's entries and accounts that
// the last read found. Those never change, so reading them all at once saves two requests.
func (p *accountProvider) knownIDs() []sui.Address {
	return append(sui.Recall[[]sui.Address](p.Client), p.registries...)
}

// objectCache reads objects, and never asks for the same id twice.
type objectCache struct {
	client    *sui.Client
	requested []sui.Address
	objects   map[sui.Address]sui.Object
}

func (c *objectCache) load(ctx context.Context, ids []sui.Address) error {
	missing := slices.DeleteFunc(slices.Clone(ids), func(id sui.Address) bool {
		return slices.Contains(c.requested, id)
	})
	found, err := c.client.Objects(ctx, missing...)
	c.requested = append(c.requested, missing...)
	maps.Copy(c.objects, found)
	return err
}

// readDeployments reads each registry, the owner's entry in it, and the account that the
// entry names. The current registry comes first. A problem with one deployment is kept in
// its err field, so that the keys of the others can still be listed and revoked.
func (p *accountProvider) readDeployments(ctx context.Context) ([]deployment, error) {
	cache := objectCache{client: p.Client, objects: map[sui.Address]sui.Object{}}
	if err := cache.load(ctx, p.knownIDs()); err != nil {
		return nil, err
	}

	var deployments []deployment
	var entryIDs []sui.Address
	for i, id := range p.registries {
		d := p.decodeRegistry(id, cache.objects[id])
		d.legacy = i > 0
		deployments = append(deployments, d)
		entryIDs = append(entryIDs, d.entryID)
	}
	if err := cache.load(ctx, entryIDs); err != nil {
		return nil, err
	}

	var accountIDs []sui.Address
	for _, id := range entryIDs {
		if entry, exists := cache.objects[id]; exists {
			accountIDs = append(accountIDs, accountIDIn(entry))
		}
	}
	if err := cache.load(ctx, accountIDs); err != nil {
		return nil, err
	}

	for i := range deployments {
		d := &deployments[i]
		if entry, exists := cache.objects[d.entryID]; exists && d.err == nil {
			d.account, d.err = p.decodeOwnAccount(*d, cache.objects[accountIDIn(entry)])
		}
	}
	return deployments, sui.Remember(p.Client, slices.Concat(entryIDs, accountIDs))
}

// decodeRegistry returns the deployment of a registry, without its account.
func (p *accountProvider) decodeRegistry(id sui.Address, registry sui.Object) deployment {
	r := registry.Reader()
	r.Address() // id
	accountsTable := r.Address()
	origin, isRegistry := registry.Type.Is(typeRegistry)
	if !isRegistry || r.Err() != nil {
		return deployment{
			registry: sui.Shared{ID: id},
			err:      fmt.Errorf("this network has no MemWal registry %s; correct the account's registry ids", id),
		}
	}
	return deployment{
		registry: registry.Shared,
		origin:   origin,
		entryID:  sui.FieldID(accountsTable, sui.AddressType, p.Owner[:]),
	}
}

// accountIDIn reads the value of an entry in a registry's table.
func accountIDIn(entry sui.Object) sui.Address {
	r := entry.Reader()
	r.Address() // the entry's own id
	r.Address() // the owner
	return r.Address()
}

// decodeOwnAccount decodes an object that must be the owner's account in deployment d.
func (p *accountProvider) decodeOwnAccount(d deployment, object sui.Object) (*account, error) {
	decoded, err := decodeAccount(object)
	origin, isAccount := object.Type.Is(typeAccount)
	if err != nil || !isAccount || origin != d.origin || decoded.owner != p.Owner {
		return nil, fmt.Errorf("the registry names an %s that cannot be read as the owner's; try again, or use another endpoint", d.accountName())
	}
	return decoded, nil
}

// readCurrent reads the deployment that new keys go to.
func (p *accountProvider) readCurrent(ctx context.Context) (deployment, error) {
	deployments, err := p.readDeployments(ctx)
	if err != nil {
		return deployment{}, err
	}
	return deployments[0], deployments[0].err
}
