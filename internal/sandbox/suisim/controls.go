package suisim

import (
	"errors"
	"slices"
	"time"

	"mayfly/wallet/sui"
	"mayfly/wallet/sui/bcs"
)

// act runs change as a transaction of sender's that needs no signature or gas,
// and that reads see at once.
func (s *Service) act(sender address, change func(*run) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := begin(s.head(), randomDigest(), sender, s.now())
	if err := change(r); err != nil {
		return err
	}
	r.price(s.head())
	r.seal()
	s.commit(r)
	s.worlds = []*world{r.world}
	return nil
}

// decree is act for a change that nobody sends and that cannot fail.
func (s *Service) decree(change func(*run)) {
	_ = s.act(address{}, func(r *run) error {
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
	s.ahead += d
}

// Trail has reads show a checkpoint and a Clock that are d old, as on an idle chain
// or a stale node. Transactions still run at the present time.
func (s *Service) Trail(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.trails = d
}

// TurnEpoch begins the next epoch now, which ends every lingering key.
func (s *Service) TurnEpoch() {
	s.decree(func(r *run) { r.epoch, r.epochStart = r.epoch+1, r.fx.at })
}

// Prune drops all events and transactions so far.
func (s *Service) Prune() {
	s.decree(func(r *run) { s.kept, s.keptSince = r.checkpoint, r.fx.at })
}

// HideEvents has searches find no events, while the endpoint claims to keep them all.
func (s *Service) HideEvents(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.eventless = on
}

// LockCoins refuses transactions as if another held their gas coins.
func (s *Service) LockCoins(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.locked = on
}

// Replica returns a switch that has reads see the chain as it is now, like a
// node that stopped following it.
func (s *Service) Replica() (use func(bool)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.head()
	return func(on bool) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.replica = nil; on {
			s.replica = now
		}
	}
}

// Dapp returns the one named DefaultDapp.
func (s *Service) Dapp() Dapp { return s.dapp }

// AddDapp publishes another dapp, which a grant's app can name.
func (s *Service) AddDapp(name string) (d Dapp) {
	s.decree(func(r *run) { d = s.dubhe.publishDapp(r, name) })
	return d
}

// AddStrangeDapp publishes a dapp on a new Dubhe that the fixture does not name.
func (s *Service) AddStrangeDapp(name string, variantA bool) (d Dapp) {
	s.decree(func(r *run) { d = publishDubhe(r, variantA).publishDapp(r, name) })
	return d
}

// Pause keeps new players out of a dapp.
func (s *Service) Pause(d Dapp) {
	s.decree(func(r *run) {
		dapp := r.objects[d.Storage].value.(dappStorage)
		dapp.Paused = true
		r.set(d.Storage, dapp)
	})
}

// Activate grants a session as the owner's browser would, joining the dapp if
// need be, and returns the owner's storage.
func (s *Service) Activate(d Dapp, key sui.Address, ttl time.Duration) (id sui.Address, err error) {
	err = s.act(s.owner, func(r *run) (err error) {
		var storage userStorage
		if own := r.find(func(o object) bool { return storageIn(o).Owner == s.owner && storageIn(o).DappKey == d.key() }); own != nil {
			storage = storageIn(own[0])
		} else if storage, err = d.join(r, r.objects[d.Storage].value.(dappStorage)); err != nil {
			return err
		}
		id = storage.ID
		return d.framework.activate(r, storage, key, uint64(ttl.Milliseconds()))
	})
	return id, err
}

// RecordWrites has a session, spelt as Session.Key, write n records. The
// contract judges the key and the limit; if it refuses, none is written.
func (s *Service) RecordWrites(key string, n int) error {
	sender, err := sui.ParseAddress(key)
	if err != nil {
		return err
	}
	return s.act(sender, func(r *run) error {
		held := r.find(func(o object) bool { return storageIn(o).Owner == s.owner && storageIn(o).Key == sender })
		if held == nil {
			return s.dubhe.abort("no_permission")
		}
		o := held[0]
		_, variantA := o.value.(userStorage)
		origin, _ := sui.TypeName(o.typ).Is("dapp_service::UserStorage")
		pkg, _ := sui.TypeName("0x" + storageIn(o).DappKey).Is("dapp_key::DappKey")
		d := Dapp{Package: pkg, framework: framework{origin: origin, variantA: variantA}}
		for range n {
			if err := d.write(r, storageIn(r.objects[o.id])); err != nil {
				return err
			}
		}
		return nil
	})
}

// Fund gives an address a coin, and an amount in its address balance.
func (s *Service) Fund(to sui.Address, inCoin, inBalance sui.Mist) {
	s.decree(func(r *run) {
		if r.balances[to] += uint64(inBalance); inCoin > 0 {
			r.mint(to, uint64(inCoin))
		}
	})
}

// Drain takes all of an address's SUI away.
func (s *Service) Drain(from sui.Address) {
	s.decree(func(r *run) {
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
	return len(slices.DeleteFunc(slices.Clone(s.head().history), func(fx *effects) bool { return fx.raw == nil }))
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
	g, args := s.memwal, slices.Concat(encode(d.Public), encode(d.Label))
	if d.Address.IsZero() {
		d.Address = addressOfKey(d.Public)
	}
	if d.Legacy {
		g, args = s.legacy, slices.Concat(encode(d.Public), d.Address[:], encode(d.Label))
	}
	return s.act(s.owner, func(r *run) error {
		a, exists := g.accountOf(r.world, s.owner)
		if !exists {
			a = g.create(r)
		}
		const add = "account::add_delegate_key"
		pkg := r.latest(r.packages[g.origin])
		return pkg.functions[add].body(&call{run: r, pkg: pkg, function: add, passed: []address{a.ID}, pure: bcs.NewReader(args)})
	})
}

// Quarantine does to the owner's MemWal account what the operator can: it
// freezes it, and the owner cannot unfreeze it until that is lifted.
func (s *Service) Quarantine(on bool) error {
	return s.act(address{}, func(r *run) error {
		a, exists := s.memwal.accountOf(r.world, s.owner)
		if !exists {
			return errors.New("the owner has no MemWal account yet")
		}
		a.Quarantined, a.Active = on, a.Active && !on
		r.set(a.ID, a)
		return nil
	})
}

// Frozen reports whether the owner's MemWal account is.
func (s *Service) Frozen() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	a, exists := s.memwal.accountOf(s.head(), s.owner)
	return exists && !a.Active
}

// UpgradeDubhe publishes a new version, and migrates the hub so that the old
// one aborts. It returns the new package's id.
func (s *Service) UpgradeDubhe() sui.Address {
	return s.upgrade(s.dubhe.origin, func(r *run) {
		r.set(s.dubhe.hub, dappHub{s.dubhe.hub, r.objects[s.dubhe.hub].value.(dappHub).Version + 1})
	})
}

// UpgradeMemWal is UpgradeDubhe for MemWal's current generation.
func (s *Service) UpgradeMemWal() sui.Address {
	return s.upgrade(s.memwal.origin, func(r *run) {
		reg := r.objects[s.memwal.registry].value.(registry2)
		reg.Version++
		r.set(reg.ID, reg)
	})
}

func (s *Service) upgrade(origin address, migrate func(*run)) (id address) {
	s.decree(func(r *run) {
		next := *r.latest(r.packages[origin])
		id = r.newID()
		next.id, next.version = id, next.version+1
		r.packages[id] = &next
		migrate(r)
	})
	return id
}
