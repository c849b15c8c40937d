package suisim

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"mayfly/wallet/sui"
	"mayfly/wallet/sui/bcs"
)

// applyAs runs change as a transaction from sender. It needs no signature or gas, and
// reads see it at once.
func (s *Service) applyAs(sender address, change func(*execution) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := begin(s.head(), randomDigest(), sender, s.now())
	if err := change(r); err != nil {
		return err
	}
	r.priceStorage(s.head())
	r.assignVersions()
	s.commit(r)
	s.snapshots = []*snapshot{r.snapshot}
	return nil
}

// apply is applyAs for a change that has no sender and cannot fail.
func (s *Service) apply(change func(*execution)) {
	_ = s.applyAs(address{}, func(r *execution) error {
		change(r)
		return nil
	})
}

// ShiftClock moves the chain's clock, and the relayer's, by d. To make a
// lingering key, shift back by less than six hours, grant for a shorter time
// than that, and shift forward again.
func (s *Service) ShiftClock(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clockShift += d
}

// SetCheckpointAge makes reads show a checkpoint and a Clock that are d old, as on an idle chain
// or a stale node. Transactions still run at the present time.
func (s *Service) SetCheckpointAge(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checkpointAge = d
}

// NextEpoch begins the next epoch now, which ends every lingering key.
func (s *Service) NextEpoch() {
	s.apply(func(r *execution) {
		r.epoch++
		r.epochStart = r.effects.at
	})
}

// Prune drops all events and transactions so far.
func (s *Service) Prune() {
	s.apply(func(r *execution) {
		s.firstRetained = r.checkpoint
		s.firstRetainedAt = r.effects.at
	})
}

// HideEvents makes searches find no events, while the endpoint claims to keep them all.
func (s *Service) HideEvents(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.eventsHidden = on
}

// LockCoins refuses transactions as if another held their gas coins.
func (s *Service) LockCoins(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.coinsLocked = on
}

// Replica captures the chain as it is now. The returned function switches reads to that
// copy and back, to imitate a node that has stopped syncing.
func (s *Service) Replica() (use func(bool)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	captured := s.head()
	return func(on bool) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.replica = nil
		if on {
			s.replica = captured
		}
	}
}

// Dapp returns the dapp named DefaultDapp.
func (s *Service) Dapp() Dapp { return s.dapp }

// AddDapp publishes another dapp, which a grant's app can name.
func (s *Service) AddDapp(name string) (d Dapp) {
	s.apply(func(r *execution) { d = s.dubhe.publishDapp(r, name) })
	return d
}

// AddUntrustedDapp publishes a dapp on a new Dubhe framework, which the fixture does not trust.
func (s *Service) AddUntrustedDapp(name string, variantA bool) (d Dapp) {
	s.apply(func(r *execution) { d = publishDubhe(r, variantA).publishDapp(r, name) })
	return d
}

// Pause keeps new players out of a dapp.
func (s *Service) Pause(d Dapp) {
	s.apply(func(r *execution) {
		dapp := r.objects[d.Storage].value.(dappStorage)
		dapp.Paused = true
		r.set(d.Storage, dapp)
	})
}

// Activate grants a session as the owner's browser would, joining the dapp if
// need be, and returns the owner's storage.
func (s *Service) Activate(d Dapp, key sui.Address, ttl time.Duration) (sui.Address, error) {
	var storageID sui.Address
	err := s.applyAs(s.owner, func(r *execution) error {
		storage, err := d.findOrJoin(r)
		if err != nil {
			return err
		}
		storageID = storage.ID
		return d.framework.activate(r, storage, key, uint64(ttl.Milliseconds()))
	})
	return storageID, err
}

// findOrJoin returns the sender's storage in the dapp, and creates it if there is none.
func (d Dapp) findOrJoin(r *execution) (userStorage, error) {
	existing := r.find(func(o object) bool {
		storage := asStorage(o)
		return storage.Owner == r.effects.sender && storage.DappKey == d.key()
	})
	if len(existing) > 0 {
		return asStorage(existing[0]), nil
	}
	return d.join(r, r.objects[d.Storage].value.(dappStorage))
}

// RecordWrites makes a session key, given by its address, write n records. If the
// contract refuses the key or the limit is reached, none is written.
func (s *Service) RecordWrites(key string, n int) error {
	sender, err := sui.ParseAddress(key)
	if err != nil {
		return err
	}
	return s.applyAs(sender, func(r *execution) error {
		storages := r.find(func(o object) bool {
			storage := asStorage(o)
			return storage.Owner == s.owner && storage.Key == sender
		})
		if len(storages) == 0 {
			return s.dubhe.abort("no_permission")
		}
		dapp := dappOf(storages[0])
		for range n {
			current := asStorage(r.objects[storages[0].id])
			if err := dapp.write(r, current); err != nil {
				return err
			}
		}
		return nil
	})
}

// dappOf reconstructs enough of the dapp that a storage belongs to for writing to it.
func dappOf(storage object) Dapp {
	_, variantA := storage.value.(userStorage)
	origin, _ := sui.TypeName(storage.typ).Is("dapp_service::UserStorage")
	pkg, _ := sui.TypeName("0x" + asStorage(storage).DappKey).Is("dapp_key::DappKey")
	return Dapp{Package: pkg, framework: framework{origin: origin, variantA: variantA}}
}

// Fund gives an address a coin, and an amount in its address balance.
func (s *Service) Fund(to sui.Address, inCoin, inBalance sui.Mist) {
	s.apply(func(r *execution) {
		r.balances[to] += uint64(inBalance)
		if inCoin > 0 {
			r.mint(to, uint64(inCoin))
		}
	})
}

// Drain takes all of an address's SUI away.
func (s *Service) Drain(from sui.Address) {
	s.apply(func(r *execution) {
		delete(r.balances, from)
		for _, o := range r.find(func(o object) bool { return o.ownedBy(from) }) {
			r.remove(o.id)
		}
	})
}

// Balance is all the SUI that an address holds.
func (s *Service) Balance(of sui.Address) sui.Mist {
	s.mu.Lock()
	defer s.mu.Unlock()
	return sui.Mist(s.head().inCoins(of) + s.head().balances[of])
}

// Transactions counts the signed transactions that have run.
func (s *Service) Transactions() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	count := 0
	for _, fx := range s.head().history {
		if fx.raw != nil {
			count++
		}
	}
	return count
}

// Delegate is a MemWal key that was added somewhere else.
type Delegate struct {
	Public []byte
	Label  string
	// Legacy puts it in the first generation, which records any Address that it
	// is given; zero means the key's own.
	Legacy  bool
	Address sui.Address
}

// AddDelegate lists a key in the owner's account, creating that if need be.
func (s *Service) AddDelegate(d Delegate) error {
	g := s.memwal
	args := slices.Concat(encode(d.Public), encode(d.Label))
	if d.Legacy {
		g = s.legacy
		recorded := cmp.Or(d.Address, addressOfKey(d.Public))
		args = slices.Concat(encode(d.Public), recorded[:], encode(d.Label))
	}
	return s.applyAs(s.owner, func(r *execution) error {
		a, exists := g.accountOf(r.snapshot, s.owner)
		if !exists {
			a = g.create(r)
		}
		const add = "account::add_delegate_key"
		pkg := r.latest(r.packages[g.origin])
		return pkg.functions[add].body(&call{execution: r, pkg: pkg, function: add, objectArgs: []address{a.ID}, pure: bcs.NewReader(args)})
	})
}

// Quarantine does to the owner's MemWal account what the operator can: it
// freezes it, and the owner cannot unfreeze it until that is lifted.
func (s *Service) Quarantine(on bool) error {
	return s.applyAs(address{}, func(r *execution) error {
		a, exists := s.memwal.accountOf(r.snapshot, s.owner)
		if !exists {
			return errors.New("the owner has no MemWal account yet")
		}
		a.Quarantined = on
		if on {
			a.Active = false
		}
		r.set(a.ID, a)
		return nil
	})
}

// Frozen reports whether the owner's MemWal account is frozen.
func (s *Service) Frozen() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	a, exists := s.memwal.accountOf(s.head(), s.owner)
	return exists && !a.Active
}

// UpgradeDubhe publishes a new version, and migrates the hub so that the old
// one aborts. It returns the new package's id.
func (s *Service) UpgradeDubhe() sui.Address {
	return s.upgrade(s.dubhe.origin, func(r *execution) {
		hub := r.objects[s.dubhe.hub].value.(dappHub)
		hub.Version++
		r.set(hub.ID, hub)
	})
}

// UpgradeMemWal is UpgradeDubhe for MemWal's current generation.
func (s *Service) UpgradeMemWal() sui.Address {
	return s.upgrade(s.memwal.origin, func(r *execution) {
		reg := r.objects[s.memwal.registry].value.(registry2)
		reg.Version++
		r.set(reg.ID, reg)
	})
}

// upgrade publishes a copy of a package as its next version, and returns the new id.
func (s *Service) upgrade(origin address, migrate func(*execution)) (id address) {
	s.apply(func(r *execution) {
		next := *r.latest(r.packages[origin])
		id = r.newID()
		next.id = id
		next.version++
		r.packages[id] = &next
		migrate(r)
	})
	return id
}
