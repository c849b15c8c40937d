package show

import (
	"fmt"

	"mayfly/internal/text"
	"mayfly/session"
)

// Signing says what signs for an account's owner.
func Signing(a *session.Standing) string {
	switch {
	case a.OwnerKey != "":
		return "keyring"
	case a.Keystore != "":
		return "keystore"
	case a.Written.Signer != "":
		return "signer"
	}
	return "watch-only"
}

// Welcome says what a user should know of an account that has just been saved.
func Welcome(a *session.Standing, keyring string, generated bool) (notes []string) {
	switch {
	case generated:
		notes = append(notes, fmt.Sprintf("The new owner key exists only in the %s keyring. Back it up before you fund it: 'mayfly export --owner %s'.", keyring, a.Name))
	case a.OwnerKey != "":
		notes = append(notes, fmt.Sprintf("The owner key is in the %s keyring.", keyring))
	case a.Signer != "":
		notes = append(notes, "About this signer: "+a.Service.OutsideSigner)
	case a.WatchOnly() && a.Service.NeedsLogin:
		notes = append(notes, a.Service.Title+" lists keys only to their owner, so this account shows none until it can sign.")
	}
	return notes
}

// Removal says what removing an account leaves behind.
func Removal(a *session.Standing, live int) string {
	note := "Removing " + a.Name + " revokes nothing and deletes no secret."
	if live > 0 {
		note += fmt.Sprintf(" When last read it had %s, which you will no longer see.", text.Count(live, "live key"))
	}
	return note
}
