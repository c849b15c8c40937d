package show

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"mayfly/internal/text"
	"mayfly/session"
)

// SignerKind says what signs for an account's owner.
func SignerKind(a *session.Standing) string {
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

// DescribeTwins says with which accounts one shares its keys. The sentence is the same for each
// of them, and is empty for an account that has no twin.
func DescribeTwins(a *session.Standing) string {
	if len(a.Twins) == 0 {
		return ""
	}
	names := append([]string{a.Name}, a.Twins...)
	slices.Sort(names)
	last := len(names) - 1
	return fmt.Sprintf("%s and %s are twins: one owner on one service, so they share one set of keys.", strings.Join(names[:last], ", "), names[last])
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

// DescribeUnsettled describes an operation whose outcome is not known.
func DescribeUnsettled(u *session.Unsettled, now time.Time) string {
	return fmt.Sprintf("%s, begun %s, is unsettled (signed but not confirmed): %s", u.Title, Age(u.Since, now), u.Stage)
}

// SummarizeScan sums up a scan of one account.
func SummarizeScan(a *session.Standing, live int) string {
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
