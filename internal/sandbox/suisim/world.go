package suisim

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/btcutil/base58"
	"golang.org/x/crypto/blake2b"
)

// world is the chain at one checkpoint. It never changes once committed, which
// is what lets a simulation be thrown away and reads trail execution.
type world struct {
	checkpoint uint64
	committed  time.Time // by the machine's clock
	epoch      uint64
	epochStart time.Time

	objects  map[address]object
	packages map[address]*movePackage
	balances map[address]uint64 // address balances
	history  []*effects         // oldest first
}

func (w *world) fork() *world {
	next := *w
	next.objects, next.packages, next.balances = maps.Clone(w.objects), maps.Clone(w.packages), maps.Clone(w.balances)
	next.checkpoint++
	return &next
}

type object struct {
	id      address
	typ     string
	value   any // a Move struct
	version uint64
	// An object is shared since a version, or else has an owner, which for a
	// dynamic field is its parent.
	since   uint64
	owner   address
	isField bool
	deposit uint64 // what its storage cost
}

func (o object) digest() string {
	sum := blake2b.Sum256(append(encode(o.version), encode(o.value)...))
	return base58.Encode(sum[:])
}

func (o object) ownedBy(a address) bool { return o.since == 0 && !o.isField && o.owner == a }

// find returns the matching objects, ordered by id.
func (w *world) find(match func(object) bool) []object {
	var found []object
	for _, o := range w.objects {
		if match(o) {
			found = append(found, o)
		}
	}
	slices.SortFunc(found, func(a, b object) int { return bytes.Compare(a.id[:], b.id[:]) })
	return found
}

func (w *world) inCoins(owner address) (sum uint64) {
	for _, o := range w.objects {
		if c, ok := o.value.(coin); ok && o.ownedBy(owner) {
			sum += uint64(c.Balance)
		}
	}
	return sum
}

func (w *world) transaction(digest string) *effects {
	if i := slices.IndexFunc(w.history, func(fx *effects) bool { return fx.digest == digest }); i >= 0 {
		return w.history[i]
	}
	return nil
}

// effects is what a transaction did.
type effects struct {
	digest            string
	sender            address
	raw               []byte // nil for what a control did
	signatures        [][]byte
	checkpoint, epoch uint64
	at                time.Time

	failure                      *failure
	computation, storage, rebate uint64
	changed                      []object
	events                       []event
}

type event struct {
	typ   string
	value any // a Move struct
}

// movePackage is one version of a contract.
type movePackage struct {
	id, origin address
	version    uint64
	structs    []string            // "module::Name"
	functions  map[string]function // by "module::name"
}

type function struct {
	generic    bool     // takes one type argument
	parameters []string // Move types, without the TxContext
	// body returns a *failure to abort.
	body func(c *call) error
}

func (w *world) latest(p *movePackage) *movePackage {
	for _, other := range w.packages {
		if other.origin == p.origin && other.version > p.version {
			p = other
		}
	}
	return p
}
