package onboard

import (
	"fmt"
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/internal/show"
	"mayfly/internal/text"
	"mayfly/internal/wire"
	"mayfly/session"
)

// noteSigner tells the user how the account signs.
func (s *Saved) noteSigner(keyringName string, generated bool) {
	account := &s.Account
	var note string
	switch {
	case generated:
		note = s.Advice.Sprintf("The new owner key exists only in the %s keyring. Back it up before you fund it: %s.",
			keyringName, advice.Run(advice.ExportOwner, account.Name))
	case account.OwnerKey != "":
		note = fmt.Sprintf("The owner key is in the %s keyring.", keyringName)
	case account.Browser():
		note = "Your browser opens whenever the wallet has to sign; its key never reaches Mayfly."
	case account.Signer != "":
		note = "About this signer: " + account.Service.OutsideSigner
	case account.WatchOnly() && account.Service.NeedsLogin:
		note = account.Service.Title + " lists keys only to their owner, so this account shows none until it can sign."
	}
	if note != "" {
		s.Notes = append(s.Notes, note)
	}
	if len(account.Twins) > 0 {
		s.Notes = append(s.Notes, show.DescribeTwins(account))
	}
}

// warnOfLeftovers tells the user what the edit has left behind. replaced is the account
// as it was, and before and after are snapshots from either side of the edit.
func (s *Saved) warnOfLeftovers(replaced *session.Standing, before, after *session.Snapshot) {
	for i := range after.Accounts {
		former := &after.Accounts[i]
		if former.Was == replaced.Name && !hasFormerAccount(before, former) {
			s.Warnings = append(s.Warnings, fmt.Sprintf(
				"This leaves %s behind, now shown under %s. To revoke or finish them, undo this edit or add the former account again.",
				countOpenItems(after, former), former.Name))
		}
	}

	if replaced.URL != s.Account.URL && len(s.Warnings) == 0 {
		s.Warnings = append(s.Warnings, s.describeNewEndpoint(replaced, countOpenItems(before, replaced)))
	}

	if replaced.OwnerKey != "" && replaced.OwnerKey != s.Account.OwnerKey {
		s.Warnings = append(s.Warnings, ownerKeyStays(replaced, &s.Advice))
	}
}

// describeNewEndpoint asks the user to try the new endpoint. Whether it serves the same
// keys is known only after it has been listed.
func (s *Saved) describeNewEndpoint(replaced *session.Standing, openItems string) string {
	description := s.Advice.Sprintf("The endpoint was %s, and is now %s. It has not been tried yet; to try it, %s.",
		text.Clean(wire.Redact(replaced.URL)), text.Clean(wire.Redact(s.Account.URL)), advice.Run(advice.List))
	if openItems == "" {
		return description
	}
	return fmt.Sprintf("%s It should show %s. If it serves another chain or node instead, Mayfly keeps showing what it knew, "+
		"as unknown or as a former account named %s~old, and sends it nothing that is already signed.", description, openItems, s.Account.Name)
}

func hasFormerAccount(snapshot *session.Snapshot, former *session.Standing) bool {
	return slices.ContainsFunc(snapshot.Accounts, func(a session.Standing) bool {
		return a.Was == former.Was && a.Owner == former.Owner && a.Network == former.Network
	})
}

// DescribeRemoval says what removing an account would leave behind, and returns the
// steps that the text mentions.
func DescribeRemoval(snapshot *session.Snapshot, account *session.Standing) (string, advice.Steps) {
	openItems := countOpenItems(snapshot, account)
	if account.Was != "" {
		return fmt.Sprintf("This gives up %s of %s. Nothing is revoked or stopped, and Mayfly no longer shows or counts them; "+
			"their secrets can still be exported.", openItems, account.Name), nil
	}

	var steps advice.Steps
	sentences := []string{"Removing " + account.Name + " revokes nothing and deletes no secret."}
	switch {
	case len(account.Twins) > 0:
		sentences = append(sentences, "Its keys stay in view under "+strings.Join(account.Twins, ", ")+".")
	case openItems != "":
		sentences = append(sentences, fmt.Sprintf(
			"It leaves %s behind, shown under %s~old for as long as anything could act, or until you add the account again.",
			openItems, account.Name))
	}
	if account.OwnerKey != "" {
		sentences = append(sentences, ownerKeyStays(account, &steps))
	}
	return strings.Join(sentences, " "), steps
}

func ownerKeyStays(account *session.Standing, steps *advice.Steps) string {
	return steps.Sprintf("The owner key stays in the keyring, and %s attaches it again. To print it, %s.",
		advice.Flag("owner-of"), advice.Run(advice.ExportOwner, account.Owner))
}

// countOpenItems counts an account's live keys and unsettled operations, in words.
// It is empty if the account has neither.
func countOpenItems(snapshot *session.Snapshot, account *session.Standing) string {
	liveKeys := 0
	for i := range snapshot.Sessions {
		key := &snapshot.Sessions[i]
		if account.Has(key) && key.State.Live() && !key.Own {
			liveKeys++
		}
	}

	var counts []string
	if liveKeys > 0 {
		counts = append(counts, text.Count(liveKeys, "live key"))
	}
	if len(account.Unsettled) > 0 {
		counts = append(counts, text.Count(len(account.Unsettled), "unsettled operation"))
	}
	return strings.Join(counts, " and ")
}
