package suisim

import (
	"slices"
	"strings"

	"mayfly/wallet/sui"
)

const (
	minSessionMs = 60_000
	maxSessionMs = 604_800_000
	// The limits on unsettled writes in the two variants of the framework.
	writeLimitA = 1000
	writeLimitB = 2000
	// What one write costs the dapp's credit, and how many bytes it counts as.
	writePrice = 80_000
	writeSize  = 32
)

// These mirror the contract's objects and events. A suffix B marks the form in variant B.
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

// dubheCodes holds the abort codes of the mainnet package. Each is raised by a function
// of that name in the module error.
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

func publishDubhe(r *execution, variantA bool) framework {
	f := framework{origin: r.newID(), hub: r.newID(), variantA: variantA}
	r.share(f.hub, f.typ("dapp_service::DappHub"), dappHub{ID: f.hub, Version: 1})
	hub := "&" + f.typ("dapp_service::DappHub")
	storage := "&mut " + f.typ("dapp_service::UserStorage")
	leading := []string{hub, storage}
	if variantA {
		leading = []string{storage}
	}
	r.packages[f.origin] = &movePackage{
		id: f.origin, origin: f.origin, version: 1,
		structs: []string{"dapp_service::DappHub", "dapp_service::DappStorage", "dapp_service::UserStorage"},
		functions: map[string]function{
			"dapp_system::activate_session": {
				generic:    true,
				parameters: slices.Concat(leading, []string{"address", "u64", "&" + typeClock}),
				body:       f.activateSession,
			},
			"dapp_system::deactivate_session": {
				generic:    true,
				parameters: leading,
				body:       f.deactivateSession,
			},
			"dapp_system::settle_writes": {
				generic:    true,
				parameters: []string{hub, "&mut " + f.typ("dapp_service::DappStorage"), storage},
				body:       f.settleWrites,
			},
		},
	}
	return f
}

// publishDapp publishes a dapp whose only action, game::play, writes one record.
func (f framework) publishDapp(r *execution, name string) Dapp {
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
					c.nextObject() // the hub
					_, err := d.join(c.execution, c.nextObject().value.(dappStorage))
					return err
				},
			},
			"game::play": {
				parameters: []string{"&mut " + f.typ("dapp_service::UserStorage")},
				body:       func(c *call) error { return d.write(c.execution, asStorage(c.nextObject())) },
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

// key returns the dapp's marker type as the contract stores it, without 0x.
func (d Dapp) key() string { return strings.TrimPrefix(typeIn(d.Package, "dapp_key::DappKey"), "0x") }

// asStorage returns the UserStorage in an object, or the zero value if it holds none.
func asStorage(o object) userStorage {
	if b, ok := o.value.(userStorageB); ok {
		return b.userStorage
	}
	a, _ := o.value.(userStorage)
	return a
}

// objectValue returns a storage in the layout of the framework's variant.
func (f framework) objectValue(s userStorage) any {
	if f.variantA {
		return s
	}
	return userStorageB{userStorage: s, Limit: writeLimitB}
}

// accepts reports whether a storage's session may act. Like the real contract, it compares
// the deadline with the start of the epoch, and not with the clock.
func (w *snapshot) accepts(s userStorage) bool {
	return !s.Key.IsZero() && u64(w.epochStart.UnixMilli()) < s.ExpiresAt
}

// join creates the sender's storage, and registers the sender in the dapp.
func (d Dapp) join(r *execution, dapp dappStorage) (userStorage, error) {
	f := d.framework
	sender := r.effects.sender
	s := userStorage{ID: r.newID(), DappKey: d.key(), Owner: sender}
	name := f.typ("dapp_service::UserStorageRegistryKey")
	_, exists := r.objects[fieldID(dapp.ID, name, sender[:])]
	switch {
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
	r.share(s.ID, f.typ("dapp_service::UserStorage"), f.objectValue(s))
	if !f.variantA {
		r.emit(f.typ("dubhe_events::Dubhe_UserStorage_Created"), storageCreated{DappKey: s.DappKey, Owner: sender, Storage: s.ID})
	}
	return s, nil
}

// write counts one write to a storage, by its owner or its session key.
func (d Dapp) write(r *execution, s userStorage) error {
	f := d.framework
	limit := u64(writeLimitB)
	if f.variantA {
		limit = writeLimitA
	}
	sender := r.effects.sender
	isLiveSession := sender == s.Key && r.accepts(s)
	switch {
	case s.DappKey != d.key():
		return f.abort("dapp_key_mismatch")
	case sender != s.Owner && !isLiveSession:
		return f.abort("no_permission")
	case s.Writes-s.Settled >= limit:
		return f.abort("user_debt_limit_exceeded")
	}
	s.Writes++
	s.WriteBytes += writeSize
	r.set(s.ID, f.objectValue(s))
	return nil
}

// takeStorage consumes and checks the first arguments of a session call: the hub, in
// variant B, and the storage.
func (f framework) takeStorage(c *call) (userStorage, error) {
	if !f.variantA {
		hub := c.nextObject().value.(dappHub)
		if uint64(hub.Version) != c.pkg.version {
			return userStorage{}, f.abort("not_latest_version")
		}
	}
	s := asStorage(c.nextObject())
	if c.typeArg != "0x"+s.DappKey {
		return s, f.abort("dapp_key_mismatch")
	}
	return s, nil
}

func (f framework) activateSession(c *call) error {
	s, err := f.takeStorage(c)
	if err != nil {
		return err
	}
	key := c.pure.Address()
	duration := c.pure.U64()
	return f.activate(c.execution, s, key, duration)
}

func (f framework) activate(r *execution, s userStorage, key address, duration uint64) error {
	switch {
	case r.effects.sender != s.Owner:
		return f.abort("not_canonical_owner")
	case key.IsZero() || key == s.Owner:
		return f.abort("invalid_session_key")
	case duration < minSessionMs || duration > maxSessionMs:
		return f.abort("invalid_session_duration")
	}
	s.Key = key
	s.ExpiresAt = r.now() + u64(duration)
	r.set(s.ID, f.objectValue(s))
	r.emit(f.typ("dubhe_events::SessionActivated"), sessionActivated{
		sessionEvent: sessionEvent{DappKey: s.DappKey, Owner: s.Owner},
		Key:          key,
		ExpiresAt:    s.ExpiresAt,
	})
	return nil
}

// deactivateSession may be called by the owner or the key, or by anyone after expiry.
func (f framework) deactivateSession(c *call) error {
	s, err := f.takeStorage(c)
	if err != nil {
		return err
	}
	sender := c.effects.sender
	switch {
	case s.Key.IsZero():
		return f.abort("no_active_session")
	case sender != s.Owner && sender != s.Key && c.accepts(s):
		return f.abort("no_permission")
	}
	eventType := f.typ("dubhe_events::SessionDeactivated")
	common := sessionEvent{DappKey: s.DappKey, Owner: s.Owner}
	if f.variantA {
		c.emit(eventType, common)
	} else {
		c.emit(eventType, sessionDeactivatedB{sessionEvent: common, Key: s.Key})
	}
	s.Key = address{}
	s.ExpiresAt = 0
	c.set(s.ID, f.objectValue(s))
	return nil
}

// settleWrites charges the dapp for as many of a user's unpaid writes as its free credit
// covers, which makes room under the write limit. The stand-in ignores CreditPool and FreeUntil.
func (f framework) settleWrites(c *call) error {
	hub := c.nextObject().value.(dappHub)
	dapp := c.nextObject().value.(dappStorage)
	s := asStorage(c.nextObject())
	switch {
	case uint64(hub.Version) != c.pkg.version:
		return f.abort("not_latest_version")
	case c.typeArg != "0x"+s.DappKey || dapp.DappKey != s.DappKey:
		return f.abort("dapp_key_mismatch")
	}
	paid := min(s.Writes-s.Settled, u64(dapp.FreeCredit/writePrice))
	s.Settled += paid
	s.SettledBytes += u256(paid * writeSize)
	dapp.FreeCredit -= u256(paid * writePrice)
	c.set(s.ID, f.objectValue(s))
	c.set(dapp.ID, dapp)
	return nil
}
