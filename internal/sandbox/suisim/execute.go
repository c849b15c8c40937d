package suisim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/crypto/blake2b"
)

const (
	gasPrice     = 1000
	leastUnits   = 1000 // every transaction here computes this much
	pricePerByte = 7600
	objectBytes  = 90 // stored beside an object's contents
	maxBudget    = 50e9
	maxGasCoins  = 256
	maxCommands  = 1024
)

// failure undoes a transaction's commands, which still pays for gas.
type failure struct {
	message string
	// Set for a Move abort.
	pkg              address
	module, function string
	code             uint64
}

func (f *failure) Error() string { return f.message }

func fail(message string) error { return &failure{message: message} }

// run is a transaction under way, in a world of its own.
type run struct {
	*world
	fx      *effects
	touched []address
	made    uint64 // counts new ids
}

func begin(w *world, digest string, sender address, now time.Time) *run {
	next := w.fork()
	return &run{world: next, fx: &effects{digest: digest, sender: sender, checkpoint: next.checkpoint, epoch: w.epoch, at: now}}
}

func (r *run) now() u64 { return u64(r.fx.at.UnixMilli()) }

func (r *run) newID() address {
	r.made++
	return blake2b.Sum256(append([]byte(r.fx.digest), encode(r.made)...))
}

func (r *run) touch(id address) {
	if !slices.Contains(r.touched, id) {
		r.touched = append(r.touched, id)
	}
}

func (r *run) put(o object) {
	r.objects[o.id] = o
	r.touch(o.id)
}

func (r *run) set(id address, value any) {
	o := r.objects[id]
	o.value = value
	r.put(o)
}

func (r *run) remove(id address) {
	delete(r.objects, id)
	r.touch(id)
}

// Every object that a transaction writes takes its checkpoint as its version.
func (r *run) share(id address, typ string, value any) {
	r.put(object{id: id, typ: typ, value: value, since: r.checkpoint})
}

func (r *run) mint(owner address, amount uint64) address {
	id := r.newID()
	r.put(object{id: id, typ: typeCoin, value: coin{id, u64(amount)}, owner: owner})
	return id
}

func (r *run) emit(typ string, value any) { r.fx.events = append(r.fx.events, event{typ, value}) }

// price works out the storage that the run wrote and freed.
func (r *run) price(before *world) {
	r.fx.storage, r.fx.rebate = 0, 0
	for _, id := range r.touched {
		r.fx.rebate += before.objects[id].deposit / 100 * 99
		if o, exists := r.objects[id]; exists {
			o.deposit = pricePerByte * uint64(objectBytes+len(encode(o.value)))
			r.fx.storage, r.objects[id] = r.fx.storage+o.deposit, o
		}
	}
}

func (r *run) seal() {
	for _, id := range r.touched {
		if o, exists := r.objects[id]; exists {
			o.version = r.checkpoint
			r.objects[id], r.fx.changed = o, append(r.fx.changed, o)
		}
	}
}

// admit makes the checks that refuse a transaction at no cost.
func (w *world) admit(t *transaction, chain string) error {
	switch {
	case len(t.commands) == 0 || len(t.commands) > maxCommands || len(t.payment) > maxGasCoins:
		return errors.New("size limit exceeded, or no commands")
	case t.price < gasPrice || t.price > maxBudget:
		return fmt.Errorf("gas price %d under reference gas price (RGP) %d, or too high", t.price, gasPrice)
	case t.budget < leastUnits*t.price || t.budget > maxBudget:
		return fmt.Errorf("gas budget %d is outside %d to %d", t.budget, leastUnits*t.price, uint64(maxBudget))
	case t.lastEpoch != nil && w.epoch > *t.lastEpoch, t.firstEpoch != nil && w.epoch < *t.firstEpoch:
		return errors.New("transaction expired")
	case t.chain != "" && t.chain != chain:
		return errors.New("transaction chain ID does not match the network's")
	case len(t.payment) == 0 && (t.firstEpoch == nil || t.lastEpoch == nil || *t.lastEpoch > *t.firstEpoch+1):
		return errors.New("address balance gas payments require a ValidDuring expiration of at most two epochs")
	}
	used, reserved := map[address]bool{}, map[address]uint64{}
	var inCoins uint64
	for _, ref := range t.payment {
		if err := w.admitObject(input{kind: ownedInput, reference: ref}, t.payer, used); err != nil {
			return err
		}
		inCoins += uint64(w.objects[ref.id].value.(coin).Balance) // only coins have owners
	}
	if len(t.payment) == 0 {
		reserved[t.payer] = t.budget
	} else if inCoins < t.budget {
		return fmt.Errorf("balance of gas object %d is lower than the needed amount: %d", inCoins, t.budget)
	}
	for _, in := range t.inputs {
		if in.kind == withdrawalInput {
			if in.amount == 0 || in.amount > w.balances[t.sender] {
				return errors.New("invalid withdraw reservation: it is zero or above the address balance")
			}
			reserved[t.sender] += in.amount
		} else if in.kind != pureInput {
			if err := w.admitObject(in, t.sender, used); err != nil {
				return err
			}
		}
	}
	for holder, amount := range reserved {
		if amount > w.balances[holder] {
			return fmt.Errorf("invalid withdraw reservation: available amount %d is less than requested %d", w.balances[holder], amount)
		}
	}
	return nil
}

func (w *world) admitObject(in input, owner address, used map[address]bool) error {
	o, exists := w.objects[in.id]
	switch {
	case used[in.id]:
		return fmt.Errorf("object %s appears more than once", in.id)
	case in.kind == ownedInput && (!exists || o.version != in.version):
		return fmt.Errorf("object ID %s version %d is unavailable for consumption, current version: %d", in.id, in.version, o.version)
	case in.kind == ownedInput && (!o.ownedBy(owner) || o.digest() != in.digest):
		return fmt.Errorf("object %s is not owned by %s, or has another digest", in.id, owner)
	case in.kind == sharedInput && (o.since == 0 || o.since != in.version):
		return fmt.Errorf("could not find the shared object %s at initial version %d", in.id, in.version)
	case in.id == clockID && in.mutable:
		return errors.New("immutable parameter expected for the Clock")
	}
	used[in.id] = true
	return nil
}

// execute runs an admitted transaction and charges for it.
func (w *world) execute(t *transaction, now time.Time) *run {
	r := w.prepare(t, now)
	err := (&program{run: r, tx: t}).interpret()
	if r.price(w); err == nil && r.fx.computation+r.fx.storage > t.budget+r.fx.rebate {
		err = fail("Insufficient Gas.")
	}
	if f, failed := errors.AsType[*failure](err); failed {
		r = w.prepare(t, now)
		r.fx.failure = f
		r.price(w)
	}
	refund := t.budget + r.fx.rebate - min(r.fx.computation+r.fx.storage, t.budget+r.fx.rebate)
	if len(t.payment) == 0 {
		r.balances[t.payer] += refund
	} else {
		r.credit(t.payment[0].id, refund)
	}
	r.seal()
	return r
}

// prepare merges the gas coins and holds back the budget.
func (w *world) prepare(t *transaction, now time.Time) *run {
	r := begin(w, t.digest(), t.sender, now)
	r.fx.raw, r.fx.computation = t.raw, leastUnits*t.price
	for _, in := range t.inputs {
		if in.kind == ownedInput || in.mutable {
			r.touch(in.id)
		}
	}
	if len(t.payment) == 0 {
		r.balances[t.payer] -= t.budget
		return r
	}
	first := t.payment[0].id
	for _, other := range t.payment[1:] {
		r.merge(first, other.id)
	}
	r.set(first, coin{first, u64(r.worth(first) - t.budget)})
	return r
}

func (r *run) worth(id address) uint64 { return uint64(r.objects[id].value.(coin).Balance) }

func (r *run) credit(id address, amount uint64) { r.set(id, coin{id, u64(r.worth(id) + amount)}) }

func (r *run) merge(into, from address) {
	r.credit(into, r.worth(from))
	r.remove(from)
}
