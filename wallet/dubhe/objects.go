package dubhe

import (
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
	"mayfly/wallet/sui/bcs"
)

const (
	typeStorage  = "dapp_service::UserStorage"
	typeDapp     = "dapp_service::DappStorage"
	typeHub      = "dapp_service::DappHub"
	typeRegistry = "dapp_service::UserStorageRegistryKey"

	eventCreated   = "dubhe_events::Dubhe_UserStorage_Created"
	eventActivated = "dubhe_events::SessionActivated"

	// limitA is the limit on unsettled writes where a storage carries none.
	limitA = 1000
)

// slot names one dapp on one framework, and so the owner's storage in it, even
// before that exists: "<framework>/<dapp key>". It is a row's Slot.
type slot string

func slotOf(framework sui.Address, dappKey string) slot {
	return slot(framework.String() + "/" + dappKey)
}

// framework is the package's first version, as in its types.
func (s slot) framework() sui.Address {
	id, _, _ := strings.Cut(string(s), "/")
	framework, _ := sui.ParseAddress(id) // zero matches nothing
	return framework
}

// dappKey is the type argument of every call.
func (s slot) dappKey() string {
	_, key, _ := strings.Cut(string(s), "/")
	return "0x" + key
}

// dappPackage is the first version of the dapp's package.
func (s slot) dappPackage() string {
	id, _, _ := strings.Cut(s.dappKey(), "::")
	return id
}

// title is the dapp's name, or a stand-in for it.
func (s slot) title(name string) string {
	if strings.TrimSpace(name) == "" {
		return "dapp " + text.Short(s.dappPackage())
	}
	return name
}

// storage is a UserStorage.
type storage struct {
	sui.Shared
	slot                   slot
	owner, key             sui.Address // key is zero when there is no session
	deadline               time.Time
	writes, settled, limit uint64
	keyOffset              int // where key lies in the object's contents
}

func decodeStorage(o sui.Object) (storage, bool) {
	framework, ok := o.Type.Is(typeStorage)
	s := storage{Shared: o.Shared, limit: limitA}
	r := o.Reader()
	r.Address() // id
	s.slot = slotOf(framework, r.Text())
	s.owner = r.Address()
	s.keyOffset = len(o.BCS) - r.Left()
	s.key = r.Address()
	s.deadline = sui.ReadTime(r)
	s.writes = r.U64()
	s.settled = r.U64()
	r.Raw(64) // write_bytes, settled_bytes
	if r.Left() > 0 {
		s.limit = r.U64()
	}
	return s, ok && r.Err() == nil
}

// sessionIs is the premise that the storage's session is one of keys. The zero
// address stands for no session.
func (s storage) sessionIs(otherwise string, keys ...sui.Address) []sui.Premise {
	premise := sui.Premise{Object: s.ID, Offset: s.keyOffset, Otherwise: otherwise}
	for _, key := range keys {
		premise.Allowed = append(premise.Allowed, key[:])
	}
	return []sui.Premise{premise}
}

func (s storage) unsettled() uint64 { return s.writes - min(s.settled, s.writes) }

// state judges the session as the contract does: by the start of the epoch.
func (s storage) state(chain sui.Chain) provider.State {
	switch {
	case s.key.IsZero():
		return provider.Revoked
	case !chain.EpochStart.Before(s.deadline):
		return provider.Expired
	case !chain.Now.Before(s.deadline):
		return provider.Lingering
	}
	return provider.Active
}

// dapp is a DappStorage.
type dapp struct {
	sui.Shared
	slot     slot
	name     string
	packages []sui.Address // the newest last
}

func decodeDapp(o sui.Object) (dapp, bool) {
	framework, ok := o.Type.Is(typeDapp)
	r := o.Reader()
	r.Address()
	d := dapp{Shared: o.Shared, slot: slotOf(framework, r.Text()), name: r.Text()}
	r.Text()              // description
	r.Text()              // website_url
	bcs.Vector(r, r.Text) // cover_url
	bcs.Vector(r, r.Text) // partners
	d.packages = bcs.Vector(r, func() sui.Address { return r.Address() })
	return d, ok && r.Err() == nil
}

// notice is an event about one of the owner's storages.
type notice struct {
	slot slot
	// id is the new storage, or the key that was activated until deadline.
	id        sui.Address
	activated bool
	deadline  time.Time
}

// decodeNotice matches types by their last two parts, which reveals frameworks
// that no table lists.
func decodeNotice(v sui.Value, owner sui.Address) (notice, bool) {
	framework, activated := v.Type.Is(eventActivated)
	_, created := v.Type.Is(eventCreated)
	r := v.Reader()
	n := notice{slot: slotOf(framework, r.Text()), activated: activated}
	mine := r.Address() == owner
	n.id = r.Address()
	if activated {
		n.deadline = sui.ReadTime(r)
	}
	return n, (activated || created) && mine && r.Err() == nil
}
