package suisim

import (
	"bytes"
	"slices"

	"golang.org/x/crypto/blake2b"
)

// The abort codes of module account.
const (
	eKeyListed     = 0
	eKeyNotListed  = 1
	eTooManyKeys   = 2
	eAccountExists = 3
	eNotOwner      = 4
	eKeyLength     = 5
	eFrozen        = 6
	eVersion       = 7
	eLabelLength   = 10
	eNotFrozen     = 11
	eQuarantined   = 20
)

// firstVersion is the version constant of the second generation's first package.
const firstVersion = 4

// These mirror the contract's objects and events. A suffix 2 marks the second
// generation's form, which appends fields to the first's.
type (
	registry struct {
		ID       address `json:"id"`
		Accounts struct {
			ID   address `json:"id"`
			Size u64     `json:"size"`
		} `json:"accounts"`
	}
	registry2 struct {
		registry
		Finalized         bool    `json:"migration_finalized"`
		AllowlistRoot     *[]byte `json:"pinned_allowlist_root"`
		ExpectedAccounts  u64     `json:"expected_account_imports"`
		ExpectedDelegates u64     `json:"expected_delegate_imports"`
		ImportedAccounts  u64     `json:"imported_accounts"`
		ImportedDelegates u64     `json:"imported_delegates"`
		Version           u64     `json:"version"`
	}
	account struct {
		ID        address       `json:"id"`
		Owner     address       `json:"owner"`
		Keys      []delegateKey `json:"delegate_keys"`
		CreatedAt u64           `json:"created_at"`
		Active    bool          `json:"active"`
	}
	account2 struct {
		account
		Quarantined   bool     `json:"admin_quarantined"`
		Legacy        *address `json:"legacy_account_id"`
		AccessCounter u64      `json:"access_counter_version"`
	}
	delegateKey struct {
		Public    []byte  `json:"public_key"`
		Address   address `json:"sui_address"`
		Label     string  `json:"label"`
		CreatedAt u64     `json:"created_at"`
	}

	accountEvent struct {
		Account address `json:"account_id"`
		Owner   address `json:"owner"`
	}
	keyRemoved struct {
		Account address `json:"account_id"`
		Public  []byte  `json:"public_key"`
	}
	keyRemoved2 struct {
		keyRemoved
		Address address `json:"sui_address"`
	}
	keyAdded struct {
		Account address `json:"account_id"`
		Public  []byte  `json:"public_key"`
		Address address `json:"sui_address"`
		Label   string  `json:"label"`
	}
)

// edition says which generation of the contract a publication is.
type edition int

const (
	firstGeneration edition = iota
	secondGeneration
)

// generation is one publication of MemWal.
type generation struct {
	origin   address // the package's first version
	registry address
	table    address // the registry's table of accounts
	second   bool    // whether it is of the second generation
}

func (g generation) typ(name string) string { return typeIn(g.origin, "account::"+name) }

func publishMemWal(r *execution, e edition) generation {
	g := generation{origin: r.newID(), registry: r.newID(), table: r.newID(), second: e == secondGeneration}
	empty := registry{ID: g.registry}
	empty.Accounts.ID = g.table
	if g.second {
		r.share(g.registry, g.typ("AccountRegistry"), registry2{registry: empty, Finalized: true, Version: firstVersion})
	} else {
		r.share(g.registry, g.typ("AccountRegistry"), empty)
	}
	r.packages[g.origin] = &movePackage{
		id:        g.origin,
		origin:    g.origin,
		version:   1,
		structs:   []string{"account::AccountRegistry", "account::MemWalAccount"},
		functions: g.functions(),
	}
	return g
}

// functions returns the contract's entry points. The second generation adds the registry
// to each call on an account, and derives a key's address instead of taking it.
func (g generation) functions() map[string]function {
	const publicKey = "vector<u8>"
	leading := []string{"&mut " + g.typ("MemWalAccount")}
	newKey := []string{publicKey, "address", typeString, "&" + typeClock}
	if g.second {
		leading = append(leading, "&"+g.typ("AccountRegistry"))
		newKey = []string{publicKey, typeString, "&" + typeClock}
	}
	return map[string]function{
		"account::create_account":      {parameters: []string{"&mut " + g.typ("AccountRegistry"), "&" + typeClock}, body: g.createAccount},
		"account::add_delegate_key":    {parameters: slices.Concat(leading, newKey), body: g.asOwner(g.addKey)},
		"account::remove_delegate_key": {parameters: slices.Concat(leading, []string{publicKey}), body: g.asOwner(g.removeKey)},
		"account::deactivate_account":  {parameters: leading, body: g.asOwner(g.deactivate)},
		"account::reactivate_account":  {parameters: leading, body: g.asOwner(g.reactivate)},
	}
}

func (c *call) abort(code uint64) error { return abortIn(c.pkg.id, c.function, code) }

// asAccount returns the account in an object, in the second generation's layout, or the
// zero value if it holds none.
func asAccount(o object) account2 {
	if first, ok := o.value.(account); ok {
		return account2{account: first}
	}
	second, _ := o.value.(account2)
	return second
}

// objectValue returns an account in this generation's layout.
func (g generation) objectValue(a account2) any {
	if g.second {
		return a
	}
	return a.account
}

// accountOf looks up an owner's account in the registry.
func (g generation) accountOf(w *snapshot, owner address) (account2, bool) {
	entry, exists := w.objects[fieldID(g.table, "address", owner[:])].value.(field[address])
	return asAccount(w.objects[entry.Value]), exists
}

// index returns the position of a key in the account, or -1.
func (a account) index(public []byte) int {
	return slices.IndexFunc(a.Keys, func(k delegateKey) bool { return bytes.Equal(k.Public, public) })
}

// outdated reports whether the registry has been migrated past the called package. The
// first generation has no such check.
func (g generation) outdated(c *call) bool {
	if !g.second {
		return false
	}
	upgrades := c.pkg.version - 1
	return uint64(c.objects[g.registry].value.(registry2).Version) != firstVersion+upgrades
}

func (g generation) createAccount(c *call) error {
	_, exists := g.accountOf(c.snapshot, c.effects.sender)
	switch {
	case g.outdated(c):
		return c.abort(eVersion)
	case exists:
		return c.abort(eAccountExists)
	}
	g.create(c.execution)
	return nil
}

// create makes the sender's account and registers it.
func (g generation) create(r *execution) account2 {
	a := account2{account: account{ID: r.newID(), Owner: r.effects.sender, Keys: []delegateKey{}, CreatedAt: r.now(), Active: true}}
	r.share(a.ID, g.typ("MemWalAccount"), g.objectValue(a))
	addField(r, g.table, "address", a.Owner, typeIn(suiFramework, "object::ID"), a.ID)
	switch reg := r.objects[g.registry].value.(type) {
	case registry:
		reg.Accounts.Size++
		r.set(g.registry, reg)
	case registry2:
		reg.Accounts.Size++
		r.set(g.registry, reg)
	}
	r.emit(g.typ("AccountCreated"), accountEvent{Account: a.ID, Owner: a.Owner})
	return a
}

// asOwner wraps a change to an account in the checks of the version and the sender, and
// stores the result.
func (g generation) asOwner(change func(*call, *account2) error) func(*call) error {
	return func(c *call) error {
		a := asAccount(c.nextObject())
		switch {
		case g.outdated(c):
			return c.abort(eVersion)
		case a.Owner != c.effects.sender:
			return c.abort(eNotOwner)
		}
		a.Keys = slices.Clone(a.Keys) // Older snapshots share the slice.
		err := change(c, &a)
		c.set(a.ID, g.objectValue(a))
		return err
	}
}

func addressOfKey(public []byte) address { return blake2b.Sum256(append([]byte{0}, public...)) }

func (g generation) addKey(c *call, a *account2) error {
	k := delegateKey{Public: c.pure.Bytes(), CreatedAt: c.now()}
	if g.second {
		k.Address = addressOfKey(k.Public)
	} else {
		k.Address = c.pure.Address()
	}
	k.Label = c.pure.Text()
	switch {
	case !a.Active:
		return c.abort(eFrozen)
	case len(k.Public) != 32:
		return c.abort(eKeyLength)
	case g.second && len(k.Label) > 64:
		return c.abort(eLabelLength)
	case len(a.Keys) >= 20:
		return c.abort(eTooManyKeys)
	case a.index(k.Public) >= 0:
		return c.abort(eKeyListed)
	}
	a.Keys = append(a.Keys, k)
	c.emit(g.typ("DelegateKeyAdded"), keyAdded{Account: a.ID, Public: k.Public, Address: k.Address, Label: k.Label})
	return nil
}

func (g generation) removeKey(c *call, a *account2) error {
	i := a.index(c.pure.Bytes())
	switch {
	case !g.second && !a.Active:
		return c.abort(eFrozen)
	case i < 0:
		return c.abort(eKeyNotListed)
	}
	removed := keyRemoved{Account: a.ID, Public: a.Keys[i].Public}
	if g.second {
		c.emit(g.typ("DelegateKeyRemoved"), keyRemoved2{keyRemoved: removed, Address: a.Keys[i].Address})
	} else {
		c.emit(g.typ("DelegateKeyRemoved"), removed)
	}
	a.Keys = slices.Delete(a.Keys, i, i+1)
	a.AccessCounter++
	return nil
}

func (g generation) deactivate(c *call, a *account2) error {
	if g.second && !a.Active {
		return c.abort(eFrozen)
	}
	a.Active = false
	a.AccessCounter++
	c.emit(g.typ("AccountDeactivated"), accountEvent{Account: a.ID, Owner: a.Owner})
	return nil
}

func (g generation) reactivate(c *call, a *account2) error {
	switch {
	case a.Quarantined:
		return c.abort(eQuarantined)
	case g.second && a.Active:
		return c.abort(eNotFrozen)
	}
	a.Active = true
	c.emit(g.typ("AccountReactivated"), accountEvent{Account: a.ID, Owner: a.Owner})
	return nil
}
