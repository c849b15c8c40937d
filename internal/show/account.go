package show

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/session"
)

// Signing says what signs for an account's owner.
func Signing(a *session.Standing) string {
	switch {
	case a.Was != "":
		return "former"
	case a.OwnerKey != "":
		return "keyring"
	case a.Keystore != "":
		return "keystore"
	case a.Written.Browser():
		return "browser"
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
	case a.Browser():
		notes = append(notes, "Your browser opens whenever the wallet has to sign; its key never reaches Mayfly.")
	case a.Signer != "":
		notes = append(notes, "About this signer: "+a.Service.OutsideSigner)
	case a.WatchOnly() && a.Service.NeedsLogin:
		notes = append(notes, a.Service.Title+" lists keys only to their owner, so this account shows none until it can sign.")
	}
	if len(a.Twins) > 0 {
		notes = append(notes, Twins(a))
	}
	return notes
}

// Twins says with which accounts one shares its keys. The sentence is the same for each
// of them, and is empty for an account that has no twin.
func Twins(a *session.Standing) string {
	if len(a.Twins) == 0 {
		return ""
	}
	names := append([]string{a.Name}, a.Twins...)
	slices.Sort(names)
	last := len(names) - 1
	return fmt.Sprintf("%s and %s are twins: one owner on one service, so they share one set of keys.", strings.Join(names[:last], ", "), names[last])
}

// Removal says what removing an account leaves behind.
func Removal(snap *session.Snapshot, a *session.Standing) string {
	left := count(snap, a)
	if a.Was != "" {
		return fmt.Sprintf("This gives up %s of %s. Nothing is revoked or stopped, and Mayfly no longer shows or counts them; their secrets can still be exported.", left, a.Name)
	}
	notes := []string{"Removing " + a.Name + " revokes nothing and deletes no secret."}
	if len(a.Twins) > 0 {
		notes = append(notes, "Its keys stay on view under "+strings.Join(a.Twins, ", ")+".")
	} else if left != "" {
		notes = append(notes, fmt.Sprintf("It leaves %s behind, on view under %s~old for as long as anything could act, or until you add the account again.", left, a.Name))
	}
	return strings.Join(append(notes, keptOwner(a)...), " ")
}

// Edited says what an edit has left behind. was is the account before it.
func Edited(before, after *session.Snapshot, was, now *session.Standing) (notes []string) {
	for _, a := range after.Accounts {
		known := slices.ContainsFunc(before.Accounts, func(b session.Standing) bool { return b.Was == a.Was && b.Owner == a.Owner && b.Network == a.Network })
		if a.Was == was.Name && !known {
			notes = append(notes, fmt.Sprintf("This leaves %s behind, now shown under %s. To revoke or settle them, change it back or add the former account again.", count(after, &a), a.Name))
		}
	}
	if left := count(before, was); notes == nil && left != "" && was.URL != now.URL {
		notes = append(notes, fmt.Sprintf("If the new endpoint is another node or chain, this leaves %s behind, unconfirmed or under %s~old, and nothing signed is sent to it.", left, now.Name))
	}
	if was.OwnerKey != now.OwnerKey {
		notes = append(notes, keptOwner(was)...)
	}
	return notes
}

func keptOwner(a *session.Standing) []string {
	if a.OwnerKey == "" {
		return nil
	}
	return []string{fmt.Sprintf("The owner key stays in the keyring: 'mayfly export --owner %s' prints it, and --owner-of attaches it again.", a.Owner)}
}

// count words an account's live keys and unsettled operations, if it has any.
func count(snap *session.Snapshot, a *session.Standing) string {
	var parts []string
	live := slices.DeleteFunc(slices.Clone(snap.Sessions), func(s session.Session) bool { return !a.Has(&s) || !s.State.Live() || s.Own })
	if len(live) > 0 {
		parts = append(parts, text.Count(len(live), "live key"))
	}
	if len(a.Unsettled) > 0 {
		parts = append(parts, text.Count(len(a.Unsettled), "unsettled operation"))
	}
	return strings.Join(parts, " and ")
}

// AccountOperation is an unsettled operation together with an account that has it.
type AccountOperation struct {
	session.Unsettled
	Account *session.Standing
}

// UnsettledOf returns the accounts' unsettled operations. One that twins share appears once.
func UnsettledOf(accounts []session.Standing) []AccountOperation {
	var operations []AccountOperation
	for i := range accounts {
		for _, op := range accounts[i].Unsettled {
			if !slices.ContainsFunc(operations, func(other AccountOperation) bool { return other.ID == op.ID }) {
				operations = append(operations, AccountOperation{Unsettled: op, Account: &accounts[i]})
			}
		}
	}
	return operations
}

// Unsettled describes an operation whose outcome is not known.
func Unsettled(u *session.Unsettled, now time.Time) string {
	return fmt.Sprintf("%s, begun %s, is unsettled (signed but not confirmed): %s", u.Title, Age(u.Since, now), u.Stage)
}

// Found sums up a search of one account.
func Found(a *session.Standing, live int) string {
	switch {
	case a.Error != "":
		return "could not be read"
	case a.Gap != "":
		return text.Count(live, "live key") + ", and perhaps more"
	case live == 0:
		return "no live keys"
	}
	return text.Count(live, "live key")
}
