package suisim

import (
	"slices"
	"strings"

	"mayfly/wallet/sui"
)

const (
	shortestSession, longestSession = 60_000, 604_800_000 // ms
	writeLimitA, writeLimitB        = 1000, 2000
	writePrice                      = 80_000
)

type (
	dappHub struct {
		ID      address `json:"id"`
		Version u64     `json:"version"`
	}
	dappStorage struct {
		ID           address   `json:"id"`
		DappKey      string    `json:"dapp_key"`
		Name         string    `json:"name"`
		Description  string    `json:"description"`
		Website      string    `json:"website_url"`
		Covers       []string  `json:"cover_url"`
		Partners     []string  `json:"partners"`
		Packages     []address `json:"package_ids"`
		CreatedAt    u64       `json:"created_at"`
		Admin        address   `json:"admin"`
		PendingAdmin address   `json:"pending_admin"`
		Version      uint32    `json:"version"`
		Paused       bool      `json:"paused"`
		FreeCredit   u256      `json:"free_credit"`
		FreeUntil    u64       `json:"free_credit_expires_at"`
		CreditPool   u256      `json:"credit_pool"`
	}
	// userStorage is that of variant A; B appends the limit.
	userStorage struct {
		ID           address `json:"id"`
		DappKey      string  `json:"dapp_key"`
		Owner        address `json:"canonical_owner"`
		Key          address `json:"session_key"`
		ExpiresAt    u64     `json:"session_expires_at"`
		Writes       u64     `json:"write_count"`
		Settled      u64     `json:"settled_count"`
		WriteBytes   u256    `json:"write_bytes"`
		SettledBytes u256    `json:"settled_bytes"`
	}
	userStorageB struct {
		userStorage
		Limit u64 `json:"write_limit"`
	}

	sessionEvent struct {
		DappKey string  `json:"dapp_key"`
		Owner   address `json:"canonical"`
	}
	sessionActivated struct {
		sessionEvent
		Key       address `json:"session_wallet"`
		ExpiresAt u64     `json:"expires_at"`
	}
	sessionDeactivatedB struct {
		sessionEvent
		Key address `json:"session_key"`
	}
	storageCreated struct {
		DappKey string  `json:"dapp_key"`
		Owner   address `json:"canonical_owner"`
		Storage address `json:"user_storage_id"`
	}
)

// dubheCodes are the mainnet package's. Each is raised by a function of its name.
var dubheCodes = map[string]uint64{
	"no_permission":               0xc0ff000900000001,
	"not_latest_version":          0xc0ff000d00020003,
	"dapp_paused":                 0xc0ff001100040005,
	"dapp_suspended":              0xc0ff001100040005,
	"user_debt_limit_exceeded":    0xc0ff002900100011,
	"dapp_key_mismatch":           0xc0ff002d00120013,
	"no_active_session":           0xc0ff003100140015,
	"not_canonical_owner":         0xc0ff003500160017,
	"user_storage_already_exists": 0xc0ff003900180019,
	"invalid_session_key":         0xc0ff003d001a001b,
	"invalid_session_duration":    0xc0ff0041001c001d,
}

// framework is one publication of Dubhe.
type framework struct {
	origin, hub address
	variantA    bool
}

func (f framework) typ(name string) string { return typeIn(f.origin, name) }

func (f framework) abort(name string) error {
	return abortIn(f.origin, "error::"+name, dubheCodes[name])
}

func publishDubhe(r *run, variantA bool) framework {
	f := framework{origin: r.newID(), hub: r.newID(), variantA: variantA}
	r.share(f.hub, f.typ("dapp_service::DappHub"), dappHub{f.hub, 1})
	hub, storage := "&"+f.typ("dapp_service::DappHub"), "&mut "+f.typ("dapp_service::UserStorage")
	leading := []string{hub, storage}
	if variantA {
		leading = []string{storage}
	}
	r.packages[f.origin] = &movePackage{
		id: f.origin, origin: f.origin, version: 1,
		structs: []string{"dapp_service::DappHub", "dapp_service::DappStorage", "dapp_service::UserStorage"},
		functions: map[string]function{
			"dapp_system::activate_session":   {true, slices.Concat(leading, []string{"address", "u64", "&" + typeClock}), f.activateSession},
			"dapp_system::deactivate_session": {true, leading, f.deactivateSession},
			"dapp_system::settle_writes":      {true, []string{hub, "&mut " + f.typ("dapp_service::DappStorage"), storage}, f.settleWrites},
		},
	}
	return f
}

// publishDapp publishes a dapp whose one move, game::play, writes one record.
func (f framework) publishDapp(r *run, name string) Dapp {
	d := Dapp{Package: r.newID(), Storage: r.newID(), framework: f}
	r.share(d.Storage, f.typ("dapp_service::DappStorage"), dappStorage{
		ID: d.Storage, DappKey: d.key(), Name: name, Description: "A dapp of the Mayfly sandbox",
		Packages: []address{d.Package}, CreatedAt: r.now(), Version: 1, FreeCredit: 25e9,
	})
	r.packages[d.Package] = &movePackage{
		id: d.Package, origin: d.Package, version: 1, structs: []string{"dapp_key::DappKey"},
		functions: map[string]function{
			"user_storage_init::init_user_storage": {
				parameters: []string{"&" + f.typ("dapp_service::DappHub"), "&mut " + f.typ("dapp_service::DappStorage")},
				body: func(c *call) error {
					c.next()
					_, err := d.join(c.run, c.next().value.(dappStorage))
					return err
				},
			},
			"game::play": {
				parameters: []string{"&mut " + f.typ("dapp_service::UserStorage")},
				body:       func(c *call) error { return d.write(c.run, storageIn(c.next())) },
			},
		},
	}
	return d
}

// Dapp is a published dapp.
type Dapp struct {
	Package, Storage sui.Address // Storage is its DappStorage
	framework        framework
}

func (d Dapp) key() string { return strings.TrimPrefix(typeIn(d.Package, "dapp_key::DappKey"), "0x") }

// storageIn gives the zero value for an object of another type.
func storageIn(o object) userStorage {
	if b, ok := o.value.(userStorageB); ok {
		return b.userStorage
	}
	a, _ := o.value.(userStorage)
	return a
}

func (f framework) stored(s userStorage) any {
	if f.variantA {
		return s
	}
	return userStorageB{s, writeLimitB}
}

// accepts judges the session by the start of the epoch, not by the clock.
func (w *world) accepts(s userStorage) bool {
	return !s.Key.IsZero() && u64(w.epochStart.UnixMilli()) < s.ExpiresAt
}

func (d Dapp) join(r *run, dapp dappStorage) (userStorage, error) {
	f, sender := d.framework, r.fx.sender
	s := userStorage{ID: r.newID(), DappKey: d.key(), Owner: sender}
	name := f.typ("dapp_service::UserStorageRegistryKey")
	switch _, exists := r.objects[fieldID(dapp.ID, name, sender[:])]; {
	case dapp.DappKey != d.key():
		return s, f.abort("dapp_key_mismatch")
	case dapp.Paused && f.variantA:
		return s, f.abort("dapp_suspended")
	case dapp.Paused:
		return s, f.abort("dapp_paused")
	case exists:
		return s, f.abort("user_storage_already_exists")
	}
	addField(r, dapp.ID, name, sender, "bool", true)
	r.share(s.ID, f.typ("dapp_service::UserStorage"), f.stored(s))
	if !f.variantA {
		r.emit(f.typ("dubhe_events::Dubhe_UserStorage_Created"), storageCreated{s.DappKey, sender, s.ID})
	}
	return s, nil
}

func (d Dapp) write(r *run, s userStorage) error {
	f, limit := d.framework, u64(writeLimitB)
	if f.variantA {
		limit = writeLimitA
	}
	switch sender := r.fx.sender; {
	case s.DappKey != d.key():
		return f.abort("dapp_key_mismatch")
	case sender != s.Owner && (sender != s.Key || !r.accepts(s)):
		return f.abort("no_permission")
	case s.Writes-s.Settled >= limit:
		return f.abort("user_debt_limit_exceeded")
	}
	s.Writes, s.WriteBytes = s.Writes+1, s.WriteBytes+32
	r.set(s.ID, f.stored(s))
	return nil
}

// open takes a session call's leading arguments.
func (f framework) open(c *call) (userStorage, error) {
	if !f.variantA && uint64(c.next().value.(dappHub).Version) != c.pkg.version {
		return userStorage{}, f.abort("not_latest_version")
	}
	s := storageIn(c.next())
	if c.typeArg != "0x"+s.DappKey {
		return s, f.abort("dapp_key_mismatch")
	}
	return s, nil
}

func (f framework) activateSession(c *call) error {
	s, err := f.open(c)
	if err != nil {
		return err
	}
	return f.activate(c.run, s, c.pure.Address(), c.pure.U64())
}

func (f framework) activate(r *run, s userStorage, key address, duration uint64) error {
	switch {
	case r.fx.sender != s.Owner:
		return f.abort("not_canonical_owner")
	case key.IsZero() || key == s.Owner:
		return f.abort("invalid_session_key")
	case duration < shortestSession || duration > longestSession:
		return f.abort("invalid_session_duration")
	}
	s.Key, s.ExpiresAt = key, r.now()+u64(duration)
	r.set(s.ID, f.stored(s))
	r.emit(f.typ("dubhe_events::SessionActivated"), sessionActivated{sessionEvent{s.DappKey, s.Owner}, key, s.ExpiresAt})
	return nil
}

func (f framework) deactivateSession(c *call) error {
	s, err := f.open(c)
	switch sender := c.fx.sender; {
	case err != nil:
		return err
	case s.Key.IsZero():
		return f.abort("no_active_session")
	case sender != s.Owner && sender != s.Key && c.accepts(s):
		return f.abort("no_permission")
	}
	if typ, e := f.typ("dubhe_events::SessionDeactivated"), (sessionEvent{s.DappKey, s.Owner}); f.variantA {
		c.emit(typ, e)
	} else {
		c.emit(typ, sessionDeactivatedB{e, s.Key})
	}
	s.Key, s.ExpiresAt = address{}, 0
	c.set(s.ID, f.stored(s))
	return nil
}

// settleWrites settles as many writes as the dapp's credit pays for.
func (f framework) settleWrites(c *call) error {
	hub, dapp, s := c.next().value.(dappHub), c.next().value.(dappStorage), storageIn(c.next())
	switch {
	case uint64(hub.Version) != c.pkg.version:
		return f.abort("not_latest_version")
	case c.typeArg != "0x"+s.DappKey || dapp.DappKey != s.DappKey:
		return f.abort("dapp_key_mismatch")
	}
	paid := min(s.Writes-s.Settled, u64(dapp.FreeCredit/writePrice))
	s.Settled, s.SettledBytes, dapp.FreeCredit = s.Settled+paid, s.SettledBytes+u256(32*paid), dapp.FreeCredit-u256(paid*writePrice)
	c.set(s.ID, f.stored(s))
	c.set(dapp.ID, dapp)
	return nil
}
