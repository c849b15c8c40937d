package suisim

import (
	"errors"
	"slices"
	"time"

	"golang.org/x/crypto/blake2b"
)

const (
	gasPrice       = 1000
	minGasUnits    = 1000 // Every transaction here uses exactly this much computation.
	pricePerByte   = 7600
	objectOverhead = 90 // The storage that an object takes beyond its contents.
	maxBudget      = 50e9
	maxGasCoins    = 256
	maxCommands    = 1024
)

// failure is an error during execution. The commands are rolled back, but gas is charged.
type failure struct {
	message string
	// Set for a Move abort.
	pkg              address
	module, function string
	code             uint64
}

func (f *failure) Error() string { return f.message }

func fail(message string) error { return &failure{message: message} }

// execution is a transaction in progress, on its own copy of the chain.
type execution struct {
	*snapshot
	effects    *effects
	touched    []address // the objects that it has written or deleted
	idsCreated uint64
}

// begin starts an execution at the checkpoint after w.
func begin(w *snapshot, digest string, sender address, now time.Time) *execution {
	next := w.fork()
	return &execution{snapshot: next, effects: &effects{digest: digest, sender: sender, checkpoint: next.checkpoint, epoch: w.epoch, at: now}}
}

func (r *execution) now() u64 { return u64(r.effects.at.UnixMilli()) }

func (r *execution) newID() address {
	r.idsCreated++
	return blake2b.Sum256(append([]byte(r.effects.digest), encode(r.idsCreated)...))
}

func (r *execution) touch(id address) {
	if !slices.Contains(r.touched, id) {
		r.touched = append(r.touched, id)
	}
}

func (r *execution) put(o object) {
	r.objects[o.id] = o
	r.touch(o.id)
}

// set replaces the contents of an existing object.
func (r *execution) set(id address, value any) {
	o := r.objects[id]
	o.value = value
	r.put(o)
}

func (r *execution) remove(id address) {
	delete(r.objects, id)
	r.touch(id)
}

// share creates a shared object. Its initial version is the checkpoint; see assignVersions.
func (r *execution) share(id address, typ string, value any) {
	r.put(object{id: id, typ: typ, value: value, sharedAt: r.checkpoint})
}

// mint creates a SUI coin and returns its id.
func (r *execution) mint(owner address, amount uint64) address {
	id := r.newID()
	r.put(object{id: id, typ: typeCoin, value: coin{ID: id, Balance: u64(amount)}, owner: owner})
	return id
}

func (r *execution) emit(typ string, value any) {
	r.effects.events = append(r.effects.events, event{typ: typ, value: value})
}

// priceStorage charges for each object that was written, and rebates 99% of what was paid
// for its previous version.
func (r *execution) priceStorage(before *snapshot) {
	r.effects.storage = 0
	r.effects.rebate = 0
	for _, id := range r.touched {
		r.effects.rebate += before.objects[id].deposit / 100 * 99
		if o, exists := r.objects[id]; exists {
			o.deposit = pricePerByte * uint64(objectOverhead+len(encode(o.value)))
			r.effects.storage += o.deposit
			r.objects[id] = o
		}
	}
}

// assignVersions gives every written object the checkpoint as its version, and lists it
// in the effects.
func (r *execution) assignVersions() {
	for _, id := range r.touched {
		if o, exists := r.objects[id]; exists {
			o.version = r.checkpoint
			r.objects[id] = o
			r.effects.changed = append(r.effects.changed, o)
		}
	}
}

// execute runs a validated transaction on a copy of w, and charges its gas.
func (w *snapshot) execute(t *transaction, now time.Time) *execution {
	r := w.reserveGas(t, now)
	commands := &program{execution: r, tx: t}
	err := commands.interpret()
	r.priceStorage(w)
	available := t.budget + r.effects.rebate
	if err == nil && r.effects.charges() > available {
		err = fail("Insufficient Gas.")
	}
	if cause, failed := errors.AsType[*failure](err); failed {
		// Start again from w, so that only the gas payment remains.
		r = w.reserveGas(t, now)
		r.effects.failure = cause
		r.priceStorage(w)
	}
	r.refundGas(t)
	r.assignVersions()
	return r
}

// reserveGas begins a transaction: it merges the gas coins and deducts the whole budget.
func (w *snapshot) reserveGas(t *transaction, now time.Time) *execution {
	r := begin(w, t.digest(), t.sender, now)
	r.effects.raw = t.raw
	r.effects.computation = minGasUnits * t.price
	// These get a new version even if the transaction fails.
	for _, in := range t.inputs {
		if in.kind == ownedInput || in.mutable {
			r.touch(in.id)
		}
	}
	if len(t.payment) == 0 {
		r.balances[t.payer] -= t.budget
		return r
	}
	gasCoinID := t.payment[0].id
	for _, other := range t.payment[1:] {
		r.merge(gasCoinID, other.id)
	}
	r.debit(gasCoinID, t.budget)
	return r
}

// refundGas returns the unused budget and the storage rebate to the source of the gas.
func (r *execution) refundGas(t *transaction) {
	available := t.budget + r.effects.rebate
	refund := available - min(r.effects.charges(), available)
	if len(t.payment) == 0 {
		r.balances[t.payer] += refund
	} else {
		r.credit(t.payment[0].id, refund)
	}
}

func (r *execution) coinValue(id address) uint64 { return uint64(r.objects[id].value.(coin).Balance) }

func (r *execution) credit(id address, amount uint64) {
	r.set(id, coin{ID: id, Balance: u64(r.coinValue(id) + amount)})
}

func (r *execution) debit(id address, amount uint64) {
	r.set(id, coin{ID: id, Balance: u64(r.coinValue(id) - amount)})
}

func (r *execution) merge(into, from address) {
	r.credit(into, r.coinValue(from))
	r.remove(from)
}
