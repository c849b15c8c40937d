package revoke

import (
	"slices"
	"strings"

	"mayfly/internal/advice"
	"mayfly/session/internal/account"
	"mayfly/session/internal/lists"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// PowerKept says how a key keeps the power of some permissions after they are revoked,
// because it holds others that include them. It is empty if the key does not.
//
// Those others are not revoked unasked, since they give further powers too.
func PowerKept(a *account.Account, key *provider.Session, revoked []string) advice.Message {
	giving := state.NamesGiving(key, revoked, a.Service.Includes, a.Registry.Now())
	others := lists.Filter(giving, func(name string) bool { return !slices.Contains(revoked, name) })
	if !key.State.Live() || len(others) == 0 {
		return advice.Message{}
	}
	return advice.Sprintf("it can still do what %s allows, through %s; to end that too, %s",
		strings.Join(revoked, ", "), strings.Join(others, ", "), state.RevokeStep(key.ID, others))
}
