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

// The second generation appends fields to the structs of the first.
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
	keyEvent struct {
		Account address `json:"account_id"`
		Public  []byte  `json:"public_key"`
	}
	keyRemoved2 struct {
		keyEvent
		Address address `json:"sui_address"`
	}
	keyAdded struct {
		keyRemoved2
		Label string `json:"label"`
	}
)

// generation is one publication of MemWal.
type generation struct {
	origin, registry, table address
	second                  bool
}

func (g generation) typ(name string) string { return typeIn(g.origin, "account::"+name) }

func publishMemWal(r *run, second bool) generation {
	g := generation{r.newID(), r.newID(), r.newID(), second}
	reg := registry{ID: g.registry}
	reg.Accounts.ID = g.table
	const key = "vector<u8>"
	leading, added := []string{"&mut " + g.typ("MemWalAccount")}, []string{key, "address", typeString, "&" + typeClock}
	if second {
		leading, added = append(leading, "&"+g.typ("AccountRegistry")), slices.Delete(added, 1, 2)
		r.share(g.registry, g.typ("AccountRegistry"), registry2{registry: reg, Finalized: true, Version: firstVersion})
	} else {
		r.share(g.registry, g.typ("AccountRegistry"), reg)
	}
	r.packages[g.origin] = &movePackage{
		id: g.origin, origin: g.origin, version: 1, structs: []string{"account::AccountRegistry", "account::MemWalAccount"},
		functions: map[string]function{
			"account::create_account":      {parameters: []string{"&mut " + g.typ("AccountRegistry"), "&" + typeClock}, body: g.createAccount},
			"account::add_delegate_key":    {parameters: slices.Concat(leading, added), body: g.asOwner(g.addKey)},
			"account::remove_delegate_key": {parameters: slices.Concat(leading, []string{key}), body: g.asOwner(g.removeKey)},
			"account::deactivate_account":  {parameters: leading, body: g.asOwner(g.deactivate)},
			"account::reactivate_account":  {parameters: leading, body: g.asOwner(g.reactivate)},
		},
	}
	return g
}

func (c *call) abort(code uint64) error { return abortIn(c.pkg.id, c.function, code) }

// accountIn gives the zero value for an object of another type.
func accountIn(o object) account2 {
	if first, ok := o.value.(account); ok {
		return account2{account: first}
	}
	second, _ := o.value.(account2)
	return second
}

func (g generation) stored(a account2) any {
	if g.second {
		return a
	}
	return a.account
}

func (g generation) accountOf(w *world, owner address) (account2, bool) {
	entry, exists := w.objects[fieldID(g.table, "address", owner[:])].value.(field[address])
	return accountIn(w.objects[entry.Value]), exists
}

func (a account) index(public []byte) int {
	return slices.IndexFunc(a.Keys, func(k delegateKey) bool { return bytes.Equal(k.Public, public) })
}

func (g generation) outdated(c *call) bool {
	return g.second && uint64(c.objects[g.registry].value.(registry2).Version) != firstVersion-1+c.pkg.version
}

func (g generation) createAccount(c *call) error {
	switch _, exists := g.accountOf(c.world, c.fx.sender); {
	case g.outdated(c):
		return c.abort(eVersion)
	case exists:
		return c.abort(eAccountExists)
	}
	g.create(c.run)
	return nil
}

func (g generation) create(r *run) account2 {
	a := account2{account: account{ID: r.newID(), Owner: r.fx.sender, Keys: []delegateKey{}, CreatedAt: r.now(), Active: true}}
	r.share(a.ID, g.typ("MemWalAccount"), g.stored(a))
	addField(r, g.table, "address", a.Owner, typeIn(suiFramework, "object::ID"), a.ID)
	switch reg := r.objects[g.registry].value.(type) {
	case registry:
		reg.Accounts.Size++
		r.set(g.registry, reg)
	case registry2:
		reg.Accounts.Size++
		r.set(g.registry, reg)
	}
	r.emit(g.typ("AccountCreated"), accountEvent{a.ID, a.Owner})
	return a
}

// asOwner makes the checks that every change to an account begins with.
func (g generation) asOwner(change func(*call, *account2) error) func(*call) error {
	return func(c *call) error {
		a := accountIn(c.next())
		switch {
		case g.outdated(c):
			return c.abort(eVersion)
		case a.Owner != c.fx.sender:
			return c.abort(eNotOwner)
		}
		a.Keys = slices.Clone(a.Keys)
		err := change(c, &a)
		c.set(a.ID, g.stored(a))
		return err
	}
}

func addressOfKey(public []byte) address { return blake2b.Sum256(append([]byte{0}, public...)) }

func (g generation) addKey(c *call, a *account2) error {
	k := delegateKey{Public: c.pure.Bytes(), CreatedAt: c.now()}
	if k.Address = addressOfKey(k.Public); !g.second {
		k.Address = c.pure.Address()
	}
	switch k.Label = c.pure.Text(); {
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
	c.emit(g.typ("DelegateKeyAdded"), keyAdded{keyRemoved2{keyEvent{a.ID, k.Public}, k.Address}, k.Label})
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
	if e := (keyEvent{a.ID, a.Keys[i].Public}); g.second {
		c.emit(g.typ("DelegateKeyRemoved"), keyRemoved2{e, a.Keys[i].Address})
	} else {
		c.emit(g.typ("DelegateKeyRemoved"), e)
	}
	a.Keys, a.AccessCounter = slices.Delete(a.Keys, i, i+1), a.AccessCounter+1
	return nil
}

func (g generation) deactivate(c *call, a *account2) error {
	if g.second && !a.Active {
		return c.abort(eFrozen)
	}
	a.Active, a.AccessCounter = false, a.AccessCounter+1
	c.emit(g.typ("AccountDeactivated"), accountEvent{a.ID, a.Owner})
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
	c.emit(g.typ("AccountReactivated"), accountEvent{a.ID, a.Owner})
	return nil
}
