package suisim

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/btcsuite/btcd/btcutil/base58"
	"golang.org/x/crypto/blake2b"
)

// snapshot is the chain at one checkpoint. It never changes once committed, so a
// simulation can be discarded and reads can be served from an older one.
type snapshot struct {
	checkpoint uint64
	committed  time.Time // by the machine's clock
	epoch      uint64
	epochStart time.Time

	objects  map[address]object
	packages map[address]*movePackage
	balances map[address]uint64 // address balances
	history  []*effects         // oldest first
}

// fork returns a copy of w at the next checkpoint.
func (w *snapshot) fork() *snapshot {
	next := *w
	next.objects = maps.Clone(w.objects)
	next.packages = maps.Clone(w.packages)
	next.balances = maps.Clone(w.balances)
	next.checkpoint++
	return &next
}

type object struct {
	id      address
	typ     string
	value   any // a Move struct
	version uint64
	// sharedAt is the initial version of a shared object, and zero for any other.
	sharedAt uint64
	// owner is an address, or the parent object if isField is set.
	owner   address
	isField bool
	deposit uint64 // what its storage cost
}

func (o object) digest() string {
	sum := blake2b.Sum256(append(encode(o.version), encode(o.value)...))
	return base58.Encode(sum[:])
}

func (o object) ownedBy(a address) bool { return o.sharedAt == 0 && !o.isField && o.owner == a }

// find returns the matching objects, ordered by id.
func (w *snapshot) find(match func(object) bool) []object {
	var found []object
	for _, o := range w.objects {
		if match(o) {
			found = append(found, o)
		}
	}
	slices.SortFunc(found, func(a, b object) int { return bytes.Compare(a.id[:], b.id[:]) })
	return found
}

// inCoins returns the total value of an address's coins.
func (w *snapshot) inCoins(owner address) (sum uint64) {
	for _, o := range w.objects {
		if c, ok := o.value.(coin); ok && o.ownedBy(owner) {
			sum += uint64(c.Balance)
		}
	}
	return sum
}

// transaction returns the effects of a transaction, or nil if it has not run.
func (w *snapshot) transaction(digest string) *effects {
	if i := slices.IndexFunc(w.history, func(fx *effects) bool { return fx.digest == digest }); i >= 0 {
		return w.history[i]
	}
	return nil
}

// effects is what a transaction did.
type effects struct {
	digest            string
	sender            address
	raw               []byte // nil for a change that a test made directly
	signatures        [][]byte
	checkpoint, epoch uint64
	at                time.Time

	failure                      *failure
	computation, storage, rebate uint64
	changed                      []object
	events                       []event
}

// charges returns the cost of the transaction before its storage rebate.
func (fx *effects) charges() uint64 { return fx.computation + fx.storage }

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

// function is a Move function: its signature, and its implementation in Go.
type function struct {
	generic    bool     // takes one type argument
	parameters []string // Move types, without the TxContext
	// body returns a *failure to abort.
	body func(c *call) error
}

// latest returns the newest version of a package.
func (w *snapshot) latest(p *movePackage) *movePackage {
	for _, other := range w.packages {
		if other.origin == p.origin && other.version > p.version {
			p = other
		}
	}
	return p
}
