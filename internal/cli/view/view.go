// Package view narrows a snapshot to the accounts that a command was asked about.
package view

import (
	"slices"
	"strings"

	"mayfly/session"
)

// View is a snapshot of some accounts and their keys.
type View struct {
	session.Snapshot
}

// Of returns the named accounts with their keys, or all accounts if none is named. A
// name also selects a former account that had it. A key that twin accounts share
// appears once, under an account that is in the view.
func Of(snapshot session.Snapshot, names ...string) View {
	narrowed := View{Snapshot: snapshot}
	narrowed.Accounts = nil
	for _, account := range snapshot.Accounts {
		if SelectsAccount(names, &account) {
			narrowed.Accounts = append(narrowed.Accounts, account)
		}
	}
	narrowed.Sessions = nil
	for _, key := range snapshot.Sessions {
		if account, found := narrowed.accountWith(&key); found {
			key.Account = account
			narrowed.Sessions = append(narrowed.Sessions, key)
		}
	}
	return narrowed
}

// accountWith names an account in the view that has a key. It prefers the key's own
// account to a twin.
func (v *View) accountWith(key *session.Session) (name string, found bool) {
	if _, inView := v.Account(key.Account); inView {
		return key.Account, true
	}
	for _, account := range v.Accounts {
		if account.Has(key) {
			return account.Name, true
		}
	}
	return "", false
}

// Account returns the account that has exactly this name.
func (v *View) Account(name string) (account *session.Standing, found bool) {
	for i := range v.Accounts {
		if v.Accounts[i].Name == name {
			return &v.Accounts[i], true
		}
	}
	return nil, false
}

// AccountOf returns a key's account. That is blank if another process has just removed it.
func (v *View) AccountOf(key *session.Session) *session.Standing {
	if account, found := v.Account(key.Account); found {
		return account
	}
	return &session.Standing{}
}

// Complete reports whether every account was read in full.
func (v *View) Complete() bool {
	return !slices.ContainsFunc(v.Accounts, func(account session.Standing) bool { return !account.Complete() })
}

// DropDeadKeys leaves only the keys that may act, now or later.
func (v *View) DropDeadKeys() {
	v.Sessions = slices.DeleteFunc(v.Sessions, func(key session.Session) bool { return !key.State.Live() })
}

// Selects reports whether a filter, such as the values of --account, includes a name.
// Case is ignored, and an empty filter includes every name.
func Selects(filter []string, name string) bool {
	if len(filter) == 0 {
		return true
	}
	return slices.ContainsFunc(filter, func(wanted string) bool { return strings.EqualFold(wanted, name) })
}

// SelectsAccount reports whether a filter includes an account's name or, for a former
// account, the name that it had.
func SelectsAccount(filter []string, account *session.Standing) bool {
	isFormer := account.Was != ""
	return Selects(filter, account.Name) || (isFormer && Selects(filter, account.Was))
}
