package simulation

import (
	"fmt"

	"mayfly/keyring"
	"mayfly/session"
)

// pickAccount draws the name of one of the owner's accounts.
func (w *world) pickAccount() string {
	if len(w.twins) > 0 && w.oneIn(3, "through a twin") {
		return pick(w, "twin", w.twins)
	}
	return w.account.Name
}

// saveAccount edits config.toml through one process. The other must notice by itself.
func (w *world) saveAccount(was string, account session.Account, ownerKey keyring.Secret) session.Account {
	saved := must(w.pickProcess().SaveAccount(w.t.Context(), was, account, ownerKey)).Written
	w.t.Logf("== account %q is now %s: %s, %s, owner %s, signer %q, watch-only %v",
		was, saved.Name, saved.Network, saved.URL, saved.Owner, saved.Signer, saved.WatchOnly())
	w.allListed = false
	return saved
}

// editAccount changes the first account, or brings it back if it was removed.
func (w *world) editAccount() bool {
	if w.accountRemoved {
		w.restoreAccount()
		return true
	}
	edits := []func(){w.changeURL, w.rename, w.changeNetwork, w.removeAccount, w.changeOwner}
	if w.wallet != nil {
		edits = append(edits, w.switchSigner)
	}
	pick(w, "edit", edits)()
	return true
}

func (w *world) changeURL() {
	w.account.URL = pick(w, "relay", w.relays[:2]).URL
	w.saveAccount(w.account.Name, w.account, keyring.Secret{})
}

func (w *world) rename() {
	was := w.account.Name
	w.account.Name = fmt.Sprint("account", w.nextSerial())
	w.saveAccount(was, w.account, keyring.Secret{})
}

// changeNetwork gives the same service another name.
func (w *world) changeNetwork() {
	w.account.Network = pick(w, "network", []string{"network1", "network2"})
	w.saveAccount(w.account.Name, w.account, keyring.Secret{})
}

func (w *world) removeAccount() {
	w.t.Log("== the account is removed")
	mustDo(w.pickProcess().RemoveAccount(w.account.Name))
	w.accountRemoved = true
	w.allListed = false
}

// changeOwner gives the account's name to a stranger, which removes the owner's.
func (w *world) changeOwner() {
	strangerKey := must(keyring.Generate(w.service.OwnerKey.Kind()))
	stranger := w.account
	stranger.Owner = must(w.service.Protocol.Identity.OwnerOf(strangerKey))
	stranger.OwnerKey = ""
	stranger.Signer = ""
	w.saveAccount(w.account.Name, stranger, keyring.Secret{})
	w.accountRemoved = true
}

// switchSigner moves between the key in the keyring and the outside wallet.
func (w *world) switchSigner() {
	if w.account.Signer != "" {
		w.account = w.saveAccount(w.account.Name, w.account, w.service.OwnerKey)
		return
	}
	w.account.OwnerKey = ""
	w.account.Signer = w.wallet.url
	w.saveAccount(w.account.Name, w.account, keyring.Secret{})
}

// restoreAccount adds the owner's account again, with the key that the keyring kept.
func (w *world) restoreAccount() {
	process := w.pickProcess()
	for _, standing := range w.observer.Snapshot().Accounts {
		if standing.Name == w.account.Name && standing.Was == "" {
			mustDo(process.RemoveAccount(standing.Name)) // It is the stranger's.
		}
	}
	var ownerKey keyring.Secret
	if w.account.Signer == "" {
		ownerKey = must(process.OwnerSecret(w.t.Context(), w.account.Owner))
	}
	w.saveAccount("", w.account, ownerKey)
	w.accountRemoved = false
}

// addTwin adds another account for the same owner and service, with its own relay.
func (w *world) addTwin() bool {
	const mostTwins = 2
	if len(w.twins) == mostTwins || w.accountRemoved {
		return false
	}
	twin := w.service.Account
	twin.Name = fmt.Sprint("twin", w.nextSerial())
	twin.URL = w.addRelay().URL
	ownerKey := w.service.OwnerKey
	// Where listing takes a login, an account with no key could never be read.
	if !w.service.Protocol.NeedsLogin && w.oneIn(2, "watch-only") {
		ownerKey = keyring.Secret{}
	}
	w.saveAccount("", twin, ownerKey)
	w.twins = append(w.twins, twin.Name)
	if !w.oneIn(4, "not listed yet") {
		w.listWithoutFaults()
	}
	return true
}
