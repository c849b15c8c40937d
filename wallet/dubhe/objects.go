package dubhe

import (
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/session/provider"
	"mayfly/wallet/sui"
	"mayfly/wallet/sui/bcs"
)

// The framework's types, without the package id.
const (
	typeStorage     = "dapp_service::UserStorage"
	typeDapp        = "dapp_service::DappStorage"
	typeHub         = "dapp_service::DappHub"
	typeRegistryKey = "dapp_service::UserStorageRegistryKey"

	eventCreated   = "dubhe_events::Dubhe_UserStorage_Created"
	eventActivated = "dubhe_events::SessionActivated"
)

// variantAWriteLimit is the limit on unsettled writes in variant A, whose storages do
// not state one.
const variantAWriteLimit = 1000

// noSession is the key of a storage that has no session.
var noSession sui.Address

// slot identifies a dapp, as "<framework>/<dapp key>". It is used as Session.Slot because
// it also identifies the owner's storage in that dapp, even before the storage exists.
type slot string

func slotOf(framework sui.Address, dappKey string) slot {
	return slot(framework.String() + "/" + dappKey)
}

// framework returns the first version of the framework, which is the id in its types.
func (s slot) framework() sui.Address {
	id, _, _ := strings.Cut(string(s), "/")
	framework, _ := sui.ParseAddress(id) // A malformed id gives zero, which matches nothing.
	return framework
}

// dappKey returns the dapp's marker type, which is the type argument of every call.
func (s slot) dappKey() string {
	_, key, _ := strings.Cut(string(s), "/")
	return "0x" + key
}

// dappPackage returns the id of the first version of the dapp's package.
func (s slot) dappPackage() string {
	id, _, _ := strings.Cut(s.dappKey(), "::")
	return id
}

// title returns the dapp's name, or describes it by its package if the name is blank.
func (s slot) title(name string) string {
	if strings.TrimSpace(name) == "" {
		return "dapp " + text.Short(s.dappPackage())
	}
	return name
}

// storage is a decoded UserStorage.
type storage struct {
	sui.Shared
	slot      slot
	owner     sui.Address
	key       sui.Address // the session key, or noSession
	keyOffset int         // the position of key in the object's contents
	deadline  time.Time

	writes        uint64 // all writes ever, by the owner and by sessions
	settledWrites uint64 // those whose fees have been paid
	writeLimit    uint64 // the number of unsettled writes at which writing stops
}

func decodeStorage(object sui.Object) (storage, bool) {
	framework, isStorage := object.Type.Is(typeStorage)
	s := storage{Shared: object.Shared, writeLimit: variantAWriteLimit}
	r := object.Reader()
	r.Address() // id
	s.slot = slotOf(framework, r.Text())
	s.owner = r.Address()
	s.keyOffset = len(object.BCS) - r.Left()
	s.key = r.Address()
	s.deadline = sui.ReadTime(r)
	s.writes = r.U64()
	s.settledWrites = r.U64()
	r.Raw(64) // write_bytes and settled_bytes
	if r.Left() > 0 {
		s.writeLimit = r.U64()
	}
	return s, isStorage && r.Err() == nil
}

// requireSession returns the precondition that the storage's session is one of keys.
// otherwise is the message for when it is not.
func (s storage) requireSession(otherwise string, keys ...sui.Address) []sui.Premise {
	premise := sui.Premise{Object: s.ID, Offset: s.keyOffset, Otherwise: otherwise}
	for _, key := range keys {
		premise.Allowed = append(premise.Allowed, key[:])
	}
	return []sui.Premise{premise}
}

func (s storage) unsettledWrites() uint64 { return s.writes - min(s.settledWrites, s.writes) }

// state judges the session as the contract does: it has expired only once an epoch has
// started at or after its deadline.
func (s storage) state(chain sui.Chain) provider.State {
	switch {
	case s.key == noSession:
		return provider.Revoked
	case !chain.EpochStart.Before(s.deadline):
		return provider.Expired
	case !chain.Now.Before(s.deadline):
		return provider.Lingering
	default:
		return provider.Active
	}
}

// dapp is a decoded DappStorage.
type dapp struct {
	sui.Shared
	slot     slot
	name     string
	packages []sui.Address // the versions of the dapp's package, oldest first
}

func decodeDapp(object sui.Object) (dapp, bool) {
	framework, isDapp := object.Type.Is(typeDapp)
	d := dapp{Shared: object.Shared}
	r := object.Reader()
	r.Address() // id
	d.slot = slotOf(framework, r.Text())
	d.name = r.Text()
	r.Text()              // description
	r.Text()              // website_url
	bcs.Vector(r, r.Text) // cover_url
	bcs.Vector(r, r.Text) // partners
	d.packages = bcs.Vector(r, func() sui.Address { return r.Address() })
	return d, isDapp && r.Err() == nil
}

// createdEvent says that the owner has joined a dapp.
type createdEvent struct {
	slot      slot
	storageID sui.Address
}

// decodeCreation decodes an event, and reports whether it is the creation of one of the
// owner's storages. It accepts the event of any package, which reveals unknown frameworks.
func decodeCreation(event sui.Value, owner sui.Address) (createdEvent, bool) {
	framework, isCreation := event.Type.Is(eventCreated)
	var created createdEvent
	r := event.Reader()
	created.slot = slotOf(framework, r.Text())
	isOwners := r.Address() == owner
	created.storageID = r.Address()
	return created, isCreation && isOwners && r.Err() == nil
}

// activatedEvent says that the owner has granted or extended a session.
type activatedEvent struct {
	slot        slot
	key         sui.Address
	deadline    time.Time
	at          time.Time
	transaction string
}

// decodeActivation is like decodeCreation, for the activation of a session.
func decodeActivation(event sui.Event, owner sui.Address) (activatedEvent, bool) {
	framework, isActivation := event.Type.Is(eventActivated)
	activated := activatedEvent{at: event.At, transaction: event.Transaction}
	r := event.Reader()
	activated.slot = slotOf(framework, r.Text())
	isOwners := r.Address() == owner
	activated.key = r.Address()
	activated.deadline = sui.ReadTime(r)
	return activated, isActivation && isOwners && r.Err() == nil
}
