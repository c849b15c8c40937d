package revoke

import (
	"slices"

	"mayfly/session/internal/account"
	"mayfly/session/internal/state"
	"mayfly/session/provider"
)

// recordIntent writes down what the user has confirmed, before anything is signed. If
// the revocation then fails or is killed, its keys still show that it was ordered.
func (r *revocation) recordIntent() {
	accounts := r.accountsWithFormer()
	r.registry.Store.Update(func(st *state.State) {
		for _, a := range accounts {
			r.abortWaitingGrants(st, st.Records(a.KeySetIn(st)))
			r.requestRevocations(st, a)
		}
	})
}

// requestRevocations marks each of an account's known targets with the order.
func (r *revocation) requestRevocations(st *state.State, a *account.Account) {
	permissions, err := a.PermissionNames(r.permissions)
	if err != nil {
		return // Only a former account has none, and it has no provider to name them.
	}
	records := st.Records(a.KeySetIn(st))
	now := r.registry.Now()
	for _, row := range records.Rows {
		if !r.isTarget(&row.Session) {
			continue
		}
		unconfirmed := row.State == provider.Unknown || row.State == provider.Pending
		hasPower := len(state.NamesGiving(&row.Session, permissions, a.Service.Includes, records.ServiceTime(now))) > 0
		if len(permissions) == 0 || unconfirmed || hasPower {
			row.RequestRevocation(permissions, now)
		}
	}
}

// recordLateTargets marks the targets that were first listed after recordIntent, and
// stores why a key could not be revoked. It writes nothing if there is neither.
func (g *group) recordLateTargets() {
	needsRecord := func(key provider.Session) bool {
		return !key.Own && g.needsRevoking(&key) && (!key.RevokeRequested || g.failureOf(key.ID) != "")
	}
	for _, m := range g.activeMembers() {
		if !slices.ContainsFunc(m.Sessions(), needsRecord) {
			continue
		}
		m.Registry.Store.Update(func(st *state.State) {
			g.revocation.requestRevocations(st, m.Account)
			for _, row := range st.Records(m.KeySetIn(st)).Rows {
				if failure := g.failureOf(row.ID); failure != "" && row.RevokeRequest != nil {
					row.SetRevokeFailure(failure, g.advice)
				}
			}
		})
	}
}
